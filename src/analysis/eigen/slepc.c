/* The default eigensolver, if the library is built with SLEPc. */
#include "analysis/eigen/eigen.h"

#ifdef FRACMG_HAVE_SLEPC
  #include <slepceps.h>

PetscErrorCode SlepcCheckAvailable(MPI_Comm comm)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode Finalize(void)
{
  PetscBool running;

  PetscFunctionBegin;
  PetscCall(SlepcInitialized(&running));
  if (running) PetscCall(SlepcFinalize());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The program may have started only PETSc. SLEPc then ends with that. */
static PetscErrorCode Initialize(void)
{
  PetscBool running;

  PetscFunctionBegin;
  PetscCall(SlepcInitialized(&running));
  if (running) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SlepcInitialize(NULL, NULL, NULL, NULL));
  PetscCall(PetscRegisterFinalize(Finalize));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To SLEPc this is A x = λ M x, shifted by 0 and inverted, where the solve with A is a product with W. */
static PetscErrorCode Configure(EPS eps, Mat W, Mat M, PetscInt n, PetscReal rtol)
{
  ST  st;
  KSP ksp;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(EPSSetOperators(eps, W, M));
  PetscCall(EPSSetProblemType(eps, EPS_GHEP));
  PetscCall(EPSSetDimensions(eps, n, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetTolerances(eps, rtol, PETSC_DEFAULT));
  PetscCall(EPSSetTarget(eps, 0));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE));
  PetscCall(EPSSetPurify(eps, PETSC_FALSE));
  PetscCall(EPSGetST(eps, &st));
  PetscCall(STSetType(st, STSINVERT));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCMAT));
  PetscCall(EPSSetFromOptions(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(EPS eps, PetscInt n, Vec vectors[])
{
  PetscInt converged;

  PetscFunctionBegin;
  PetscCall(EPSSetInitialSpace(eps, 1, vectors));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetConverged(eps, &converged));
  PetscCheck(converged >= n, PetscObjectComm((PetscObject)eps), PETSC_ERR_NOT_CONVERGED,
             "The eigensolver did not converge: it found %" PetscInt_FMT " of %" PetscInt_FMT " eigenpairs", converged, n);
  for (PetscInt i = 0; i < n; i++) PetscCall(EPSGetEigenvector(eps, i, vectors[i], NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlepcFindEigenvectors(Mat W, Mat M, PetscInt n, PetscReal rtol, Vec vectors[], void *prefix)
{
  EPS            eps;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(Initialize());
  PetscCall(EPSCreate(PetscObjectComm((PetscObject)W), &eps));
  PetscCall(EPSSetOptionsPrefix(eps, prefix));
  status = Configure(eps, W, M, n, rtol);
  if (!status) status = Solve(eps, n, vectors);
  PetscCall(EPSDestroy(&eps));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#else

PetscErrorCode SlepcCheckAvailable(MPI_Comm comm)
{
  PetscFunctionBegin;
  SETERRQ(comm, PETSC_ERR_SUP_SYS,
          "Eigenpairs need SLEPc, and fracmg was built without it. Install it and build again, or use Python");
}

PetscErrorCode SlepcFindEigenvectors(Mat W, Mat M, PetscInt n, PetscReal rtol, Vec vectors[], void *prefix)
{
  return SlepcCheckAvailable(PetscObjectComm((PetscObject)W));
}

#endif
