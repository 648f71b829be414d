// The vectorised kernels, compiled once an instruction set. A stage keeps the set that was active when it
// was built.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace vocalgate {

struct Block;
class Convolution;
class Downmix;
class FeatureSet;
class HalfBand;
class LogMel;
class Polyphase;

struct Kernels {
  const char* isa;
  size_t lanes;
  void (*downmix)(Downmix&, const Block&, float* out);
  void (*polyphase)(const Polyphase&, size_t first, size_t count, float* out);
  void (*half_band)(const HalfBand&, size_t count, float* out);
  void (*log_mel)(LogMel&, const float* samples, size_t hop, size_t count, float* out);
  void (*convolve)(Convolution&, size_t first_tap, size_t last_tap);
  void (*feature_set)(FeatureSet&, const float* samples, size_t hop, size_t count, float* out);
};

// The names of the sets that this CPU runs, widest first.
std::vector<std::string> available_isas();

// The widest set, unless use_isa() chose another.
const Kernels& active_kernels();

void use_isa(const std::string& name);

}  // namespace vocalgate
