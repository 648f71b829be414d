// A file for libsndfile's virtual I/O, which asks Python for its bytes a large piece at a time.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <exception>
#include <string>
#include <utility>

#include "stage.h"

namespace vocalgate::bindings {

// For one decoder, and so for one thread at a time.
class ReadAhead {
 public:
  // `fetch(position)` returns bytes from there on: any number of them, but none only at the file's end.
  ReadAhead(py::function fetch, int64_t size) : fetch_(std::move(fetch)), size_(size) {
    require(size >= 0 && size < kLimit, "the size is out of range");
  }

  // The addresses of SF_VIRTUAL_IO's members. Outside run() they see an empty file.
  static py::dict callbacks() {
    const auto address = [](auto* function) { return reinterpret_cast<uintptr_t>(function); };
    return py::dict("get_filelen"_a = address(length), "seek"_a = address(seek), "read"_a = address(read),
                    "tell"_a = address(tell));
  }

  // Calls `work`, during which this thread's callbacks serve this file: soundfile gives them no user data.
  // What `fetch` raises is the end of the file to the decoder, and is then raised here.
  py::object run(const py::function& work) {
    ReadAhead* const outer = std::exchange(current(), this);
    py::object result;
    try {
      result = work();
    } catch (const std::exception&) {
      if (!error_) error_ = std::current_exception();
    }
    current() = outer;
    if (error_) std::rethrow_exception(std::exchange(error_, nullptr));
    return result;
  }

 private:
  static constexpr int64_t kLimit = int64_t(1) << 60;

  static ReadAhead*& current() {
    static thread_local ReadAhead* file = nullptr;
    return file;
  }

  static int64_t length(void*) { return current() ? current()->size_ : 0; }
  static int64_t tell(void*) { return current() ? current()->position_ : 0; }

  static int64_t seek(int64_t offset, int whence, void*) {
    const int64_t base = whence == SEEK_END ? length(nullptr) : whence == SEEK_CUR ? tell(nullptr) : 0;
    if (!current() || offset < -base || offset >= kLimit - base) return -1;
    return current()->position_ = base + offset;
  }

  static int64_t read(void* out, int64_t count, void*) {
    ReadAhead* const file = current();
    int64_t done = 0;
    while (file && done < count && file->holds_position()) {
      const int64_t at = file->position_ - file->start_;
      const int64_t length = std::min(count - done, int64_t(file->piece_.size()) - at);
      std::memcpy(static_cast<char*>(out) + done, file->piece_.data() + at, size_t(length));
      done += length;
      file->position_ += length;
    }
    return done;
  }

  // Fetches the piece at the position, if need be. False at the end of the file, or after an error.
  bool holds_position() {
    if (error_) return false;
    if (position_ >= start_ && position_ - start_ < int64_t(piece_.size())) return true;
    py::gil_scoped_acquire gil;
    try {
      piece_ = py::bytes(fetch_(position_));
      start_ = position_;
    } catch (const std::exception&) {
      error_ = std::current_exception();
    }
    return !error_ && !piece_.empty();
  }

  py::function fetch_;
  int64_t size_, position_ = 0, start_ = 0;  // The last is where the piece starts.
  std::string piece_;
  std::exception_ptr error_;
};

inline void bind_read_ahead(py::module_& m) {
  py::class_<ReadAhead>(m, "ReadAhead")
      .def(py::init<py::function, int64_t>(), "fetch"_a, "size"_a)
      .def_static("callbacks", &ReadAhead::callbacks)
      .def("run", &ReadAhead::run, "work"_a);
}

}  // namespace vocalgate::bindings
