// Several features side by side, all from one FFT of each frame: a feature computer for the Framer.
#pragma once

#include <variant>

#include "dispatch.h"
#include "feature_list.h"

namespace vocalgate {

class FeatureSet {
 public:
  FeatureSet(std::vector<float> window, std::vector<Feature> features)
      : fft_(std::move(window)), features_(std::move(features)), ones_(fft_.size(), 1.0f) {
    require(!features_.empty(), "a feature set needs a feature");
    for (Feature& feature : features_) {
      std::visit(
          [&](auto& kind) {
            require(kind.fits(fft_.size()), "a feature does not fit the FFT's size");
            slots_.push_back({width_, kind.kReads});
            width_ += kind.width();
            reads_ |= kind.kReads;
          },
          feature.kind);
    }
    const size_t vectors = 3 * fft_.size() + 3 * fft_.bins() + kScratch + width_ + kMaxLanes;
    memory_.resize(vectors * kernels_->lanes);
    reset();
  }

  size_t frame_length() const { return fft_.size(); }
  size_t width() const { return width_; }

  void reset() {
    for (Feature& feature : features_) {
      std::visit([&](auto& kind) { kind.reset(fft_.size()); }, feature.kind);
    }
  }

  void compute(const float* samples, size_t hop, size_t count, float* out) {
    kernels_->feature_set(*this, samples, hop, count, out);
  }

  template <int N>
  VG_INLINE void kernel(const float* samples, size_t hop, size_t count, float* out) {
    const size_t size = fft_.size(), bins = fft_.bins();
    Vec<N>* work = reinterpret_cast<Vec<N>*>(memory_.data());
    Vec<N>*power = work + size, *rows = power + 3 * bins, *scratch = rows + width_ + kMaxLanes;
    auto* spectrum = reads_ & kSpectrum ? reinterpret_cast<Complex<N>*>(power + bins) : nullptr;
    for (size_t first = 0; first < count; first += N) {
      const Frames<N> frames{std::min<size_t>(N, count - first), size, bins, power, spectrum, work, scratch};
      const float* start = samples + first * hop;
      if (reads_ & (kPower | kSpectrum)) fft_.power<N>(start, hop, frames.count, work, power, spectrum);
      for (size_t i = 0; i < features_.size(); ++i) {
        const Slot slot = slots_[i];
        if (slot.reads & (kSamples | kWindowedSamples)) {
          const float* window = slot.reads & kSamples ? ones_.data() : fft_.window();
          fft_.gather<N>(start, hop, frames.count, window, work);
        }
        run<N>(features_[i].kind, frames, rows + slot.column);
      }
      const auto* values = reinterpret_cast<const float*>(rows);
      for (size_t lane = 0; lane < frames.count; ++lane) {
        for (size_t column = 0; column < width_; ++column) *out++ = values[column * N + lane];
      }
    }
  }

 private:
  struct Slot {
    size_t column;
    int reads;
  };

  // std::visit may call through a pointer, which would leave the entry point's instruction set.
  template <int N, class... Kinds>
  static VG_INLINE void run(std::variant<Kinds...>& kind, const Frames<N>& frames, Vec<N>* out) {
    ((std::get_if<Kinds>(&kind) ? std::get_if<Kinds>(&kind)->template compute<N>(frames, out) : void()), ...);
  }

  const Kernels* kernels_ = &active_kernels();
  Fft fft_;
  std::vector<Feature> features_;
  std::vector<Slot> slots_;
  std::vector<float> ones_;
  size_t width_ = 0;
  int reads_ = 0;
  AlignedFloats memory_;
};

}  // namespace vocalgate
