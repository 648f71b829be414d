// A streaming gain curve: exactly 1 inside the announced spans, exactly `floor` far from them, and
// raised-cosine ramps between, outside the spans. A span must be announced `attack` samples ahead.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <deque>
#include <type_traits>
#include <vector>

#include "require.h"

namespace vocalgate {

class Envelope {
 public:
  Envelope(int64_t attack, int64_t release, float floor) : attack_(attack), release_(release), floor_(floor) {
    require(attack >= 0 && release >= 0 && attack < kFar && release < kFar,
            "a ramp's length is out of range");
    require(floor >= 0 && floor <= 1, "the floor must be from 0 to 1");
  }

  // Announces the samples [start, end). Spans come in the order of their starts, and may overlap.
  void open(int64_t start, int64_t end) {
    require(-kFar < start && start <= end && end < kFar, "a span must not end before it starts");
    require(spans_.empty() || spans_.back().start <= start, "spans must come in order");
    if (start == end) return;
    if (!spans_.empty() && start <= spans_.back().end) {
      spans_.back().end = std::max(spans_.back().end, end);
    } else {
      spans_.push_back({start, end});
    }
  }

  void next(size_t count, float* gains) {
    walk(count, [&](size_t at, size_t length, float gain) { std::fill_n(gains + at, length, gain); });
  }

  // Scales interleaved samples in place. Integers are rounded to their top `bits` bits.
  template <class Sample>
  void apply(Sample* samples, size_t frames, size_t channels, int bits) {
    require(bits >= 2, "a sample needs at least two bits");
    const int spare = std::max(0, int(8 * sizeof(Sample)) - bits);
    const double step = std::ldexp(1.0, spare), per_step = 1 / step;
    walk(frames, [&](size_t at, size_t length, float gain) {
      Sample *first = samples + at * channels, *last = first + length * channels;
      if (gain == 1) return;
      if (gain == 0) return std::fill(first, last, Sample(0));
      for (Sample* s = first; s < last; ++s) {
        if constexpr (std::is_integral_v<Sample>) {
          // Adding 1.5 * 2^52 rounds to the nearest integer, and unlike rint() it vectorises on SSE2.
          constexpr double kRound = 6755399441055744.0, kTop = double(1LL << (8 * sizeof(Sample) - 1));
          *s = Sample(std::min((*s * (gain * per_step) + kRound - kRound) * step, kTop - step));
        } else {
          *s *= gain;
        }
      }
    });
  }

  void reset() {
    spans_.clear();
    now_ = 0;
    last_end_ = -2 * kFar;
  }

 private:
  static constexpr int64_t kFar = int64_t(1) << 60;

  struct Span {
    int64_t start, end;
  };

  // How far a ramp has closed, from 0 to 1, at `distance` >= 1 samples from its span.
  static double closed(int64_t distance, int64_t length) {
    return distance > length ? 1 : 0.5 - 0.5 * std::cos(3.141592653589793 * distance / (length + 1));
  }

  // Calls visit(offset, length, gain) for each stretch of constant gain in the next `count` samples.
  template <class Visit>
  void walk(size_t count, Visit visit) {
    const int64_t begin = now_, stop = now_ + int64_t(count);
    while (now_ < stop) {
      for (; !spans_.empty() && spans_.front().end <= now_; spans_.pop_front())
        last_end_ = spans_.front().end;
      const Span span = spans_.empty() ? Span{2 * kFar, 2 * kFar} : spans_.front();
      const int64_t ahead = span.start - now_, behind = now_ - last_end_ + 1;
      int64_t until = now_ + 1;
      float gain = 1;
      if (ahead <= 0) {
        until = span.end;
      } else if (ahead > attack_ && behind > release_) {
        until = span.start - attack_;
        gain = floor_;
      } else {
        // The product has no corner where a release meets the next attack.
        gain = float(1 - (1.0 - floor_) * closed(ahead, attack_) * closed(behind, release_));
      }
      until = std::min(until, stop);
      visit(size_t(now_ - begin), size_t(until - now_), gain);
      now_ = until;
    }
  }

  int64_t attack_, release_;
  float floor_;
  std::deque<Span> spans_;
  int64_t now_ = 0, last_end_ = -2 * kFar;
};

}  // namespace vocalgate
