/* The factorisation of each line's tridiagonal block K_ii My + M_ii Ky, a batch at a time, eliminating from the top of the axis. */
#include "core/sys/events.h"
#include "core/sys/memory.h"
#include "mat/extension/extensionimpl.h"

/* Each pivot is found from row sums, as its excess over the coupling below, which avoids cancellation. */
static void FactorBatch(const Extension *ext, PetscScalar *restrict factors)
{
  const PetscScalar *k = factors + FACTOR_K * BATCH, *m = factors + FACTOR_M * BATCH;
  PetscScalar        above[BATCH]; /* what the nodes above add to this one's pivot */

  for (int j = 0; j < BATCH; j++) above[j] = m[j] * ext->conductance[ext->m - 1];
  for (PetscInt l = ext->m - 1; l >= 0; l--) {
    const PetscScalar below = l ? ext->coupling[l - 1] : 0, rowSum = ext->mass[l] + ext->coupling[l] + below;
    PetscScalar      *pivot = factors + (size_t)(FACTOR_PIVOTS + l) * BATCH;

    for (int j = 0; j < BATCH; j++) {
      const PetscScalar excess = k[j] * rowSum + above[j], link = m[j] * ext->conductance[l - 1] - k[j] * below;

      pivot[j] = l ? 1 / (excess + link) : excess;
      above[j] = link * excess * pivot[j];
    }
  }
}

PetscErrorCode ExtensionFactor(Extension *ext)
{
  const Schedule *schedule = &ext->pencil->schedule;
  const size_t    size     = (size_t)(ext->m + FACTOR_PIVOTS) * BATCH;
  PetscInt        count    = 0, nbatches;

  PetscFunctionBegin;
  if (ext->factors) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilSetUpSchedule(ext->pencil));
  nbatches = schedule->firstBatch[schedule->nsteps];
  PetscCall(PetscLogEventBegin(events.lineFactor, 0, 0, 0, 0));
  PetscCall(CallocHuge(size * (size_t)nbatches, &ext->factors));
  PetscCall(CallocHuge(nbatches, &ext->factorOf));
  for (PetscInt b = 0; b < nbatches; b++) {
    const PetscInt *rows    = schedule->batches.row + schedule->batches.start[b];
    const PetscInt  n       = schedule->batches.start[b + 1] - schedule->batches.start[b];
    PetscScalar    *factors = ext->factors + size * (size_t)count;
    PetscBool       same    = PETSC_FALSE;

    for (PetscInt j = 0; j < BATCH; j++)
      ExtensionPencilDiagonal(ext, rows[PetscMin(j, n - 1)], factors + FACTOR_K * BATCH + j, factors + FACTOR_M * BATCH + j);
    if (count) PetscCall(PetscArraycmp(factors, factors - size, FACTOR_PIVOTS * BATCH, &same));
    if (!same) FactorBatch(ext, ext->factors + size * (size_t)count++);
    ext->factorOf[b] = count - 1;
  }
  PetscCall(PetscLogFlops(9.0 * (double)count * (double)size));
  PetscCall(PetscLogEventEnd(events.lineFactor, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
