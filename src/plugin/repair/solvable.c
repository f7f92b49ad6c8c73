/*
  Whether a system with empty rows or floating components is consistent. By the Fredholm alternative it is if b is orthogonal to
  the left null vectors, and |w' b| / |w| for such a vector w is a lower bound on the residual. The pinned matrix is nonsingular,
  and would hide that.
*/
#include "core/sys/collective.h"
#include "core/sys/internals.h"
#include "core/sys/pc.h"
#include "plugin/repair/repairs.h"

/* Rounding leaves up to this fraction of |b| in w' b, whatever tolerance is asked for. */
static const PetscReal rounding = 1e-12;

/* The largest lower bound on the residual that this rank has found above the tolerance, and its description. */
typedef struct {
  PetscReal tolerance, residual;
  char      text[320];
} Inconsistency;

/*
  The check applies to the user's own solve with this very matrix, if that tests its residual. An inner one may be given noise, and
  need not converge. With a null space attached, PETSc projects b.
*/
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
  *applies =
    (PetscBool)(amat == pmat && !singular && !reused && norm != KSP_NORM_NONE && !SolvesTranspose(ksp) && !IsInnerSolver(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckEmptyRows(const RowStatistics *statistics, Vec b, Inconsistency *worst)
{
  const PetscScalar *load;
  PetscInt           first, end, count = 0, row = 0;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(b, &first, &end));
  PetscCall(VecGetArrayRead(b, &load));
  for (PetscInt i = 0; i < end - first; i++) {
    if (statistics->excess[i] != ROW_EMPTY || !(PetscAbsScalar(load[i]) > worst->tolerance)) continue;
    if (!count++ || PetscAbsScalar(load[i]) > PetscAbsScalar(load[row])) row = i;
  }
  if (count) worst->residual = PetscAbsScalar(load[row]);
  PetscCall(ReduceInts(PetscObjectComm((PetscObject)b), MPI_SUM, 1, &count));
  if (worst->residual > 0)
    PetscCall(PetscSNPrintf(worst->text, sizeof(worst->text),
                            "row %" PetscInt_FMT " is empty or zero, as for an inactive cell, but its right-hand side is %g. "
                            "Rows of that kind: %" PetscInt_FMT,
                            first + row, (double)load[row], count));
  PetscCall(VecRestoreArrayRead(b, &load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums a vector's entries, or their absolute values, over each component. */
static PetscErrorCode SumOverComponents(const Components *floating, Vec v, PetscBool absolute, PetscReal sums[])
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(v, &values));
  for (PetscInt i = 0; i < floating->nrows; i++)
    if (floating->ofRow[i] >= 0) sums[floating->ofRow[i]] += absolute ? PetscAbsScalar(values[i]) : values[i];
  PetscCall(VecRestoreArrayRead(v, &values));
  PetscCall(ComponentsReduce(floating, MPIU_SUM, sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The row scales w are a left null vector on a floating component, unless it has convection. */
static PetscErrorCode CheckComponents(const Repairs *repairs, Mat A, Vec b, Inconsistency *worst)
{
  const Components *floating = &repairs->floating;
  const PetscInt    n        = floating->n;
  PetscReal        *rows, *weights, *load, *columns, *diagonal; /* sums of 1, w², w b, |A'w| and |w diag(A)| */
  Vec               w, work;

  PetscFunctionBegin;
  PetscCall(PetscCalloc5(n, &rows, n, &weights, n, &load, n, &columns, n, &diagonal));
  PetscCall(MatCreateVecs(A, &work, &w));
  PetscCall(VecSet(w, 1));
  PetscCall(SumOverComponents(floating, w, PETSC_FALSE, rows));
  if (repairs->scales) PetscCall(VecCopy(repairs->scales, w));
  PetscCall(VecPointwiseMult(work, w, w));
  PetscCall(SumOverComponents(floating, work, PETSC_FALSE, weights));
  PetscCall(VecPointwiseMult(work, w, b));
  PetscCall(SumOverComponents(floating, work, PETSC_FALSE, load));
  PetscCall(MatMultTranspose(A, w, work));
  PetscCall(SumOverComponents(floating, work, PETSC_TRUE, columns));
  PetscCall(MatGetDiagonal(A, work));
  PetscCall(VecPointwiseMult(work, w, work));
  PetscCall(SumOverComponents(floating, work, PETSC_TRUE, diagonal));
  PetscCall(VecDestroy(&w));
  PetscCall(VecDestroy(&work));
  for (PetscInt p = 0; p < n; p++) {
    const PetscReal residual = PetscAbsReal(load[p]) / PetscSqrtReal(weights[p]);

    /* The absolute values in a column that sums to zero add up to at least twice its diagonal entry. */
    if (!RowSumIsZero(columns[p], 2 * diagonal[p]) || !(residual > PetscMax(worst->tolerance, worst->residual))) continue;
    worst->residual = residual;
    PetscCall(PetscSNPrintf(
      worst->text, sizeof(worst->text),
      "the %.0f rows connected to row %" PetscInt_FMT " are singular, as for a component that is cut off or has only "
      "Neumann sides, but their right-hand side sums to %g and not to 0. MatSetTransposeNullSpace() makes KSP remove that part",
      (double)rows[p], floating->label[p], (double)load[p]));
  }
  PetscCall(PetscFree5(rows, weights, load, columns, diagonal));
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
  MPI_Comm      comm    = PetscObjectComm((PetscObject)ksp);
  Inconsistency worst   = {0};
  PetscBool     applies = PETSC_FALSE, inconsistent, raise;
  PetscReal     rtol, atol, norm;
  Mat           A;

  PetscFunctionBegin;
  *unsolvable = PETSC_FALSE;
  if (repairs->first.anyEmpty || repairs->floating.total) PetscCall(CheckApplies(ksp, &applies));
  if (!applies) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, NULL, NULL));
  PetscCall(VecNorm(b, NORM_2, &norm));
  worst.tolerance = PetscMax(PetscMax(rtol, rounding) * norm, atol);
  if (repairs->first.anyEmpty) PetscCall(CheckEmptyRows(&repairs->first, b, &worst));
  if (repairs->floating.total) PetscCall(CheckComponents(repairs, A, b, &worst));
  inconsistent = (PetscBool)(worst.residual > 0);
  if (inconsistent) PetscCall(PetscInfo(NULL, "The system has no solution: %s\n", worst.text));
  PetscCall(ReduceAny(comm, &inconsistent));
  PetscCall(KSPGetErrorIfNotConverged(ksp, &raise));
  if (inconsistent && raise) {
    PetscCall(Unlock(b));
    CheckAll(worst.residual == 0, comm, PETSC_ERR_NOT_CONVERGED, "The system has no solution: %s", worst.text);
  }
  *unsolvable = inconsistent;
  PetscFunctionReturn(PETSC_SUCCESS);
}
