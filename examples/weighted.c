/*
  The nonuniformly elliptic problem -div(|x|^β grad u) = 1 on (-1, 1)², with u = 0 on the boundary, by finite volumes on a uniform
  grid. For β in (-1, 1) point smoothing is enough. This is plain PETSc: linking with fracmg provides the preconditioner.

    build/bin/weighted -beta -0.5 -da_refine 3 -pc_type fracmg -pc_fracmg_smoother point -ksp_converged_reason
*/
#include <petscdmda.h>
#include <petscksp.h>

/* The mean of |x|^β over an interval, which is finite even around 0. */
static PetscReal MeanWeight(PetscReal beta, PetscReal a, PetscReal b)
{
  return (b * PetscPowReal(PetscAbsReal(b) + PETSC_SMALL, beta) - a * PetscPowReal(PetscAbsReal(a) + PETSC_SMALL, beta)) /
         ((1 + beta) * (b - a));
}

/* The grid holds the interior nodes. PETSc ignores the entries that point outside it. */
static PetscErrorCode Assemble(KSP ksp, Mat A, Mat P, void *ctx)
{
  const PetscReal beta = *(PetscReal *)ctx;
  DMDALocalInfo   grid;
  DM              da;

  PetscFunctionBeginUser;
  PetscCall(KSPGetDM(ksp, &da));
  PetscCall(DMDAGetLocalInfo(da, &grid));
  for (PetscInt j = grid.ys; j < grid.ys + grid.ym; j++)
    for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++) {
      const PetscReal  hx = 2 / (PetscReal)(grid.mx + 1), hy = 2 / (PetscReal)(grid.my + 1), x = -1 + hx * (PetscReal)(i + 1);
      const PetscReal  west = MeanWeight(beta, x - hx, x) / (hx * hx), east = MeanWeight(beta, x, x + hx) / (hx * hx);
      const PetscReal  across     = MeanWeight(beta, x - hx / 2, x + hx / 2) / (hy * hy);
      const MatStencil stencil[5] = {
        {.i = i, .j = j}, {.i = i - 1, .j = j}, {.i = i + 1, .j = j}, {.i = i, .j = j - 1}, {.i = i, .j = j + 1}};

      PetscCall(MatSetValuesStencil(P, 1, stencil, 5, stencil,
                                    (PetscScalar[]){west + east + 2 * across, -west, -east, -across, -across}, INSERT_VALUES));
    }
  PetscCall(MatAssemblyBegin(P, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(P, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

static PetscErrorCode Source(KSP ksp, Vec b, void *ctx)
{
  return VecSet(b, 1);
}

int main(int argc, char **argv)
{
  PetscReal beta = 0.5, peak;
  KSP       ksp;
  Vec       u;
  DM        da;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-beta", &beta, NULL));
  PetscCheck(PetscAbsReal(beta) < 1, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-beta must lie between -1 and 1");
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_GHOSTED, DM_BOUNDARY_GHOSTED, DMDA_STENCIL_STAR, 17, 17, PETSC_DECIDE,
                         PETSC_DECIDE, 1, 1, NULL, NULL, &da));
  PetscCall(DMSetFromOptions(da));
  PetscCall(DMSetUp(da));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetDM(ksp, da));
  PetscCall(KSPSetComputeOperators(ksp, Assemble, &beta));
  PetscCall(KSPSetComputeRHS(ksp, Source, NULL));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, NULL, NULL));
  PetscCall(KSPGetSolution(ksp, &u));
  PetscCall(VecMax(u, NULL, &peak));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "max u = %.6f\n", (double)peak));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
