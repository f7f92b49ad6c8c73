#include "base/matrices.h"
#include "sparse/writer.h"
#include "support/collective.h"

static const PetscReal asymmetry = 1e-6; /* relative to the diagonal; enough for matrices assembled in single precision */

static PetscErrorCode CheckEntries(Mat A, const char name[])
{
  MPI_Comm  comm   = PetscObjectComm((PetscObject)A);
  PetscInt  bad    = -1, first;
  PetscBool finite = PETSC_TRUE;
  Rows      rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  first = rows.firstColumn;
  for (PetscInt i = rows.n - 1; i >= 0; i--) {
    for (PetscInt k = 0; k < RowsLength(&rows, i); k++)
      if (!isfinite(RowsEntry(&rows, i, k).value)) finite = PETSC_FALSE;
    if (!(RowsDiagonal(&rows, i) > 0)) bad = i;
  }
  PetscCall(RowsRestore(&rows));
  CheckAll(finite, comm, PETSC_ERR_USER_INPUT, "%s has an entry that is not finite", name);
  CheckAll(bad < 0, comm, PETSC_ERR_USER_INPUT, "%s is not positive definite: its diagonal is not positive in row %" PetscInt_FMT,
           name, first + bad);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks that A is symmetric but for rounding, and makes it so exactly. */
static PetscErrorCode Symmetrise(Mat A, const char name[])
{
  Mat       skew;
  Vec       scale;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &skew));
  PetscCall(MatAXPY(skew, -1, A, UNKNOWN_NONZERO_PATTERN));
  PetscCall(MatAXPY(A, 0.5, skew, UNKNOWN_NONZERO_PATTERN));
  PetscCall(MatCreateVecs(A, &scale, NULL));
  PetscCall(MatGetDiagonal(A, scale));
  PetscCall(VecSqrtAbs(scale));
  PetscCall(VecReciprocal(scale));
  PetscCall(MatDiagonalScale(skew, scale, scale));
  PetscCall(MatNorm(skew, NORM_INFINITY, &norm));
  PetscCall(VecDestroy(&scale));
  PetscCall(MatDestroy(&skew));
  PetscCheck(norm <= asymmetry, PetscObjectComm((PetscObject)A), PETSC_ERR_USER_INPUT,
             "%s is not symmetric: a row differs from its column by %.6g of the diagonal", name, (double)norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A plain AIJ copy, without block size or options. The identity if A is NULL. */
static PetscErrorCode CopyPlain(MPI_Comm comm, PetscInt n, Mat A, Mat *copy)
{
  Mat       aij  = NULL;
  Rows      rows = {0};
  RowWriter writer;
  PetscInt  first;

  PetscFunctionBegin;
  if (A) PetscCall(MatGetAIJ(A, &aij));
  if (A) PetscCall(RowsGet(aij, &rows));
  PetscCall(FirstOwned(comm, n, &first));
  PetscCall(RowWriterCreate(comm, n, A ? RowsEntries(&rows) : n, &writer));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt k = 0; A && k < RowsLength(&rows, i); k++)
      RowWriterAdd(&writer, RowsEntry(&rows, i, k).column, RowsEntry(&rows, i, k).value);
    if (!A) RowWriterAdd(&writer, first + i, 1);
    RowWriterEndRow(&writer);
  }
  PetscCall(RowsRestore(&rows));
  PetscCall(MatDestroy(&aij));
  PetscCall(RowWriterFinish(&writer, comm, n, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckShapes(Mat K, Mat M)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)K);
  PetscInt k[4], m[4];

  PetscFunctionBegin;
  PetscCall(MatGetSize(K, k, k + 1));
  PetscCall(MatGetSize(M, m, m + 1));
  PetscCall(MatGetLocalSize(K, k + 2, k + 3));
  PetscCall(MatGetLocalSize(M, m + 2, m + 3));
  PetscCheck(k[0] == k[1] && k[0] > 0, comm, PETSC_ERR_ARG_SIZ,
             "K must be square and not empty, but is %" PetscInt_FMT " by %" PetscInt_FMT, k[0], k[1]);
  PetscCheck(m[0] == k[0] && m[1] == k[0], comm, PETSC_ERR_ARG_SIZ,
             "K and M do not match: K has size %" PetscInt_FMT ", and M is %" PetscInt_FMT " by %" PetscInt_FMT, k[0], m[0], m[1]);
  CheckAll(k[3] == k[2] && m[2] == k[2] && m[3] == k[2], comm, PETSC_ERR_ARG_SIZ,
           "K and M do not match: their rows and columns must be split among the ranks alike");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode UserMatricesCopy(Mat K, Mat M, Mat *copyK, Mat *copyM)
{
  MPI_Comm    comm    = PetscObjectComm((PetscObject)K);
  const char *names[] = {"K", "M"};
  Mat         given[] = {K, M}, *copies[] = {copyK, copyM};
  PetscInt    n;

  PetscFunctionBegin;
  PetscCall(CheckShapes(K, M ? M : K));
  PetscCall(MatGetLocalSize(K, &n, NULL));
  for (int i = 0; i < 2; i++) {
    if (given[i]) PetscCall(CheckHasEntries(given[i], names[i]));
    PetscCall(CopyPlain(comm, n, given[i], copies[i]));
    PetscCall(CheckEntries(*copies[i], names[i]));
    PetscCall(Symmetrise(*copies[i], names[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A safe lower bound on the eigenvalues of diag(M)^-1 M: half the smallest Ritz value of a converged solve. */
static PetscErrorCode MassFloor(Mat M, PetscReal *floor)
{
  MPI_Comm           comm = PetscObjectComm((PetscObject)M);
  KSPConvergedReason reason;
  PetscReal          largest, energy;
  KSP                ksp;
  Vec                b, x;

  PetscFunctionBegin;
  PetscCall(MassSolverCreate(M, &ksp));
  PetscCall(KSPSetTolerances(ksp, 1e-7, 0, PETSC_MAX_REAL, 1000));
  PetscCall(KSPSetComputeSingularValues(ksp, PETSC_TRUE));
  PetscCall(MatCreateVecs(M, &x, &b));
  PetscCall(MatGetDiagonal(M, x));
  PetscCall(VecSqrtAbs(x));
  PetscCall(VecSetNoise(b));
  PetscCall(VecPointwiseMult(b, b, x));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(VecDot(b, x, &energy));
  if (reason > 0) PetscCall(KSPComputeExtremeSingularValues(ksp, &largest, floor));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&ksp));
  PetscCheck(reason > 0 && energy > 0 && *floor > 0, comm, PETSC_ERR_USER_INPUT,
             "M is not positive definite, or is too ill-conditioned to be a mass matrix");
  *floor /= 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MassSolverCreate(Mat M, KSP *ksp)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)M), ksp));
  PetscCall(KSPSetOperators(*ksp, M, M));
  PetscCall(KSPSetType(*ksp, KSPCG));
  PetscCall(KSPSetNormType(*ksp, KSP_NORM_NATURAL));
  PetscCall(KSPSetTolerances(*ksp, 1e-14, 0, PETSC_MAX_REAL, 2000));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether every row of K sums to zero, but for rounding. */
