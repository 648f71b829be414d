// The power in each pitch class, as a share of the strongest.
#pragma once

#include "../feature_kernel.h"

namespace vocalgate {

class Chroma : public Stateless {
 public:
  static constexpr const char* kName = "chroma";
  using Arguments = std::tuple<Bank>;
  static constexpr int kReads = kPower;

  explicit Chroma(Bank bank) : bank_(std::move(bank)) {}

  size_t width() const { return bank_.rows(); }
  bool fits(size_t fft_size) const { return bank_.fits(fft_size); }

  template <int N>
  VG_INLINE void compute(const Frames<N>& frames, Vec<N>* out) const {
    bank_.apply<N>(frames.power, out);
    Vec<N> strongest = Vec<N>{} + 1e-30f;
    for (size_t i = 0; i < width(); ++i) {
      Vec<N> value = out[i];
      sort_two<N>(value, strongest);
    }
    for (size_t i = 0; i < width(); ++i) out[i] /= strongest;
  }

 private:
  Bank bank_;
};

}  // namespace vocalgate
