// Vectors of N floats on the compiler's vector extensions. Nothing here names an instruction set: a kernel
// takes the one of the entry point in dispatch.cpp that it is inlined into.
//
// Every kernel does the same operations in the same order whatever N is, so all give the same bits.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <new>
#include <utility>
#include <vector>

#define VG_INLINE inline __attribute__((always_inline))

namespace vocalgate {

constexpr int kMaxLanes = 16;

template <int N>
struct Lanes {
  typedef float Float __attribute__((vector_size(4 * N), may_alias));
  typedef int32_t Int __attribute__((vector_size(4 * N)));
  typedef uint32_t Bits __attribute__((vector_size(4 * N)));
};

template <int N>
using Vec = typename Lanes<N>::Float;

// For arithmetic on a float's bits. It wraps, where signed integers would overflow on a NaN or a negative.
template <int N>
using Bits = typename Lanes<N>::Bits;

template <class T>
struct VectorAligned {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{4 * kMaxLanes};
  VectorAligned() = default;
  template <class U>
  VectorAligned(const VectorAligned<U>&) {}
  T* allocate(size_t n) { return static_cast<T*>(::operator new(n * sizeof(T), kAlignment)); }
  void deallocate(T* p, size_t) { ::operator delete(p, kAlignment); }
  bool operator==(const VectorAligned&) const { return true; }
  bool operator!=(const VectorAligned&) const { return false; }
};

using AlignedFloats = std::vector<float, VectorAligned<float>>;

template <int N>
VG_INLINE Vec<N> load(const float* from) {
  Vec<N> v;
  std::memcpy(&v, from, sizeof v);
  return v;
}

template <int N>
VG_INLINE void store(const Vec<N> v, float* to) {
  std::memcpy(to, &v, sizeof v);
}

template <int N, int... I>
VG_INLINE Vec<N> join(const Vec<N / 2>& low, const Vec<N / 2>& high, std::integer_sequence<int, I...>) {
#if defined(__clang__) || __GNUC__ >= 12
  return __builtin_shufflevector(low, high, I...);
#else
  return Vec<N>{(I < N / 2 ? low : high)[I % (N / 2)]...};
#endif
}

// Each quad of lanes comes from its own place: from[0] + at, from[1] + at and so on. Shuffles that stay
// within quads are the cheap ones, and these loads spare the others.
template <int N>
VG_INLINE Vec<N> load_quads(const float* const* from, size_t at) {
  if constexpr (N == 4) {
    return load<4>(*from + at);
  } else {
    return join<N>(load_quads<N / 2>(from, at), load_quads<N / 2>(from + N / 8, at),
                   std::make_integer_sequence<int, N>{});
  }
}

// Where a lane comes from, if each quad takes the `picks` of a's quad (0 to 3) and of b's (4 to 7).
constexpr int lane_in_quads(int lanes, int lane, std::array<int, 4> picks) {
  return picks[lane % 4] / 4 * lanes + lane / 4 * 4 + picks[lane % 4] % 4;
}

template <int N, int A, int B, int C, int D, int... I>
VG_INLINE Vec<N> shuffle_quads(const Vec<N>& a, const Vec<N>& b, std::integer_sequence<int, I...>) {
#if defined(__clang__)
  return __builtin_shufflevector(a, b, lane_in_quads(N, I, {A, B, C, D})...);
#else
  constexpr typename Lanes<N>::Int kLanes{lane_in_quads(N, I, {A, B, C, D})...};
  return __builtin_shuffle(a, b, kLanes);
#endif
}

template <int N>
struct Pairs {
  Vec<N> first, second;
};

// Separates N interleaved pairs.
template <int N>
VG_INLINE Pairs<N> load_pairs(const float* from) {
  constexpr auto lanes = std::make_integer_sequence<int, N>{};
  const float* quads[N / 4];
  for (int q = 0; q < N / 4; ++q) quads[q] = from + 8 * q;
  const Vec<N> a = load_quads<N>(quads, 0), b = load_quads<N>(quads, 4);
  return {shuffle_quads<N, 0, 2, 4, 6>(a, b, lanes), shuffle_quads<N, 1, 3, 5, 7>(a, b, lanes)};
}

// Transposes each quad of four vectors.
template <int N>
VG_INLINE void transpose_quads(Vec<N>* rows) {
  constexpr auto lanes = std::make_integer_sequence<int, N>{};
  const Vec<N> a = shuffle_quads<N, 0, 1, 4, 5>(rows[0], rows[1], lanes);
  const Vec<N> b = shuffle_quads<N, 0, 1, 4, 5>(rows[2], rows[3], lanes);
  const Vec<N> c = shuffle_quads<N, 2, 3, 6, 7>(rows[0], rows[1], lanes);
  const Vec<N> d = shuffle_quads<N, 2, 3, 6, 7>(rows[2], rows[3], lanes);
  rows[0] = shuffle_quads<N, 0, 2, 4, 6>(a, b, lanes);
  rows[1] = shuffle_quads<N, 1, 3, 5, 7>(a, b, lanes);
  rows[2] = shuffle_quads<N, 0, 2, 4, 6>(c, d, lanes);
  rows[3] = shuffle_quads<N, 1, 3, 5, 7>(c, d, lanes);
}

// Interleaves the low (Half = 0) or high (Half = 1) halves of two vectors.
template <int N, int Half, int... I>
VG_INLINE Vec<N> zip(const Vec<N>& a, const Vec<N>& b, std::integer_sequence<int, I...>) {
#if defined(__clang__)
  return __builtin_shufflevector(a, b, (Half * N / 2 + I / 2 + I % 2 * N)...);
#else
  return __builtin_shuffle(a, b, typename Lanes<N>::Int{(Half * N / 2 + I / 2 + I % 2 * N)...});
#endif
}

// Transposes N vectors in log2(N) perfect shuffles.
template <int N>
VG_INLINE void transpose(Vec<N>* rows) {
  constexpr auto lanes = std::make_integer_sequence<int, N>{};
#pragma GCC unroll 4
  for (int round = 1; round < N; round *= 2) {
    Vec<N> next[N];
#pragma GCC unroll 8
    for (int i = 0; i < N / 2; ++i) {
      next[2 * i] = zip<N, 0>(rows[i], rows[i + N / 2], lanes);
      next[2 * i + 1] = zip<N, 1>(rows[i], rows[i + N / 2], lanes);
    }
#pragma GCC unroll 16
    for (int i = 0; i < N; ++i) rows[i] = next[i];
  }
}

// The natural logarithm of positive normal floats, to about one part in ten million.
template <int N>
VG_INLINE Vec<N> log(const Vec<N>& x) {
  using Int = typename Lanes<N>::Int;
  // x = m * 2^e with m in [sqrt(1/2), sqrt(2)), and log(m) = 2 atanh((m - 1) / (m + 1)).
  constexpr int32_t kRootHalf = 0x3f3504f3;
  const Int shifted = (Int)((Bits<N>)x - kRootHalf);
  const Vec<N> m = (Vec<N>)((shifted & 0x007fffff) + kRootHalf);
  const Vec<N> s = (m - 1.0f) / (m + 1.0f), q = s * s;
  const Vec<N> series = 2.0f + q * (2.0f / 3 + q * (2.0f / 5 + q * (2.0f / 7)));
  return __builtin_convertvector(shifted >> 23, Vec<N>) * 0.69314718f + s * series;
}

// The total of kMaxLanes partial sums.
template <int N>
VG_INLINE float total(const Vec<N>* sums) {
  Vec<4> quarters[4];
  std::memcpy(quarters, sums, sizeof quarters);
  const Vec<4> sum = (quarters[0] + quarters[2]) + (quarters[1] + quarters[3]);
  return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

}  // namespace vocalgate
