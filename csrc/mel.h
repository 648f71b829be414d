// The logarithm of a filter bank's outputs: a feature computer for the Framer.
#pragma once

#include <algorithm>
#include <vector>

#include "dispatch.h"
#include "fft.h"

namespace vocalgate {

class LogMel {
 public:
  // `bank` is row-major, one row of window.size() / 2 + 1 weights a band. A feature is log(power + floor).
  LogMel(std::vector<float> window, const std::vector<float>& bank, float floor)
      : fft_(std::move(window)), floor_(floor), scratch_((fft_.size() + fft_.bins()) * kMaxLanes) {
    const size_t bins = fft_.bins();
    require(!bank.empty() && bank.size() % bins == 0, "the filter bank needs a column for each FFT bin");
    require(floor >= 1e-30f && floor <= 1e30f, "the floor must be positive and finite");
    for (const float* row = bank.data(); row < bank.data() + bank.size(); row += bins) {
      size_t first = 0, last = bins;
      while (first < last && row[first] == 0) ++first;
      while (first < last && row[last - 1] == 0) --last;
      bands_.push_back({first, last});
      weights_.insert(weights_.end(), row + first, row + last);
    }
  }

  size_t frame_length() const { return fft_.size(); }
  size_t width() const { return bands_.size(); }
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
      const float* weight = weights_.data();
      for (size_t band = 0; band < columns; band += N) {
        const size_t group = std::min<size_t>(N, columns - band);
        Vec<N> rows[N] = {};
        for (size_t j = 0; j < group; ++j) {
          const Band bins = bands_[band + j];
          Vec<N> sum = {};
          for (size_t k = bins.first; k < bins.last; ++k) sum += power[k] * *weight++;
          rows[j] = log<N>(sum + floor_);
        }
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
  struct Band {
    size_t first, last;
  };

  const Kernels* kernels_ = &active_kernels();
  Fft fft_;
  float floor_;
  AlignedFloats scratch_;
  std::vector<Band> bands_;
  std::vector<float> weights_;
};

}  // namespace vocalgate
