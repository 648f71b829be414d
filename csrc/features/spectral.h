// Statistics of a frame, as librosa defines them. In order: bandwidth, the contrast of each band, flatness,
// centroid, the slope and intercept of a line through the spectrum, RMS, roll-off, and zero-crossing rate.
#pragma once

#include <array>

#include "../feature_kernel.h"

namespace vocalgate {

class Spectral : public Stateless {
 public:
  // A contrast band's first bin, its end, and how many bins its peak and its valley each average.
  using Band = std::array<size_t, 3>;

  static constexpr const char* kName = "spectral";
  using Arguments = std::tuple<float, std::vector<Band>>;
  static constexpr int kReads = kPower | kSamples;

  Spectral(float bin_hz, std::vector<Band> bands) : bin_hz_(bin_hz), bands_(std::move(bands)) {
    for (const auto& [first, last, extremes] : bands_) {
      require(first < last && extremes >= 1 && extremes <= last - first && extremes <= kMostRows,
              "a contrast band is empty, or averages too many bins");
    }
  }

  size_t width() const { return bands_.size() + 8; }
  bool fits(size_t fft_size) const {
    return std::all_of(bands_.begin(), bands_.end(), [=](const Band& b) { return b[1] <= fft_size / 2 + 1; });
  }

  template <int N>
  VG_INLINE void compute(const Frames<N>& frames, Vec<N>* out) const {
    const int bins = frames.bins;
    Vec<N>* magnitude = frames.scratch + kScratch;
    Vec<N> total = {}, moment = {}, power = {}, log_power = {};
    for (int k = 0; k < bins; ++k) {
      magnitude[k] = root<N>(frames.power[k]);
      total += magnitude[k];
      moment += magnitude[k] * float(k);
      const Vec<N> floored = at_least<N>(frames.power[k], kFloor);
      power += floored;
      log_power += log<N>(floored);
    }
    const Vec<N> divisor = at_least<N>(total, 1e-30f), centroid = moment / divisor;
    Vec<N> spread = {}, missing = 0.0f - total * kRollOff;
    Ints<N> below = {};
    for (int k = 0; k < bins; ++k) {
      spread += magnitude[k] * (centroid - float(k)) * (centroid - float(k));
      missing += magnitude[k];
      below -= negative<N>(missing);
    }
    const float n = bins, middle = (n - 1) / 2;
    const Vec<N> slope = (moment - total * middle) / (n * (n * n - 1) / 12);

    *out++ = root<N>(spread / divisor) * bin_hz_;
    for (const Band& band : bands_) *out++ = contrast<N>(magnitude, band, frames.scratch);
    *out++ = exp<N>(log_power / n) / (power / n);
    *out++ = centroid * bin_hz_;
    *out++ = slope / bin_hz_;
    *out++ = total / n - slope * middle;

    const Vec<N>* x = frames.samples;
    Vec<N> energy = x[0] * x[0];
    Ints<N> crossings = {};
    for (size_t i = 1; i < frames.size; ++i) {
      energy += x[i] * x[i];
      crossings -= negative<N>(x[i] + kFloor) ^ negative<N>(x[i - 1] + kFloor);
    }
    *out++ = root<N>(energy / float(frames.size));
    *out++ = __builtin_convertvector(below, Vec<N>) * bin_hz_;
    *out++ = __builtin_convertvector(crossings, Vec<N>) / float(frames.size);
  }

 private:
  static constexpr float kFloor = 1e-10f, kRollOff = 0.85f, kDecibels = 4.3429448f;

  // Each bin sinks through two short sorted lists, which needs no branch and so serves all lanes at once.
  template <int N>
  static VG_INLINE Vec<N> contrast(const Vec<N>* magnitude, const Band& band, Vec<N>* scratch) {
    const size_t extremes = band[2];
    Vec<N>*highest = scratch, *lowest = scratch + extremes;
    for (size_t i = 0; i < extremes; ++i) highest[i] = Vec<N>{}, lowest[i] = Vec<N>{} + 3e38f;
    for (size_t k = band[0]; k < band[1]; ++k) {
      Vec<N> smaller = magnitude[k], larger = smaller;
      for (size_t i = 0; i < extremes; ++i) {
        sort_two<N>(smaller, highest[i]);
        sort_two<N>(lowest[i], larger);
      }
    }
    Vec<N> peak = {}, valley = {};
    for (size_t i = 0; i < extremes; ++i) peak += highest[i], valley += lowest[i];
    const float least = kFloor * extremes;
    return log<N>(at_least<N>(peak, least) / at_least<N>(valley, least)) * kDecibels;
  }

  float bin_hz_;
  std::vector<Band> bands_;
};

}  // namespace vocalgate
