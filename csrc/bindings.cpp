// With bindings/, the only code that knows Python. It checks shapes, releases the GIL, and holds no signal
// processing.
#include "bindings/design.h"
#include "bindings/engine.h"
#include "bindings/gain.h"
#include "bindings/read_ahead.h"
#include "bindings/stage.h"
#include "downmix.h"
#include "feature_set.h"
#include "grow.h"
#include "log_mel.h"
#include "mono.h"
#include "resampler.h"
#include "smoothing.h"

using namespace vocalgate;
using namespace vocalgate::bindings;

namespace {

// A Bank comes as a matrix. Any other argument is of a type that pybind11 converts.
template <class T>
using InPython = std::conditional_t<std::is_same_v<T, Bank>, Contiguous<float>, T>;

template <class T>
const T& from_python(const T& value) {
  return value;
}
Bank from_python(const Contiguous<float>& matrix) {
  require(matrix.ndim() == 2, "expected a matrix");
  return {matrix.data(), size_t(matrix.shape(0)), size_t(matrix.shape(1))};
}

template <class Stage>
py::array push_block(Locked<Stage>& self, Strided in) {
  require(in.ndim() == 2 && size_t(in.shape(1)) == self.stage.channels(), "expected (frames, channels)");
  constexpr ptrdiff_t kSize = sizeof(float);
  const Block block{in.data(), size_t(in.shape(0)), in.strides(0) / kSize, in.strides(1) / kSize};
  return collect<float>(self, [&](Stage& s, auto& out) { s.push(block, out); });
}

template <class Stage>
Stage copy_of(Locked<Stage>& source) {
  std::optional<Stage> copy;
  source.run([&](Stage& s) { copy.emplace(s); });
  return std::move(*copy);
}

void bind_front_end(py::module_& m) {
  bind_flush_and_reset<Downmix, float>(m, "Downmix")
      .def(py::init<size_t, size_t, double>(), "channels"_a, "cell"_a, "decay"_a)
      .def_static("at_rate",
                  [](double sample_rate, size_t channels) {
                    return new Locked<Downmix>(Downmix::at_rate(sample_rate, channels));
                  })
      .def("cell", [](Locked<Downmix>& self) { return self.stage.cell(); })
      .def("push", &push_block<Downmix>);

  bind_stage<Resampler, float, float>(m, "Resampler")
      .def(py::init([](Contiguous<float> phases, size_t down, bool halves) {
             const auto table = flat(phases, 2);
             return new Locked<Resampler>(table, size_t(phases.shape(0)), down, halves);
           }),
           "phases"_a, "down"_a, "halves"_a)
      .def("lookahead", [](Locked<Resampler>& self) { return self.stage.lookahead(); });

  bind_flush_and_reset<Mono, float>(m, "Mono")
      .def(py::init([](Locked<Downmix>& downmix, Locked<Resampler>& resampler) {
             return new Locked<Mono>(copy_of(downmix), copy_of(resampler));
           }),
           "downmix"_a, "resampler"_a)
      .def("push", &push_block<Mono>);

  bind_stage<Framer<LogMel>, float, float>(m, "LogMel")
      .def(py::init([](Contiguous<float> window, size_t hop, Contiguous<float> bank, float floor) {
             return new Locked<Framer<LogMel>>(LogMel(flat(window, 1), from_python(bank), floor), hop);
           }),
           "window"_a, "hop"_a, "bank"_a, "floor"_a);
}

// Adds Feature.<kName>(arguments).
template <class Kind, class... Args>
void bind_kernel(py::class_<Feature>& kernels, std::tuple<Args...>*) {
  kernels.def_static(Kind::kName,
                     [](const InPython<Args>&... args) { return Feature{Kind(from_python(args)...)}; });
}

template <class... Kinds>
void bind_kernels(py::class_<Feature> kernels, std::variant<Kinds...>*) {
  (bind_kernel<Kinds>(kernels, static_cast<typename Kinds::Arguments*>(nullptr)), ...);
}

void bind_features(py::module_& m) {
  bind_kernels({m, "Feature"}, static_cast<decltype(Feature::kind)*>(nullptr));

  bind_stage<Framer<FeatureSet>, float, float>(m, "FeatureSet")
      .def(py::init([](Contiguous<float> window, size_t hop, std::vector<Feature> features) {
             return new Locked<Framer<FeatureSet>>(FeatureSet(flat(window, 1), std::move(features)), hop);
           }),
           "window"_a, "hop"_a, "features"_a);

  bind_row_stage<Deltas>(m, "Deltas")
      .def(py::init<size_t, std::vector<Deltas::Columns>>(), "inputs"_a, "blocks"_a);
}

// Applies a function to each value of an array of any shape.
template <float (*function)(double)>
py::array_t<float> each(Contiguous<double> in) {
  py::array_t<float> out(std::vector<py::ssize_t>(in.shape(), in.shape() + in.ndim()));
  std::transform(in.data(), in.data() + in.size(), out.mutable_data(), function);
  return out;
}

void bind_smoothers(py::module_& m) {
  m.attr("SATURATION") = kSaturation;
  m.def("to_probability", &each<to_probability>, "logits"_a);
  m.def("to_logits", &each<to_logit>, "probability"_a);
  m.def("threshold_logit", &threshold_logit, "threshold"_a);
  bind_stage<Decide, float, uint8_t>(m, "Decide")
      .def(py::init<std::string, double, double, double, double, double>(), "method"_a, "threshold"_a,
           "median_ms"_a, "switch_cost"_a, "hysteresis"_a, "period"_a)
      .def("lookahead", [](Locked<Decide>& self) { return self.stage.lookahead(); })
      .def("set_threshold", [](Locked<Decide>& self, double threshold) {
        self.run([=](Decide& s) { s.set_threshold(threshold); });
      });
  bind_stage<Tidy, uint8_t, uint8_t>(m, "Tidy")
      .def(py::init<double, double, double, double, double>(), "min_gap_ms"_a, "min_segment_ms"_a, "pad_ms"_a,
           "hangover_ms"_a, "period"_a)
      .def("lookahead", [](Locked<Tidy>& self) { return self.stage.lookahead(); });
  bind_stage<Median, float, float>(m, "Median").def(py::init<size_t>(), "width"_a);
  bind_stage<Viterbi, float, uint8_t>(m, "Viterbi")
      .def(py::init<double, size_t>(), "switch_cost"_a, "max_lag"_a);
  bind_stage<Hysteresis, float, uint8_t>(m, "Hysteresis").def(py::init<float>(), "margin"_a);
  bind_stage<ShortRuns, uint8_t, uint8_t>(m, "ShortRuns")
      .def(py::init<bool, size_t>(), "value"_a, "shortest"_a);
  bind_stage<Widen, uint8_t, uint8_t>(m, "Widen").def(py::init<size_t, size_t>(), "before"_a, "after"_a);
  bind_flush_and_reset<Grow, uint8_t>(m, "Grow")
      .def(py::init<double, double, double, size_t, size_t, size_t>(), "sure"_a, "near"_a, "far"_a,
           "before"_a, "after"_a, "bridge"_a)
      .def("lookahead", [](Locked<Grow>& self) { return self.stage.lookahead(); })
      .def("push", [](Locked<Grow>& self, Contiguous<float> probability, Contiguous<uint8_t> vocal) {
        require(probability.ndim() == 1 && vocal.ndim() == 1 && probability.size() == vocal.size(),
                "expected two one-dimensional arrays of one length");
        const float* values = probability.data();
        const uint8_t* mask = vocal.data();
        const size_t count = vocal.size();
        return collect<uint8_t>(self, [=](Grow& s, auto& out) { s.push(values, mask, count, out); });
      });
}

}  // namespace

PYBIND11_MODULE(_core, m) {
  m.def("available_isas", &available_isas);
  m.def("active_isa", [] { return active_kernels().isa; });
  m.def("use_isa", &use_isa, "name"_a);
  bind_front_end(m);
  bind_features(m);
  bind_smoothers(m);
  bind_design(m);
  bind_gain(m);
  bind_engine(m);
  bind_read_ahead(m);
}
