/*
  Solves (-Δ)^s u = 1 on the unit square, and prints u at the centre.

    mpiexec -n 2 build/bin/first -frac_s 0.25 -da_refine 1
*/
#include <fracmg.h>
#include <petscdmda.h>

int main(int argc, char **argv)
{
  const PetscReal centre[] = {0.5, 0.5};
  PetscReal       value;
  PetscInt        iterations;
  FracMG          fm;
  KSP             ksp;
  Vec             f, u;
  DM              da;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_BOX, 129, 129, PETSC_DECIDE,
                         PETSC_DECIDE, 1, 1, NULL, NULL, &da));
  PetscCall(DMSetFromOptions(da));
  PetscCall(DMSetUp(da));
  PetscCall(DMCreateGlobalVector(da, &f));
  PetscCall(VecDuplicate(f, &u));
  PetscCall(VecSet(f, 1));

  PetscCall(FracMGCreate(PETSC_COMM_WORLD, &fm));
  PetscCall(FracMGSetDM(fm, da));
  PetscCall(FracMGSetPower(fm, 0.5));
  PetscCall(FracMGSetFromOptions(fm));
  PetscCall(FracMGSolve(fm, f, u));

  PetscCall(FracMGGetKSP(fm, &ksp));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(FracMGEvaluate(fm, u, centre, &value));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "u(0.5, 0.5) = %.5f after %" PetscInt_FMT " iterations\n", (double)value, iterations));

  PetscCall(FracMGDestroy(&fm));
  PetscCall(VecDestroy(&f));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
