/* Block relaxation of a batch of uncoupled lines. They are transposed, so that each SIMD lane solves one tridiagonal system. */
#include "mat/extension/kernels/variant.h"

/* The Thomas algorithm on LANES lines at once. It eliminates from the top, so V changes only the last pivot that it meets. */
INLINE void SolveLines(const Extension *ext, const double *factors, Lanes potential, Lanes *restrict t)
{
  const Lanes     k = Load(factors + FACTOR_K * BATCH), m = Load(factors + FACTOR_M * BATCH);
  const double   *pivot = factors + FACTOR_PIVOTS * BATCH, *conductance = ext->conductance, *coupling = ext->coupling;
  const ptrdiff_t n       = ext->m;
  Lanes           carried = t[n - 1];
  const Lanes     last    = 1 / (Load(pivot) + potential);

  for (ptrdiff_t l = n - 1; l > 0; l--) {
    const Lanes inverse = Load(pivot + l * BATCH), link = m * conductance[l - 1] - k * coupling[l - 1];

    t[l]    = carried * inverse;
    carried = t[l - 1] + link * inverse * carried;
  }
  t[0] = carried = carried * last;
  for (ptrdiff_t l = 1; l < n; l++)
    t[l] = carried = t[l] + (m * conductance[l - 1] - k * coupling[l - 1]) * Load(pivot + l * BATCH) * carried;
}

/* Relaxes up to LANES lines. Spare lanes repeat the last line, and are not stored. */
INLINE void RelaxLanes(const Operands *op, PetscInt n, const PetscInt rows[], const double *factors, PetscBool coupled)
{
  const Extension *ext = op->extension;
  const ptrdiff_t  m   = ext->m;
  const double    *b   = op->b;
  double          *x   = op->x.owned;
  Lanes           *t = (Lanes *)ext->transposed, potential = {0}, block[LANES];
  ptrdiff_t        at[LANES];

  UNROLLED for (int lane = 0; lane < LANES; lane++) at[lane] = rows[PetscMin(lane, n - 1)] * m;
  for (PetscInt lane = 0; ext->V && lane < n; lane++) potential[lane] = ext->vDiagonal[rows[lane]];
  if (coupled) PencilProducts(op, n, rows);
  for (ptrdiff_t l = 0; l < m; l += LANES) {
    const AxisSlice slice = AxisSliceAt(ext, l);
    const Mask      mask  = FirstLanes(m - l);

    UNROLLED for (int lane = 0; lane < LANES; lane++) block[lane] =
      LoadSome(b + at[lane] + l, mask) - (coupled ? StencilProduct(&slice, lane) : (Lanes){0});
    Transpose(block);
    UNROLLED for (int j = 0; j < LANES; j++) t[l + j] = block[j];
  }
  SolveLines(ext, factors, potential, t);
  for (ptrdiff_t l = 0; l < m; l += LANES) {
    const Mask mask = FirstLanes(m - l);

    UNROLLED for (int j = 0; j < LANES; j++) block[j] = t[l + j];
    Transpose(block);
    UNROLLED for (int lane = 0; coupled && lane < LANES; lane++) block[lane] += LoadSome(x + at[lane] + l, mask);
    UNROLLED for (int lane = 0; lane < LANES; lane++) if (lane < n) StoreSome(x + at[lane] + l, mask, block[lane]);
  }
}

void RelaxBatch(const Operands *op, PetscInt batch, PetscBool coupled)
{
  const Extension *ext     = op->extension;
  const Groups    *batches = &ext->pencil->schedule.batches;
  const PetscInt   n = batches->start[batch + 1] - batches->start[batch], *rows = batches->row + batches->start[batch];
  const double    *factors = ext->factors + (ptrdiff_t)ext->factorOf[batch] * (ext->m + FACTOR_PIVOTS) * BATCH;
  const PetscInt   ahead   = batches->start[batch] + (op->backward ? -PREFETCH_ROWS : PREFETCH_ROWS);

  Prefetch(ext, op->b, ahead);
  Prefetch(ext, op->x.owned, ahead + (op->backward ? -ext->reach : ext->reach));
  for (PetscInt first = 0; first < n; first += LANES) {
    if (coupled) RelaxLanes(op, PetscMin(n - first, LANES), rows + first, factors + first, PETSC_TRUE);
    else RelaxLanes(op, PetscMin(n - first, LANES), rows + first, factors + first, PETSC_FALSE);
  }
}
