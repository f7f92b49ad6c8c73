/* A vector of LANES doubles, and the few operations on it that C's operators lack. */
#pragma once
#include "core/sys/processor.h"
#include <string.h>

#if defined(__AVX512F__)
  #include <immintrin.h>
  #define LANES 8
#elif defined(__AVX2__)
  #include <immintrin.h>
  #define LANES 4
#else
  #define LANES 2
#endif

typedef double Lanes __attribute__((vector_size(8 * LANES)));

static inline Lanes Load(const double *from)
{
  Lanes v;

  memcpy(&v, from, sizeof(v));
  return v;
}

static inline void Store(double *to, Lanes v)
{
  memcpy(to, &v, sizeof(v));
}

/* A mask selects the first n lanes, for any integer n. Masked loads and stores touch no other memory, and load zeros. */
#if LANES == 8
typedef __mmask8 Mask;
  #define FirstLanes(n) ((Mask)((n) >= 8 ? 255 : (n) > 0 ? (1 << (n)) - 1 : 0))
  #define LoadSome(from, mask) ((Lanes)_mm512_maskz_loadu_pd(mask, from))
  #define StoreSome(to, mask, v) _mm512_mask_storeu_pd(to, mask, (__m512d)(v))
#elif LANES == 4
typedef __m256i   Mask;
  #define FirstLanes(n) _mm256_cmpgt_epi64(_mm256_set1_epi64x(n), _mm256_setr_epi64x(0, 1, 2, 3))
  #define LoadSome(from, mask) ((Lanes)_mm256_maskload_pd(from, mask))
  #define StoreSome(to, mask, v) _mm256_maskstore_pd(to, mask, (__m256d)(v))
#else
typedef long Mask;
  #define FirstLanes(n) ((Mask)(n))

static inline Lanes LoadSome(const double *from, Mask mask)
{
  return mask > 1 ? Load(from) : (Lanes){mask > 0 ? *from : 0, 0};
}

static inline void StoreSome(double *to, Mask mask, Lanes v)
{
  if (mask > 1) Store(to, v);
  else if (mask > 0) *to = v[0];
}
#endif

#if defined(__clang__) || __GNUC__ >= 12
  #define Shuffle(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
typedef long long LaneIndices __attribute__((vector_size(8 * LANES)));
  #define Shuffle(a, b, ...) __builtin_shuffle(a, b, (LaneIndices){__VA_ARGS__})
#endif

/* Lane j of the two results when rows a and b exchange their off-diagonal blocks of width w. */
#define LOW(j, w) ((j) & (w) ? LANES + (j) - (w) : (j))
#define HIGH(j, w) ((j) & (w) ? LANES + (j) : (j) + (w))
#if LANES == 8
  #define EACH(f, w) f(0, w), f(1, w), f(2, w), f(3, w), f(4, w), f(5, w), f(6, w), f(7, w)
#elif LANES == 4
  #define EACH(f, w) f(0, w), f(1, w), f(2, w), f(3, w)
#else
  #define EACH(f, w) f(0, w), f(1, w)
#endif

#define ExchangeBlocks(rows, w)                                                                                                    \
  UNROLLED for (int i = 0; i < LANES; i++)                                                                                         \
  {                                                                                                                                \
    const Lanes a = (rows)[i & ~(w)], b = (rows)[i | (w)];                                                                         \
    if (i & (w)) continue;                                                                                                         \
    (rows)[i]       = Shuffle(a, b, EACH(LOW, w));                                                                                 \
    (rows)[i | (w)] = Shuffle(a, b, EACH(HIGH, w));                                                                                \
  }

static inline __attribute__((always_inline)) void Transpose(Lanes rows[LANES])
{
  ExchangeBlocks(rows, 1);
#if LANES > 2
  ExchangeBlocks(rows, 2);
#endif
#if LANES > 4
  ExchangeBlocks(rows, 4);
#endif
}
