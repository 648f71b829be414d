// The design of the Resampler's filters: Kaiser-windowed sincs.
//
// Together they are flat to 95% of the lower Nyquist frequency and 70 dB down from 105%, so aliases land only
// in the top 5%, which the filter banks leave out or barely weigh.
//
// So steep a filter is long, and cheapest as a HalfBand. Where the source's rate is at least twice the
// target's, the polyphase filter therefore goes only to twice the target's. It can then be short: it has to
// stop only what would alias into the band that the HalfBand keeps.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include "half_band.h"
#include "require.h"

namespace vocalgate {

class SincFilter {
 public:
  SincFilter(size_t source_rate, size_t target_rate) {
    require(std::min(source_rate, target_rate) >= 1 && std::max(source_rate, target_rate) < 1 << 24,
            "a rate is out of range");
    halves_ = source_rate >= 2 * target_rate;
    const size_t rate = halves_ ? 2 * target_rate : target_rate, common = std::gcd(source_rate, rate);
    up_ = rate / common;
    down_ = source_rate / common;
    const double width = kPi * (halves_ ? 1 - kTransition / 2 : kTransition) * cutoff();
    const double taps = (attenuation() - 7.95) / (2.285 * width);  // Kaiser's estimate
    const size_t unit = halves_ ? 2 : 16;
    taps_ = unit * size_t(std::ceil(taps / double(unit)));
  }

  // The filter between these rates if it fits. Otherwise that of the closest simple ratio, within 0.2%.
  static SincFilter closest(double source_rate, size_t target_rate) {
    const SincFilter exact(size_t(source_rate), target_rate);
    if (exact.fits() && source_rate == std::floor(source_rate)) return exact;
    const double ratio = source_rate / double(target_rate);
    const auto down_for = [=](size_t up) { return std::max(1.0, std::round(double(up) * ratio)); };
    const auto error = [=](size_t up) { return std::abs(down_for(up) / double(up) - ratio); };
    size_t best = 1;
    for (size_t up = 2; double(up) * std::max(1.0, ratio) <= 1000; ++up) {
      if (error(up) < error(best)) best = up;
    }
    return {size_t(down_for(best)), best};
  }

  // Of the polyphase stage.
  size_t up() const { return up_; }
  size_t down() const { return down_; }
  size_t taps() const { return taps_; }

  // Whether a HalfBand follows it.
  bool halves() const { return halves_; }
  // The rate that comes out of both.
  double rate_from(double source_rate) const {
    return source_rate * double(up_) / double(halves_ ? 2 * down_ : down_);
  }

  // Whether a Polyphase takes a table of this size. Rates with a small common divisor need a huge one.
  bool fits() const { return up_ * taps_ <= 1 << 18; }

  // A row of taps() for each of the up() fractions of an input sample.
  std::vector<float> phases() const {
    require(fits(), "the filter's table would be too large");
    const double half = double(taps_ / 2);
    std::vector<float> table;
    std::vector<double> row(taps_);
    for (size_t phase = 0; phase < up_; ++phase) {
      for (size_t tap = 0; tap < taps_; ++tap) {
        const double offset = double(tap + 1) - half - double(phase) / double(up_);
        row[tap] = weight(offset * cutoff(), offset / half, attenuation());
      }
      const double sum = std::accumulate(row.begin(), row.end(), 0.0);
      for (const double value : row) table.push_back(float(value / sum));
    }
    return table;
  }

  static HalfBand::Taps half_band() {
    std::array<double, HalfBand::kPairs> side;
    for (size_t k = 0; k < side.size(); ++k) {
      const double offset = double(2 * k + 1);
      side[k] = weight(offset / 2, offset / (HalfBand::kReach + 1), kHalfBandDb);
    }
    const double sum = std::accumulate(side.begin(), side.end(), 0.0);
    HalfBand::Taps taps;
    for (size_t k = 0; k < side.size(); ++k) taps[k] = float(side[k] / sum / 4);
    return taps;
  }

 private:
  static constexpr double kPi = 3.141592653589793, kTransition = 0.1, kAttenuationDb = 70;
  // A short filter does better than the long one, so that the two together ripple hardly more.
  static constexpr double kShortAttenuationDb = 90;
  static constexpr double kHalfBandDb = 71;  // As much as its length allows.

  double attenuation() const { return halves_ ? kShortAttenuationDb : kAttenuationDb; }
  double cutoff() const { return std::min(1.0, double(up_) / double(down_)); }

  // The sinc so many zero crossings from its centre, times the window at `place`, from -1 to 1.
  static double weight(double crossings, double place, double attenuation) {
    const double angle = kPi * crossings, beta = 0.1102 * (attenuation - 8.7);
    return (angle == 0 ? 1 : std::sin(angle) / angle) * bessel(beta * beta / 4 * (1 - place * place));
  }

  // I0(x) from (x / 2)^2, by its series, to double precision.
  static double bessel(double square) {
    double sum = 1;
    for (int k = 21; k > 0; --k) sum = 1 + sum * (square / (k * k));
    return sum;
  }

  size_t up_, down_, taps_;
  bool halves_;
};

}  // namespace vocalgate
