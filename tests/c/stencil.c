#include "stencil.h"

PetscErrorCode StencilCreateDMDA(MPI_Comm comm, const Stencil *s, DM *da)
{
  DMBoundaryType boundary[3];

  PetscFunctionBeginUser;
  for (int d = 0; d < 3; d++)
    boundary[d] = d < s->dim && s->wall[d] == WALL_PERIODIC ? DM_BOUNDARY_PERIODIC
                  : d < s->dim && s->wall[d] == WALL_MIRROR ? DM_BOUNDARY_MIRROR
                                                            : DM_BOUNDARY_NONE;
  PetscCall(DMDACreate(comm, da));
  PetscCall(DMSetDimension(*da, s->dim));
  PetscCall(DMDASetSizes(*da, s->n[0], s->n[1], s->n[2]));
  PetscCall(DMDASetBoundaryType(*da, boundary[0], boundary[1], boundary[2]));
  PetscCall(DMDASetDof(*da, s->dof));
  PetscCall(DMDASetStencilType(*da, DMDA_STENCIL_STAR));
  PetscCall(DMDASetStencilWidth(*da, 1));
  PetscCall(DMSetFromOptions(*da));
  PetscCall(DMSetUp(*da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cell between nodes j and j + 1. Those beyond the ends repeat the last. */
static PetscReal Width(const Stencil *s, int d, PetscInt j)
{
  const PetscReal n = (PetscReal)(s->n[d] - 1), i = (PetscReal)PetscClipInterval(j, 0, s->n[d] - 2);

  return d < s->dim ? pow((i + 1) / n, s->grading[d]) - pow(i / n, s->grading[d]) : 1;
}

static PetscBool IsDirichlet(const Stencil *s, const PetscInt at[3])
{
  for (int d = 0; d < s->dim; d++)
    if (s->wall[d] <= WALL_SYMMETRIC && (at[d] == 0 || at[d] == s->n[d] - 1)) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscReal Conductance(const Stencil *s, const PetscInt at[3], int d, int step)
{
  PetscReal area = s->scale, radius = 0;

  for (int e = 0; e < s->dim; e++) {
    if (e != d) area *= (Width(s, e, at[e] - 1) + Width(s, e, at[e])) / 2;
    radius += PetscSqr(((PetscReal)at[e] + (e == d ? step / 2.0 : 0)) / (PetscReal)s->n[e] - 0.45);
  }
  return area * (s->diffusion[d] * (radius < 0.07 ? s->inclusion : 1) / Width(s, d, at[d] - (step < 0)) +
                 (step < 0 && d < 2 ? s->wind : 0));
}

/* The components of a node are coupled by the matrix with 1 on its diagonal and 0.4 elsewhere. */
static PetscErrorCode AddCoupling(const Stencil *s, Mat A, const PetscInt from[3], const PetscInt to[3], PetscReal value,
                                  PetscReal mixing)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < s->dof * s->dof; i++) {
    const MatStencil row    = {.i = from[0], .j = from[1], .k = from[2], .c = i / s->dof},
                     column = {.i = to[0], .j = to[1], .k = to[2], .c = i % s->dof};

    PetscCall(MatSetValuesStencil(A, 1, &row, 1, &column, (PetscScalar[]){value * (row.c == column.c ? 1 : mixing)}, ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRow(const Stencil *s, Mat A, const PetscInt at[3])
{
  PetscFunctionBeginUser;
  if (IsDirichlet(s, at)) PetscFunctionReturn(AddCoupling(s, A, at, at, 1, 0));
  for (int side = 0; side < 2 * s->dim; side++) {
    const int       d = side / 2, step = side % 2 ? 1 : -1;
    const PetscBool outside = (PetscBool)(at[d] + step < 0 || at[d] + step == s->n[d]);
    PetscInt        next[3] = {at[0], at[1], at[2]};

    next[d] += outside && s->wall[d] == WALL_MIRROR ? -step : step;
    if (outside && s->wall[d] == WALL_NEUMANN) continue;
    PetscCall(AddCoupling(s, A, at, at, Conductance(s, at, d, step), 0.4));
    if ((outside && s->wall[d] == WALL_ELIMINATED) || (s->wall[d] == WALL_SYMMETRIC && IsDirichlet(s, next))) continue;
    PetscCall(AddCoupling(s, A, at, next, -Conductance(s, at, d, step), 0.4));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilAssemble(const Stencil *s, DM da, Mat A)
{
  DMDALocalInfo grid;
  MatNullSpace  constants;
  PetscBool     singular = PETSC_TRUE;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &grid));
  PetscCall(MatZeroEntries(A));
  for (PetscInt k = grid.zs; k < grid.zs + grid.zm; k++)
    for (PetscInt j = grid.ys; j < grid.ys + grid.ym; j++)
      for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++) PetscCall(AddRow(s, A, (PetscInt[]){i, j, k}));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  for (int d = 0; d < s->dim; d++)
    if (s->wall[d] < WALL_NEUMANN) singular = PETSC_FALSE;
  if (!singular) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)A), PETSC_TRUE, 0, NULL, &constants));
  PetscCall(MatSetNullSpace(A, constants));
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveKnown(KSP ksp, PetscInt *iterations, PetscReal *error)
{
  KSPConvergedReason reason;
  MatNullSpace       constants;
  PetscReal          norm;
  Mat                A;
  Vec                b, x, exact;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(CreateNoise(x, &exact));
  PetscCall(VecShift(exact, 1));
  PetscCall(MatGetNullSpace(A, &constants));
  if (constants) PetscCall(MatNullSpaceRemove(constants, exact));
  PetscCall(MatMult(A, exact, b));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  Expect(reason > 0, "the solve ended with %s", KSPConvergedReasons[reason]);
  PetscCall(VecAXPY(x, -1, exact));
  PetscCall(VecNorm(x, NORM_2, error));
  PetscCall(VecNorm(exact, NORM_2, &norm));
  *error /= norm;
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemCreate(MPI_Comm comm, Stencil stencil, System *s)
{
  PetscFunctionBeginUser;
  s->stencil = stencil;
  PetscCall(StencilCreateDMDA(comm, &stencil, &s->da));
  PetscCall(DMCreateMatrix(s->da, &s->A));
  PetscCall(StencilAssemble(&stencil, s->da, s->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemDestroy(System *s)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&s->A));
  PetscCall(DMDestroy(&s->da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateSolver(Mat A, const char prefix[], KSP *ksp)
{
  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)A), ksp));
  PetscCall(KSPSetOptionsPrefix(*ksp, prefix));
  PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(KSPSetTolerances(*ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, 200));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectSolves(const char what[], KSP ksp, PetscInt most)
{
  PetscInt  iterations;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(SolveKnown(ksp, &iterations, &error));
  Expect(iterations <= most && error < 1e-6, "%s: %" PetscInt_FMT " iterations, error %g", what, iterations, (double)error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GetHierarchyId(KSP ksp, PetscObjectId *id)
{
  PC pc, mg;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCFracMGGetMG(pc, &mg));
  PetscCall(PetscObjectGetId((PetscObject)mg, id));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetEntry(Mat A, PetscInt row, PetscInt column, PetscScalar value)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  if (row >= first && row < end) PetscCall(MatSetValue(A, row, column, value, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveConstant(KSP ksp, PetscScalar value, KSPConvergedReason *reason)
{
  PetscErrorCode status;
  Mat            A;
  Vec            b, x;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecShift(b, 1));
  PetscCall(VecScale(b, value)); /* VecSet() refuses NaN */
  status = KSPSolve(ksp, b, x);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(status);
  PetscCall(KSPGetConvergedReason(ksp, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectSameAction(const char what[], PC pc, PC other, PetscReal rtol)
{
  Mat A;
  Vec b, x, y;

  PetscFunctionBeginUser;
  PetscCall(PCGetOperators(pc, NULL, &A));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(CreateNoise(x, &b));
  PetscCall(VecSet(x, 1e30)); /* must not be read */
  PetscCall(PCApply(pc, b, x));
  PetscCall(PCApply(other, b, y));
  PetscCall(ExpectClose(what, x, y, rtol));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
