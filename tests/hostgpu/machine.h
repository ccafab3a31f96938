// What translated PTX needs. Every register is 64 bits wide, and an instruction views it as its own type.
#include <math.h>
#include <stdint.h>

typedef uint8_t u8; typedef uint16_t u16; typedef uint32_t u32; typedef uint64_t u64; typedef unsigned __int128 u128;
typedef int8_t s8; typedef int16_t s16; typedef int32_t s32; typedef int64_t s64; typedef __int128 s128;
typedef float f32; typedef double f64; typedef bool pred;
#define INLINE static inline __attribute__((always_inline))

enum Count { INSTRUCTIONS, DOUBLES, SECTORS_READ, SECTORS_WRITTEN, COUNTS };
struct Machine {
  u32 tid[3], ntid[3], ctaid[3], nctaid[3], laneid;
  u64 counts[COUNTS], shared;
  // Device memory; and for each of its 32-byte sectors, the last launch that read it and that wrote it.
  u64 memory, memory_bytes;
  u32 (*touched)[2], launch;
};
extern "C" {
extern Machine gpu;
void wait_for_block();
// Waits for the lanes in `mask`, and gives the value that each of the warp's lanes brought.
const u32* meet_in_warp(u32 value, u32 mask);
[[noreturn]] void trap();
}

template <class T> INLINE T as(u64 bits) { return (T)bits; }
template <> inline f32 as<f32>(u64 bits) { return __builtin_bit_cast(f32, (u32)bits); }
template <> inline f64 as<f64>(u64 bits) { return __builtin_bit_cast(f64, bits); }
template <class T> INLINE u64 bits_of(T value) { return (u64)value; }
template <> inline u64 bits_of(f32 value) { return __builtin_bit_cast(u32, value); }
template <> inline u64 bits_of(f64 value) { return __builtin_bit_cast(u64, value); }

template <class T> INLINE T* aligned(u64 address, int count) {
  if (address % (count * sizeof(T))) trap();
  return (T*)address;
}

INLINE u64 counted(u64 address, bool writes) {
  if (u64 offset = address - gpu.memory; offset < gpu.memory_bytes) {
    u32& last = gpu.touched[offset / 32][writes];
    gpu.counts[SECTORS_READ + writes] += last != gpu.launch;
    last = gpu.launch;
  }
  return address;
}

// The result of an instruction that states its rounding must not be fused into the next.
template <class T> INLINE T rounded(T value) {
  __asm__("" : "+x"(value));
  return value;
}

template <class To> INLINE To saturated(f64 value) {
  constexpr bool is_signed = To(-1) < 0;
  constexpr To least = is_signed ? To(1) << (8 * sizeof(To) - 1) : 0, most = ~least;
  return value != value ? 0 : value <= (f64)least ? least : value >= (f64)most ? most : (To)value;
}

INLINE f32 fma_downward(f32 a, f32 b, f32 c) {
  long double exact = (long double)a * b + c;
  return (f32)exact > exact ? nextafterf(exact, -INFINITY) : (f32)exact;
}

template <class T> INLINE T shift_left(T value, u32 by) { return by >= 8 * sizeof(T) ? 0 : value << by; }
template <class T> INLINE T shift_right(T value, u32 by) { return by >= 8 * sizeof(T) ? (value < 0 ? -1 : 0) : value >> by; }
template <class T> INLINE T extract_bits(T value, u32 first, u32 count) {
  return shift_right(shift_left(value, 8 * sizeof(T) - first - count), 8 * sizeof(T) - count);
}
template <class T> INLINE T insert_bits(T field, T into, u32 first, u32 count) {
  T mask = (shift_left(T(1), count) - 1) << first;
  return (into & ~mask) | (field << first & mask);
}
template <class T> INLINE T reversed_bits(T value) {
  T result = 0;
  for (unsigned bit = 0; bit < 8 * sizeof(T); bit++) result = result << 1 | (value >> bit & 1);
  return result;
}

INLINE u32 permute_bytes(u32 low, u32 high, u32 selectors) {
  u32 result = 0;
  for (int place = 0; place < 4; place++, selectors >>= 4) {
    s8 byte = ((u64)high << 32 | low) >> 8 * (selectors & 7);
    result |= (u32)(u8)(selectors & 8 ? byte >> 7 : byte) << 8 * place;
  }
  return result;
}

// `source` is the lane asked for. `limits` packs the last lane of a segment and the mask that selects segments.
INLINE u32 shuffle(u32 value, int source, bool from_below, u32 limits, u32 mask, u64& valid) {
  u32 segments = limits >> 8 & 31;
  int bound = (gpu.laneid & segments) | (limits & 31 & ~segments);
  valid = from_below ? source >= bound : source <= bound;
  u32 lane = valid ? source : gpu.laneid;
  return meet_in_warp(value, mask)[lane];
}

template <class T, class Join> INLINE T over_warp(u32 value, u32 mask, Join join) {
  const u32* values = meet_in_warp(value, mask);
  T result = values[__builtin_ctz(mask)];
  for (mask &= mask - 1; mask; mask &= mask - 1) result = join(result, (T)values[__builtin_ctz(mask)]);
  return result;
}
