#include "analysis/function/lanczos.h"
#include "core/sys/sys.h"

/* Of a vector's length. What is left of it below this is the solve's rounding, and no new direction. */
static const PetscReal negligible = 1e-13;

/* Moves fm->work to the next vector of the basis, with length 1, and leaves its load behind. */
static PetscErrorCode Append(Lanczos *lanczos, PetscReal *length)
{
  FracMG    fm   = lanczos->resolvent->fm;
  Vec      *next = &lanczos->basis[lanczos->n];
  PetscReal size;

  PetscFunctionBegin;
  *length = 0;
  PetscCall(VecNorm(fm->work, NORM_INFINITY, &size));
  if (!isnormal(size)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateHugePageVec(Comm(fm), fm->pencil->pattern.n, fm->pencil->N, next));
  PetscCall(VecAXPBY(*next, 1 / size, 0, fm->work)); /* so that its square neither overflows nor vanishes */
  PetscCall(PencilMultiply(fm->pencil, *next, NULL, fm->work));
  PetscCall(VecDot(*next, fm->work, length));
  *length = PetscSqrtReal(*length);
  PetscCall(VecScale(*next, 1 / *length));
  PetscCall(VecScale(fm->work, 1 / *length));
  lanczos->peak     = 1 / *length;
  lanczos->flattest = lanczos->n ? PetscMin(lanczos->flattest, lanczos->peak) : lanczos->peak;
  *length *= size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LanczosStart(const Resolvent *resolvent, Vec start, Lanczos *lanczos)
{
  PetscFunctionBegin;
  PetscCall(LanczosReset(lanczos));
  lanczos->resolvent = resolvent;
  PetscCall(VecCopy(start, resolvent->fm->work));
  PetscCall(Append(lanczos, &lanczos->norm));
  lanczos->exhausted = (PetscBool)(lanczos->norm == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Removes from fm->work what the solves' errors have left of the basis in it. */
static PetscErrorCode Orthogonalise(Lanczos *lanczos)
{
  FracMG    fm = lanczos->resolvent->fm;
  PetscReal overlaps[MAX_LANCZOS_STEPS];

  PetscFunctionBegin;
  if (!fm->V) PetscCall(NullSpaceRemove(&fm->null, PETSC_FALSE, fm->work));
  PetscCall(PencilMultiply(fm->pencil, fm->work, NULL, fm->other));
  PetscCall(VecMDot(fm->other, lanczos->n, lanczos->basis, overlaps));
  for (PetscInt j = 0; j < lanczos->n; j++) overlaps[j] = -overlaps[j];
  PetscCall(VecMAXPY(fm->work, lanczos->n, overlaps, lanczos->basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LanczosStep(Lanczos *lanczos, PetscReal slack)
{
  FracMG         fm = lanczos->resolvent->fm;
  const PetscInt j  = lanczos->n++;
  Vec            load;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(CreateHugePageVec(Comm(fm), fm->pencil->pattern.n, fm->pencil->N, &load));
  PetscCall(VecCopy(fm->work, load));
  status = ResolventApply(lanczos->resolvent, slack);
  if (!status) status = VecDot(load, fm->work, &lanczos->alpha[j]);
  PetscCall(VecDestroy(&load));
  PetscCall(status);
  PetscCall(VecAXPY(fm->work, -lanczos->alpha[j], lanczos->basis[j]));
  if (j > 0) PetscCall(VecAXPY(fm->work, -lanczos->beta[j - 1], lanczos->basis[j - 1]));
  PetscCall(Orthogonalise(lanczos));
  PetscCall(Append(lanczos, &lanczos->beta[j]));
  lanczos->exhausted = (PetscBool)(lanczos->beta[j] <= negligible * hypot(lanczos->alpha[j], j ? lanczos->beta[j - 1] : 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LanczosReset(Lanczos *lanczos)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j <= lanczos->n; j++) PetscCall(VecDestroy(&lanczos->basis[j]));
  lanczos->n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LanczosProject(const Lanczos *lanczos, Projection *projection)
{
  const PetscInt n = lanczos->n;
  PetscReal      beta[MAX_LANCZOS_STEPS];

  PetscFunctionBegin;
  PetscCall(ProjectionReset(projection));
  PetscCall(PetscMalloc2(n, &projection->values, n * n, &projection->vectors));
  PetscCall(PetscArraycpy(projection->values, lanczos->alpha, n));
  PetscCall(PetscArraycpy(beta, lanczos->beta, n));
  TridiagonalDiagonalise(n, projection->values, beta, projection->vectors);
  projection->n      = n;
  projection->lowest = PETSC_MAX_REAL;
  for (PetscInt k = 0; k < n; k++) {
    projection->values[k] = ResolventEigenvalue(lanczos->resolvent, projection->values[k]);
    projection->lowest    = PetscMin(projection->lowest, projection->values[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProjectionReset(Projection *projection)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(projection->values, projection->vectors));
  projection->n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
