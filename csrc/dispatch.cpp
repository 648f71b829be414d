// The only file that knows instruction sets.
#include "dispatch.h"

#include <atomic>

#include "convolution.h"
#include "downmix.h"
#include "half_band.h"
#include "log_mel.h"
#include "polyphase.h"
// The engine needs no other features than log-mel bands, and they are most of the time to compile.
#ifndef VOCALGATE_ENGINE_ONLY
#include "feature_set.h"
#endif

namespace vocalgate {
namespace {

#define VG_ENTRY_POINTS(name, lanes, ...)                                      \
  struct name {                                                                \
    static constexpr size_t kLanes = lanes;                                    \
    template <class Stage, class... Args>                                      \
    __attribute__((__VA_ARGS__)) static void run(Stage& stage, Args... args) { \
      stage.template kernel<lanes>(args...);                                   \
    }                                                                          \
  }

VG_ENTRY_POINTS(Baseline, 4, flatten);  // SSE2 on x86-64, NEON on arm64.
// Not on Windows, where GCC misaligns wide vectors on the stack and clang-cl lacks the CPU check.
#if defined(__x86_64__) && !defined(_WIN32)
VG_ENTRY_POINTS(Avx2, 8, flatten, target("avx2"));
VG_ENTRY_POINTS(Avx512, 16, flatten, target("avx512f"));
#endif

template <class Isa>
Kernels kernels_of(const char* name) {
  Kernels kernels{name, Isa::kLanes, Isa::run, Isa::run, Isa::run, Isa::run, Isa::run, nullptr};
#ifndef VOCALGATE_ENGINE_ONLY
  kernels.feature_set = Isa::run;
#endif
  return kernels;
}

const std::vector<Kernels>& supported() {
  static const std::vector<Kernels> all = [] {
    std::vector<Kernels> found;
#if defined(__x86_64__) && !defined(_WIN32)
    if (__builtin_cpu_supports("avx512f")) found.push_back(kernels_of<Avx512>("avx512"));
    if (__builtin_cpu_supports("avx2")) found.push_back(kernels_of<Avx2>("avx2"));
#endif
    found.push_back(kernels_of<Baseline>("baseline"));
    return found;
  }();
  return all;
}

std::atomic<size_t> chosen{0};

}  // namespace

std::vector<std::string> available_isas() {
  std::vector<std::string> names;
  for (const Kernels& kernels : supported()) names.emplace_back(kernels.isa);
  return names;
}

const Kernels& active_kernels() { return supported()[chosen]; }

void use_isa(const std::string& name) {
  const auto names = available_isas();
  const auto found = std::find(names.begin(), names.end(), name);
  require(found != names.end(), "this CPU has no such instruction set");
  chosen = found - names.begin();
}

}  // namespace vocalgate
