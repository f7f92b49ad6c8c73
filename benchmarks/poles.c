#include "poles.h"
#include "problem/api/problem.h"

enum {
  MAX_OUTER_ITERATIONS = 500 /* a smooth V takes about ten */
};

struct Poles {
  const Modes *modes;
  Mat          K, M, V;
  KSP          ksp[MAX_MODES];
  PetscBool    keep;
  Vec          load, part;
};

PetscErrorCode PolesCreate(FracMG fm, PetscBool keep, Poles **result)
{
  Poles *poles;

  PetscFunctionBeginUser;
  PetscCall(PetscNew(result));
  poles       = *result;
  poles->V    = fm->op.V;
  poles->keep = (PetscBool)(keep || fm->op.V);
  PetscCall(ExtensionGetModes(fm->solver.A, &poles->modes));
  PetscCheck(poles->modes, PETSC_COMM_WORLD, PETSC_ERR_SUP, "This axis has no modes, and so no poles");
  PetscCall(PencilGetMatrices(fm->space.pencil, &poles->K, &poles->M));
  PetscCall(MatCreateVecs(poles->K, &poles->part, &poles->load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesDestroy(Poles **poles)
{
  PetscFunctionBeginUser;
  for (PetscInt j = 0; j < (*poles)->modes->m; j++) PetscCall(KSPDestroy(&(*poles)->ksp[j]));
  PetscCall(VecDestroy(&(*poles)->part));
  PetscCall(VecDestroy(&(*poles)->load));
  PetscCall(PetscFree(*poles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateShiftedSolver(Poles *poles, PetscInt j)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(poles->K, MAT_COPY_VALUES, &A));
  PetscCall(MatScale(A, poles->modes->stiffness[j]));
  PetscCall(MatAXPY(A, poles->modes->mass[j], poles->M, UNKNOWN_NONZERO_PATTERN));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &poles->ksp[j]));
  PetscCall(KSPSetOperators(poles->ksp[j], A, A));
  PetscCall(KSPSetOptionsPrefix(poles->ksp[j], "peer_"));
  PetscCall(KSPSetErrorIfNotConverged(poles->ksp[j], PETSC_TRUE));
  PetscCall(KSPSetFromOptions(poles->ksp[j]));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumOverPoles(Poles *poles, Vec load, Vec u)
{
  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(u));
  for (PetscInt j = 0; j < poles->modes->m; j++) {
    if (!poles->ksp[j]) PetscCall(CreateShiftedSolver(poles, j));
    PetscCall(KSPSolve(poles->ksp[j], load, poles->part));
    PetscCall(VecAXPY(u, poles->modes->weight[j], poles->part));
    if (!poles->keep) PetscCall(KSPDestroy(&poles->ksp[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  CG on (S^-1 + V) u = r, preconditioned by the sum over poles S. The products S^-1 p follow from a recurrence, so that each
  iteration applies S once. Its tolerance is that of the poles' solvers.
*/
static PetscErrorCode SolveWithPotential(Poles *poles, Vec r, Vec u)
{
  Vec      *work, z, p, image, product;
  PetscReal rho = 1, first = 0, rtol;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicateVecs(u, 4, &work));
  z = work[0], p = work[1], image = work[2], product = work[3];
  PetscCall(VecZeroEntries(u));
  for (int iteration = 0;; iteration++) {
    PetscReal previous = rho, curvature;

    PetscCheck(iteration < MAX_OUTER_ITERATIONS, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "CG around the poles did not converge");
    PetscCall(SumOverPoles(poles, r, z));
    PetscCall(VecDot(r, z, &rho));
    PetscCall(KSPGetTolerances(poles->ksp[0], &rtol, NULL, NULL, NULL));
    if (!iteration) first = rho;
    if (rho <= rtol * rtol * first) break;
    PetscCall(VecAYPX(p, iteration ? rho / previous : 0, z));
    PetscCall(VecAYPX(image, iteration ? rho / previous : 0, r));
    PetscCall(MatMultAdd(poles->V, p, image, product));
    PetscCall(VecDot(p, product, &curvature));
    PetscCall(VecAXPY(u, rho / curvature, p));
    PetscCall(VecAXPY(r, -rho / curvature, product));
  }
  PetscCall(VecDestroyVecs(4, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesSolve(Poles *poles, Vec v, double *seconds)
{
  PetscFunctionBeginUser;
  PetscCall(VecCopy(v, poles->load));
  *seconds = -MPI_Wtime();
  PetscCall(poles->V ? SolveWithPotential(poles, poles->load, v) : SumOverPoles(poles, poles->load, v));
  *seconds += MPI_Wtime();
  PetscFunctionReturn(PETSC_SUCCESS);
}
