/* The peers take their matrices from a FracMG, and work on vectors over its pencil's rows. */
#include "peer.h"
#include "fem/assembly/assembly.h"
#include "poles.h"
#include "problem/api/problem.h"

static PetscErrorCode SolveAssembled(FracMG fm, Vec v, double *seconds)
{
  KSP ksp;
  Mat A;
  Vec b, x;

  PetscFunctionBeginUser;
  PetscCall(MatConvert(fm->solver.A, MATAIJ, MAT_INITIAL_MATRIX, &A));
  PetscCall(MatCreateVecs(fm->solver.A, &x, &b));
  PetscCall(ExtensionSetTrace(v, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetOptionsPrefix(ksp, "peer_"));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  *seconds = -MPI_Wtime();
  PetscCall(KSPSolve(ksp, b, x));
  *seconds += MPI_Wtime();
  PetscCall(ExtensionGetTrace(x, v));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeasurePeer(FracMG fm, PetscBool assembled, FracMGFunction *f, void *ctx, Vec u)
{
  double seconds = 0;
  Poles *poles;
  Vec    rows;

  PetscFunctionBeginUser;
  PetscCall(FracMGSetUp(fm));
  PetscCall(SpaceCreateVec(&fm->space, &rows));
  PetscCall(MeshLoad(fm->space.mesh, &(Function){.evaluate = f, .ctx = ctx}, rows));
  if (assembled) PetscCall(SolveAssembled(fm, rows, &seconds));
  else {
    PetscCall(PolesCreate(fm, PETSC_FALSE, &poles));
    PetscCall(PolesSolve(poles, rows, &seconds));
    PetscCall(PolesDestroy(&poles));
  }
  PetscCall(SpaceScatter(&fm->space, rows, u));
  PetscCall(VecDestroy(&rows));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"seconds\": %e}\n", seconds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeasurePeerOnLoads(FracMG fm, PetscInt loads, PetscViewer input, PetscViewer output)
{
  double first = 0, further = 0, seconds;
  Poles *poles;
  Vec    v, rows;

  PetscFunctionBeginUser;
  PetscCall(FracMGSetUp(fm));
  PetscCall(FracMGCreateVec(fm, &v));
  PetscCall(SpaceCreateVec(&fm->space, &rows));
  PetscCall(PolesCreate(fm, (PetscBool)(loads > 1), &poles));
  for (PetscInt i = 0; i < loads; i++) {
    PetscCall(VecLoad(v, input));
    PetscCall(SpaceGather(&fm->space, v, rows));
    PetscCall(PolesSolve(poles, rows, &seconds));
    PetscCall(SpaceScatter(&fm->space, rows, v));
    PetscCall(VecView(v, output));
    if (i == 0) first = seconds;
    else further += seconds / (double)(loads - 1);
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"seconds\": %e, \"further\": %e}\n", first, further));
  PetscCall(PolesDestroy(&poles));
  PetscCall(VecDestroy(&v));
  PetscCall(VecDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
