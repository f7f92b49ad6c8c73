/* Orders, estimates and tolerances through the public API. */
#include "check.h"

static PetscErrorCode Mode(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  for (PetscInt i = 0; i < n; i++) values[i] = PetscSinReal(PETSC_PI * x[2 * i]) * PetscSinReal(PETSC_PI * x[2 * i + 1]);
  return PETSC_SUCCESS;
}

/* With s = 1/2, u is Mode(). */
static PetscErrorCode Source(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(Mode(dim, n, x, values, ctx));
  for (PetscInt i = 0; i < n; i++) values[i] *= PETSC_SQRT2 * PETSC_PI;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Step(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  for (PetscInt i = 0; i < n; i++) values[i] = 1 + (x[2 * i] > 0.3);
  return PETSC_SUCCESS;
}

/* The unit square as a box, as two triangles, or as one quadrilateral; so some ranks have no cells. */
static PetscErrorCode CreateSquare(int kind, FracMG *fm)
{
  const PetscReal   points[]  = {0, 0, 1, 0, 1, 1, 0, 1};
  const PetscInt    corners[] = {0, 1, 2, 3, 0, 2};
  const FracMGShape shapes[]  = {kind == 1 ? FRACMG_TRIANGLE : FRACMG_QUADRILATERAL, FRACMG_TRIANGLE};
  DM                dm;

  PetscFunctionBeginUser;
  if (kind) PetscCall(FracMGCreateMesh(PETSC_COMM_WORLD, 2, 4, points, kind == 1 ? 2 : 1, shapes, corners, NULL, 0, &dm));
  else
    PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_BOX, 4, 2, PetscGlobalSize, 1, 1, 0,
                           NULL, NULL, &dm));
  PetscCall(FracMGCreate(PETSC_COMM_WORLD, fm));
  PetscCall(FracMGSetDM(*fm, dm));
  PetscCall(DMDestroy(&dm));
  PetscCall(FracMGSetFunction(*fm, FRACMG_SOURCE, Source, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RelativeError(FracMG fm, Vec u, PetscReal *error)
{
  PetscFunctionBeginUser;
  PetscCall(FracMGComputeErrors(fm, u, Mode, NULL, NULL, NULL, error, NULL));
  *error *= 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EstimatesAreNearTheError(void)
{
  PetscFunctionBeginUser;
  for (int kind = 0; kind < 3; kind++) {
    PetscReal estimate, error;
    FracMG    fm;
    Vec       u;

    PetscCall(CreateSquare(kind, &fm));
    PetscCall(FracMGSetOrder(fm, 3));
    PetscCall(FracMGCreateVec(fm, &u));
    PetscCall(FracMGSolve(fm, NULL, u));
    PetscCall(FracMGEstimateError(fm, u, &estimate));
    PetscCall(RelativeError(fm, u, &error));
    /* On a mesh it adds an allowance for corners, which so few cells cannot rule out. */
    Expect(estimate > error / 2 && estimate < (kind ? 10 : 2) * error, "estimate %g of %g", (double)estimate, (double)error);
    PetscCall(VecDestroy(&u));
    PetscCall(FracMGDestroy(&fm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TolerancesAreMetAndInterpolantsOutliveThem(void)
{
  PetscFunctionBeginUser;
  for (int kind = 0; kind < 3; kind++) {
    const PetscReal   x[] = {0.3, 0.8, 1.5, 0.5};
    PetscReal         error, values[2], exact;
    FracMGInterpolant function;
    FracMG            fm;
    Vec               u;

    PetscCall(CreateSquare(kind, &fm));
    PetscCall(FracMGApproximate(fm, 1e-4, 0, NULL, NULL, &u, NULL));
    PetscCall(RelativeError(fm, u, &error));
    PetscCall(FracMGCreateInterpolant(fm, u, &function));
    PetscCall(VecDestroy(&u));
    PetscCall(FracMGDestroy(&fm));
    PetscCall(FracMGInterpolantEvaluate(2, 2, x, values, function));
    PetscCall(FracMGInterpolantDestroy(&function));
    PetscCall(Mode(2, 1, x, &exact, NULL));
    Expect(error < 1e-4 && PetscAbsReal(values[0] - exact) < 1e-4 && isnan(values[1]), "error %g", (double)error);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first searches each rank's cells, and the second a copy of all. Some points lie between cells, and one is a corner of Ω. */
static PetscErrorCode PointValuesAndInterpolantsAgree(void)
{
  const PetscReal x[] = {0.3, 0.8, 0.9, 0.1, 0.6, 0.6, 1.0 / 3, 0.2, 1, 1};

  PetscFunctionBeginUser;
  for (int kind = 0; kind < 3; kind++)
    for (PetscInt order = 1; order <= 3; order += 2) {
      PetscReal         values[5], value;
      FracMGInterpolant function;
      FracMG            fm;
      Vec               u;

      PetscCall(CreateSquare(kind, &fm));
      PetscCall(FracMGSetBoundary(fm, 1, (FracMGBoundary[]){FRACMG_NEUMANN}));
      PetscCall(FracMGSetOrder(fm, order));
      PetscCall(FracMGCreateVec(fm, &u));
      PetscCall(VecSetRandom(u, NULL));
      PetscCall(FracMGCreateInterpolant(fm, u, &function));
      PetscCall(FracMGInterpolantEvaluate(2, 5, x, values, function));
      for (int i = 0; i < 5; i++) {
        PetscCall(FracMGEvaluate(fm, u, x + 2 * i, &value));
        Expect(PetscAbsReal(value - values[i]) < 1e-12, "%g and %g at point %d", (double)value, (double)values[i], i);
      }
      PetscCall(FracMGInterpolantDestroy(&function));
      PetscCall(VecDestroy(&u));
      PetscCall(FracMGDestroy(&fm));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With data at the corners, and a jump. */
static PetscErrorCode TooFewNodesLeaveTheProblemUsable(void)
{
  PetscFunctionBeginUser;
  for (int kind = 0; kind < 3; kind++) {
    PetscReal      estimate;
    PetscInt       corners;
    PetscErrorCode status;
    FracMG         fm;
    Vec            u, c;

    PetscCall(CreateSquare(kind, &fm));
    PetscCall(FracMGSetOrder(fm, 3));
    PetscCall(FracMGGetSizes(fm, NULL, NULL, NULL, &corners));
    PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, corners, &c));
    PetscCall(VecSet(c, 2));
    PetscCall(FracMGSetValues(fm, FRACMG_REACTION, FRACMG_AT_CORNERS, c, NULL));
    PetscCall(VecDestroy(&c));
    PetscCall(FracMGSetFunction(fm, FRACMG_SOURCE, Step, NULL, NULL));
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    status = FracMGApproximate(fm, 1e-7, 300, NULL, NULL, &u, NULL);
    PetscCall(PetscPopErrorHandler());
    Expect(status == PETSC_ERR_NOT_CONVERGED && !u, "status %d", (int)status);
    PetscCall(FracMGApproximate(fm, 2e-2, 0, NULL, NULL, &u, &estimate));
    Expect(estimate > 0 && estimate <= 1e-2, "estimate %g", (double)estimate);
    PetscCall(VecDestroy(&u));
    PetscCall(FracMGDestroy(&fm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(EstimatesAreNearTheError), PROPERTY(TolerancesAreMetAndInterpolantsOutliveThem),
           PROPERTY(PointValuesAndInterpolantsAgree), PROPERTY(TooFewNodesLeaveTheProblemUsable))
