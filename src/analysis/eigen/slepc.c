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
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These would multiply by A, or view it, and so take W for it. */
static PetscErrorCode RefuseResiduals(EPS eps, const char prefix[])
{
  static const char *const reports[] = {"-eps_error_absolute", "-eps_error_relative", "-eps_error_backward", "-eps_view_mat0"};
  const char              *option    = NULL;
  EPSConv                  test;
  PetscBool                given;

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(reports); i++) {
    PetscCall(PetscOptionsHasName(NULL, prefix, reports[i], &given));
    if (given) option = reports[i];
  }
  PetscCall(EPSGetConvergenceTest(eps, &test));
  if (test == EPS_CONV_NORM) option = "-eps_conv_norm";
  PetscCall(EPSGetTrueResidual(eps, &given));
  if (given) option = "-eps_true_residual";
  PetscCheck(!option, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP,
             "%s needs the operator, but SLEPc has only its inverse. fracmg checks each pair's true residual itself; "
             "-frac_axis_rtol sets the accuracy, and -eps_monitor shows SLEPc's estimates",
             option);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Other eigenpairs have small residuals too, so no later check would tell them from the lowest. */
static PetscErrorCode RefuseOtherPairs(EPS eps)
{
  EPSWhich      which;
  EPSExtraction extraction;
  PetscScalar   target;
  PetscBool     everywhere;
  RG            region;

  PetscFunctionBegin;
  PetscCall(EPSGetWhichEigenpairs(eps, &which));
  PetscCall(EPSGetTarget(eps, &target));
  PetscCall(EPSGetRG(eps, &region));
  PetscCall(RGIsTrivial(region, &everywhere));
  PetscCall(EPSGetExtraction(eps, &extraction));
  PetscCheck(
    everywhere && target == 0 &&
      (which == EPS_TARGET_MAGNITUDE || which == EPS_TARGET_REAL || which == EPS_SMALLEST_MAGNITUDE || which == EPS_SMALLEST_REAL),
    PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP,
    "-eps_target, -eps_interval, -eps_all, -eps_largest_magnitude, -eps_largest_real, -rg_type and the like cannot choose "
    "the eigenpairs: -frac_eigs N finds the N lowest");
  PetscCheck(extraction == EPS_RITZ, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP,
             "-eps_harmonic and -eps_refined do not serve the lowest eigenpairs; use -eps_ritz");
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only a method that uses A through the ST's solve alone is not misled by W. */
static PetscErrorCode RefuseOtherMethods(EPS eps)
{
  PetscBool   krylov, twoSided, inverts, once, multiplies;
  PetscScalar shift;
  EPSType     type;
  ST          st;
  KSP         ksp;
  PC          pc;

  PetscFunctionBegin;
  PetscCall(EPSGetType(eps, &type));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)eps, &krylov, EPSKRYLOVSCHUR, EPSLANCZOS, EPSARNOLDI, EPSSUBSPACE, EPSPOWER,
                                      EPSARPACK, ""));
  PetscCheck(krylov, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP,
             "-eps_type %s needs the operator, but SLEPc has only its inverse; choose krylovschur, lanczos, arnoldi, subspace, "
             "power or arpack",
             type);
  PetscCall(EPSGetTwoSided(eps, &twoSided));
  PetscCheck(!twoSided, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP,
             "-eps_two_sided is of no use, since the operator is symmetric");
  PetscCall(EPSGetST(eps, &st));
  PetscCall(STGetShift(st, &shift));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STSINVERT, &inverts));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &once));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCMAT, &multiplies));
  PetscCheck(inverts && shift == 0 && once && multiplies, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP,
             "-st_type, -st_shift, -st_ksp_type and -st_pc_type cannot be changed: fracmg shifts and inverts, with the solver that "
             "-ksp_type and -pc_type choose");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOptions(EPS eps, const char prefix[], PetscInt n)
{
  PetscInt wanted;

  PetscFunctionBegin;
  PetscCall(EPSSetOptionsPrefix(eps, prefix));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(RefuseResiduals(eps, prefix));
  PetscCall(RefuseOtherPairs(eps));
  PetscCall(RefuseOtherMethods(eps));
  PetscCall(EPSGetDimensions(eps, &wanted, NULL, NULL));
  PetscCheck(wanted >= n, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP,
             "-eps_nev %" PetscInt_FMT " is too few; -frac_eigs sets the number of eigenpairs", wanted);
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
  status = Configure(eps, W, M, n, rtol);
  if (!status) status = ReadOptions(eps, prefix, n);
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
