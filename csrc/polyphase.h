// Polyphase resampling by up / down, with no delay: output n lies at input time n * down / up.
//
// The signal is zero outside the stream, n inputs give ceil(n * up / down) outputs, and the lookahead is
// half the taps. Inputs must be finite, as a Downmix leaves them.
//
// A group of consecutive outputs fills the lanes. Its weights form a banded matrix with a row for each input
// that any of them reads, so each lane sums its own taps in order, and the zeros around them change no bit.
// The matrices repeat after a period, and several periods share each row while it is in a register.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "dispatch.h"
#include "require.h"
#include "simd.h"

namespace vocalgate {

class Polyphase {
 public:
  // `phases` has `up` rows. Row p weighs the inputs i - taps / 2 + 1 ... i + taps / 2 for time i + p / up.
  Polyphase(const std::vector<float>& phases, size_t up, size_t down)
      : up_(up), down_(down), taps_(up ? phases.size() / up : 0) {
    require(taps_ > 0 && taps_ % 2 == 0 && taps_ * up == phases.size() && phases.size() <= 1 << 18,
            "each phase needs an even number of taps, and all together at most 2^18");
    require(down >= 1 && down / up < taps_, "the filter is shorter than the step between two outputs");
    period_outputs_ = std::lcm(up, lanes_);
    period_inputs_ = start_of(period_outputs_);
    for (size_t first = 0; first < period_outputs_; first += lanes_) {
      const Group group{start_of(first), taps_ + start_of(first + lanes_ - 1) - start_of(first),
                        weights_.size()};
      groups_.push_back(group);
      weights_.resize(group.weights + group.rows * lanes_);
      for (size_t lane = 0; lane < lanes_; ++lane) {
        const float* taps = phases.data() + (first + lane) * down % up * taps_;
        float* to = weights_.data() + group.weights + (start_of(first + lane) - group.start) * lanes_ + lane;
        for (size_t j = 0; j < taps_; ++j) to[j * lanes_] = taps[j];
      }
    }
    reset();
  }

  // The size of a push that wastes no work, and whose samples stay in cache.
  size_t best_push() const { return kPeriods * period_inputs_ * (1 + 512 / period_inputs_); }

  // Makes room for pushes of up to `count` samples.
  void reserve(size_t count) { pending_.reserve(count + period_inputs_ + 2 * taps_ + overhang()); }

  // `out` needs room for kMaxLanes values more than it is given.
  void push(const float* samples, size_t count, std::vector<float>& out) {
    pending_.insert(pending_.end(), samples, samples + count);
    drain(out);
  }

  void flush(std::vector<float>& out) {
    pending_.resize(pending_.size() + taps_ / 2, 0.0f);
    drain(out);
    reset();
  }

  void reset() {
    pending_.assign(taps_ / 2 - 1, 0.0f);
    emitted_ = 0;
  }

  // Writes `count` groups. `first` counts from the start of the current period.
  template <int N>
  VG_INLINE void kernel(size_t first, size_t count, float* out) const {
    const size_t size = groups_.size(), whole = count / size, rest = count % size;
    const float* period = pending_.data() + first / size * period_inputs_;
    for (size_t i = 0, index = first % size; i < std::min(count, size); ++i, ++index) {
      if (index == size) index = 0, period += period_inputs_;
      const Group group = groups_[index];
      const float* from = period + group.start;
      float* to = out + i * N;
      size_t left = whole + (i < rest);
      filter<N, kPeriods>(group, from, left, to);
      filter<N, 3>(group, from, left, to);
      filter<N, 1>(group, from, left, to);
    }
  }

 private:
  static constexpr size_t kPeriods = 8;

  struct Group {
    size_t start, rows, weights;  // Its first input in a period, its count of inputs, and its matrix's place.
  };

  // The input under an output's first tap. Both count from the start of a period.
  size_t start_of(size_t output) const { return output * down_ / up_; }
  // How far a group may read beyond the inputs of its first output.
  size_t overhang() const { return start_of(lanes_ - 1) + 1; }

  // One group in `Periods` periods at once, for as long as so many are `left`.
  template <int N, size_t Periods>
  VG_INLINE void filter(const Group& group, const float*& inputs, size_t& left, float*& out) const {
    const float* weights = weights_.data() + group.weights;
    const size_t in_step = period_inputs_, out_step = period_outputs_;
    for (; left >= Periods; left -= Periods, inputs += Periods * in_step, out += Periods * out_step) {
      Vec<N> sums[Periods] = {};
      for (size_t row = 0; row < group.rows; ++row) {
        const Vec<N> weight = load<N>(weights + row * N);
#pragma GCC unroll 8
        for (size_t p = 0; p < Periods; ++p) sums[p] += weight * inputs[p * in_step + row];
      }
#pragma GCC unroll 8
      for (size_t p = 0; p < Periods; ++p) store<N>(sums[p], out + p * out_step);
    }
  }

  void drain(std::vector<float>& out) {
    const size_t size = pending_.size();
    const size_t ready = size < taps_ ? 0 : ((size - taps_ + 1) * up_ + down_ - 1) / down_;
    if (ready <= emitted_) return;
    // The first group may hold outputs that have gone already, and the last some that lack inputs.
    const size_t length = out.size() + ready - emitted_, end = (ready - 1) / lanes_ + 1;
    size_t group = emitted_ / lanes_;
    pending_.resize(size + overhang(), 0.0f);
    if (const size_t gone = emitted_ % lanes_) {
      float first[kMaxLanes];
      kernels_->polyphase(*this, group++, 1, first);
      out.insert(out.end(), first + gone, first + lanes_);
    }
    if (const size_t at = out.size(); group < end) {
      out.resize(at + (end - group) * lanes_);
      kernels_->polyphase(*this, group, end - group, out.data() + at);
    }
    out.resize(length);
    pending_.resize(size);
    pending_.erase(pending_.begin(), pending_.begin() + ready / period_outputs_ * period_inputs_);
    emitted_ = ready % period_outputs_;
  }

  const Kernels* kernels_ = &active_kernels();
  size_t lanes_ = kernels_->lanes;
  size_t up_, down_, taps_;
  size_t period_outputs_ = 0, period_inputs_ = 0;
  std::vector<Group> groups_;  // Those of one period.
  AlignedFloats weights_;
  std::vector<float> pending_;  // Starts at the first tap of the current period's first output.
  size_t emitted_ = 0;          // The outputs of that period that have gone.
};

}  // namespace vocalgate
