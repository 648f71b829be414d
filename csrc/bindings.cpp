// The only file that knows Python. It checks shapes, releases the GIL, and holds no signal processing.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <memory>
#include <mutex>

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

namespace py = pybind11;
using namespace py::literals;
using namespace vocalgate;

namespace {

// With these flags numpy copies whatever a kernel could not read safely.
constexpr int kReadable = int(py::array::forcecast) | int(py::detail::npy_api::NPY_ARRAY_ALIGNED_);
template <class T>
using Contiguous = py::array_t<T, kReadable | int(py::array::c_style)>;
using Strided = py::array_t<float, kReadable>;

// The GIL is released during calls, so a lock keeps two threads that share a stage from corrupting it.
template <class Stage>
struct Locked {
  template <class... Args>
  explicit Locked(Args... args) : stage(std::move(args)...) {}

  template <class Call>
  void run(Call call) {
    py::gil_scoped_release release;
    std::lock_guard<std::mutex> lock(mutex);
    call(stage);
  }

  Stage stage;
  std::mutex mutex;
};

// A stage's results are one-dimensional, except a Framer's and Deltas', which are rows.
template <class Stage>
std::vector<size_t> shape_of(const Stage&, size_t size) {
  return {size};
}
template <class Computer>
std::vector<size_t> shape_of(const Framer<Computer>& framer, size_t size) {
  return {size / framer.width(), framer.width()};
}
std::vector<size_t> shape_of(const Deltas& deltas, size_t size) {
  return {size / deltas.width(), deltas.width()};
}

// Runs call(stage, out) and hands `out` to numpy without a copy. Bytes become booleans.
template <class Out, class Stage, class Call>
py::array collect(Locked<Stage>& self, Call call) {
  auto out = std::make_unique<std::vector<Out>>();
  self.run([&](Stage& stage) { call(stage, *out); });
  py::capsule owner(out.get(), [](void* p) { delete static_cast<std::vector<Out>*>(p); });
  const std::vector<Out>& values = *out.release();
  const auto type = std::is_same_v<Out, uint8_t> ? py::dtype::of<bool>() : py::dtype::of<Out>();
  return py::array(type, shape_of(self.stage, values.size()), values.data(), owner);
}

template <class Stage, class Out>
auto bind_flush_and_reset(py::module_& m, const char* name) {
  return py::class_<Locked<Stage>>(m, name)
      .def("flush",
           [](Locked<Stage>& self) { return collect<Out>(self, [](Stage& s, auto& out) { s.flush(out); }); })
      .def("reset", [](Locked<Stage>& self) { self.run([](Stage& s) { s.reset(); }); });
}

template <class Stage, class In, class Out>
auto bind_stage(py::module_& m, const char* name) {
  return bind_flush_and_reset<Stage, Out>(m, name).def("push", [](Locked<Stage>& self, Contiguous<In> in) {
    require(in.ndim() == 1, "expected a one-dimensional array");
    const In* data = in.data();
    const size_t size = in.size();
    return collect<Out>(self, [=](Stage& s, auto& out) { s.push(data, size, out); });
  });
}

std::vector<float> flat(const Contiguous<float>& array, int dimensions) {
  require(array.ndim() == dimensions, "an array has the wrong number of dimensions");
  return {array.data(), array.data() + array.size()};
}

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

template <class Sample>
bool apply_as(Locked<Envelope>& self, py::array& block, int bits) {
  if (!py::isinstance<py::array_t<Sample>>(block)) return false;
  auto* data = static_cast<Sample*>(block.mutable_data());
  require(reinterpret_cast<uintptr_t>(data) % alignof(Sample) == 0, "the block is not aligned");
  const size_t frames = block.shape(0), channels = block.shape(1);
  self.run([=](Envelope& e) { e.apply(data, frames, channels, bits); });
  return true;
}

void bind_front_end(py::module_& m) {
  bind_flush_and_reset<Downmix, float>(m, "Downmix")
      .def(py::init<size_t, size_t, double>(), "channels"_a, "cell"_a, "decay"_a)
      .def("push", [](Locked<Downmix>& self, Strided in) {
        require(in.ndim() == 2 && size_t(in.shape(1)) == self.stage.channels(),
                "expected (frames, channels)");
        constexpr ptrdiff_t kSize = sizeof(float);
        const Block block{in.data(), size_t(in.shape(0)), in.strides(0) / kSize, in.strides(1) / kSize};
        return collect<float>(self, [&](Downmix& s, auto& out) { s.push(block, out); });
      });

  bind_stage<Resampler, float, float>(m, "Resampler")
      .def(py::init([](Contiguous<float> phases, size_t down) {
             const auto table = flat(phases, 2);
             return new Locked<Resampler>(table, size_t(phases.shape(0)), down);
           }),
           "phases"_a, "down"_a);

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

  bind_flush_and_reset<Deltas, float>(m, "Deltas")
      .def(py::init<size_t, std::vector<Deltas::Columns>>(), "inputs"_a, "blocks"_a)
      .def("push", [](Locked<Deltas>& self, Contiguous<float> in) {
        require(in.ndim() == 2 && size_t(in.shape(1)) == self.stage.inputs(), "expected (frames, inputs)");
        const float* rows = in.data();
        const size_t count = in.shape(0);
        return collect<float>(self, [=](Deltas& s, auto& out) { s.push(rows, count, out); });
      });
}

void bind_smoothers(py::module_& m) {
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
      .def("push", [](Locked<Grow>& self, Contiguous<float> probability, Contiguous<uint8_t> vocal) {
        require(probability.ndim() == 1 && vocal.ndim() == 1 && probability.size() == vocal.size(),
                "expected two one-dimensional arrays of one length");
        const float* values = probability.data();
        const uint8_t* mask = vocal.data();
        const size_t count = vocal.size();
        return collect<uint8_t>(self, [=](Grow& s, auto& out) { s.push(values, mask, count, out); });
      });
}

void bind_envelope(py::module_& m) {
  using Self = Locked<Envelope>;
  py::class_<Self>(m, "Envelope")
      .def(py::init<int64_t, int64_t, float>(), "attack"_a, "release"_a, "floor"_a)
      .def(
          "open",
          [](Self& self, int64_t start, int64_t end) { self.run([=](Envelope& e) { e.open(start, end); }); },
          "start"_a, "end"_a)
      .def("next",
           [](Self& self, size_t count) {
             return collect<float>(self, [=](Envelope& e, auto& out) {
               out.resize(count);
               e.next(count, out.data());
             });
           })
      .def(
          "apply",
          [](Self& self, py::array block, int bits) {
            require(block.ndim() == 2 && (block.flags() & py::array::c_style),
                    "expected contiguous (frames, channels)");
            require(apply_as<float>(self, block, bits) || apply_as<double>(self, block, bits) ||
                        apply_as<int16_t>(self, block, bits) || apply_as<int32_t>(self, block, bits),
                    "expected float32, float64, int16 or int32 samples");
          },
          "block"_a.noconvert(), "bits"_a = 32)
      .def("reset", [](Self& self) { self.run([](Envelope& e) { e.reset(); }); });
}

}  // namespace

PYBIND11_MODULE(_core, m) {
  m.def("available_isas", &available_isas);
  m.def("active_isa", [] { return active_kernels().isa; });
  m.def("use_isa", &use_isa, "name"_a);
  bind_front_end(m);
  bind_features(m);
  bind_smoothers(m);
  bind_envelope(m);
}
