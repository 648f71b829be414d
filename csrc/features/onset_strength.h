// The complex-domain onset function (Duxbury et al., 2003): how far the spectrum lies from the one that
// steady partials would give, with the last frame's magnitudes and its phases advanced once more.
#pragma once

#include <array>

#include "../feature_kernel.h"

namespace vocalgate {

class OnsetStrength {
 public:
  static constexpr const char* kName = "onset_strength";
  using Arguments = std::tuple<>;
  static constexpr int kReads = kPower | kSpectrum;

  size_t width() const { return 1; }
  bool fits(size_t) const { return true; }
  void reset(size_t fft_size) { past_.assign(fft_size / 2 + 1, Past{{{0, 0}, {1, 1}, {0, 0}}}); }

  template <int N>
  VG_INLINE void compute(const Frames<N>& frames, Vec<N>* out) {
    Vec<N> sum = {};
    for (size_t k = 0; k < frames.bins; ++k) {
      // The nudge gives an empty bin a phase of zero.
      const Vec<N> re = frames.spectrum[k].re + 1e-15f, im = frames.spectrum[k].im;
      const Vec<N> scale = inverse_root<N>(re * re + im * im);
      const Vec<N> now[3] = {frames.power[k] * scale, re * scale, im * scale};
      // Earlier frames are the lanes to the left, and then those kept from the call before.
      Vec<N> last[3], before[3];
#pragma GCC unroll 3
      for (int i = 0; i < 3; ++i) {
        float row[N + 2];
        std::memcpy(row, &past_[k][i], 2 * sizeof(float));
        std::memcpy(row + 2, &now[i], sizeof(Vec<N>));
        before[i] = load<N>(row);
        last[i] = load<N>(row + 1);
        std::memcpy(&past_[k][i], row + frames.count, 2 * sizeof(float));
      }
      const Vec<N> turn_re = last[1] * before[1] + last[2] * before[2];
      const Vec<N> turn_im = last[2] * before[1] - last[1] * before[2];
      const Vec<N> off_re = frames.spectrum[k].re - last[0] * (last[1] * turn_re - last[2] * turn_im);
      const Vec<N> off_im = im - last[0] * (last[1] * turn_im + last[2] * turn_re);
      sum += root<N>(off_re * off_re + off_im * off_im);
    }
    *out = sum;
  }

 private:
  // A bin's magnitude, cosine and sine, each in the two latest frames.
  using Past = std::array<std::array<float, 2>, 3>;
  std::vector<Past> past_;
};

}  // namespace vocalgate
