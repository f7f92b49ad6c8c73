/* Checks a user's K and M, removes their Dirichlet and decoupled rows, and writes the symmetric parts of the rest as a pencil. */
#include "mat/pencil/usermatrices.h"
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

static const PetscReal maxAsymmetry = 1e-6; /* relative to the diagonal; enough for matrices assembled in single precision */

static PetscBool AllFinite(const Block *block, PetscInt nrows)
{
  for (PetscInt e = 0; e < block->start[nrows]; e++)
    if (!isfinite(block->value[e])) return PETSC_FALSE;
  return PETSC_TRUE;
}

static PetscErrorCode CheckFinite(Mat A, const char name[])
{
  PetscBool finite;
  Rows      rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  finite = (PetscBool)(AllFinite(&rows.owned, rows.n) && AllFinite(&rows.ghost, rows.n));
  PetscCall(RowsRestore(&rows));
  CheckAll(finite, PetscObjectComm((PetscObject)A), PETSC_ERR_USER_INPUT, "%s has an entry that is not finite", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSizes(Mat K, Mat M)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)K);
  struct {
    PetscInt rows, columns, localRows, localColumns;
  } k, m;

  PetscFunctionBegin;
  PetscCall(MatGetSize(K, &k.rows, &k.columns));
  PetscCall(MatGetLocalSize(K, &k.localRows, &k.localColumns));
  PetscCall(MatGetSize(M, &m.rows, &m.columns));
  PetscCall(MatGetLocalSize(M, &m.localRows, &m.localColumns));
  PetscCheck(k.rows == k.columns && k.rows > 0, comm, PETSC_ERR_ARG_SIZ,
             "K must be square and not empty, but is %" PetscInt_FMT " by %" PetscInt_FMT, k.rows, k.columns);
  PetscCheck(m.rows == k.rows && m.columns == k.rows, comm, PETSC_ERR_ARG_SIZ,
             "K and M do not match: K has size %" PetscInt_FMT ", and M is %" PetscInt_FMT " by %" PetscInt_FMT, k.rows, m.rows,
             m.columns);
  CheckAll(k.localColumns == k.localRows && m.localRows == k.localRows && m.localColumns == k.localRows, comm, PETSC_ERR_ARG_SIZ,
           "K and M do not match: their rows and columns must be split among the ranks alike");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Merges the current rows of K and M, whose columns ascend. */
static void MergeRows(const Symmetriser *K, const Symmetriser *M, PairRow *row)
{
  row->n = 0;
  for (PetscInt a = 0, b = 0; a < K->n || b < M->n;) {
    const PetscInt    inK = a < K->n ? K->row[a].column : PETSC_MAX_INT, inM = b < M->n ? M->row[b].column : PETSC_MAX_INT;
    const PetscScalar k = inK <= inM ? K->row[a++].value : 0, m = inM <= inK ? M->row[b++].value : 0;

    PairRowAppend(row, PetscMin(inK, inM), k, m);
  }
}

