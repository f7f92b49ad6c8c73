/* A SIMD vector of the numbers that a kernel computes with: those of the lines, or double if it defines WIDE first. */
#pragma once
#include "mat/modal/kernels/variant.h"
#if defined(__AVX2__)
  #include <immintrin.h>
#endif

#if defined(WIDE)
typedef double Real;
  #define LaneValuesOf(format) ((format)->wide)
  #define StiffnessOf(level) ((level)->pencil->k)
  #define MassOf(level) ((level)->pencil->m)
#else
typedef Stored Real;
  #define LaneValuesOf(format) ((format)->stored)
  #define StiffnessOf(level) ((level)->k)
  #define MassOf(level) ((level)->m)
#endif

enum {
  LANES  = VECTOR_BYTES / sizeof(Real),
  WIDENS = sizeof(Real) > sizeof(Stored)
};

typedef Real   Vector __attribute__((vector_size(VECTOR_BYTES)));
typedef Stored StoredVector __attribute__((vector_size(LANES * sizeof(Stored))));

INLINE Vector LoadValues(const void *values, ptrdiff_t l)
{
  return *(const Vector *)((const Real *)values + l);
}

/* GCC 12 widens a vector in two halves unless it is told the instruction. */
INLINE Vector Widen(StoredVector v)
{
#if VECTOR_BYTES == 64
  if (WIDENS) return (Vector)_mm512_cvtps_pd(*(const __m256 *)&v);
#elif VECTOR_BYTES == 32
  if (WIDENS) return (Vector)_mm256_cvtps_pd(*(const __m128 *)&v);
#endif
  return __builtin_convertvector(v, Vector);
}

INLINE StoredVector Narrow(Vector v)
{
  return __builtin_convertvector(v, StoredVector);
}

/* Vector v of a line. */
INLINE Vector Load(const Stored *line, int v)
{
  return Widen(((const StoredVector *)line)[v]);
}

INLINE void Store(Stored *line, int v, Vector value)
{
  ((StoredVector *)line)[v] = Narrow(value);
}

/* Adds the lanes in halves, which keeps the chain of additions short. */
INLINE Real SumLanes(Vector v)
{
#if VECTOR_BYTES > 16
  typedef Real Quarter __attribute__((vector_size(16)));
  union {
    Vector  whole;
    Quarter part[VECTOR_BYTES / 16];
  } split     = {v};
  Quarter sum = split.part[0] + split.part[1];

  UNROLLED for (int i = 2; i < VECTOR_BYTES / 16; i++) sum += split.part[i];
#else
  const Vector sum = v;
#endif
  const int n = sizeof(sum) / sizeof(Real);

  return n == 2 ? sum[0] + sum[1] : (sum[0] + sum[2 % n]) + (sum[1] + sum[3 % n]);
}
