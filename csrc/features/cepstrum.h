// transform @ log(bank @ power + floor): MFCCs where the transform is a DCT, band levels where it is
// diagonal.
#pragma once

#include "../feature_kernel.h"

namespace vocalgate {

class Cepstrum : public Stateless {
 public:
  static constexpr const char* kName = "cepstrum";
  using Arguments = std::tuple<Bank, float, Bank>;
  static constexpr int kReads = kPower;

  Cepstrum(Bank bank, float floor, Bank transform)
      : bank_(checked_rows(std::move(bank))), transform_(std::move(transform)), floor_(checked_floor(floor)) {
    require(transform_.columns() == bank_.rows(), "the transform needs a column for each band");
  }

  size_t width() const { return transform_.rows(); }
  bool fits(size_t fft_size) const { return bank_.fits(fft_size); }

  template <int N>
  VG_INLINE void compute(const Frames<N>& frames, Vec<N>* out) const {
    Vec<N>* bands = frames.scratch;
    bank_.apply<N>(frames.power, bands);
    for (size_t i = 0, n = bank_.rows(); i < n; ++i) bands[i] = log<N>(bands[i] + floor_);
    transform_.apply<N>(bands, out);
  }

 private:
  Bank bank_, transform_;
  float floor_;
};

}  // namespace vocalgate
