// Streaming Viterbi decoding of two states, from log-likelihood ratios and one cost for a change of state.
//
// Only the lead of state 1's best path over state 0's matters. Once it exceeds the cost either way, both
// survivors pass through the leader, and every undecided frame is the leader's: that equals offline
// decoding. A frame that has waited `max_lag` frames goes to the leader of the moment.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "require.h"

namespace vocalgate {

class Viterbi {
 public:
  Viterbi(double switch_cost, size_t max_lag) : cost_(switch_cost), max_lag_(max_lag) {
    require(switch_cost >= 0 && std::isfinite(switch_cost),
            "the switch cost must be finite and not negative");
  }

  void push(const float* logits, size_t count, std::vector<uint8_t>& out) {
    out.reserve(out.size() + undecided_ + count);
    for (size_t i = 0; i < count; ++i) {
      lead_ = std::clamp(lead_, -cost_, cost_) + (std::isnan(logits[i]) ? 0.0f : logits[i]);
      ++undecided_;
      if (std::abs(lead_) > cost_) {
        emit(undecided_, out);
      } else if (undecided_ > max_lag_) {
        emit(1, out);
      }
    }
  }

  void flush(std::vector<uint8_t>& out) {
    emit(undecided_, out);
    reset();
  }

  void reset() {
    lead_ = 0;
    undecided_ = 0;
  }

 private:
  void emit(size_t count, std::vector<uint8_t>& out) {
    undecided_ -= count;
    while (count--) out.push_back(lead_ > 0);
  }

  double cost_, lead_ = 0;
  size_t max_lag_, undecided_ = 0;
};

}  // namespace vocalgate
