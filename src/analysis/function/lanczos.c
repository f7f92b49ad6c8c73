/*
  The recurrence β_j q_j+1 = R M q_j - α_j q_j - β_j-1 q_j-1 for the resolvent R, with full reorthogonalisation, since the solves
  are inexact. The tridiagonal matrix of the α and β is R's projection on the basis.
*/
#include "analysis/function/lanczos.h"
#include "core/sys/sys.h"

/* Of a vector's length. What is left of it below this is the solve's rounding, and no new direction. */
static const PetscReal negligible = 1e-13;

/* Normalises a vector into the next of the basis. */
static PetscErrorCode Append(Lanczos *lanczos, Vec v, PetscReal *length)
{
  const Space *space = lanczos->resolvent->op->space;
  Vec         *next  = &lanczos->basis[lanczos->n];
  PetscReal    size;

  PetscFunctionBegin;
  *length = 0;
  PetscCall(VecNorm(v, NORM_INFINITY, &size));
  if (!isnormal(size)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceCreateVec(space, next));
  PetscCall(VecAXPBY(*next, 1 / size, 0, v)); /* so that its square neither overflows nor vanishes */
  PetscCall(SpaceMassNorm(space, *next, lanczos->load, length));
  PetscCall(VecScale(*next, 1 / *length));
  PetscCall(VecScale(lanczos->load, 1 / *length));
  lanczos->peak      = 1 / *length;
  lanczos->leastPeak = lanczos->n ? PetscMin(lanczos->leastPeak, lanczos->peak) : lanczos->peak;
  *length *= size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LanczosStart(const Resolvent *resolvent, Vec start, Lanczos *lanczos)
{
  PetscFunctionBegin;
  PetscCall(LanczosReset(lanczos));
  lanczos->resolvent = resolvent;
  PetscCall(SpaceGetVec(resolvent->op->space, &lanczos->load));
  PetscCall(SpaceGetVec(resolvent->op->space, &lanczos->w));
  PetscCall(Append(lanczos, start, &lanczos->norm));
  lanczos->exhausted = (PetscBool)(lanczos->norm == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Removes from w what the solves' errors have left of the basis in it. It overwrites the load. */
static PetscErrorCode Reorthogonalise(Lanczos *lanczos)
{
  const Operator *op = lanczos->resolvent->op;
  PetscReal       overlaps[MAX_LANCZOS_STEPS];

  PetscFunctionBegin;
  if (!op->V) PetscCall(NullSpaceRemove(&op->space->null, PETSC_FALSE, lanczos->w));
  PetscCall(PencilMultiply(op->space->pencil, lanczos->w, NULL, lanczos->load));
  PetscCall(VecMDot(lanczos->load, lanczos->n, lanczos->basis, overlaps));
  for (PetscInt j = 0; j < lanczos->n; j++) overlaps[j] = -overlaps[j];
  PetscCall(VecMAXPY(lanczos->w, lanczos->n, overlaps, lanczos->basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LanczosStep(Lanczos *lanczos, PetscReal slack)
{
  const PetscInt j = lanczos->n++;

  PetscFunctionBegin;
  PetscCall(ResolventApply(lanczos->resolvent, slack, lanczos->load, lanczos->w));
  PetscCall(VecDot(lanczos->load, lanczos->w, &lanczos->alpha[j]));
  PetscCall(VecAXPY(lanczos->w, -lanczos->alpha[j], lanczos->basis[j]));
  if (j > 0) PetscCall(VecAXPY(lanczos->w, -lanczos->beta[j - 1], lanczos->basis[j - 1]));
  PetscCall(Reorthogonalise(lanczos));
  PetscCall(Append(lanczos, lanczos->w, &lanczos->beta[j]));
  lanczos->exhausted = (PetscBool)(lanczos->beta[j] <= negligible * hypot(lanczos->alpha[j], j ? lanczos->beta[j - 1] : 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LanczosReset(Lanczos *lanczos)
{
  PetscFunctionBegin;
  if (!lanczos->load) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = 0; j <= lanczos->n; j++) PetscCall(VecDestroy(&lanczos->basis[j]));
  PetscCall(SpaceRestoreVec(lanczos->resolvent->op->space, &lanczos->w));
  PetscCall(SpaceRestoreVec(lanczos->resolvent->op->space, &lanczos->load));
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
