// What the features of a FeatureSet share. A feature has kReads, width(), fits(fft_size) and
// compute<N>(frames, out), which writes width() vectors.
#pragma once

#include <vector>

#include "fft.h"
#include "lane_math.h"

namespace vocalgate {

enum Reads { kPower = 1, kSpectrum = 2, kSamples = 4, kWindowedSamples = 8 };

// Consecutive frames, one to a lane. Only what a feature's kReads names is filled in.
template <int N>
struct Frames {
  size_t count, size, bins;
  const Vec<N>* power;
  const Complex<N>* spectrum;
  Vec<N>* samples;  // `size` vectors, which the feature may overwrite.
  Vec<N>* scratch;  // kScratch + 2 * size vectors.
};

constexpr size_t kMostRows = 1024, kScratch = 2 * kMostRows;

// A matrix that skips the zeros at both ends of each row.
class Bank {
 public:
  Bank() = default;
  Bank(const float* weights, size_t rows, size_t columns) : columns_(columns) {
    require(rows >= 1 && rows <= kMostRows && columns >= 1, "a bank needs from 1 to 1024 rows");
    for (const float* row = weights; row < weights + rows * columns; row += columns) {
      size_t first = 0, last = columns;
      while (first < last && row[first] == 0) ++first;
      while (first < last && row[last - 1] == 0) --last;
      spans_.push_back({first, last});
      weights_.insert(weights_.end(), row + first, row + last);
    }
  }

  size_t rows() const { return spans_.size(); }
  size_t columns() const { return columns_; }

  // Reads every `step`-th vector of `in`, and writes rows() vectors.
  template <int N>
  VG_INLINE void apply(const Vec<N>* in, Vec<N>* out, size_t step = 1) const {
    const float* weight = weights_.data();
    for (const Span span : spans_) {
      Vec<N> sum = {};
      for (size_t k = span.first; k < span.last; ++k) sum += in[k * step] * *weight++;
      *out++ = sum;
    }
  }

 private:
  struct Span {
    size_t first, last;
  };

  size_t columns_ = 0;
  std::vector<Span> spans_;
  std::vector<float> weights_;
};

inline float checked_floor(float floor) {
  require(floor >= 1e-30f && floor <= 1e30f, "the floor must be positive and finite");
  return floor;
}

}  // namespace vocalgate
