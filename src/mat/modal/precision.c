/*
  Which precision the modes need.

  Rounding a smooth vector to float adds rough noise, whose energy is the vector's own times ε² times the condition number. The
  cycle and CG's directions stay good while that is small.
*/
#include "mat/modal/modalimpl.h"

static const PetscReal maxCondition = 1e11;                       /* the noise is then a few percent in norm */
static const PetscReal productError = PETSC_MACHINE_EPSILON / 10; /* times the condition number, in u; see kernels/residual.c */
static const PetscReal maxSpread    = 1e16; /* of a diagonal; products of two entries must stay within a float's range */

/* A load such as K u has little in the lowest mode, where the solve amplifies one part in sqrt(N) of the residual's rounding. */
static PetscBool RoughLoadIsSpoilt(const ExtensionParts *parts)
{
  const PetscReal margin = 8, rounding = PetscSqr(FLT_EPSILON / 2) / PetscSqrtReal((PetscReal)parts->pencil->N);
  const Axis     *axis = parts->axis;

  return (PetscBool)(margin * rounding * AxisSymbol(axis, axis->hi) > axis->rtol * AxisSymbol(axis, axis->lo));
}

PetscErrorCode ModalFindObstacleToFloats(Mat A, const char *obstacle[])
{
  ExtensionParts parts;
  Diagonals      d;
  const Modes   *modes;
  const Axis    *axis;
  PetscReal      limit;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(A, &parts));
  PetscCall(ExtensionGetDiagonals(A, &d));
  PetscCall(ExtensionGetModes(A, &modes));
  axis      = parts.axis;
  limit     = PetscMin(maxCondition, axis->rtol / productError);
  *obstacle = NULL;
  if (axis->m == 1) *obstacle = "a line of one number gains nothing from floats";
  else if (!(axis->hi / limit < axis->lo) || RoughLoadIsSpoilt(&parts)) *obstacle = "the spectrum is too wide for floats";
  else if (d.largest[0] / maxSpread > d.smallest[0] || d.largest[1] / maxSpread > d.smallest[1])
    *obstacle = "the rows differ too much in size for floats";
  else if (d.largestV / maxCondition > AxisSymbol(axis, axis->lo)) *obstacle = "the potential is too large for floats";
  else if (modes->mass[0] == 0 && !(axis->hi / limit < modes->weight[0] * d.meanV))
    *obstacle = "the potential is too small on the null space for floats";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One part in sqrt(N) of a residual's rounding lies in the lowest eigenvector. A potential's shared term needs two floats. */
PetscReal ModalFloatRtol(const ExtensionParts *parts)
{
  const PetscReal margin = 4, amplified = PetscSqrtReal(parts->axis->hi / parts->axis->lo / (PetscReal)parts->pencil->N);

  return parts->V ? 1 : margin * FLT_EPSILON * PetscMax(amplified, 2);
}

/* The shared term passes the low modes' rounding to the high ones, which shows in the smallest cells. A steep symbol damps it. */
PetscBool ModalLosesAccuracy(const ExtensionParts *parts)
{
  const Axis *axis = parts->axis;

  return (PetscBool)(parts->V && axis->hi * PETSC_MACHINE_EPSILON > axis->lo &&
                     AxisSymbol(axis, axis->hi) * PETSC_MACHINE_EPSILON < AxisSymbol(axis, axis->lo));
}
