/*
  A user's own extension: div(y^α grad U) = 0 on a 3D DMDA whose direction -axis (0, 1 or 2) is the graded y, by finite volumes.
  The flux at y = 0 makes the trace solve (-Δ)^s u = f for u = sin πx sin πz. This is plain PETSc, with no call to fracmg.

    mpiexec -n 2 build/bin/graded -s 0.15 -axis 2 -pc_type fracmg -ksp_converged_reason
*/
#include <petscdmda.h>
#include <petscksp.h>

typedef struct {
  PetscReal s;
  PetscInt  axis, n[3];
} Problem;

/* One direction at one node: the conductances below and above it, and the size of its control volume. */
typedef struct {
  PetscReal low, high, volume;
} Line;

static PetscReal Height(const Problem *p, PetscInt l)
{
  return 2 * PetscPowReal((PetscReal)PetscMax(l, 0) / (PetscReal)(p->n[p->axis] - 1), 1.5 / p->s + 0.1);
}

static Line LineAt(const Problem *p, PetscInt d, PetscInt i)
{
  const PetscReal h = 1 / (PetscReal)(p->n[d] - 1), below = Height(p, i - 1), y = Height(p, i), above = Height(p, i + 1),
                  e = 2 * p->s;

  if (d != p->axis) return (Line){1 / h, 1 / h, h};
  return (Line){i ? e / (PetscPowReal(y, e) - PetscPowReal(below, e)) : 0, e / (PetscPowReal(above, e) - PetscPowReal(y, e)),
                (PetscPowReal((y + above) / 2, 2 - e) - PetscPowReal((below + y) / 2, 2 - e)) / (2 - e)};
}

static PetscBool IsDirichlet(const Problem *p, const PetscInt at[3])
{
  for (int d = 0; d < 3; d++)
    if (at[d] == p->n[d] - 1 || (at[d] == 0 && d != p->axis)) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Sets a node's row, with Dirichlet nodes as identity rows, and gives its load. */
static PetscErrorCode SetRow(const Problem *p, const PetscInt at[3], Mat A, PetscScalar *load)
{
  const Line  line[3]    = {LineAt(p, 0, at[0]), LineAt(p, 1, at[1]), LineAt(p, 2, at[2])};
  MatStencil  columns[7] = {{.i = at[0], .j = at[1], .k = at[2]}};
  PetscScalar values[7]  = {IsDirichlet(p, at)};
  PetscInt    n          = 1;

  PetscFunctionBeginUser;
  for (int side = 0; side < 6 && !IsDirichlet(p, at); side++) {
    const int       d       = side / 2;
    const PetscReal c       = (side % 2 ? line[d].high : line[d].low) * line[(d + 1) % 3].volume * line[(d + 2) % 3].volume;
    PetscInt        next[3] = {at[0], at[1], at[2]};

    next[d] += side % 2 ? 1 : -1;
    values[0] += c;
    if (next[d] < 0 || IsDirichlet(p, next)) continue;
    columns[n]  = (MatStencil){.i = next[0], .j = next[1], .k = next[2]};
    values[n++] = -c;
  }
  PetscCall(MatSetValuesStencil(A, 1, columns, n, columns, values, INSERT_VALUES));
  *load = at[p->axis] || IsDirichlet(p, at) ? 0 : 2 * PetscPowReal(PETSC_PI * PETSC_PI / 2, p->s) * tgamma(1 - p->s) / tgamma(p->s);
  for (int d = 0; d < 3; d++)
    if (d != p->axis) *load *= line[d].volume * PetscSinReal(PETSC_PI * (PetscReal)at[d] * line[d].volume);
  PetscFunctionReturn(0);
}

static PetscErrorCode Assemble(DM da, Problem *p, Mat A, Vec b)
{
  PetscScalar ***load;
  DMDALocalInfo  grid;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &grid));
  PetscCall(DMDAGetInfo(da, NULL, p->n, p->n + 1, p->n + 2, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL));
  PetscCall(DMDAVecGetArray(da, b, &load));
  for (PetscInt k = grid.zs; k < grid.zs + grid.zm; k++)
    for (PetscInt j = grid.ys; j < grid.ys + grid.ym; j++)
      for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++) PetscCall(SetRow(p, (PetscInt[]){i, j, k}, A, &load[k][j][i]));
  PetscCall(DMDAVecRestoreArray(da, b, &load));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  Problem   p = {.s = 0.15, .axis = 2};
  PetscReal peak;
  double    start;
  KSP       ksp;
  Mat       A;
  Vec       b, u;
  DM        da;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-s", &p.s, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-axis", &p.axis, NULL));
  PetscCheck(p.s > 0 && p.s < 1 && p.axis >= 0 && p.axis < 3, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-s must lie in (0, 1), and -axis be 0, 1 or 2");
  PetscCall(DMDACreate3d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 33, 33, 33,
                         PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, NULL, &da));
  PetscCall(DMSetFromOptions(da));
  PetscCall(DMSetUp(da));
  PetscCall(DMCreateMatrix(da, &A));
  PetscCall(DMCreateGlobalVector(da, &b));
  PetscCall(VecDuplicate(b, &u));
  PetscCall(Assemble(da, &p, A, b));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_NATURAL));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetFromOptions(ksp));
  start = MPI_Wtime();
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(VecMax(u, NULL, &peak));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "max u = %.7f (exactly 1), in %.3f s\n", (double)peak, MPI_Wtime() - start));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
