// Halves the rate with no delay: output n lies at input 2n. The signal is zero outside the stream, and n
// inputs give ceil(n / 2) outputs.
//
// The filter is symmetric, and cuts at half the band, so that its taps at even distances from the centre are
// zero. An output thus takes a quarter as many multiplications as the filter has taps.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "dispatch.h"
#include "simd.h"

namespace vocalgate {

class HalfBand {
 public:
  static constexpr size_t kPairs = 44, kReach = 2 * kPairs - 1;
  static constexpr size_t kSlack = 4 * kMaxLanes;  // The most values that are worked out beyond those due.
  // The taps at 1, 3, 5 ... kReach samples from the centre, whose own is a half.
  using Taps = std::array<float, kPairs>;

  explicit HalfBand(const Taps& taps) : taps_(taps) { reset(); }

  // Makes room for `count` new samples at a time.
  void reserve(size_t count) { pending_.reserve(count + 3 * (kReach + kSlack)); }

  // The stage before appends its samples here, which saves a copy.
  std::vector<float>& input() { return pending_; }

  // Appends the outputs that input() allows. `out` needs room for kSlack values more than it is given.
  void drain(std::vector<float>& out) {
    const size_t size = pending_.size(), at = out.size();
    if (size <= 2 * kReach) return;
    const size_t count = (size - 2 * kReach + 1) / 2, padded = (count + kStep - 1) / kStep * kStep;
    pending_.resize(2 * (padded + kHistory), 0.0f);
    out.resize(at + padded);
    kernels_->half_band(*this, padded, out.data() + at);
    out.resize(at + count);
    pending_.resize(size);
    pending_.erase(pending_.begin(), pending_.begin() + 2 * count);
  }

  void flush(std::vector<float>& out) {
    pending_.resize(pending_.size() + kReach, 0.0f);
    drain(out);
    reset();
  }

  void reset() { pending_.assign(kReach, 0.0f); }

  // `count` is a multiple of kStep.
  template <int N>
  VG_INLINE void kernel(size_t count, float* out) const {
    alignas(Vec<N>) float sides[kPiece + kHistory];  // The inputs that lie between two centres.
    for (size_t first = 0; first < count; first += kPiece) {
      const size_t length = std::min(kPiece, count - first);
      const float* inputs = pending_.data() + 2 * first;
      for (size_t i = 0; i < length + kHistory; i += N)
        store<N>(load_pairs<N>(inputs + 2 * i).first, sides + i);
      for (size_t i = 0; i < length; i += kVectors * N) {
        filter<N>(sides + i, inputs + kReach + 2 * i, out + first + i);
      }
    }
  }

 private:
  static constexpr size_t kVectors = 4, kStep = kVectors * kMaxLanes, kPiece = 16 * kStep;
  static constexpr size_t kHistory = (kReach / kMaxLanes + 1) * kMaxLanes;
  static_assert(kStep <= kSlack && kPairs == 4 * 6 + 4 * 5);

  template <int N>
  VG_INLINE void filter(const float* sides, const float* centres, float* out) const {
    Vec<N> sums[kVectors] = {};
    // Taps eight apart read the same vectors for neighbouring outputs, so they are taken together.
    for (size_t r = 0; r < 4; ++r) add<N, 6>(sides, r, sums);
    for (size_t r = 4; r < 8; ++r) add<N, 5>(sides, r, sums);
#pragma GCC unroll 8
    for (size_t j = 0; j < kVectors; ++j) {
      store<N>(sums[j] + load_pairs<N>(centres + 2 * j * N).first * 0.5f, out + j * N);
    }
  }

  template <int N, size_t Count>
  VG_INLINE void add(const float* sides, size_t first, Vec<N>* sums) const {
    const float *early = sides + kPairs - 1 - first, *late = sides + kPairs + first;
#pragma GCC unroll 8
    for (size_t m = 0; m < 8 * Count; m += 8) {
#pragma GCC unroll 8
      for (size_t j = 0; j < kVectors; ++j) {
        sums[j] += (load<N>(early + j * N - m) + load<N>(late + j * N + m)) * taps_[first + m];
      }
    }
  }

  const Kernels* kernels_ = &active_kernels();
  Taps taps_;
  std::vector<float> pending_;  // Starts at the next output's first tap.
};

}  // namespace vocalgate
