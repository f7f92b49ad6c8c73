/*
  Recognises the Dirichlet rows of a user's K and M. Finite element codes impose them in many ways: by a penalty on the diagonal
  of K, by zeroing the row with or without its column, in K alone or in both matrices, or by a zero mass.
*/
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "mat/pencil/usermatrices.h"

/* A penalty is at least this many times its row's off-diagonal entries, and this many times a typical diagonal entry. */
static const PetscReal minPenalty = 1e6;
/* A row of M whose off-diagonal sum is below this fraction of a typical row's has lost neighbours to elimination. */
static const PetscReal intactMassFraction = 0.5;

enum {
  SHORT_MANTISSA = 1 << 16 /* a number whose mantissa fits in 16 bits is exact, and no sign of rounding */
};

static const char *const names[] = {"K", "M"};

/* For one matrix, the sum of |A_ij| over j != i in each row, and whether each column has an off-diagonal nonzero. */
typedef struct {
  PetscReal *row;
  PetscInt  *column;
} RoleCouplings;

static PetscErrorCode MarkListed(MPI_Comm comm, IS fixed, Roles *roles)
{
  const PetscInt *rows;
  PetscInt        n, N = roles->n, i = 0, bad, *ones, *listed;
  PetscSF         halo;

  PetscFunctionBegin;
  PetscCall(ReduceInts(comm, MPI_SUM, 1, &N));
  PetscCall(ISGetLocalSize(fixed, &n));
  PetscCall(ISGetIndices(fixed, &rows));
  while (i < n && rows[i] >= 0 && rows[i] < N) i++;
  bad = i < n ? rows[i] : 0;
  PetscCall(ISRestoreIndices(fixed, &rows));
  CheckAll(i == n, comm, PETSC_ERR_ARG_OUTOFRANGE, "The fixed row %" PetscInt_FMT " is not among the %" PetscInt_FMT " rows of K",
           bad, N);
  PetscCall(ISGetIndices(fixed, &rows));
  PetscCall(HaloCreate(comm, roles->n, n, rows, &halo));
  PetscCall(ISRestoreIndices(fixed, &rows));
  PetscCall(PetscCalloc2(n, &ones, roles->n, &listed));
  for (i = 0; i < n; i++) ones[i] = 1;
  PetscCall(HaloAccumulate(halo, MPIU_INT, ones, listed, MPI_MAX));
  for (i = 0; i < roles->n; i++) roles->role[i] = listed[i] ? ROLE_FIXED : ROLE_COUPLED;
  PetscCall(PetscFree2(ones, listed));
  PetscCall(PetscSFDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SumBlock(const Block *block, PetscInt n, PetscBool owned, PetscInt column[], PetscReal row[], PetscReal diagonal[])
{
  for (PetscInt i = 0; i < n; i++) {
    PetscReal sum = 0;

    for (PetscInt e = block->start[i]; e < block->start[i + 1]; e++) {
      const PetscBool onDiagonal = (PetscBool)(owned && block->column[e] == i);

      if (onDiagonal) diagonal[i] = block->value[e];
      sum += onDiagonal ? 0 : PetscAbsScalar(block->value[e]);
      column[block->column[e]] |= !onDiagonal && block->value[e] != 0;
    }
    row[i] += sum;
  }
}

/* Whether all entries are single-precision numbers, and some that are not integers use the last bits of that format. */
static PetscErrorCode LooksRounded(MPI_Comm comm, const Rows *rows, PetscBool *rounded)
{
  enum {
    A_DOUBLE,
    A_FULL_FLOAT,
    KINDS
  };
  PetscInt seen[KINDS] = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->n && !seen[A_DOUBLE]; i++)
    for (PetscInt k = 0; k < RowsLength(rows, i); k++) {
      const PetscScalar value = RowsEntry(rows, i, k).value;
      int               exponent;

      if (!isfinite(value)) continue;
      if (fabs(value) > FLT_MAX || value != (float)value) seen[A_DOUBLE] = 1;
      if (!seen[A_FULL_FLOAT] && value != floor(value)) seen[A_FULL_FLOAT] = fmod(frexp(value, &exponent) * SHORT_MANTISSA, 1) != 0;
    }
  PetscCall(ReduceInts(comm, MPI_MAX, KINDS, seen));
  *rounded = (PetscBool)(!seen[A_DOUBLE] && seen[A_FULL_FLOAT]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureCouplings(Mat A, int which, Roles *roles, RoleCouplings *couplings)
{
  PetscSF halo;
  Rows    rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  PetscCall(CallocHuge(rows.n, &roles->diagonal[which]));
  PetscCall(CallocHuge(rows.n, &couplings->row));
  PetscCall(CallocHuge(rows.n + rows.nghosts, &couplings->column));
  SumBlock(&rows.owned, rows.n, PETSC_TRUE, couplings->column, couplings->row, roles->diagonal[which]);
  SumBlock(&rows.ghost, rows.n, PETSC_FALSE, couplings->column + rows.n, couplings->row, NULL);
  PetscCall(HaloCreateFromRows(A, &rows, &halo));
  PetscCall(HaloAccumulate(halo, MPIU_INT, couplings->column + rows.n, couplings->column, MPI_MAX));
  PetscCall(PetscSFDestroy(&halo));
  if (which == OF_K) PetscCall(LooksRounded(PetscObjectComm((PetscObject)A), &rows, &roles->rounded));
  PetscCall(RowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Averages over the rows that are clearly not Dirichlet rows. */
typedef struct {
  PetscReal diagonal;   /* the geometric mean in K; infinite if there are none */
  PetscBool massIntact; /* rows of K have been zeroed with their columns, and M is as it was assembled */
} TypicalRow;

/*
  Eliminating Dirichlet nodes can also leave a row that only M couples, as on right triangles. But that row has lost most of its
  couplings in M, whereas a row that was zeroed in K alone has lost none.
*/
static PetscErrorCode FindTypical(MPI_Comm comm, const Roles *roles, const RoleCouplings c[2], TypicalRow *typical)
{
  enum {
    ROWS,
    K_EXPONENTS,
    M_COUPLINGS,
    SUMS
  };
  const PetscReal *k = roles->diagonal[OF_K], *m = roles->diagonal[OF_M];
  PetscReal        sums[SUMS] = {0}, fullest = 0; /* the most couplings in M of a row that has none in K */

  PetscFunctionBegin;
  for (PetscInt i = 0; i < roles->n; i++) {
    const PetscBool finite = (PetscBool)(isfinite(c[OF_K].row[i] + c[OF_M].row[i] + k[i] + m[i]) != 0);

    if (roles->role[i] == ROLE_FIXED || !finite || k[i] <= 0 || m[i] <= 0) continue;
    if (c[OF_K].row[i] == 0) fullest = PetscMax(fullest, c[OF_M].row[i] / m[i]);
    if (k[i] / minPenalty > c[OF_K].row[i]) continue;
    sums[ROWS]++;
    sums[K_EXPONENTS] += ilogb(k[i]);
    sums[M_COUPLINGS] += c[OF_M].row[i] / m[i];
  }
  PetscCall(ReduceReals(comm, MPIU_SUM, SUMS, sums));
  PetscCall(ReduceReals(comm, MPIU_MAX, 1, &fullest));
  typical->diagonal   = sums[ROWS] > 0 ? exp2(sums[K_EXPONENTS] / sums[ROWS]) : INFINITY;
  typical->massIntact = (PetscBool)(sums[ROWS] > 0 && fullest > intactMassFraction * sums[M_COUPLINGS] / sums[ROWS]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Role RoleOf(const Roles *roles, const RoleCouplings c[2], TypicalRow typical, PetscInt i)
{
  const PetscReal k = roles->diagonal[OF_K][i], m = roles->diagonal[OF_M][i], penalty = k / minPenalty;

  if (!isfinite(k) || !isfinite(m)) return ROLE_COUPLED;
  if (c[OF_K].row[i] != 0) return isless(c[OF_K].row[i], penalty) && penalty > typical.diagonal ? ROLE_FIXED : ROLE_COUPLED;
  if (c[OF_K].column[i]) return ROLE_FIXED;
  if (c[OF_M].row[i] != 0) return typical.massIntact && k > 0 ? ROLE_FIXED : ROLE_COUPLED;
  if (c[OF_M].column[i] || m == 0) return ROLE_FIXED;
  return k >= 0 && m > 0 ? ROLE_DECOUPLED : ROLE_COUPLED;
}

/* Identity rows whose columns were kept are Dirichlet rows. One with only such neighbours looks decoupled, but is one too. */
static PetscErrorCode FixCorners(MPI_Comm comm, const RoleCouplings c[2], Roles *roles)
{
  const PetscReal *k = roles->diagonal[OF_K], *m = roles->diagonal[OF_M];
  PetscBool        keepsColumns = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < roles->n; i++)
    if (c[OF_K].row[i] + c[OF_M].row[i] == 0 && c[OF_K].column[i] && k[i] == 1 && m[i] == 1) keepsColumns = PETSC_TRUE;
  PetscCall(ReduceAny(comm, &keepsColumns));
  for (PetscInt i = 0; keepsColumns && i < roles->n; i++)
    if (roles->role[i] == ROLE_DECOUPLED && k[i] == 1 && m[i] == 1) roles->role[i] = ROLE_FIXED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDiagonals(MPI_Comm comm, const Roles *roles)
{
  PetscInt first;

  PetscFunctionBegin;
  PetscCall(FirstOwned(comm, roles->n, &first));
  for (int a = 0; a < 2; a++) {
    const PetscReal *d = roles->diagonal[a];
    PetscInt         i = 0;

    while (i < roles->n && (roles->role[i] != ROLE_COUPLED || !isfinite(d[i]) || d[i] > 0)) i++;
    CheckAll(i == roles->n, comm, PETSC_ERR_USER_INPUT,
             "%s is not positive definite: its diagonal is not positive in row %" PetscInt_FMT, names[a], first + i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pencil needs at least one row, so if K and M are diagonal their decoupled rows count as coupled. */
static PetscErrorCode KeepSomeCoupled(MPI_Comm comm, Roles *roles)
{
  PetscBool any = PETSC_FALSE;

  PetscFunctionBegin;
  for (int pass = 0; pass < 2 && !any; pass++) {
    for (PetscInt i = 0; i < roles->n; i++) {
      if (pass && roles->role[i] == ROLE_DECOUPLED && roles->diagonal[OF_K][i] > 0) roles->role[i] = ROLE_COUPLED;
      if (roles->role[i] == ROLE_COUPLED) any = PETSC_TRUE;
    }
    PetscCall(ReduceAny(comm, &any));
  }
  PetscCheck(any, comm, PETSC_ERR_USER_INPUT, "K is not positive definite in any row: each is fixed, or is zero in K or in M");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RolesFind(const Mat matrices[2], IS fixed, Roles *roles)
{
  MPI_Comm      comm = PetscObjectComm((PetscObject)matrices[0]);
  RoleCouplings couplings[2];
  TypicalRow    typical = {0};

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(matrices[0], &roles->n, NULL));
  PetscCall(CallocHuge(roles->n, &roles->role));
  if (fixed) PetscCall(MarkListed(comm, fixed, roles));
  for (int a = 0; a < 2; a++) PetscCall(MeasureCouplings(matrices[a], a, roles, &couplings[a]));
  PetscCall(FindTypical(comm, roles, couplings, &typical));
  for (PetscInt i = 0; i < roles->n; i++)
    if (roles->role[i] != ROLE_FIXED) roles->role[i] = RoleOf(roles, couplings, typical, i);
  PetscCall(FixCorners(comm, couplings, roles));
  for (int a = 0; a < 2; a++) {
    FreeHuge(couplings[a].row);
    FreeHuge(couplings[a].column);
  }
  PetscCall(CheckDiagonals(comm, roles));
  PetscCall(KeepSomeCoupled(comm, roles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void RolesReset(Roles *roles)
{
  FreeHuge(roles->role);
  FreeHuge(roles->diagonal[OF_K]);
  FreeHuge(roles->diagonal[OF_M]);
}
