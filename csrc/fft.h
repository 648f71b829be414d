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
    auto* z = reinterpret_cast<Complex<N>*>(work);
    // After the first pass each quarter is finished on its own, while it is in the first-level cache.
    const size_t quarter = points_ / 4;
    first_pass<N>(Starts<N>(samples, hop, count), z);
    for (Complex<N>* part = z; part < z + points_; part += quarter) {
      size_t span = quarter;
      for (; span >= 4 && span != 8; span /= 4) pass<N>(part, quarter, span);
      if (span == 8) last_passes<N>(part, quarter);
    }
    untangle<N>(z, power, spectrum);
  }

  // Fills `work` with those frames' samples, times `window`.
  template <int N>
  VG_INLINE void gather(const float* samples, size_t hop, size_t count, const float* window,
                        Vec<N>* work) const {
    const Starts<N> starts(samples, hop, count);
    for (size_t i = 0, n = size(); i < n; i += 4) starts.read(i, window, work + i);
  }

 private:
  struct Root {
    float re, im;
  };

  // Where each lane's frame starts.
  template <int N>
  struct Starts {
    VG_INLINE Starts(const float* samples, size_t hop, size_t count) {
      for (size_t lane = 0; lane < N; ++lane) {
        quads[lane % 4][lane / 4] = samples + std::min(lane, count - 1) * hop;
      }
    }

    // Four samples of each frame, from the `i`-th on, times the window.
    VG_INLINE void read(size_t i, const float* window, Vec<N>* out) const {
      Vec<N> rows[4];
#pragma GCC unroll 4
      for (int r = 0; r < 4; ++r) rows[r] = load_quads<N>(quads[r], i);
      transpose_quads<N>(rows);
#pragma GCC unroll 4
      for (int j = 0; j < 4; ++j) out[j] = rows[j] * window[i + j];
    }

    const float* quads[4][N / 4];
  };

  template <int N>
  static VG_INLINE Complex<N> rotate(const Vec<N>& re, const Vec<N>& im, Root w) {
    return {re * w.re - im * w.im, re * w.im + im * w.re};
  }

  // Radix-4 decimation in frequency, with the middle outputs swapped so that the order is bit-reversed.
  // The outputs are `q` apart, and are rotated by the powers of roots[k].
  template <int N>
  static VG_INLINE void butterfly(const Complex<N>& a, const Complex<N>& b, const Complex<N>& c,
                                  const Complex<N>& d, const Root* roots, size_t k, Complex<N>* out,
                                  size_t q) {
    const Complex<N> s{a.re + c.re, a.im + c.im}, t{a.re - c.re, a.im - c.im};
    const Complex<N> u{b.re + d.re, b.im + d.im}, v{b.im - d.im, d.re - b.re};
    out[0] = {s.re + u.re, s.im + u.im};
    if (k == 0) {
      out[q] = {s.re - u.re, s.im - u.im};
      out[2 * q] = {t.re + v.re, t.im + v.im};
      out[3 * q] = {t.re - v.re, t.im - v.im};
    } else {
      out[q] = rotate<N>(s.re - u.re, s.im - u.im, roots[2 * k]);
      out[2 * q] = rotate<N>(t.re + v.re, t.im + v.im, roots[k]);
      out[3 * q] = rotate<N>(t.re - v.re, t.im - v.im, roots[3 * k]);
    }
  }

  // Takes its points straight from the frames, two of each quarter at a time.
  template <int N>
  VG_INLINE void first_pass(const Starts<N>& starts, Complex<N>* z) const {
    const size_t q = points_ / 4;
    const Root* roots = roots_.data();
    const float* weights = window();
    for (size_t k = 0; k < q; k += 2) {
      Vec<N> x[4][4];
#pragma GCC unroll 4
      for (size_t part = 0; part < 4; ++part) starts.read(2 * (k + part * q), weights, x[part]);
#pragma GCC unroll 2
      for (size_t i = 0; i < 4; i += 2) {
        butterfly<N>({x[0][i], x[0][i + 1]}, {x[1][i], x[1][i + 1]}, {x[2][i], x[2][i + 1]},
                     {x[3][i], x[3][i + 1]}, roots, 2 * k + i, z + k + i / 2, q);
      }
    }
  }

  template <int N>
  VG_INLINE void pass(Complex<N>* z, size_t length, size_t span) const {
    const size_t q = span / 4, step = size() / span;
    const Root* roots = roots_.data();
    for (size_t k = 0; k < q; ++k) {
      for (size_t i = k; i < length; i += span) {
        butterfly<N>(z[i], z[i + q], z[i + 2 * q], z[i + 3 * q], roots, k * step, z + i, q);
      }
    }
  }

  // The pass over spans of eight, and then one of radix 2, while the points are in registers.
  template <int N>
  VG_INLINE void last_passes(Complex<N>* z, size_t length) const {
    const size_t step = size() / 8;
    const Root roots[] = {roots_[0], roots_[step], roots_[2 * step], roots_[3 * step]};
    for (const Complex<N>* end = z + length; z < end; z += 8) {
      Complex<N> even[4], odd[4];
      butterfly<N>(z[0], z[2], z[4], z[6], roots, 0, even, 1);
      butterfly<N>(z[1], z[3], z[5], z[7], roots, 1, odd, 1);
#pragma GCC unroll 4
      for (size_t i = 0; i < 4; ++i) {
        z[2 * i] = {even[i].re + odd[i].re, even[i].im + odd[i].im};
        z[2 * i + 1] = {even[i].re - odd[i].re, even[i].im - odd[i].im};
      }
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
