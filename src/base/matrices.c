#include "base/matrices.h"
#include "base/symmetric.h"
#include "sparse/writer.h"
#include "support/collective.h"

static const PetscReal asymmetry = 1e-6; /* relative to the diagonal; enough for matrices assembled in single precision */

static PetscBool AllFinite(const Block *block, PetscInt nrows)
{
  for (PetscInt e = 0; e < block->start[nrows]; e++)
    if (!isfinite(block->value[e])) return PETSC_FALSE;
  return PETSC_TRUE;
}

static PetscErrorCode CheckEntries(Mat A, const char name[])
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)A);
  PetscInt  bad  = -1, first;
  PetscBool finite;
  Rows      rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  first  = rows.firstColumn;
  finite = (PetscBool)(AllFinite(&rows.owned, rows.n) && AllFinite(&rows.ghost, rows.n));
  for (PetscInt i = 0; i < rows.n && bad < 0; i++)
    if (!(RowsDiagonal(&rows, i) > 0)) bad = i;
  PetscCall(RowsRestore(&rows));
  CheckAll(finite, comm, PETSC_ERR_USER_INPUT, "%s has an entry that is not finite", name);
  CheckAll(bad < 0, comm, PETSC_ERR_USER_INPUT, "%s is not positive definite: its diagonal is not positive in row %" PetscInt_FMT,
           name, first + bad);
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

/* Merges two rows that ascend. Returns the length of the result. */
static PetscInt Merge(const Symmetriser *K, const Symmetriser *M, PetscInt columns[], PetscScalar k[], PetscScalar m[])
{
  PetscInt n = 0;

  for (PetscInt a = 0, b = 0; a < K->n || b < M->n; n++) {
    const PetscInt inK = a < K->n ? K->row[a].column : PETSC_MAX_INT, inM = b < M->n ? M->row[b].column : PETSC_MAX_INT;

    columns[n] = PetscMin(inK, inM);
    k[n]       = inK <= inM ? K->row[a++].value : 0;
    m[n]       = inM <= inK ? M->row[b++].value : 0;
  }
  return n;
}

/* Writes the symmetric parts of K and M on the union of their patterns, and says how far each was from symmetric. */
static PetscErrorCode Write(const Mat matrices[2], PetscReal skew[2], Base **base)
{
  MPI_Comm     comm     = PetscObjectComm((PetscObject)matrices[0]);
  PetscInt64   capacity = 0;
  PetscInt    *columns;
  PetscScalar *k, *m;
  Symmetriser  s[2];
  BaseWriter   writer;

  PetscFunctionBegin;
  for (int a = 0; a < 2; a++) {
    PetscCall(SymmetriserCreate(matrices[a], &s[a]));
    capacity += (PetscInt64)RowsEntries(&s[a].rows) + s[a].mail.n;
  }
  PetscCall(BaseWriterCreate(comm, s[0].rows.n, capacity, &writer));
  PetscCall(PetscMalloc3(s[0].longest + s[1].longest, &columns, s[0].longest + s[1].longest, &k, s[0].longest + s[1].longest, &m));
  for (PetscInt i = 0; i < s[0].rows.n; i++) {
    for (int a = 0; a < 2; a++) SymmetriserRead(&s[a], i);
    BaseWriterAddRow(&writer, Merge(&s[0], &s[1], columns, k, m), columns, k, m);
  }
  PetscCall(PetscFree3(columns, k, m));
  for (int a = 0; a < 2; a++) {
    skew[a] = s[a].skew;
    PetscCall(SymmetriserReset(&s[a]));
  }
  PetscCall(ReduceReals(comm, MPIU_MAX, 2, skew));
  PetscCall(BaseWriterFinish(&writer, base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateIdentity(Mat like, Mat *identity)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)like);
  PetscInt  first, end;
  RowWriter writer;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(like, &first, &end));
  PetscCall(RowWriterCreate(comm, end - first, end - first, &writer));
  for (PetscInt i = first; i < end; i++) {
    RowWriterAdd(&writer, i, 1);
    RowWriterEndRow(&writer);
  }
  PetscCall(RowWriterFinish(&writer, comm, end - first, identity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The caller destroys the outputs, whether it fails or not. */
static PetscErrorCode Read(const Mat given[2], Mat aij[2], Base **base)
{
  const char *names[] = {"K", "M"};
  PetscReal   skew[2];

  PetscFunctionBegin;
  for (int a = 0; a < 2; a++) {
    if (given[a]) PetscCall(CheckHasEntries(given[a], names[a]));
    PetscCall(given[a] ? MatGetAIJ(given[a], &aij[a]) : CreateIdentity(aij[0], &aij[a]));
    PetscCall(CheckEntries(aij[a], names[a]));
  }
  PetscCall(Write(aij, skew, base));
  for (int a = 0; a < 2; a++)
    PetscCheck(skew[a] <= asymmetry, (*base)->comm, PETSC_ERR_USER_INPUT,
               "%s is not symmetric: a row differs from its column by %.6g of the diagonal", names[a], (double)skew[a]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BaseCreateFromUserMatrices(Mat K, Mat M, Base **base)
{
  Mat            aij[2] = {NULL, NULL};
  PetscErrorCode status;

  PetscFunctionBegin;
  *base = NULL;
  PetscCall(CheckShapes(K, M ? M : K));
  status = Read((Mat[]){K, M}, aij, base);
  for (int a = 0; a < 2; a++) PetscCall(MatDestroy(&aij[a]));
  if (status) PetscCall(BaseDestroy(base));
  PetscCall(status);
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
