// Linear prediction by the autocorrelation method. It works in doubles, half of the lanes at a time: music's
// spectrum spans so many decibels that floats would leave nothing of the higher coefficients.
#pragma once

#include "../feature_kernel.h"

namespace vocalgate {

constexpr size_t kMostOrder = 64;

inline size_t checked_order(size_t order) {
  require(order >= 1 && order <= kMostOrder, "the order must be from 1 to 64");
  return order;
}

// Levinson and Durbin's recursion. From r[0..order] it fills a[1..order] of A(z) = 1 + a[1] / z + ..., and
// returns the prediction error. Noise 90 dB down keeps pure tones and silence solvable.
template <int N>
VG_INLINE Doubles<N> levinson(const Doubles<N>* r, size_t order, Doubles<N>* a) {
  Doubles<N> error = r[0] * (1 + 1e-9) + 1e-30;
  for (size_t m = 1; m <= order; ++m) {
    Doubles<N> sum = r[m];
    for (size_t i = 1; i < m; ++i) sum += a[i] * r[m - i];
    const Doubles<N> reflection = -sum / error;
    for (size_t i = 1; 2 * i <= m; ++i) {
      const Doubles<N> low = a[i], high = a[m - i];
      a[i] = low + reflection * high;
      a[m - i] = high + reflection * low;
    }
    a[m] = reflection;
    error *= 1.0 - reflection * reflection;
  }
  return error;
}

// Fills c[1..order] with the cepstrum of 1 / A(z).
template <int N>
VG_INLINE void all_pole_cepstrum(const Doubles<N>* a, size_t order, Doubles<N>* c) {
  for (size_t m = 1; m <= order; ++m) {
    Doubles<N> sum = {};
    for (size_t i = 1; i < m; ++i) sum += c[i] * a[m - i] * double(int(i));
    c[m] = -a[m] - sum / double(int(m));
  }
}

class Lpc : public Stateless {
 public:
  static constexpr const char* kName = "lpc";
  using Arguments = std::tuple<size_t, bool>;
  static constexpr int kReads = kWindowedSamples;

  // Gives a[1..order], or with `cepstral` c[1..order].
  Lpc(size_t order, bool cepstral) : order_(checked_order(order)), cepstral_(cepstral) {}

  size_t width() const { return order_; }
  bool fits(size_t fft_size) const { return order_ < fft_size; }

  template <int N>
  VG_INLINE void compute(const Frames<N>& frames, Vec<N>* out) const {
    auto* r = reinterpret_cast<Doubles<N>*>(frames.scratch);
    Doubles<N>*a = r + kRoom, *c = a + kRoom, *x = c + kRoom;
    const size_t n = frames.size;
    for (size_t i = n; i < n + kRoom; ++i) x[i] = Doubles<N>{};
#pragma GCC unroll 1
    for (int half = 0; half < 2; ++half) {
      for (size_t i = 0; i < n; ++i) x[i] = widen<N>(frames.samples[i], half);
      for (size_t lag = 0; lag <= order_; lag += kLags) {
        Doubles<N> sums[kLags] = {};
        for (size_t i = 0; i < n; ++i) {
#pragma GCC unroll 8
          for (size_t j = 0; j < kLags; ++j) sums[j] += x[i] * x[i + lag + j];
        }
#pragma GCC unroll 8
        for (size_t j = 0; j < kLags; ++j) r[lag + j] = sums[j];
      }
      levinson<N>(r, order_, a);
      if (cepstral_) all_pole_cepstrum<N>(a, order_, c);
      for (size_t i = 0; i < order_; ++i) narrow<N>((cepstral_ ? c : a)[i + 1], half, out[i]);
    }
  }

 private:
  static constexpr size_t kLags = 5;  // Summed together, so that no addition waits for the one before.
  static constexpr size_t kRoom = kMostOrder + kLags;

  size_t order_;
  bool cepstral_;
};

}  // namespace vocalgate
