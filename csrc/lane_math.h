// Arithmetic that vector extensions lack. It is built from integer and float operations alone, which every
// instruction set has and rounds alike.
#pragma once

#include "simd.h"

namespace vocalgate {

template <int N>
using Ints = typename Lanes<N>::Int;

// -1 in the lanes whose sign bit is set, and 0 in the others.
template <int N>
VG_INLINE Ints<N> negative(const Vec<N>& x) {
  return (Ints<N>)x >> 31;
}

// Leaves the smaller of each lane in `low` and the larger in `high`. Neither may be negative.
template <int N>
VG_INLINE void sort_two(Vec<N>& low, Vec<N>& high) {
  const Bits<N> gap = (Bits<N>)high - (Bits<N>)low, swap = gap & (Bits<N>)((Ints<N>)gap >> 31);
  low = (Vec<N>)((Bits<N>)low + swap);
  high = (Vec<N>)((Bits<N>)high - swap);
}

template <int N>
VG_INLINE Vec<N> at_least(Vec<N> x, float least) {
  Vec<N> low = Vec<N>{} + least;
  sort_two<N>(low, x);
  return x;
}

// 1 / sqrt(x) by three Newton steps from a guess at the exponent. It is large but finite at zero.
template <int N>
VG_INLINE Vec<N> inverse_root(const Vec<N>& x) {
  Vec<N> y = (Vec<N>)(0x5f375a86 - ((Bits<N>)x >> 1));
  for (int step = 0; step < 3; ++step) y *= 1.5f - x * y * y * 0.5f;
  return y;
}

template <int N>
VG_INLINE Vec<N> root(const Vec<N>& x) {
  return x * inverse_root<N>(x);
}

// e^x for |x| < 87.
template <int N>
VG_INLINE Vec<N> exp(const Vec<N>& x) {
  // x = k log 2 + r with |r| <= log(2) / 2. The offset makes truncation round to the nearest.
  const Ints<N> biased = __builtin_convertvector(x * 1.44269504f + 127.5f, Ints<N>);
  const Vec<N> k = __builtin_convertvector(biased, Vec<N>) - 127.0f;
  const Vec<N> r = (x - k * 0.693359375f) + k * 2.12194440e-4f;
  const Vec<N> tail = 1.0f / 6 + r * (1.0f / 24 + r * (1.0f / 120 + r * (1.0f / 720)));
  return (1.0f + r * (1.0f + r * (0.5f + r * tail))) * (Vec<N>)((Bits<N>)biased << 23);
}

// Half of a vector's lanes as doubles, which fill a register of the same size.
template <int N>
struct HalfLanes {
  typedef float Float __attribute__((vector_size(2 * N)));
  typedef double Double __attribute__((vector_size(4 * N), may_alias));
};

template <int N>
using Doubles = typename HalfLanes<N>::Double;

template <int N>
VG_INLINE Doubles<N> widen(const Vec<N>& from, int half) {
  typename HalfLanes<N>::Float part;
  std::memcpy(&part, reinterpret_cast<const char*>(&from) + half * sizeof part, sizeof part);
  return __builtin_convertvector(part, Doubles<N>);
}

template <int N>
VG_INLINE void narrow(const Doubles<N>& from, int half, Vec<N>& to) {
  const auto part = __builtin_convertvector(from, typename HalfLanes<N>::Float);
  std::memcpy(reinterpret_cast<char*>(&to) + half * sizeof part, &part, sizeof part);
}

}  // namespace vocalgate
