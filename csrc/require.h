#pragma once

#include <stdexcept>

namespace vocalgate {

// Every constructor checks its arguments with this, so that the kernels can trust their sizes.
inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

}  // namespace vocalgate
