/* The peer of the fitted axis: the same rational function in partial fractions, u = Σ w_j (K + p_j M)^-1 F. */
#include "setting.h"
#include <petscblaslapack.h>

enum {
  MOST_POLES = 96
};

typedef struct {
  FracMG    fm;
  PetscInt  n, iterations;
  PetscReal pole[MOST_POLES], weight[MOST_POLES];
  KSP       ksp[MOST_POLES];
  PetscBool keep; /* the set-ups, for further loads */
  Vec       part, load;
} Poles;

/* The poles are the eigenvalues of (Ky, My), and the weights the squared first entries of its eigenvectors. */
static PetscErrorCode FindPoles(const Axis *axis, Poles *poles)
{
  static PetscReal off[MOST_POLES], vectors[MOST_POLES * MOST_POLES], work[2 * MOST_POLES];
  PetscBLASInt     n = (PetscBLASInt)axis->m, info;

  PetscFunctionBeginUser;
  poles->n = n;
  for (PetscInt l = 0; l < n; l++) {
    poles->pole[l] = (axis->conductance[l] + (l ? axis->conductance[l - 1] : 0)) / axis->mass[l];
    off[l]         = l + 1 < n ? -axis->conductance[l] / PetscSqrtReal(axis->mass[l] * axis->mass[l + 1]) : 0;
  }
  PetscCallBLAS("LAPACKsteqr", LAPACKREALsteqr_("I", &n, poles->pole, off, vectors, &n, work, &info));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK found no poles");
  for (PetscInt j = 0; j < n; j++) poles->weight[j] = PetscSqr(vectors[j * n]) / axis->mass[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its options have the prefix pole_. */
static PetscErrorCode CreateShiftedSolver(Poles *poles, PetscInt j)
{
  Mat K, M, A;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(BaseGetMatrices(poles->fm->base, &K, &M));
  PetscCall(MatDuplicate(K, MAT_COPY_VALUES, &A));
  PetscCall(MatAXPY(A, poles->pole[j], M, SAME_NONZERO_PATTERN));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &poles->ksp[j]));
  PetscCall(KSPSetOperators(poles->ksp[j], A, A));
  PetscCall(KSPSetOptionsPrefix(poles->ksp[j], "pole_"));
  PetscCall(KSPSetErrorIfNotConverged(poles->ksp[j], PETSC_TRUE));
  PetscCall(KSPGetPC(poles->ksp[j], &pc));
  PetscCall(PCSetType(pc, PCHYPRE));
  PetscCall(KSPSetFromOptions(poles->ksp[j]));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumOverPoles(Poles *poles, Vec load, Vec u)
{
  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(u));
  for (PetscInt j = 0; j < poles->n; j++) {
    PetscInt iterations;

    if (!poles->ksp[j]) PetscCall(CreateShiftedSolver(poles, j));
    PetscCall(KSPSolve(poles->ksp[j], load, poles->part));
    PetscCall(KSPGetIterationNumber(poles->ksp[j], &iterations));
    PetscCall(VecAXPY(u, poles->weight[j], poles->part));
    poles->iterations += iterations;
    if (!poles->keep) PetscCall(KSPDestroy(&poles->ksp[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  CG on (S^-1 + V) u = F, preconditioned by the sum over poles S. The products S^-1 p follow from a recurrence, so that each
  iteration applies S once. Its tolerance is -ksp_rtol.
*/
static PetscErrorCode SolveWithPotential(Poles *poles, Vec u)
{
  Vec       r   = poles->load, *work, z, p, image, product;
  PetscReal rho = 1, first = 0, rtol;

  PetscFunctionBeginUser;
  PetscCall(KSPGetTolerances(poles->fm->main.ksp, &rtol, NULL, NULL, NULL));
  PetscCall(VecDuplicateVecs(u, 4, &work));
  z = work[0], p = work[1], image = work[2], product = work[3];
  PetscCall(VecZeroEntries(u));
  for (int iteration = 0; iteration < 500; iteration++) {
    PetscReal previous = rho, curvature;

    PetscCall(SumOverPoles(poles, r, z));
    PetscCall(VecDot(r, z, &rho));
    if (!iteration) first = rho;
    if (rho < rtol * rtol * first) break;
    PetscCall(VecAYPX(p, iteration ? rho / previous : 0, z));
    PetscCall(VecAYPX(image, iteration ? rho / previous : 0, r));
    PetscCall(MatMultAdd(poles->fm->V, p, image, product));
    PetscCall(VecDot(p, product, &curvature));
    PetscCall(VecAXPY(u, rho / curvature, p));
    PetscCall(VecAXPY(r, -rho / curvature, product));
  }
  PetscCall(VecDestroyVecs(4, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The peer is handed K, M, V and the load: its time leaves out their assembly. */
PetscErrorCode SolveByPoles(FracMG fm, Cost *cost)
{
  Poles          poles = {.fm = fm, .keep = (PetscBool)(fm->V != NULL)};
  ExtensionParts parts;
  Mat            K, M;

  PetscFunctionBeginUser;
  PetscCall(ExtensionGetParts(fm->main.A, &parts));
  PetscCall(BaseGetMatrices(fm->base, &K, &M));
  PetscCall(VecDuplicate(fm->work, &poles.part));
  PetscCall(VecDuplicate(fm->work, &poles.load));
  PetscCall(VecCopy(fm->work, poles.load));
  cost->seconds = -MPI_Wtime();
  PetscCall(FindPoles(parts.axis, &poles));
  PetscCall(fm->V ? SolveWithPotential(&poles, fm->work) : SumOverPoles(&poles, poles.load, fm->work));
  cost->seconds += MPI_Wtime();
  cost->iterations = poles.iterations;
  for (PetscInt j = 0; j < poles.n; j++) PetscCall(KSPDestroy(&poles.ksp[j]));
  PetscCall(VecDestroy(&poles.part));
  PetscCall(VecDestroy(&poles.load));
  PetscFunctionReturn(PETSC_SUCCESS);
}
