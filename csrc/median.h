// A running median of odd width. The first and last values repeat beyond the ends; the lookahead is
// width / 2.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "require.h"

namespace vocalgate {

class Median {
 public:
  explicit Median(size_t width) : width_(width) {
    require(width % 2 == 1 && width < (1 << 20), "the median's width must be odd and below 2^20");
  }

  void push(const float* values, size_t count, std::vector<float>& out) {
    out.reserve(out.size() + count);
    for (size_t i = 0; i < count; ++i) step(std::isnan(values[i]) ? 0.0f : values[i], out);
  }

  void flush(std::vector<float>& out) {
    if (seen_ > 0) {
      const float last = ring_[(oldest_ + width_ - 1) % width_];
      for (size_t i = 0; i < width_ / 2; ++i) step(last, out);
    }
    reset();
  }

  void reset() { seen_ = oldest_ = 0; }

 private:
  void step(float value, std::vector<float>& out) {
    if (seen_ == 0) {
      ring_.assign(width_, value);
      sorted_ = ring_;
    }
    // The new value takes the oldest one's place in the sorted window, and slides to its own.
    size_t at = std::lower_bound(sorted_.begin(), sorted_.end(), ring_[oldest_]) - sorted_.begin();
    for (; at + 1 < width_ && sorted_[at + 1] < value; ++at) sorted_[at] = sorted_[at + 1];
    for (; at > 0 && sorted_[at - 1] > value; --at) sorted_[at] = sorted_[at - 1];
    sorted_[at] = ring_[oldest_] = value;
    if (++oldest_ == width_) oldest_ = 0;
    if (++seen_ > width_ / 2) out.push_back(sorted_[width_ / 2]);
  }

  size_t width_, seen_ = 0, oldest_ = 0;
  std::vector<float> ring_, sorted_;
};

}  // namespace vocalgate
