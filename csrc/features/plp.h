// Perceptual linear prediction (Hermansky, 1990), with RASTA filtering (Hermansky and Morgan, 1994) as a
// choice. Gives the cepstrum of the all-pole model, from c[0], the logarithm of its gain.
#pragma once

#include <array>

#include "lpc.h"

namespace vocalgate {

class Plp {
 public:
  static constexpr const char* kName = "plp";
  using Arguments = std::tuple<Bank, float, Bank, bool>;
  static constexpr int kReads = kPower;

  // `bank` gives critical bands, and `lags` turns their compressed powers into an autocorrelation.
  Plp(Bank bank, float floor, Bank lags, bool rasta)
      : bank_(checked_rows(std::move(bank))),
        lags_(std::move(lags)),
        floor_(checked_floor(floor)),
        rasta_(rasta) {
    checked_order(lags_.rows() - 1);
    require(lags_.columns() == bank_.rows(), "the lags need a column for each band");
    filters_.resize(bank_.rows());
  }

  size_t width() const { return lags_.rows(); }
  bool fits(size_t fft_size) const { return bank_.fits(fft_size); }
  void reset(size_t) { started_ = false; }

  template <int N>
  VG_INLINE void compute(const Frames<N>& frames, Vec<N>* out) {
    Vec<N>* bands = frames.scratch;
    bank_.apply<N>(frames.power, bands);
    for (size_t i = 0; i < bank_.rows(); ++i) {
      bands[i] = log<N>(bands[i] + floor_);
      if (rasta_) filter(filters_[i], reinterpret_cast<float*>(bands + i), frames.count);
      bands[i] = exp<N>(bands[i] * kLoudnessExponent);
    }
    started_ = true;
    lags_.apply<N>(bands, out);
    auto* r = reinterpret_cast<Doubles<N>*>(frames.scratch);
    const size_t order = width() - 1;
    Doubles<N>*a = r + order + 1, *c = a + order + 1;
#pragma GCC unroll 1
    for (int half = 0; half < 2; ++half) {
      for (size_t i = 0; i <= order; ++i) r[i] = widen<N>(out[i], half);
      c[0] = levinson<N>(r, order, a);
      all_pole_cepstrum<N>(a, order, c);
      for (size_t i = 0; i <= order; ++i) narrow<N>(c[i], half, out[i]);
    }
    out[0] = log<N>(out[0]);
  }

 private:
  static constexpr float kLoudnessExponent = 0.33f, kPole = 0.94f;

  struct Filter {
    std::array<float, 4> inputs;
    float output;
  };

  // A band-pass along time, which is along the lanes. It starts as if the first frame had always sounded.
  void filter(Filter& f, float* values, size_t count) const {
    if (!started_) f = {{values[0], values[0], values[0], values[0]}, 0};
    for (float* x = values; x < values + count; ++x) {
      f.output = 0.2f * (*x - f.inputs[3]) + 0.1f * (f.inputs[0] - f.inputs[2]) + kPole * f.output;
      if (std::abs(f.output) < 1e-20f) f.output = 0;  // In silence it would decay into slow subnormals.
      f.inputs = {*x, f.inputs[0], f.inputs[1], f.inputs[2]};
      *x = f.output;
    }
  }

  Bank bank_, lags_;
  float floor_;
  bool rasta_, started_ = false;
  std::vector<Filter> filters_;
};

}  // namespace vocalgate
