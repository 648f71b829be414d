// Polyphase resampling by up / down, with no delay: output n lies at input time n * down / up.
//
// The signal is zero outside the stream, n inputs give ceil(n * up / down) outputs, and the lookahead is
// half the taps.
#pragma once

#include <algorithm>
#include <vector>

#include "dispatch.h"
#include "require.h"
#include "simd.h"

namespace vocalgate {

class Resampler {
 public:
  // `phases` has `up` rows. Row p weighs the inputs i - taps / 2 + 1 ... i + taps / 2 for time i + p / up.
  Resampler(const std::vector<float>& phases, size_t up, size_t down)
      : phases_(phases.begin(), phases.end()), up_(up), down_(down), taps_(up ? phases.size() / up : 0) {
    require(taps_ > 0 && taps_ % kMaxLanes == 0 && taps_ * up == phases.size(),
            "each phase needs a multiple of 16 taps");
    require(down >= 1 && down / up < taps_, "the filter is shorter than the step between two outputs");
    reset();
  }

  void push(const float* samples, size_t count, std::vector<float>& out) {
    constexpr size_t kPiece = 1 << 14;
    for (size_t at = 0; at < count; at += kPiece) {
      pending_.insert(pending_.end(), samples + at, samples + std::min(count, at + kPiece));
      drain(out);
    }
  }

  void flush(std::vector<float>& out) {
    pending_.resize(pending_.size() + taps_ / 2, 0.0f);
    drain(out);
    reset();
  }

  void reset() {
    pending_.assign(taps_ / 2 - 1, 0.0f);
    phase_ = 0;
  }

  template <int N>
  VG_INLINE void kernel(size_t count, float* out) const {
    const size_t whole = down_ / up_, part = down_ % up_;
    size_t first = 0, phase = phase_;
    for (size_t i = 0; i < count; ++i) {
      out[i] = dot<N>(pending_.data() + first, phases_.data() + phase * taps_, taps_);
      first += whole;
      phase += part;
      if (phase >= up_) phase -= up_, ++first;
    }
  }

 private:
  void drain(std::vector<float>& out) {
    if (pending_.size() < taps_) return;
    const size_t starts = pending_.size() - taps_ + 1, at = out.size();
    const size_t count = (starts * up_ - phase_ + down_ - 1) / down_, next = phase_ + count * down_;
    out.resize(at + count);
    kernels_->resample(*this, count, out.data() + at);
    pending_.erase(pending_.begin(), pending_.begin() + next / up_);
    phase_ = next % up_;
  }

  const Kernels* kernels_ = &active_kernels();
  AlignedFloats phases_;
  size_t up_, down_, taps_;
  std::vector<float> pending_;  // Starts at the next output's first tap.
  size_t phase_ = 0;
};

}  // namespace vocalgate
