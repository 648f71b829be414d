// The design of windows and filters, and the clock.
#pragma once

#include "../clock.h"
#include "../mel_bank.h"
#include "../sinc_filter.h"
#include "../window.h"
#include "stage.h"

namespace vocalgate::bindings {

inline py::array_t<float> matrix(const std::vector<float>& values, size_t rows) {
  return py::array_t<float>({rows, values.size() / rows}, values.data());
}

inline void bind_design(py::module_& m) {
  m.def("taper", [](const std::string& name, size_t length, size_t fft_size) {
    return py::array_t<float>(fft_size, taper(name, length, fft_size).data());
  });
  m.def("mel_bank", [](double rate, size_t fft_size, size_t bands, double low, double high, double warp) {
    return matrix(mel_bank(rate, fft_size, bands, low, high, warp), bands);
  });
  m.def("sinc_filter", [](size_t source_rate, size_t target_rate) -> py::object {
    const SincFilter filter(source_rate, target_rate);
    if (!filter.fits()) return py::none();
    return py::make_tuple(matrix(filter.phases(), filter.up()), filter.down(), filter.halves());
  });
  m.def("to_sample", &to_sample);
  m.def("frame_edge", &frame_edge);
  m.def("frames_in", &frames_in);
}

}  // namespace vocalgate::bindings
