// Constant-Q magnitudes from one long FFT and a sparse kernel (Brown and Puckette, 1992). Every atom is
// symmetric about the frame's centre, so the kernel is real.
#pragma once

#include "../feature_kernel.h"

namespace vocalgate {

class Cqt : public Stateless {
 public:
  static constexpr const char* kName = "cqt";
  using Arguments = std::tuple<Bank, bool>;
  static constexpr int kReads = kSpectrum;

  // `compress` gives log(1 + magnitude).
  Cqt(Bank kernel, bool compress) : kernel_(checked_rows(std::move(kernel))), compress_(compress) {}

  size_t width() const { return kernel_.rows(); }
  bool fits(size_t fft_size) const { return kernel_.fits(fft_size); }

  template <int N>
  VG_INLINE void compute(const Frames<N>& frames, Vec<N>* out) const {
    Vec<N>* imaginary = frames.scratch;
    const auto* parts = reinterpret_cast<const Vec<N>*>(frames.spectrum);
    kernel_.apply<N>(parts, out, 2);
    kernel_.apply<N>(parts + 1, imaginary, 2);
    for (size_t i = 0; i < width(); ++i) {
      const Vec<N> magnitude = root<N>(out[i] * out[i] + imaginary[i] * imaginary[i]);
      out[i] = compress_ ? log<N>(magnitude + 1.0f) : magnitude;
    }
  }

 private:
  Bank kernel_;
  bool compress_;
};

}  // namespace vocalgate
