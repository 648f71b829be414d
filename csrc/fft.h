// The windowed power spectrum of N real frames at once, one frame to a lane.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "require.h"
#include "simd.h"

namespace vocalgate {

template <int N>
struct Complex {
  Vec<N> re, im;
};

// A real transform of length n is a complex one of n / 2 points, with even samples as the real parts.
class Fft {
 public:
  explicit Fft(std::vector<float> window) : window_(std::move(window)), points_(window_.size() / 2) {
    const size_t n = window_.size();
    require(n >= 32 && n <= 65536 && (n & (n - 1)) == 0,
            "the FFT size must be a power of two from 32 to 65536");
    const double step = -2 * std::acos(-1.0) / n;
    for (size_t k = 0; k < n; ++k) roots_.push_back({float(std::cos(step * k)), float(std::sin(step * k))});
    reversed_.assign(points_, 0);
    for (size_t k = 1; k < points_; ++k) reversed_[k] = reversed_[k / 2] / 2 + k % 2 * points_ / 2;
  }

  size_t size() const { return window_.size(); }
  size_t bins() const { return points_ + 1; }
  const float* window() const { return window_.data(); }

  // Reads `count` <= N frames, `hop` samples apart. `work` holds size() vectors and `power` bins();
  // so does `spectrum`, if the complex values are wanted too.
  template <int N>
  VG_INLINE void power(const float* samples, size_t hop, size_t count, Vec<N>* work, Vec<N>* power,
                       Complex<N>* spectrum = nullptr) const {
    gather<N>(samples, hop, count, window(), work);
    auto* z = reinterpret_cast<Complex<N>*>(work);
    // After the first pass each quarter is finished on its own, while it is in the first-level cache.
    const size_t quarter = points_ / 4;
    pass<N>(z, points_, points_);
    for (Complex<N>* part = z; part < z + points_; part += quarter) {
      size_t span = quarter;
      for (; span >= 4; span /= 4) pass<N>(part, quarter, span);
      if (span == 2) pairs<N>(part, quarter);
    }
    untangle<N>(z, power, spectrum);
  }

  // Fills `work` with those frames' samples, times `window`.
  template <int N>
  VG_INLINE void gather(const float* samples, size_t hop, size_t count, const float* window,
                        Vec<N>* work) const {
    const float* frames[N];
    for (size_t lane = 0; lane < N; ++lane) frames[lane] = samples + std::min(lane, count - 1) * hop;
    for (size_t i = 0, n = size(); i < n; i += N) {
      const Vec<N> weights = load<N>(window + i);
      Vec<N> rows[N];
#pragma GCC unroll 16
      for (int lane = 0; lane < N; ++lane) rows[lane] = load<N>(frames[lane] + i) * weights;
      transpose<N>(rows);
#pragma GCC unroll 16
      for (int j = 0; j < N; ++j) work[i + j] = rows[j];
    }
  }

 private:
  struct Root {
    float re, im;
  };

  template <int N>
  static VG_INLINE Complex<N> rotate(const Vec<N>& re, const Vec<N>& im, Root w) {
    return {re * w.re - im * w.im, re * w.im + im * w.re};
  }

  // Radix-4 decimation in frequency, with the middle outputs swapped so that the order is bit-reversed.
  template <int N>
  VG_INLINE void pass(Complex<N>* z, size_t length, size_t span) const {
    const size_t q = span / 4, step = size() / span;
    const Root* roots = roots_.data();
    for (size_t k = 0; k < q; ++k) {
      const Root w1 = roots[k * step], w2 = roots[2 * k * step], w3 = roots[3 * k * step];
      for (size_t i = k; i < length; i += span) {
        Complex<N>&a = z[i], &b = z[i + q], &c = z[i + 2 * q], &d = z[i + 3 * q];
        const Complex<N> s{a.re + c.re, a.im + c.im}, t{a.re - c.re, a.im - c.im};
        const Complex<N> u{b.re + d.re, b.im + d.im}, v{b.im - d.im, d.re - b.re};
        a = {s.re + u.re, s.im + u.im};
        if (k == 0) {
          b = {s.re - u.re, s.im - u.im};
          c = {t.re + v.re, t.im + v.im};
          d = {t.re - v.re, t.im - v.im};
        } else {
          b = rotate<N>(s.re - u.re, s.im - u.im, w2);
          c = rotate<N>(t.re + v.re, t.im + v.im, w1);
          d = rotate<N>(t.re - v.re, t.im - v.im, w3);
        }
      }
    }
  }

  template <int N>
  static VG_INLINE void pairs(Complex<N>* z, size_t length) {
    for (size_t i = 0; i < length; i += 2) {
      const Complex<N> a = z[i], b = z[i + 1];
      z[i] = {a.re + b.re, a.im + b.im};
      z[i + 1] = {a.re - b.re, a.im - b.im};
    }
  }

  // Separates the spectra of the even and the odd samples and joins them: bins k and n / 2 - k come together.
  template <int N>
  VG_INLINE void untangle(const Complex<N>* z, Vec<N>* power, Complex<N>* spectrum) const {
    const size_t m = points_;
    const size_t* reversed = reversed_.data();
    const Root* roots = roots_.data();
    for (size_t k = 0; k <= m / 2; ++k) {
      const Complex<N>&a = z[reversed[k]], &b = z[reversed[(m - k) & (m - 1)]];
      const Complex<N> even{a.re + b.re, a.im - b.im}, odd = rotate<N>(a.im + b.im, b.re - a.re, roots[k]);
      const Complex<N> low{even.re + odd.re, even.im + odd.im}, high{even.re - odd.re, even.im - odd.im};
      power[k] = (low.re * low.re + low.im * low.im) * 0.25f;
      power[m - k] = (high.re * high.re + high.im * high.im) * 0.25f;
      if (spectrum) {
        spectrum[k] = {low.re * 0.5f, low.im * 0.5f};
        spectrum[m - k] = {high.re * 0.5f, high.im * -0.5f};
      }
    }
  }

  std::vector<float> window_;
  size_t points_;
  std::vector<Root> roots_;
  std::vector<size_t> reversed_;
};

}  // namespace vocalgate
