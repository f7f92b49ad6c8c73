#include "mat/pencil/nullspace.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

static const PetscReal clearance      = 4e-13; /* times a null vector's energy in the diagonal of K: just clear of K's rounding */
static const PetscReal energyMargin   = 4;     /* times the energy that it is seen to have, which is noise too */
static const PetscReal leastTolerance = 1e-6;  /* a load that was balanced in single precision still passes */
/* Of a user's vector: the residual that it may have, and the share of it that may be anything else. */
static const PetscReal residualAllowed = 1e-5, negligible = 1e-4;

PetscErrorCode NullSpaceReset(NullSpace *null)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < null->n; j++) {
    PetscCall(VecDestroy(&null->z[j]));
    PetscCall(VecDestroy(&null->Mz[j]));
    PetscCall(VecDestroy(&null->plain[j]));
  }
  FreeHuge(null->z);
  FreeHuge(null->Mz);
  FreeHuge(null->plain);
  PetscCall(PartsReset(&null->parts));
  *null = (NullSpace){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NullSpaceDots(const NullSpace *null, Vec a, Vec b, PetscReal *dots[])
{
  const PetscScalar *x, *y;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(NullSpaceCountParts(null) + 1, dots));
  if (null->parts.total <= 1) PetscFunctionReturn(VecDot(a, b, *dots));
  PetscCall(VecGetArrayRead(a, &x));
  PetscCall(VecGetArrayRead(b, &y));
  for (PetscInt i = 0; i < null->parts.nrows; i++) (*dots)[null->parts.ofRow[i]] += x[i] * y[i];
  PetscCall(VecRestoreArrayRead(a, &x));
  PetscCall(VecRestoreArrayRead(b, &y));
  PetscCall(PartsCombine(&null->parts, MPIU_SUM, *dots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NullSpaceScaleParts(const NullSpace *null, const PetscReal factors[], Vec v)
{
  PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(VecGetArray(v, &x));
  for (PetscInt i = 0; i < null->pencil->pattern.n; i++) {
    const PetscReal factor = factors[null->parts.total > 1 ? null->parts.ofRow[i] : 0];

    x[i] = factor != 0 ? factor * x[i] : 0;
  }
  PetscCall(VecRestoreArray(v, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On each part, y += sign Σ along_j (against_j' x), for n layers. x and y may be one vector, as the layers are orthogonal. */
static PetscErrorCode AddComponents(const NullSpace *null, PetscInt n, Vec against[], Vec x, PetscReal sign, Vec along[], Vec y)
{
  const PetscScalar *z;
  PetscScalar       *sum;
  PetscReal         *dots;

  PetscFunctionBegin;
  if (null->parts.total <= 1 && n > 0) {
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
    for (PetscInt i = 0; i < null->parts.nrows; i++) sum[i] += sign * dots[null->parts.ofRow[i]] * z[i];
    PetscCall(VecRestoreArray(y, &sum));
    PetscCall(VecRestoreArrayRead(along[j], &z));
    PetscCall(PetscFree(dots));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NullSpaceRemove(const NullSpace *null, PetscBool load, Vec v)
{
  return AddComponents(null, null->n, load ? null->z : null->Mz, v, -1, load ? null->Mz : null->z, v);
}

PetscErrorCode NullSpaceProject(const NullSpace *null, Vec load, Vec part)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(part));
  PetscCall(AddComponents(null, null->n, null->z, load, 1, null->z, part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RemovePlain(MatNullSpace space, Vec v, void *ctx)
{
  const NullSpace *null = ctx;

  return AddComponents(null, null->n, null->plain, v, -1, null->plain, v);
}

PetscErrorCode NullSpaceCreatePETSc(const NullSpace *null, MatNullSpace *result)
{
  PetscFunctionBegin;
  PetscCall(MatNullSpaceCreate(null->pencil->comm, null->global, 0, NULL, result));
  if (!null->global) PetscCall(MatNullSpaceSetFunction(*result, RemovePlain, (void *)null));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NullSpaceNormalise(const NullSpace *null, Vec v, Vec image)
{
  PetscReal *factors;

  PetscFunctionBegin;
  PetscCall(NullSpaceDots(null, v, image, &factors));
  for (PetscInt p = 0; p < NullSpaceCountParts(null); p++)
    factors[p] = isnormal(factors[p]) && factors[p] > 0 ? 1 / PetscSqrtReal(factors[p]) : 0;
  PetscCall(NullSpaceScaleParts(null, factors, v));
  if (image != v) PetscCall(NullSpaceScaleParts(null, factors, image));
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

static PetscErrorCode AppendPlain(NullSpace *null, PetscInt j)
{
  PetscFunctionBegin;
  PetscCall(VecDuplicate(null->z[j], &null->plain[j]));
  PetscCall(VecCopy(null->z[j], null->plain[j]));
  for (int pass = 0; pass < 2; pass++)
    PetscCall(AddComponents(null, j, null->plain, null->plain[j], -1, null->plain, null->plain[j]));
  PetscCall(NullSpaceNormalise(null, null->plain[j], null->plain[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NullSpaceAppend(NullSpace *null, PetscBool constant, Vec v)
{
  const PetscInt j = null->n;
  PetscReal     *energy, *diagonal;

  PetscFunctionBegin;
  PetscCall(ReserveHuge(j + 1, &null->z));
  PetscCall(ReserveHuge(j + 1, &null->Mz));
  PetscCall(ReserveHuge(j + 1, &null->plain));
  PetscCall(VecDuplicate(v, &null->z[j]));
  PetscCall(VecDuplicate(v, &null->Mz[j]));
  null->n++;
  PetscCall(VecCopy(v, null->z[j]));
  PetscCall(PencilMultiply(null->pencil, v, NULL, null->Mz[j]));
  PetscCall(NullSpaceNormalise(null, null->z[j], null->Mz[j]));
  PetscCall(NullSpaceMeasure(null, null->z[j], v, &energy, &diagonal));
  for (PetscInt p = 0; p < NullSpaceCountParts(null); p++)
    null->noise = PetscMax(null->noise, clearance * diagonal[p] + energyMargin * PetscAbsReal(energy[p]));
  PetscCall(PetscFree(energy));
  PetscCall(PetscFree(diagonal));
  PetscCall(ReduceReals(null->pencil->comm, MPIU_MAX, 1, &null->noise));
  null->tolerance = PetscMax(null->tolerance, leastTolerance);
  null->constant  = (PetscBool)(constant && j == 0);
  null->global    = (PetscBool)(null->constant && null->parts.total <= 1);
  for (PetscInt i = 0; i <= j && !null->global; i++)
    if (!null->plain[i]) PetscCall(AppendPlain(null, i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On each part, the squares of a vector and of its product with K, both weighted by the diagonal of K. */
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

/* Refuses a vector that K does not annihilate. Gives its square on its largest part. */
static PetscErrorCode CheckAnnihilated(const NullSpace *null, PetscInt number, Vec v, PetscReal *largest)
{
  PetscReal *size, *residual, most[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(MeasureResidual(null, v, &size, &residual));
  for (PetscInt p = 0; p < NullSpaceCountParts(null); p++) {
    most[0] = PetscMax(most[0], size[p]);
    most[1] = PetscMax(most[1], residual[p]);
  }
  PetscCall(PetscFree(size));
  PetscCall(PetscFree(residual));
  PetscCall(ReduceReals(null->pencil->comm, MPIU_MAX, 2, most));
  PetscCheck(most[1] <= PetscSqr(residualAllowed) * most[0], null->pencil->comm, PETSC_ERR_USER_INPUT,
             "Vector %" PetscInt_FMT " does not lie in the null space: K leaves %.1e of it", number,
             (double)PetscSqrtReal(most[1] / most[0]));
  *largest = most[0];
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
  PetscCall(PetscMalloc1(NullSpaceCountParts(null), &keep));
  for (PetscInt p = 0; p < NullSpaceCountParts(null); p++) {
    keep[p] = size[p] > PetscSqr(negligible) * largest && residual[p] <= PetscSqr(residualAllowed) * size[p];
    if (keep[p] > 0) any = PETSC_TRUE;
  }
  PetscCall(NullSpaceScaleParts(null, keep, v));
  PetscCall(PetscFree(keep));
  PetscCall(PetscFree(size));
  PetscCall(PetscFree(residual));
  PetscCall(ReduceAny(null->pencil->comm, &any));
  if (any) PetscCall(NullSpaceAppend(null, PETSC_FALSE, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
