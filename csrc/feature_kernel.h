// What the kernels in features/ share. Each is a class, named in feature_list.h, that has:
//
//   kName, Arguments        its name in Python, and a tuple of its constructor's parameters
//   kReads                  what it needs of the Frames
//   width()                 the number of values that it gives a frame
//   fits(fft_size)          whether it can run on frames of that size
//   compute<N>(frames, out) writes width() vectors
//   reset(fft_size)         starts a stream; a kernel that keeps nothing derives from Stateless instead
#pragma once

#include <tuple>
#include <vector>

#include "bank.h"
#include "fft.h"
#include "lane_math.h"

namespace vocalgate {

enum Reads { kPower = 1, kSpectrum = 2, kSamples = 4, kWindowedSamples = 8 };

// Consecutive frames, one to a lane. Only what a kernel's kReads names is filled in.
template <int N>
struct Frames {
  size_t count, size, bins;
  const Vec<N>* power;
  const Complex<N>* spectrum;
  Vec<N>* samples;  // `size` vectors, which the kernel may overwrite.
  Vec<N>* scratch;  // kScratch + 2 * size vectors.
};

constexpr size_t kMostRows = 1024, kScratch = 2 * kMostRows;

// For a bank whose outputs go to the scratch.
inline Bank checked_rows(Bank bank) {
  require(bank.rows() <= kMostRows, "a bank may have at most 1024 rows");
  return bank;
}

struct Stateless {
  void reset(size_t) {}
};

}  // namespace vocalgate
