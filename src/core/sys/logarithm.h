/* Approximate log2, read from a double's bits. It is linear between powers of two, and so off by at most 0.09. */
#pragma once
#include "core/sys/compat.h"
#include <stdint.h>

enum {
  OCTAVE = 1 << 20
};

/* OCTAVE log2 |x| plus a constant, which makes it 0 for 0. */
static inline int32_t LeadingBits(double x)
{
  uint64_t bits;

  memcpy(&bits, &x, sizeof(bits));
  return (int32_t)(bits >> 32) & INT32_MAX;
}

static inline int QuarterOctaves(double x)
{
  return LeadingBits(x) >> 18;
}
