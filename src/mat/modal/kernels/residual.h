/*
  CG's residual. In float it is the sum of two vectors, which hold 48 bits: the cycle reads the first, and never waits for a
  copy.
*/
#pragma once
#include "mat/modal/kernels/vector.h"

typedef struct {
  Stored *rounded, *rest;
} Residual;

INLINE Residual ResidualOf(const ModalLevel *level, const Search *search)
{
  return (Residual){level->b, search->rest};
}

INLINE Vector LoadResidual(Residual r, ptrdiff_t at, int v)
{
  return WIDENS && r.rest ? Load(r.rounded + at, v) + Load(r.rest + at, v) : Load(r.rounded + at, v);
}

INLINE void StoreResidual(Residual r, ptrdiff_t at, int v, Vector value)
{
  const StoredVector rounded = Narrow(value);

  ((StoredVector *)(r.rounded + at))[v] = rounded;
  if (WIDENS && r.rest) Store(r.rest + at, v, value - Widen(rounded));
}
