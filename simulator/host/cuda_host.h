// What g++ lacks to compile a CUDA kernel.
#pragma once
#include <assert.h>
#include <math.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>

#include <utility>

#include "grid.h"

#define __CUDACC__ 1
#define __CUDA_ARCH__ 800
#define __global__
#define __device__
#define __host__
#define __constant__
#define __shared__ static  // blocks run one after another
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __align__(n) __attribute__((aligned(n)))

constexpr int warpSize = 32;
struct alignas(8) uint2 { unsigned x, y; };
struct alignas(16) longlong2 { long long x, y; };
struct alignas(16) uint4 { unsigned x, y, z, w; };

namespace host {
template <class To, class From> To bits_as(From from) {
    To to{};
    memcpy(&to, &from, sizeof(To) < sizeof(From) ? sizeof(To) : sizeof(From));
    return to;
}

// Relaxed, as on a GPU, so that the thread sanitizer takes no atomic for a barrier.
template <class T> T load(const T* at) {
    T seen;
    __atomic_load(at, &seen, __ATOMIC_RELAXED);
    return seen;
}
template <class T, class Change> T update(T* at, Change change) {
    T old = load(at), next;
    do {
        next = change(old);
    } while (!__atomic_compare_exchange(at, &old, &next, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED));
    return old;
}

// `source` is a lane of this warp. A lane outside the caller's group of `width` gives back `own`.
template <class T> T shuffle(unsigned mask, T own, int source, int width) {
    const Word* all = gather(mask, bits_as<Word>(own));
    return source >= 0 && source / width == lane() / width ? bits_as<T>(all[source]) : own;
}

// Calls a kernel as the driver does, from the address of each argument.
template <class... A, size_t... I> void call(void (*kernel)(A...), void** at, std::index_sequence<I...>) {
    kernel(*static_cast<A*>(at[I])...);
}
template <class... A> void call(void (*kernel)(A...), void** at) {
    call(kernel, at, std::index_sequence_for<A...>{});
}
}  // namespace host

inline void __threadfence() {}
inline void __syncwarp(unsigned mask = ~0u) { host::gather(mask, 0); }
inline unsigned __match_any_sync(unsigned mask, host::Word own) {
    const host::Word* all = host::gather(mask, own);
    unsigned same = 0;
    for (int i = 0; i < 32; i++) same |= unsigned(all[i] == own) << i;
    return same & mask;
}
inline unsigned __ballot_sync(unsigned mask, bool vote) {
    const host::Word* all = host::gather(mask, vote);
    unsigned votes = 0;
    for (int i = 0; i < 32; i++) votes |= unsigned(all[i] == 1) << i;
    return votes & mask;
}
inline bool __any_sync(unsigned mask, bool vote) { return __ballot_sync(mask, vote); }
inline bool __all_sync(unsigned mask, bool vote) { return !__ballot_sync(mask, !vote); }

#define SHUFFLE(name, source)                                               \
    template <class T> T name(unsigned mask, T own, int n, int width = 32) { \
        return host::shuffle(mask, own, source, width);                     \
    }
SHUFFLE(__shfl_sync, host::lane() / width * width + (n & (width - 1)))
SHUFFLE(__shfl_up_sync, host::lane() - n)
SHUFFLE(__shfl_down_sync, host::lane() + n)
SHUFFLE(__shfl_xor_sync, host::lane() ^ n)

#define ATOMIC(T, name, result) \
    inline T name(T* at, T value) { return host::update(at, [=](T old) -> T { return result; }); }
#define INTEGER_ATOMICS(T)                                                               \
    ATOMIC(T, atomicAdd, old + value) ATOMIC(T, atomicSub, old - value)                  \
    ATOMIC(T, atomicAnd, old & value) ATOMIC(T, atomicOr, old | value)                   \
    ATOMIC(T, atomicXor, old ^ value) ATOMIC(T, atomicExch, value)                       \
    ATOMIC(T, atomicMin, value < old ? value : old)                                      \
    ATOMIC(T, atomicMax, value > old ? value : old)                                      \
    inline T atomicCAS(T* at, T expected, T value) {                                     \
        return host::update(at, [=](T old) { return old == expected ? value : old; });   \
    }
INTEGER_ATOMICS(int)
INTEGER_ATOMICS(unsigned)
INTEGER_ATOMICS(unsigned long long)
ATOMIC(float, atomicAdd, old + value)
ATOMIC(double, atomicAdd, old + value)

#define MIN_MAX(T)                                         \
    inline T min(T a, T b) { return b < a || a != a ? b : a; } \
    inline T max(T a, T b) { return b > a || a != a ? b : a; }
MIN_MAX(int) MIN_MAX(unsigned) MIN_MAX(long) MIN_MAX(unsigned long)
MIN_MAX(long long) MIN_MAX(unsigned long long) MIN_MAX(float) MIN_MAX(double)

template <class T> T __ldg(const T* at) { return *at; }
template <class T> T __ldcg(const T* at) { return host::load(at); }
inline double __dmul_rn(double a, double b) { return a * b; }
inline int __popc(unsigned x) { return __builtin_popcount(x); }
inline int __popcll(unsigned long long x) { return __builtin_popcountll(x); }
inline int __ffs(int x) { return __builtin_ffs(x); }
inline int __clz(int x) { return x ? __builtin_clz(x) : 32; }
inline int __clzll(long long x) { return x ? __builtin_clzll(x) : 64; }
inline float __int_as_float(int x) { return host::bits_as<float>(x); }
inline int __float_as_int(float x) { return host::bits_as<int>(x); }
inline double __longlong_as_double(long long x) { return host::bits_as<double>(x); }
inline long long __double_as_longlong(double x) { return host::bits_as<long long>(x); }
