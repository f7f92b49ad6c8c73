/* A program of another project, built against an installed fracmg. It prints u(0) for f = 1 on (-1, 1). */
#include <fracmg.h>
#include <petscdmda.h>

int main(int argc, char **argv)
{
  PetscReal peak;
  FracMG    fm;
  Vec       u;
  DM        da;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, 401, 1, 1, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(DMDASetUniformCoordinates(da, -1, 1, 0, 0, 0, 0));
  PetscCall(FracMGCreate(PETSC_COMM_WORLD, &fm));
  PetscCall(FracMGSetDM(fm, da));
  PetscCall(FracMGCreateVec(fm, &u));
  PetscCall(VecSet(u, 1));
  PetscCall(FracMGSolve(fm, u, u));
  PetscCall(VecMax(u, NULL, &peak));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.4f\n", (double)peak));
  PetscCall(VecDestroy(&u));
  PetscCall(FracMGDestroy(&fm));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
