// Filter banks, and other matrices that are applied to each frame.
#pragma once

#include <vector>

#include "require.h"
#include "simd.h"

namespace vocalgate {

// A matrix that skips the zeros at both ends of each row.
class Bank {
 public:
  // `weights` is row-major.
  Bank(const float* weights, size_t rows, size_t columns) : columns_(columns) {
    require(rows >= 1 && columns >= 1, "a bank must not be empty");
    for (const float* row = weights; row < weights + rows * columns; row += columns) {
      size_t first = 0, last = columns;
      while (first < last && row[first] == 0) ++first;
      while (first < last && row[last - 1] == 0) --last;
      spans_.push_back({first, last - first, weights_.size()});
      weights_.insert(weights_.end(), row + first, row + last);
    }
  }

  size_t rows() const { return spans_.size(); }
  size_t columns() const { return columns_; }
  bool fits(size_t fft_size) const { return columns_ == fft_size / 2 + 1; }

  // One row's weighted sum of every `step`-th vector of `in`.
  template <int N>
  VG_INLINE Vec<N> weigh(size_t row, const Vec<N>* in, size_t step = 1) const {
    const Span span = spans_[row];
    const float* weights = weights_.data() + span.offset;
    in += span.first * step;
    Vec<N> sum = {};
    for (size_t k = 0; k < span.length; ++k) sum += in[k * step] * weights[k];
    return sum;
  }

  // Writes rows() vectors.
  template <int N>
  VG_INLINE void apply(const Vec<N>* in, Vec<N>* out, size_t step = 1) const {
    for (size_t row = 0, n = rows(); row < n; ++row) out[row] = weigh<N>(row, in, step);
  }

 private:
  struct Span {
    size_t first, length, offset;  // The offset is into weights_.
  };

  size_t columns_;
  std::vector<Span> spans_;
  std::vector<float> weights_;
};

// What is added to a band's power before its logarithm.
inline float checked_floor(float floor) {
  require(floor >= 1e-30f && floor <= 1e30f, "the floor must be positive and finite");
  return floor;
}

}  // namespace vocalgate