/* Writes the symmetric parts of K and M on the union of their patterns, and says how far each was from symmetric. */
static PetscErrorCode WriteSymmetricParts(const Mat matrices[2], PetscReal skew[2], Pencil **pencil)
{
  MPI_Comm     comm     = PetscObjectComm((PetscObject)matrices[0]);
  PetscInt64   capacity = 0;
  PairRow      row      = {0};
  Symmetriser  s[2];
  PencilWriter writer;

  PetscFunctionBegin;
  for (int a = 0; a < 2; a++) {
    PetscCall(SymmetriserCreate(matrices[a], &s[a]));
    capacity += (PetscInt64)RowsEntries(&s[a].rows) + s[a].exchange.nentries;
  }
  PetscCall(PencilWriterCreate(comm, s[0].rows.n, capacity, &writer));
  PetscCall(PairRowReserve(&row, s[0].longest + s[1].longest));
  for (PetscInt i = 0; i < s[0].rows.n; i++) {
    for (int a = 0; a < 2; a++) SymmetriserRead(&s[a], i);
    MergeRows(&s[0], &s[1], &row);
    PencilWriterAddRow(&writer, row.n, row.column, row.value[0], row.value[1]);
  }
  PairRowReset(&row);
  for (int a = 0; a < 2; a++) {
    skew[a] = s[a].skew;
    PetscCall(SymmetriserReset(&s[a]));
  }
  PetscCall(ReduceReals(comm, MPIU_MAX, 2, skew));
  PetscCall(PencilWriterFinish(&writer, pencil));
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

/* Lists the coupled and the decoupled rows, and replaces the matrices by their submatrices on the coupled ones. */
static PetscErrorCode ExtractCoupledRows(const Roles *roles, Mat aij[2], UserMatrices *user)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)aij[0]);
  PetscInt  n    = 0, first, *rows;
  PetscBool cut;
  IS        coupled;

  PetscFunctionBegin;
  PetscCall(CallocHuge(roles->n, &user->nodeOf));
  for (PetscInt i = 0; i < roles->n; i++) {
    if (roles->role[i] == ROLE_COUPLED) user->nodeOf[n++] = i;
    if (roles->role[i] != ROLE_DECOUPLED) continue;
    PetscCall(ReserveHuge(user->ndecoupled + 1, &user->decoupled));
    user->decoupled[user->ndecoupled++] =
      (DecoupledRow){i, roles->diagonal[OF_M][i], roles->diagonal[OF_K][i] / roles->diagonal[OF_M][i]};
  }
  user->n            = roles->n;
  user->rounded      = roles->rounded;
  user->hasDecoupled = (PetscBool)(user->ndecoupled > 0);
  cut                = (PetscBool)(n < roles->n);
  PetscCall(ReduceAny(comm, &user->hasDecoupled));
  PetscCall(ReduceAny(comm, &cut));
  if (!cut) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FirstOwned(comm, roles->n, &first));
  PetscCall(PetscMalloc1(n, &rows));
  for (PetscInt r = 0; r < n; r++) rows[r] = first + user->nodeOf[r];
  PetscCall(ISCreateGeneral(comm, n, rows, PETSC_OWN_POINTER, &coupled));
  for (int a = 0; a < 2; a++) {
    Mat whole = aij[a];

    PetscCall(MatCreateSubMatrix(whole, coupled, coupled, MAT_INITIAL_MATRIX, &aij[a]));
    PetscCall(MatDestroy(&whole));
  }
  PetscCall(ISDestroy(&coupled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The caller destroys the outputs, whether it fails or not. */
static PetscErrorCode CheckAndConvert(const Mat given[2], IS fixed, Mat aij[2], Roles *roles, UserMatrices *user)
{
  const char *names[] = {"K", "M"};
  PetscReal   skew[2];

  PetscFunctionBegin;
  for (int a = 0; a < 2; a++) {
    if (given[a]) PetscCall(CheckHasEntries(given[a], names[a]));
    PetscCall(given[a] ? GetAIJ(given[a], &aij[a]) : CreateIdentity(aij[0], &aij[a]));
  }
  PetscCall(RolesFind(aij, fixed, roles));
  PetscCall(ExtractCoupledRows(roles, aij, user));
  RolesReset(roles);
  for (int a = 0; a < 2; a++) PetscCall(CheckFinite(aij[a], names[a]));
  PetscCall(WriteSymmetricParts(aij, skew, &user->pencil));
  for (int a = 0; a < 2; a++)
    PetscCheck(skew[a] <= maxAsymmetry, user->pencil->comm, PETSC_ERR_USER_INPUT,
               "%s is not symmetric: a row differs from its column by %.6g of the diagonal", names[a], (double)skew[a]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode UserMatricesCreate(Mat K, Mat M, IS fixed, UserMatrices **user)
{
  Mat            aij[2] = {NULL, NULL};
  Roles          roles  = {0};
  PetscErrorCode status;

  PetscFunctionBegin;
  *user = NULL;
  PetscCall(CheckSizes(K, M ? M : K));
  PetscCall(PetscNew(user));
  status = CheckAndConvert((Mat[]){K, M}, fixed, aij, &roles, *user);
  RolesReset(&roles);
  for (int a = 0; a < 2; a++) PetscCall(MatDestroy(&aij[a]));
  if (status) PetscCall(UserMatricesDestroy(user));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode UserMatricesDestroy(UserMatrices **user)
{
  PetscFunctionBegin;
  if (!*user) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilDestroy(&(*user)->pencil));
  FreeHuge((*user)->nodeOf);
  FreeHuge((*user)->decoupled);
  PetscCall(PetscFree(*user));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MassSolverCreate(Mat M, KSP *ksp)
{
  const PetscReal rtol          = 1e-14; /* just clear of rounding */
  const PetscInt  maxIterations = 2000;  /* a mass matrix of finite elements takes a few dozen */
  PC              pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)M), ksp));
  PetscCall(KSPSetOperators(*ksp, M, M));
  PetscCall(KSPSetType(*ksp, KSPCG));
  PetscCall(KSPSetNormType(*ksp, KSP_NORM_NATURAL));
  PetscCall(KSPSetTolerances(*ksp, rtol, 0, PETSC_MAX_REAL, maxIterations));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscFunctionReturn(PETSC_SUCCESS);
}
