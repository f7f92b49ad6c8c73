/* For kernels, which are compiled several times. The build defines VARIANT, and Variant(Name) is Name with that appended. */
#pragma once

#define JoinNames(name, variant) name##_##variant
#define ExpandNames(name, variant) JoinNames(name, variant)
#define Variant(name) ExpandNames(name, VARIANT)

#define INLINE static inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline))
#define UNROLLED _Pragma("GCC unroll 17")
