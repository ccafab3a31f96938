// The part of CUDA C++ that our kernels use, for g++. runtime.cpp runs each CUDA thread as a fiber.
#pragma once

#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(...)
// One block runs at a time, so a static is shared. The section lets the runtime poison them all.
#define __shared__ static __attribute__((section("emu_shared")))

struct uint3 { unsigned x, y, z; };
struct alignas(16) float4 { float x, y, z, w; };
extern "C" uint3 threadIdx, blockIdx, blockDim, gridDim;

extern "C" void emu_barrier(int line);
#define __syncthreads() emu_barrier(__LINE__)

// CUDA would pick a double overload for mixed arguments without a word; here they do not compile.
template <class T> inline T min(T a, T b) { return b < a ? b : a; }
template <class T> inline T max(T a, T b) { return a < b ? b : a; }
inline int abs(int v) { return v < 0 ? -v : v; }
#define __ffs __builtin_ffs
#define fabsf __builtin_fabsf
#define fminf __builtin_fminf
#define fmaxf __builtin_fmaxf
#define sqrtf __builtin_sqrtf
#define expf __builtin_expf
#define logf __builtin_logf
#define rintf __builtin_rintf
#define floorf __builtin_floorf
inline float sinpif(float v) { return __builtin_sinf(3.14159265f * v); }
inline float __fmul_rn(float a, float b) { return a * b; }

// Only the types that CUDA has them for; no float, whose sums would depend on the order of threads.
#define EMU_ATOMICS(T)                                                                   \
  inline T atomicAdd(T* at, T v) { T old = *at; *at = old + v; return old; }             \
  inline T atomicMin(T* at, T v) { T old = *at; *at = min(old, v); return old; }         \
  inline T atomicMax(T* at, T v) { T old = *at; *at = max(old, v); return old; }
inline int atomicCAS(int* at, int expected, int v) { int old = *at; if (old == expected) *at = v; return old; }
EMU_ATOMICS(int)
EMU_ATOMICS(unsigned)
EMU_ATOMICS(unsigned long long)
