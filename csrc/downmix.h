// The mean of the channels, with any channel flipped that would cancel the ones before it.
//
// Signs are decided once a cell, on a grid anchored at sample 0, and crossfaded over that cell; so the
// lookahead is one cell. Samples that are NaN, infinite or absurdly large or small count as zero.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "dispatch.h"
#include "require.h"
#include "simd.h"

namespace vocalgate {

// A (frames, channels) array with any strides, counted in floats.
struct Block {
  const float* data;
  size_t frames;
  ptrdiff_t frame_stride, channel_stride;
};

class Downmix {
 public:
  // `decay` is the share of the running correlations that one cell leaves.
  Downmix(size_t channels, size_t cell, double decay) : channels_(channels), cell_(cell), decay_(decay) {
    require(channels >= 1 && channels <= 1024, "the number of channels must be from 1 to 1024");
    require(cell >= 1 && cell <= 65536 && cell % kMaxLanes == 0,
            "the cell must be a multiple of 16 up to 65536");
    require(decay >= 0 && decay < 1, "the decay must be at least 0 and below 1");
    planes_.resize(channels * cell);
    reset();
  }

  // With cells of about 4 ms, and correlations that fade in a second.
  static Downmix at_rate(double sample_rate, size_t channels) {
    require(sample_rate >= 1 && sample_rate <= 1e7, "the sample rate is out of range");
    const double cell = kMaxLanes * std::ceil(sample_rate * 0.004 / kMaxLanes);
    return {channels, size_t(cell), std::exp(-cell / sample_rate)};
  }

  size_t channels() const { return channels_; }
  size_t cell() const { return cell_; }

  void push(const Block& block, std::vector<float>& out) {
    const size_t at = out.size();
    out.resize(at + (filled_ + block.frames) / cell_ * cell_);
    kernels_->downmix(*this, block, out.data() + at);
  }

  void flush(std::vector<float>& out) {
    const size_t length = out.size() + filled_;
    const float zero = 0;
    push({&zero, cell_ - filled_, 0, 0}, out);
    out.resize(length);
    reset();
  }

  void reset() {
    filled_ = 0;
    history_.assign(channels_, {});
  }

  template <int N>
  VG_INLINE void kernel(const Block& block, float* out) {
    for (size_t at = 0; at < block.frames;) {
      const size_t count = std::min(block.frames - at, cell_ - filled_);
      const float* from = block.data + ptrdiff_t(at) * block.frame_stride;
      fill<N>({from, count, block.frame_stride, block.channel_stride});
      at += count;
      filled_ += count;
      if (filled_ == cell_) {
        mix<N>(out);
        out += cell_;
        filled_ = 0;
      }
    }
  }

 private:
  // Wide stereo reaches a correlation of about -0.5, and flipping it would cancel a centred voice.
  static constexpr double kFlipBelow = -0.8, kRestoreAbove = -0.4;

  struct History {
    double cross = 0, own = 0, others = 0;
    float sign = 1;
  };

  // Between 2^-40 and 2^30 no later stage overflows or slows down on denormals.
  template <int N>
  static VG_INLINE Vec<N> clean(const Vec<N>& x) {
    using Int = typename Lanes<N>::Int;
    constexpr uint32_t kLow = (127 - 40) << 23, kHigh = (127 + 30) << 23;
    // The sum wraps to a negative number from kHigh on, so one comparison tests both bounds.
    const Int moved = (Int)(((Bits<N>)x & 0x7fffffff) + (0x80000000 - kHigh));
    return (Vec<N>)((Int)x & (moved > int32_t(0x7fffffff - (kHigh - kLow))));
  }

  // Adds frames to the planes, which have room for them.
  template <int N>
  VG_INLINE void fill(const Block block) {
    float* const planes = planes_.data() + filled_;
    const size_t channels = channels_, cell = cell_;
    size_t done = 0;
    if (block.frame_stride == 1) {
      done = block.frames / N * N;
      for (size_t c = 0; c < channels; ++c) {
        const float* from = block.data + ptrdiff_t(c) * block.channel_stride;
        for (size_t i = 0; i < done; i += N) store<N>(clean<N>(load<N>(from + i)), planes + c * cell + i);
      }
    } else if (channels == 2 && block.frame_stride == 2 && block.channel_stride == 1) {
      for (; done + N <= block.frames; done += N) {
        const Pairs<N> pairs = load_pairs<N>(block.data + 2 * done);
        store<N>(clean<N>(pairs.first), planes + done);
        store<N>(clean<N>(pairs.second), planes + cell + done);
      }
    }
    for (size_t c = 0; c < channels; ++c) {
      const float* from = block.data + ptrdiff_t(c) * block.channel_stride;
      for (size_t i = done; i < block.frames; ++i) {
        planes[c * cell + i] = clean<4>(Vec<4>{from[ptrdiff_t(i) * block.frame_stride]})[0];
      }
    }
  }

  // Adds a cell to a channel's history, and returns the sign that the channel should now have.
  template <int N>
  VG_INLINE float correlate(const float* others, const float* own, History& h) const {
    constexpr int kParts = kMaxLanes / N;
    Vec<N> cross[kParts] = {}, own_power[kParts] = {}, others_power[kParts] = {};
    for (size_t i = 0; i < cell_; i += kMaxLanes) {
#pragma GCC unroll 4
      for (int j = 0; j < kParts; ++j) {
        const Vec<N> a = load<N>(others + i + j * N), b = load<N>(own + i + j * N);
        cross[j] += a * b;
        own_power[j] += b * b;
        others_power[j] += a * a;
      }
    }
    h.cross = decay_ * h.cross + total<N>(cross);
    h.own = decay_ * h.own + total<N>(own_power);
    h.others = decay_ * h.others + total<N>(others_power);
    if (h.cross >= 0) return 1;
    return h.cross < (h.sign > 0 ? kFlipBelow : kRestoreAbove) * std::sqrt(h.own * h.others) ? -1.0f : 1.0f;
  }

  template <int N>
  VG_INLINE void mix(float* out) {
    const size_t cell = cell_;
    float* sum = planes_.data();
    if (channels_ == 1) std::copy_n(sum, cell, out);
    for (size_t c = 1; c < channels_; ++c) {
      float* plane = sum + c * cell;
      History& h = history_[c];
      const bool after_silence = h.own == 0, last = c + 1 == channels_;
      const float sign = correlate<N>(sum, plane, h), from = after_silence ? sign : h.sign;
      if (from < 0 || sign < 0) {
        const float step = (sign - from) / float(cell);
        for (int i = 0; i < int(cell); ++i) plane[i] *= from + step * float(i + 1);
      }
      h.sign = sign;
      const float gain = last ? 1.0f / float(channels_) : 1.0f;
      float* to = last ? out : sum;
      for (size_t i = 0; i < cell; i += N) store<N>((load<N>(sum + i) + load<N>(plane + i)) * gain, to + i);
    }
  }

  const Kernels* kernels_ = &active_kernels();
  size_t channels_, cell_;
  double decay_;
  AlignedFloats planes_;
  size_t filled_ = 0;
  std::vector<History> history_;
};

}  // namespace vocalgate
