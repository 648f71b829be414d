// The logarithm of a filter bank's outputs: a feature computer for the Framer.
#pragma once

#include <algorithm>
#include <vector>

#include "bank.h"
#include "dispatch.h"
#include "fft.h"

namespace vocalgate {

class LogMel {
 public:
  // A feature is log(bank @ power + floor).
  LogMel(std::vector<float> window, Bank bank, float floor)
      : fft_(std::move(window)),
        bank_(std::move(bank)),
        floor_(checked_floor(floor)),
        scratch_((fft_.size() + fft_.bins()) * kMaxLanes) {
    require(bank_.fits(fft_.size()), "the filter bank needs a column for each FFT bin");
  }

  size_t frame_length() const { return fft_.size(); }
  size_t width() const { return bank_.rows(); }
  void reset() {}

  void compute(const float* samples, size_t hop, size_t count, float* out) {
    kernels_->log_mel(*this, samples, hop, count, out);
  }

  template <int N>
  VG_INLINE void kernel(const float* samples, size_t hop, size_t count, float* out) {
    Vec<N>* work = reinterpret_cast<Vec<N>*>(scratch_.data());
    Vec<N>* power = work + fft_.size();
    const size_t columns = width();
    for (size_t frame = 0; frame < count; frame += N) {
      const size_t lanes = std::min<size_t>(N, count - frame);
      fft_.power<N>(samples + frame * hop, hop, lanes, work, power);
      for (size_t band = 0; band < columns; band += N) {
        const size_t group = std::min<size_t>(N, columns - band);
        Vec<N> rows[N] = {};
        for (size_t j = 0; j < group; ++j) rows[j] = bank_.weigh<N>(band + j, power);
        // In a loop of their own the logarithms overlap.
#pragma GCC unroll 16
        for (int j = 0; j < N; ++j) rows[j] = log<N>(rows[j] + floor_);
        transpose<N>(rows);
        for (size_t lane = 0; lane < lanes; ++lane) {
          float* to = out + (frame + lane) * columns + band;
          if (group == N) {
            std::memcpy(to, &rows[lane], sizeof(Vec<N>));  // One store, since the size is a constant.
          } else {
            std::memcpy(to, &rows[lane], group * sizeof(float));
          }
        }
      }
    }
  }

 private:
  const Kernels* kernels_ = &active_kernels();
  Fft fft_;
  Bank bank_;
  float floor_;
  AlignedFloats scratch_;
};

}  // namespace vocalgate
