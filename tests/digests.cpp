// Prints a digest of each stage's output on fixed input, for a CPU on which Python's tests cannot run.
// Every instruction set must give the same bits, so two machines' lines must be equal.
#include <cstdio>
#include <cstdlib>
#include <random>

#include "convolution.h"
#include "deltas.h"
#include "downmix.h"
#include "envelope.h"
#include "feature_set.h"
#include "framer.h"
#include "grow.h"
#include "log_mel.h"
#include "median.h"
#include "resampler.h"
#include "runs.h"
#include "viterbi.h"

using namespace vocalgate;

namespace {

constexpr size_t kSize = 256, kBins = kSize / 2 + 1, kSamples = 20000;

// The standard fixes the engine's output, but not that of its distributions.
std::vector<float> noise(size_t count, float low = -1) {
  std::mt19937 random(count);
  std::vector<float> values(count);
  for (float& value : values) value = low + (1 - low) * float(random() >> 8) / (1 << 24);
  return values;
}

Bank bank(size_t rows, size_t columns) { return {noise(rows * columns, 0).data(), rows, columns}; }

template <class T>
std::string line(const char* name, const std::vector<T>& values) {
  uint64_t hash = 14695981039346656037u;  // FNV-1a
  const auto* bytes = reinterpret_cast<const uint8_t*>(values.data());
  for (size_t i = 0; i < values.size() * sizeof(T); ++i) hash = (hash ^ bytes[i]) * 1099511628211u;
  for (const T value : values) require(value == value, "a NaN's bits differ between CPUs");
  return std::string(name) + " " + std::to_string(values.size()) + " " + std::to_string(hash) + "\n";
}

// Pushes blocks of growing size.
template <class Out, class Stage, class In>
std::string run(const char* name, Stage stage, const std::vector<In>& in) {
  std::vector<Out> out;
  for (size_t at = 0, count = 1; at < in.size(); at += count, count = 3 * count + 1) {
    stage.push(in.data() + at, std::min(count, in.size() - at), out);
  }
  stage.flush(out);
  return line(name, out);
}

std::string features() {
  std::vector<float> lags(5 * 20, 0.0f);  // A diagonal, which keeps the autocorrelation positive definite.
  for (int i = 0; i < 5; ++i) lags[i * 21] = i ? 0.05f : 1.0f;
  const Feature kernels[] = {
      {Cepstrum(bank(20, kBins), 1e-9f, bank(7, 20))},
      {Chroma(bank(12, kBins))},
      {Cqt(bank(9, kBins), true)},
      {Lpc(12, true)},
      {OnsetStrength()},
      {Plp(bank(20, kBins), 1e-9f, Bank(lags.data(), 5, 20), true)},
      {Spectral(31.25f, {{0, 9, 1}, {9, kBins, 4}})},
  };
  static_assert(std::extent_v<decltype(kernels)> == std::variant_size_v<decltype(Feature::kind)>,
                "each kernel in feature_list.h needs an example here");
  std::string lines;
  for (const Feature& kernel : kernels) {
    const char* name = std::visit([](const auto& kind) { return kind.kName; }, kernel.kind);
    lines += run<float>(name, Framer(FeatureSet(noise(kSize, 0), {kernel}), 99), noise(kSamples));
  }
  return lines;
}

std::string downmix() {
  std::vector<float> stereo = noise(kSamples), out;
  for (size_t i = kSamples / 2; i < kSamples; i += 2) stereo[i + 1] = -stereo[i];
  Downmix stage(2, 48, 0.9);
  stage.push({stereo.data(), kSamples / 2, 2, 1}, out);
  stage.flush(out);
  return line("downmix", out);
}

std::string envelope() {
  std::vector<int32_t> samples;
  for (const float value : noise(kSamples)) samples.push_back(int32_t(value * 8388607) * 256);
  Envelope stage(900, 3000, 0.25f);
  stage.open(2000, 4000);
  stage.apply(samples.data(), kSamples / 2, 2, 24);
  return line("envelope", samples);
}

std::string convolution() {
  const std::vector<float> values = noise(32 * (5 * 3 * 3 + 4), 0);
  Weights weights(values);
  Convolution layer({5, 32, 12, 3, 2, 3, 2, 1}, weights);
  std::vector<float> out;
  for (size_t step = 0; step < 9; ++step) {
    const std::vector<float>& row = layer.finish(noise(5 * 12 + step));
    out.insert(out.end(), row.begin(), row.end());
    layer.advance();
  }
  return line("convolution", out);
}

std::string grow(const std::vector<float>& probability, const std::vector<uint8_t>& mask) {
  Grow stage(0.9, 0.03, 0.4, 3, 5, 4);
  std::vector<uint8_t> kept;
  stage.push(probability.data(), mask.data(), mask.size(), kept);
  stage.flush(kept);
  return line("grow", kept);
}

std::string digests() {
  const std::vector<float> x = noise(kSamples);
  std::vector<uint8_t> mask;
  for (const float value : x) mask.push_back(value > 0.5f);
  return downmix() + envelope() + run<float>("resampler", Resampler(noise(160 * 32), 160, 441, true), x) +
         run<float>("log-mel", Framer(LogMel(noise(kSize, 0), bank(21, kBins), 1e-9f), 99), x) + features() +
         run<float>("deltas", Deltas(1, {{0, 1, noise(9)}}), x) + run<float>("median", Median(19), x) +
         run<uint8_t>("viterbi", Viterbi(1.5, 50), x) + run<uint8_t>("hysteresis", Hysteresis(0.5f), x) +
         run<uint8_t>("short runs", ShortRuns(false, 4), mask) + run<uint8_t>("widen", Widen(1, 2), mask) +
         grow(x, mask) + convolution();
}

}  // namespace

int main() {
  const std::string first = digests();
  std::fputs(first.c_str(), stdout);
  for (const std::string& isa : available_isas()) {
    use_isa(isa);
    if (digests() != first) {
      std::fprintf(stderr, "%s differs:\n%s", isa.c_str(), digests().c_str());
      return EXIT_FAILURE;
    }
  }
}