static PetscErrorCode AnnihilatesConstants(const Base *base, PetscBool *singular)
{
  const Pattern *p       = &base->pattern;
  PetscBool      regular = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt k = 0; p->n > 0 && k <= p->kind[p->n - 1]; k++) {
    PetscReal sum = 0, size = 0;

    for (PetscInt e = p->first[k]; e < p->first[k + 1]; e++) {
      sum += base->k[e];
      size += PetscAbsScalar(base->k[e]);
    }
    if (PetscAbsReal(sum) > 256 * PETSC_MACHINE_EPSILON * size) regular = PETSC_TRUE;
  }
  PetscCall(ReduceAny(base->comm, &regular));
  *singular = (PetscBool)!regular;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BaseCreateFromUserMatrices(Mat K, Mat M, Base **base, Spectrum *spectrum)
{
  PetscReal floor = 0;

  PetscFunctionBegin;
  *spectrum = (Spectrum){0};
  PetscCall(MassFloor(M, &floor));
  PetscCall(BaseCreateFromMatrices(K, M, base));
  PetscCall(AnnihilatesConstants(*base, &spectrum->singular));
  PetscCall(BaseRowBound(*base, &spectrum->hi));
  spectrum->hi /= floor;
  PetscFunctionReturn(PETSC_SUCCESS);
}
