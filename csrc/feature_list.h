// The one list of the features' kernels. The FeatureSet and the bindings are both made from it.
#pragma once

#include <variant>

#include "features/cepstrum.h"
#include "features/chroma.h"
#include "features/cqt.h"
#include "features/lpc.h"
#include "features/onset_strength.h"
#include "features/plp.h"
#include "features/spectral.h"

namespace vocalgate {

struct Feature {
  std::variant<Cepstrum, Chroma, Cqt, Lpc, OnsetStrength, Plp, Spectral> kind;
};

}  // namespace vocalgate
