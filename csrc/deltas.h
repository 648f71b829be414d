// Filters the columns of a stream of rows along time, with the first and last rows repeated beyond the ends.
//
// An output row is a series of blocks: each is some adjacent input columns under its own centred filter.
// The lookahead is half of the longest filter.
#pragma once

#include <algorithm>
#include <tuple>
#include <vector>

#include "require.h"

namespace vocalgate {

class Deltas {
 public:
  using Columns = std::tuple<size_t, size_t, std::vector<float>>;  // The first, the end, and their filter.

  Deltas(size_t inputs, std::vector<Columns> blocks) : inputs_(inputs), blocks_(std::move(blocks)) {
    require(!blocks_.empty(), "deltas need a block of columns");
    for (const auto& [first, last, taps] : blocks_) {
      require(first < last && last <= inputs && taps.size() % 2 == 1,
              "a block needs columns that exist and a filter of odd length");
      width_ += last - first;
      reach_ = std::max(reach_, taps.size() / 2);
    }
  }

  size_t inputs() const { return inputs_; }
  size_t width() const { return width_; }

  void push(const float* rows, size_t count, std::vector<float>& out) {
    if (count == 0) return;
    if (pending_.empty()) repeat(rows);
    pending_.insert(pending_.end(), rows, rows + count * inputs_);
    drain(out);
  }

  void flush(std::vector<float>& out) {
    if (!pending_.empty()) {
      const std::vector<float> last(pending_.end() - inputs_, pending_.end());
      repeat(last.data());
      drain(out);
    }
    reset();
  }

  void reset() { pending_.clear(); }

 private:
  void repeat(const float* row) {
    for (size_t i = 0; i < reach_; ++i) pending_.insert(pending_.end(), row, row + inputs_);
  }

  void drain(std::vector<float>& out) {
    const size_t held = pending_.size() / inputs_, count = held - std::min(held, 2 * reach_), at = out.size();
    out.resize(at + count * width_);
    float* to = out.data() + at;
    for (size_t row = reach_; row < reach_ + count; ++row) {
      for (const auto& [first, last, taps] : blocks_) {
        const float* from = pending_.data() + (row - taps.size() / 2) * inputs_ + first;
        for (const float tap : taps) {
          for (size_t i = 0; i < last - first; ++i) to[i] += tap * from[i];
          from += inputs_;
        }
        to += last - first;
      }
    }
    pending_.erase(pending_.begin(), pending_.begin() + count * inputs_);
  }

  size_t inputs_, width_ = 0, reach_ = 0;
  std::vector<Columns> blocks_;
  std::vector<float> pending_;  // Starts `reach_` rows before the next output's.
};

}  // namespace vocalgate
