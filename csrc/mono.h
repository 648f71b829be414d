// A Downmix and a Resampler in series, a piece at a time, so that the samples between them stay in cache.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "downmix.h"
#include "resampler.h"

namespace vocalgate {

class Mono {
 public:
  Mono(Downmix downmix, Resampler resampler)
      : downmix_(std::move(downmix)), resampler_(std::move(resampler)) {
    reset();
  }

  size_t channels() const { return downmix_.channels(); }

  void push(const Block& block, std::vector<float>& out) {
    out.reserve(out.size() + resampler_.room(block.frames + downmix_.cell()));
    const size_t piece = resampler_.best_push();
    for (size_t at = 0; at < block.frames; at += piece) {
      const float* data = block.data + ptrdiff_t(at) * block.frame_stride;
      downmix_.push({data, std::min(piece, block.frames - at), block.frame_stride, block.channel_stride},
                    mixed_);
      // The downmix gives whole cells, and the resampler is quickest on whole pieces.
      pass_on(mixed_.size() / piece * piece, out);
    }
    pass_on(mixed_.size(), out);
  }

  void flush(std::vector<float>& out) {
    downmix_.flush(mixed_);
    pass_on(mixed_.size(), out);
    resampler_.flush(out);
  }

  void reset() {
    downmix_.reset();
    resampler_.reset();
    mixed_.clear();
  }

 private:
  void pass_on(size_t count, std::vector<float>& out) {
    resampler_.push(mixed_.data(), count, out);
    mixed_.erase(mixed_.begin(), mixed_.begin() + count);
  }

  Downmix downmix_;
  Resampler resampler_;
  std::vector<float> mixed_;
};

}  // namespace vocalgate
