/* Whether a system with empty rows or floating parts has a solution. The pinned matrix always has one, and would hide that. */
#include "core/sys/collective.h"
#include "core/sys/internals.h"
#include "core/sys/pc.h"
#include "plugin/repair/repairs.h"

/* A sum of many numbers that should cancel leaves no more than this share of their norm. */
static const PetscReal rounding = 1e-12;

/* The worst of the obstacles on this rank. */
typedef struct {
  PetscReal tolerance, residual;
  char      text[256];
} Obstacle;

/* The check speaks for a solve with this very matrix that tests its residual. A null space says that the user knows better. */
static PetscErrorCode CheckApplies(KSP ksp, PetscBool *applies)
{
  KSPNormType norm;
  PetscBool   singular, reused;
  Mat         amat, pmat;
  PC          pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCGetOperators(pc, &amat, &pmat));
  PetscCall(HasNullSpace(pc, &singular));
  PetscCall(PCGetReusePreconditioner(pc, &reused));
  PetscCall(KSPGetNormType(ksp, &norm));
  *applies = (PetscBool)(amat == pmat && !singular && !reused && norm != KSP_NORM_NONE && !SolvesTranspose(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckEmptyRows(const RowStatistics *statistics, Vec b, Obstacle *obstacle)
{
  const PetscScalar *load;
  PetscInt           first, end, count = 0, worst = 0;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(b, &first, &end));
  PetscCall(VecGetArrayRead(b, &load));
  for (PetscInt i = 0; i < end - first; i++) {
    if (statistics->excess[i] != ROW_EMPTY || !(PetscAbsScalar(load[i]) > obstacle->tolerance)) continue;
    if (!count++ || PetscAbsScalar(load[i]) > PetscAbsScalar(load[worst])) worst = i;
  }
  if (count) obstacle->residual = PetscAbsScalar(load[worst]);
  PetscCall(ReduceInts(PetscObjectComm((PetscObject)b), MPI_SUM, 1, &count));
  if (obstacle->residual > 0)
    PetscCall(PetscSNPrintf(obstacle->text, sizeof(obstacle->text),
                            "row %" PetscInt_FMT " is empty or zero, as for an inactive cell, but its right-hand side is %g. "
                            "Rows of that kind: %" PetscInt_FMT,
                            first + worst, (double)load[worst], count));
  PetscCall(VecRestoreArrayRead(b, &load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums a vector's entries, or their sizes, over each part. */
static PetscErrorCode SumOverParts(const Parts *parts, Vec v, PetscBool sizes, PetscReal sums[])
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(v, &values));
  for (PetscInt i = 0; i < parts->nrows; i++)
    if (parts->ofRow[i] >= 0) sums[parts->ofRow[i]] += sizes ? PetscAbsScalar(values[i]) : values[i];
  PetscCall(VecRestoreArrayRead(v, &values));
  PetscCall(PartsCombine(parts, MPIU_SUM, sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With w the rows' scales, w'A = 0 on a part unless it has convection. Then w'b must vanish there too. */
typedef struct {
  PetscReal *rows, *weights, *load, *columns, *diagonal; /* sums over each part of 1, w², w b, |A'w| and |w diag(A)| */
} PartSums;

static PetscErrorCode TakeSums(const Repairs *repairs, Mat A, Vec b, PartSums s)
{
  const Parts *parts = &repairs->parts;
  Vec          w, work;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &work, &w));
  PetscCall(VecSet(w, 1));
  PetscCall(SumOverParts(parts, w, PETSC_FALSE, s.rows));
  if (repairs->scales) PetscCall(VecCopy(repairs->scales, w));
  PetscCall(VecPointwiseMult(work, w, w));
  PetscCall(SumOverParts(parts, work, PETSC_FALSE, s.weights));
  PetscCall(VecPointwiseMult(work, w, b));
  PetscCall(SumOverParts(parts, work, PETSC_FALSE, s.load));
  PetscCall(MatMultTranspose(A, w, work));
  PetscCall(SumOverParts(parts, work, PETSC_TRUE, s.columns));
  PetscCall(MatGetDiagonal(A, work));
  PetscCall(VecPointwiseMult(work, w, work));
  PetscCall(SumOverParts(parts, work, PETSC_TRUE, s.diagonal));
  PetscCall(VecDestroy(&w));
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckParts(const Repairs *repairs, Mat A, Vec b, Obstacle *obstacle)
{
  const PetscInt n = repairs->parts.n;
  PartSums       s;

  PetscFunctionBegin;
  PetscCall(PetscCalloc5(n, &s.rows, n, &s.weights, n, &s.load, n, &s.columns, n, &s.diagonal));
  PetscCall(TakeSums(repairs, A, b, s));
  for (PetscInt p = 0; p < n; p++) {
    const PetscReal residual = PetscAbsReal(s.load[p]) / PetscSqrtReal(s.weights[p]);

    if (s.columns[p] > ROW_SUM_NOISE * s.diagonal[p] || !(residual > PetscMax(obstacle->tolerance, obstacle->residual))) continue;
    obstacle->residual = residual;
    PetscCall(PetscSNPrintf(obstacle->text, sizeof(obstacle->text),
                            "the %.0f rows connected to row %" PetscInt_FMT
                            " are singular, as for a part that is cut off or has only "
                            "Neumann sides, but their right-hand side sums to %g and not to 0",
                            (double)s.rows[p], repairs->parts.name[p], (double)s.load[p]));
  }
  PetscCall(PetscFree5(s.rows, s.weights, s.load, s.columns, s.diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindObstacle(const Repairs *repairs, KSP ksp, Vec b, Obstacle *obstacle)
{
  PetscReal rtol, atol, norm;
  Mat       A;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, NULL, NULL));
  PetscCall(VecNorm(b, NORM_2, &norm));
  obstacle->tolerance = PetscMax(PetscMax(rtol, rounding) * norm, atol);
  if (repairs->first.anyEmpty) PetscCall(CheckEmptyRows(&repairs->first, b, obstacle));
  if (repairs->parts.total) PetscCall(CheckParts(repairs, A, b, obstacle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After an error, KSPSolve() would leave its lock on b. */
static PetscErrorCode Unlock(Vec b)
{
  PetscInt locks = 0;

  PetscFunctionBegin;
  PetscCall(VecLockGet(b, &locks));
  if (locks > 0) PetscCall(VecLockReadPop(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RepairsCheckSolvable(const Repairs *repairs, KSP ksp, Vec b, PetscBool *unsolvable)
{
  MPI_Comm  comm     = PetscObjectComm((PetscObject)ksp);
  Obstacle  obstacle = {0};
  PetscBool applies  = PETSC_FALSE, blocked, raise;

  PetscFunctionBegin;
  *unsolvable = PETSC_FALSE;
  if (repairs->first.anyEmpty || repairs->parts.total) PetscCall(CheckApplies(ksp, &applies));
  if (!applies) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindObstacle(repairs, ksp, b, &obstacle));
  blocked = (PetscBool)(obstacle.residual > 0);
  if (blocked) PetscCall(PetscInfo(NULL, "The system has no solution: %s\n", obstacle.text));
  PetscCall(ReduceAny(comm, &blocked));
  PetscCall(KSPGetErrorIfNotConverged(ksp, &raise));
  if (blocked && raise) {
    PetscCall(Unlock(b));
    CheckAll(obstacle.residual == 0, comm, PETSC_ERR_NOT_CONVERGED, "The system has no solution: %s", obstacle.text);
  }
  *unsolvable = blocked;
  PetscFunctionReturn(PETSC_SUCCESS);
}
