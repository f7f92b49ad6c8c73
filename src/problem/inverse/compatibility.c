/* The part of f that a singular L cannot match. */
#include "core/sys/collective.h"
#include "problem/api/problem.h"

static const PetscReal rounding = 1e-12; /* of the whole load, which a part that has next to none may be left with */

/* A mean within the discretisation's own error is no evidence against the data, and the solve removes it. */
static PetscReal Tolerance(FracMG fm)
{
  const PetscReal coarsest = 1e-2;

  if (!fm->mesh) return fm->null.tolerance;
  return PetscClipInterval(2 * PetscPowReal((PetscReal)fm->pencil->N, -2 / (PetscReal)fm->mesh->cellDim), fm->null.tolerance,
                           coarsest);
}

/* A new array of a vector's 1-norm on each part. It overwrites the vector. */
static PetscErrorCode MeasureParts(const NullSpace *null, Vec v, PetscReal *sizes[])
{
  PetscFunctionBegin;
  PetscCall(VecSqrtAbs(v));
  PetscCall(NullSpaceDots(null, v, v, sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the value of that part which is largest in size, and whether it matters on any part of Ω. */
static PetscErrorCode FindExcess(FracMG fm, PetscReal *excess, PetscBool *matters)
{
  PetscReal *inside, *whole, least, total;
  Vec        scratch;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(fm->work, &scratch));
  PetscCall(NullSpaceProject(&fm->null, fm->work, fm->other));
  PetscCall(VecMax(fm->other, NULL, excess));
  PetscCall(VecMin(fm->other, NULL, &least));
  if (-least > *excess) *excess = least;
  PetscCall(PencilMultiply(fm->pencil, fm->other, NULL, scratch));
  PetscCall(MeasureParts(&fm->null, scratch, &inside));
  PetscCall(VecCopy(fm->work, scratch));
  PetscCall(VecNorm(scratch, NORM_1, &total));
  PetscCall(MeasureParts(&fm->null, scratch, &whole));
  for (PetscInt p = 0; p < NullSpaceCountParts(&fm->null); p++)
    if (inside[p] > Tolerance(fm) * (whole[p] + fm->fluxSize) + rounding * total) *matters = PETSC_TRUE;
  PetscCall(ReduceAny(Comm(fm), matters));
  PetscCall(PetscFree(inside));
  PetscCall(PetscFree(whole));
  PetscCall(VecDestroy(&scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* About the largest value of f on the coupled rows. */
static PetscErrorCode EstimateSize(FracMG fm, PetscReal *size)
{
  const PetscScalar *load;

  PetscFunctionBegin;
  *size = 0;
  PetscCall(VecGetArrayRead(fm->work, &load));
  for (PetscInt i = 0; i < fm->pencil->pattern.n; i++)
    *size = PetscMax(*size, PetscAbsScalar(load[i]) / PencilMassDiagonal(fm->pencil, i));
  PetscCall(VecRestoreArrayRead(fm->work, &load));
  PetscCall(ReduceReals(Comm(fm), MPIU_MAX, 1, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckCompatibility(FracMG fm, const char name[], PetscReal decoupled)
{
  const char *const with     = fm->imbalance ? ", with the flux spread over the domain," : "";
  const char *const fallback = "-frac_remove_mean subtracts";
  PetscReal         excess = 0, size = 0;
  PetscBool         matters = PETSC_FALSE;

  PetscFunctionBegin;
  if (fm->known.singular && !fm->V && PowersAt(&fm->powers, 0) == 0) PetscCall(FindExcess(fm, &excess, &matters));
  fm->removed = PetscAbsReal(decoupled) > PetscAbsReal(excess) ? decoupled : excess;
  if (fm->removeMean) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!matters || !fm->null.global, Comm(fm), PETSC_ERR_USER_INPUT,
             "%s%s has mean %.6g, but must have zero mean, because L annihilates constants and V = 0; %s it", name, with,
             (double)excess, fallback);
  PetscCheck(!matters || !fm->null.constant, Comm(fm), PETSC_ERR_USER_INPUT,
             "%s%s has mean %.6g on one part of the domain, but must have zero mean on each that nothing holds; %s them", name,
             with, (double)excess, fallback);
  PetscCheck(!matters, Comm(fm), PETSC_ERR_USER_INPUT,
             "%s has a part of size %.6g in the null space of L, but must be orthogonal to that; %s it", name,
             (double)PetscAbsReal(excess), fallback);
  if (decoupled != 0) PetscCall(EstimateSize(fm, &size));
  PetscCheck(PetscAbsReal(decoupled) <= rounding * size, Comm(fm), PETSC_ERR_USER_INPUT,
             "%s is %.6g at a node that K leaves out, which lies in the null space of L and must have zero mean; %s it", name,
             (double)decoupled, fallback);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGGetRemovedMean(FracMG fm, PetscReal *mean)
{
  PetscFunctionBegin;
  CheckObject(fm);
  *mean = fm->removed;
  PetscFunctionReturn(PETSC_SUCCESS);
}
