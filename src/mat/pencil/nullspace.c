/*
  Builds an M-orthonormal basis of the null space of K by Gram-Schmidt with reorthogonalisation, and projects with it. Every inner
  product is taken separately on each connected component.
*/
#include "mat/pencil/nullspace.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

/* The eigenvalue of a null vector z is at most roundingFactor z' diag(K) z + energyMargin |z' K z|. */
static const PetscReal roundingFactor = 4e-13; /* a few times ZERO_ROW_SUM */
static const PetscReal energyMargin   = 4;     /* the computed energy is itself rounding error */
/* A load that has zero mean in single precision still passes. */
static const PetscReal minTolerance = 1e-6;
/* A user's vector may have this relative residual. What orthogonalisation leaves of it is dropped below the second fraction. */
static const PetscReal maxResidual = 1e-5, negligible = 1e-4;

PetscErrorCode NullSpaceReset(NullSpace *null)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < null->n; j++) {
    PetscCall(VecDestroy(&null->z[j]));
    PetscCall(VecDestroy(&null->Mz[j]));
    PetscCall(VecDestroy(&null->euclidean[j]));
  }
  FreeHuge(null->z);
  FreeHuge(null->Mz);
  FreeHuge(null->euclidean);
  PetscCall(ComponentsReset(&null->components));
  *null = (NullSpace){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NullSpaceDots(const NullSpace *null, Vec a, Vec b, PetscReal *dots[])
{
  const PetscScalar *x, *y;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(NullSpaceCountComponents(null) + 1, dots));
  if (null->components.total <= 1) PetscFunctionReturn(VecDot(a, b, *dots));
  PetscCall(VecGetArrayRead(a, &x));
  PetscCall(VecGetArrayRead(b, &y));
  for (PetscInt i = 0; i < null->components.nrows; i++) (*dots)[null->components.ofRow[i]] += x[i] * y[i];
  PetscCall(VecRestoreArrayRead(a, &x));
  PetscCall(VecRestoreArrayRead(b, &y));
  PetscCall(ComponentsReduce(&null->components, MPIU_SUM, *dots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NullSpaceNorms(const NullSpace *null, Vec v, PetscReal *norms[])
{
  const PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(NullSpaceCountComponents(null) + 1, norms));
  if (null->components.total <= 1) PetscFunctionReturn(VecNorm(v, NORM_1, *norms));
  PetscCall(VecGetArrayRead(v, &x));
  for (PetscInt i = 0; i < null->components.nrows; i++) (*norms)[null->components.ofRow[i]] += PetscAbsScalar(x[i]);
  PetscCall(VecRestoreArrayRead(v, &x));
  PetscCall(ComponentsReduce(&null->components, MPIU_SUM, *norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NullSpaceScaleComponents(const NullSpace *null, const PetscReal factors[], Vec v)
{
  PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(VecGetArray(v, &x));
  for (PetscInt i = 0; i < null->pencil->pattern.n; i++) {
    const PetscReal factor = factors[null->components.total > 1 ? null->components.ofRow[i] : 0];

    x[i] = factor != 0 ? factor * x[i] : 0;
  }
  PetscCall(VecRestoreArray(v, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On each component, y += sign Σ along_j (against_j' x) for j < n. x may be y, since the basis is orthogonal. */
static PetscErrorCode AddProjection(const NullSpace *null, PetscInt n, Vec against[], Vec x, PetscReal sign, Vec along[], Vec y)
{
  const PetscScalar *z;
  PetscScalar       *sum;
  PetscReal         *dots;

  PetscFunctionBegin;
  if (null->components.total <= 1 && n > 0) {
    PetscCall(PetscMalloc1(n, &dots));
    PetscCall(VecMDot(x, n, against, dots));
    for (PetscInt j = 0; j < n; j++) dots[j] *= sign;
    PetscCall(VecMAXPY(y, n, dots, along));
    PetscFunctionReturn(PetscFree(dots));
  }
  for (PetscInt j = 0; j < n; j++) {
    PetscCall(NullSpaceDots(null, against[j], x, &dots));
    PetscCall(VecGetArrayRead(along[j], &z));
    PetscCall(VecGetArray(y, &sum));
    for (PetscInt i = 0; i < null->components.nrows; i++) sum[i] += sign * dots[null->components.ofRow[i]] * z[i];
    PetscCall(VecRestoreArray(y, &sum));
    PetscCall(VecRestoreArrayRead(along[j], &z));
    PetscCall(PetscFree(dots));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NullSpaceRemove(const NullSpace *null, PetscBool load, Vec v)
{
  return AddProjection(null, null->n, load ? null->z : null->Mz, v, -1, load ? null->Mz : null->z, v);
}

PetscErrorCode NullSpaceProjectOnRange(const NullSpace *null, PetscBool load, Vec v)
{
  const PetscReal rounding = 32 * PETSC_MACHINE_EPSILON;
  PetscReal      *before, *after;

  PetscFunctionBegin;
  if (!null->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(NullSpaceNorms(null, v, &before));
  for (int pass = 0; pass < 2; pass++) PetscCall(NullSpaceRemove(null, load, v));
  PetscCall(NullSpaceNorms(null, v, &after));
  for (PetscInt p = 0; p < NullSpaceCountComponents(null); p++) after[p] = !(after[p] < rounding * before[p]);
  PetscCall(NullSpaceScaleComponents(null, after, v));
  PetscCall(PetscFree(before));
  PetscCall(PetscFree(after));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NullSpaceProject(const NullSpace *null, Vec load, Vec part)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(part));
  PetscCall(AddProjection(null, null->n, null->z, load, 1, null->z, part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RemoveEuclidean(MatNullSpace space, Vec v, void *ctx)
{
  const NullSpace *null = ctx;

  return AddProjection(null, null->n, null->euclidean, v, -1, null->euclidean, v);
}

PetscErrorCode NullSpaceCreatePETSc(const NullSpace *null, MatNullSpace *result)
{
  PetscFunctionBegin;
  PetscCall(MatNullSpaceCreate(null->pencil->comm, null->global, 0, NULL, result));
  if (!null->global) PetscCall(MatNullSpaceSetFunction(*result, RemoveEuclidean, (void *)null));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NullSpaceNormalise(const NullSpace *null, Vec v, Vec image)
{
  PetscReal *factors;

  PetscFunctionBegin;
  PetscCall(NullSpaceDots(null, v, image, &factors));
  for (PetscInt p = 0; p < NullSpaceCountComponents(null); p++)
    factors[p] = isnormal(factors[p]) && factors[p] > 0 ? 1 / PetscSqrtReal(factors[p]) : 0;
  PetscCall(NullSpaceScaleComponents(null, factors, v));
  if (image != v) PetscCall(NullSpaceScaleComponents(null, factors, image));
  PetscCall(PetscFree(factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NullSpaceMeasure(const NullSpace *null, Vec v, Vec scratch, PetscReal *energy[], PetscReal *diagonal[])
{
  PetscFunctionBegin;
  PetscCall(PencilMultiply(null->pencil, v, scratch, NULL));
  PetscCall(NullSpaceDots(null, v, scratch, energy));
  PetscCall(PencilGetDiagonal(null->pencil, scratch));
  PetscCall(VecPointwiseMult(scratch, scratch, v));
  PetscCall(NullSpaceDots(null, v, scratch, diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendEuclidean(NullSpace *null, PetscInt j)
{
  PetscFunctionBegin;
  PetscCall(VecDuplicate(null->z[j], &null->euclidean[j]));
  PetscCall(VecCopy(null->z[j], null->euclidean[j]));
  for (int pass = 0; pass < 2; pass++)
    PetscCall(AddProjection(null, j, null->euclidean, null->euclidean[j], -1, null->euclidean, null->euclidean[j]));
  PetscCall(NullSpaceNormalise(null, null->euclidean[j], null->euclidean[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NullSpaceAppend(NullSpace *null, PetscBool constant, Vec v)
{
  const PetscInt j = null->n;
  PetscReal     *energy, *diagonal;

  PetscFunctionBegin;
  PetscCall(ReserveHuge(j + 1, &null->z));
  PetscCall(ReserveHuge(j + 1, &null->Mz));
  PetscCall(ReserveHuge(j + 1, &null->euclidean));
  PetscCall(VecDuplicate(v, &null->z[j]));
  PetscCall(VecDuplicate(v, &null->Mz[j]));
  null->n++;
  PetscCall(VecCopy(v, null->z[j]));
  PetscCall(PencilMultiply(null->pencil, v, NULL, null->Mz[j]));
  PetscCall(NullSpaceNormalise(null, null->z[j], null->Mz[j]));
  PetscCall(NullSpaceMeasure(null, null->z[j], v, &energy, &diagonal));
  for (PetscInt p = 0; p < NullSpaceCountComponents(null); p++)
    null->noise = PetscMax(null->noise, roundingFactor * diagonal[p] + energyMargin * PetscAbsReal(energy[p]));
  PetscCall(PetscFree(energy));
  PetscCall(PetscFree(diagonal));
  PetscCall(ReduceReals(null->pencil->comm, MPIU_MAX, 1, &null->noise));
  null->tolerance = PetscMax(null->tolerance, minTolerance);
  null->constant  = (PetscBool)(constant && j == 0);
  null->global    = (PetscBool)(null->constant && null->components.total <= 1);
  for (PetscInt i = 0; i <= j && !null->global; i++)
    if (!null->euclidean[i]) PetscCall(AppendEuclidean(null, i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On each component, v' D v and (K v)' D^-1 (K v), with D = diag(K). */
static PetscErrorCode MeasureResidual(const NullSpace *null, Vec v, PetscReal *size[], PetscReal *residual[])
{
  Vec diagonal, product, scaled;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(v, &diagonal));
  PetscCall(VecDuplicate(v, &product));
  PetscCall(VecDuplicate(v, &scaled));
  PetscCall(PencilGetDiagonal(null->pencil, diagonal));
  PetscCall(VecPointwiseMult(scaled, diagonal, v));
  PetscCall(NullSpaceDots(null, v, scaled, size));
  PetscCall(PencilMultiply(null->pencil, v, product, NULL));
  PetscCall(VecPointwiseDivide(scaled, product, diagonal));
  PetscCall(NullSpaceDots(null, product, scaled, residual));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(VecDestroy(&product));
  PetscCall(VecDestroy(&scaled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses a vector that K does not annihilate. Gives the largest v' D v of any component. */
static PetscErrorCode CheckAnnihilated(const NullSpace *null, PetscInt number, Vec v, PetscReal *largest)
{
  PetscReal *size, *residual, maxima[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(MeasureResidual(null, v, &size, &residual));
  for (PetscInt p = 0; p < NullSpaceCountComponents(null); p++) {
    maxima[0] = PetscMax(maxima[0], size[p]);
    maxima[1] = PetscMax(maxima[1], residual[p]);
  }
  PetscCall(PetscFree(size));
  PetscCall(PetscFree(residual));
  PetscCall(ReduceReals(null->pencil->comm, MPIU_MAX, 2, maxima));
  PetscCheck(maxima[1] <= PetscSqr(maxResidual) * maxima[0], null->pencil->comm, PETSC_ERR_USER_INPUT,
             "Vector %" PetscInt_FMT " does not lie in the null space: K leaves %.1e of it", number,
             (double)PetscSqrtReal(maxima[1] / maxima[0]));
  *largest = maxima[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NullSpaceInclude(NullSpace *null, PetscInt number, Vec v)
{
  PetscReal *size, *residual, *keep, peak, largest = 0;
  PetscBool  any = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_INFINITY, &peak));
  if (peak > 0) PetscCall(VecScale(v, 1 / peak));
  PetscCall(CheckAnnihilated(null, number, v, &largest));
  for (int pass = 0; pass < 2; pass++) PetscCall(NullSpaceRemove(null, PETSC_FALSE, v));
  PetscCall(MeasureResidual(null, v, &size, &residual));
  PetscCall(PetscMalloc1(NullSpaceCountComponents(null), &keep));
  for (PetscInt p = 0; p < NullSpaceCountComponents(null); p++) {
    keep[p] = size[p] > PetscSqr(negligible) * largest && residual[p] <= PetscSqr(maxResidual) * size[p];
    if (keep[p] > 0) any = PETSC_TRUE;
  }
  PetscCall(NullSpaceScaleComponents(null, keep, v));
  PetscCall(PetscFree(keep));
  PetscCall(PetscFree(size));
  PetscCall(PetscFree(residual));
  PetscCall(ReduceAny(null->pencil->comm, &any));
  if (any) PetscCall(NullSpaceAppend(null, PETSC_FALSE, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
