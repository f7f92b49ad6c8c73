/*
  What the kernels in the axis's nodes share. The build defines VARIANT, the instruction set, which ends their names.

  Products vectorise along a line: one pass over a pencil row gives K x and M x for the whole line, and the axis is applied to
  those. Tridiagonal solves vectorise across the lines of a batch.
*/
#pragma once
#include "core/sys/processor.h"
#include "mat/extension/kernels.h"
#include "mat/extension/kernels/lanes.h"

#define PencilProducts Variant(PencilProducts)
#define MultiplyLines Variant(MultiplyLines)
#define RelaxBatch Variant(RelaxBatch)
#define RestrictLines Variant(RestrictLines)
#define ProlongLines Variant(ProlongLines)
#define ZeroLines Variant(ZeroLines)

void PencilProducts(const Operands *op, PetscInt n, const PetscInt rows[]);
void MultiplyLines(const Operands *op, PetscInt n, const PetscInt rows[], PetscScalar y[]);
void RelaxBatch(const Operands *op, PetscInt batch, PetscBool coupled);
void RestrictLines(const Operands *op, PetscInt n, const PetscInt rows[]);
void ProlongLines(const Operands *op, PetscInt n, const PetscInt rows[]);
void ZeroLines(const Operands *op, PetscInt n, const PetscInt rows[]);

enum {
  PREFETCH_ROWS = 256 /* rows, or a few tiles, by which prefetching runs ahead of a sweep */
};

/* Two vectors along a line, which with AVX-512 hold all of a typical fitted axis. */
typedef struct {
  Lanes low, high;
} TwoLanes;

typedef struct {
  Mask low, high;
} TwoMasks;

INLINE TwoMasks FirstOfTwo(PetscInt n)
{
  return (TwoMasks){FirstLanes(n), FirstLanes(n - LANES)};
}

INLINE TwoLanes LoadTwo(const double *from, TwoMasks mask)
{
  return (TwoLanes){LoadSome(from, mask.low), LoadSome(from + LANES, mask.high)};
}

INLINE void StoreTwo(double *to, TwoMasks mask, TwoLanes v)
{
  StoreSome(to, mask.low, v.low);
  StoreSome(to + LANES, mask.high, v.high);
}

INLINE TwoLanes AddMultiple(TwoLanes sum, double factor, TwoLanes v)
{
  return (TwoLanes){sum.low + factor * v.low, sum.high + factor * v.high};
}

/*
  Starts to fetch as many lines of a vector as a batch has. Sweeps hop between rows, which hides their streams from the
  processor.
*/
INLINE void Prefetch(const Extension *ext, const double *v, ptrdiff_t row)
{
  if (row < 0 || row + BATCH > ext->pencil->pattern.n) return;
  for (ptrdiff_t l = 0; l < ext->m; l++) __builtin_prefetch(v + row * ext->m + l * BATCH, 0, 2);
}

/* One SIMD vector of the axis's arrays, and of the work lines that it applies to. */
typedef struct {
  Lanes         mass, up, down, couplingUp, couplingDown;
  const double *kx, *mx;
  ptrdiff_t     stride;
  PetscBool     coupled;
} AxisSlice;

INLINE AxisSlice AxisSliceAt(const Extension *ext, ptrdiff_t l)
{
  return (AxisSlice){Load(ext->mass + l),
                     Load(ext->conductance + l),
                     Load(ext->conductance + l - 1),
                     Load(ext->coupling + l),
                     Load(ext->coupling + l - 1),
                     ext->kx + l,
                     ext->mx + l,
                     ext->stride,
                     (PetscBool)(!ext->lumped || ext->V)};
}

/* A x on a slice of one line. Conductances act on differences, or the rounding of the largest would swamp the other terms. */
INLINE Lanes StencilProduct(const AxisSlice *s, PetscInt lane)
{
  const double *kx = s->kx + lane * s->stride, *mx = s->mx + lane * s->stride;
  const Lanes   here = Load(mx), sum = s->mass * Load(kx) + s->up * (here - Load(mx + 1)) + s->down * (here - Load(mx - 1));

  return s->coupled ? sum + s->couplingUp * Load(kx + 1) + s->couplingDown * Load(kx - 1) : sum;
}
