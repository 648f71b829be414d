// Resampling with no delay, by the filters of a SincFilter: a Polyphase stage, and perhaps a HalfBand.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "half_band.h"
#include "polyphase.h"
#include "sinc_filter.h"

namespace vocalgate {

class Resampler {
 public:
  // The Polyphase's arguments, and whether to halve the rate that it gives.
  Resampler(const std::vector<float>& phases, size_t up, size_t down, bool halves)
      : polyphase_(phases, up, down), up_(up), down_(down), reach_(phases.size() / up / 2) {
    static const HalfBand::Taps taps = SincFilter::half_band();
    if (halves) half_band_.emplace(taps);
  }

  explicit Resampler(const SincFilter& filter)
      : Resampler(filter.phases(), filter.up(), filter.down(), filter.halves()) {}

  // The most input samples that an output waits for.
  double lookahead() const {
    return double(reach_) + (half_band_ ? double(HalfBand::kReach * down_) / double(up_) : 0);
  }

  // The room that `out` needs for a push of `count` samples and a flush.
  size_t room(size_t count) const {
    return half_band_ ? (room_between(count) + HalfBand::kReach) / 2 + HalfBand::kSlack : room_between(count);
  }

  size_t best_push() const { return polyphase_.best_push(); }

  // Makes room for pushes of up to `count` samples.
  void reserve(size_t count) {
    polyphase_.reserve(count);
    if (half_band_) half_band_->reserve(room_between(count));
  }

  void push(const float* samples, size_t count, std::vector<float>& out) {
    out.reserve(out.size() + room(count));
    for (size_t at = 0, piece = polyphase_.best_push(); at < count; at += piece) {
      polyphase_.push(samples + at, std::min(piece, count - at), half_band_ ? half_band_->input() : out);
      if (half_band_) half_band_->drain(out);
    }
  }

  void flush(std::vector<float>& out) {
    polyphase_.flush(half_band_ ? half_band_->input() : out);
    if (half_band_) half_band_->flush(out);
  }

  void reset() {
    polyphase_.reset();
    if (half_band_) half_band_->reset();
  }

 private:
  size_t room_between(size_t count) const { return (count + reach_) * up_ / down_ + 2 * kMaxLanes; }

  Polyphase polyphase_;
  std::optional<HalfBand> half_band_;
  size_t up_, down_, reach_;  // The Polyphase's ratio and lookahead.
};

}  // namespace vocalgate
