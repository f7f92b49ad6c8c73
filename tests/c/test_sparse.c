/* The exchange of rows between ranks, and the search for floating components. */
#include "check.h"
#include "core/sparse/exchange.h"
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "mat/pencil/nullspace.h"
#include "mat/pencil/usermatrices.h"
#include "plugin/repair/repairs.h"

/* Rank 1 owns no rows. */
static PetscErrorCode SplitRows(PetscInt *n, PetscInt *first, PetscInt *N)
{
  PetscFunctionBeginUser;
  *N = *n = PetscGlobalRank == 1 ? 0 : 5 + PetscGlobalRank;
  PetscCall(FirstOwned(PETSC_COMM_WORLD, *n, first));
  PetscCall(ReduceInts(PETSC_COMM_WORLD, MPI_SUM, 1, N));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank sends two parts to every row, from the last row to the first. Their lengths, from 0 to 3, vary the padding. */
static PetscErrorCode RowsArriveInOrder(void)
{
  enum {
    INDICES = 3,
    VALUES  = 2
  };
  PetscInt    n, first, N, nentries = 0;
  RowExchange exchange;
  RowPart     part;

  PetscFunctionBeginUser;
  PetscCall(SplitRows(&n, &first, &N));
  PetscCall(RowExchangeCreate(PETSC_COMM_WORLD, n, INDICES, VALUES, &exchange));
  PetscCall(RowExchangePreallocate(&exchange, N - 1, 7));
  for (PetscInt p = 2 * PetscGlobalRank; p < 2 * PetscGlobalRank + 2; p++)
    for (PetscInt row = N - 1; row >= 0; row--) {
      PetscCall(RowExchangeAdd(&exchange, row, (row + p) % 4, &part));
      for (PetscInt k = 0; k < INDICES * part.n; k++) part.index[k] = 1000 * row + 10 * p + k;
      for (PetscInt k = 0; k < VALUES * part.n; k++) part.value[k] = -(PetscScalar)(1000 * row + 10 * p + k);
    }
  PetscCall(RowExchangeSend(&exchange));
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt start = RowExchangeStart(&exchange, i), row = first + i;

    Expect(RowExchangeStart(&exchange, i + 1) - start == 2 * PetscGlobalSize, "a row must get two parts from each rank");
    for (PetscInt p = 0; p < 2 * PetscGlobalSize; p++) {
      part = RowExchangeGetPart(&exchange, start + p);
      nentries += part.n;
      Expect(part.row == row && part.n == (row + p) % 4, "a part has the wrong row or length");
      for (PetscInt k = 0; k < INDICES * part.n; k++) Expect(part.index[k] == 1000 * row + 10 * p + k, "a wrong index");
      for (PetscInt k = 0; k < VALUES * part.n; k++)
        Expect(part.value[k] == -(PetscScalar)(1000 * row + 10 * p + k), "a wrong value");
    }
  }
  Expect(nentries == exchange.nentries, "the entries are miscounted");
  PetscCall(RowExchangeReset(&exchange));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank writes its own rows, and then adds to every third row of the matrix. The second round refills the same matrix. */
static PetscErrorCode SharedRowsAddUp(void)
{
  PetscInt n, first, N, targets[32];
  Mat      A = NULL, expected;

  PetscFunctionBeginUser;
  PetscCall(SplitRows(&n, &first, &N));
  for (int round = 1; round <= 2; round++) {
    RowWriter writer;
    PetscBool equal;

    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, n, n, N, N, n, NULL, N - n, NULL, &expected));
    PetscCall(RowWriterCreate(PETSC_COMM_WORLD, n + N / 3, 2 * (PetscInt64)(n + N / 3), &writer));
    for (PetscInt r = 0; r < n + N / 3; r++) {
      const PetscInt row = r < n ? first + r : 3 * (r - n) + 1, columns[2] = {(row + r + 1) % N, row};

      if (r >= n) targets[r - n] = row;
      for (PetscInt k = 0; k < 2; k++) {
        RowWriterAdd(&writer, columns[k], (PetscScalar)(round + r + k));
        PetscCall(MatSetValue(expected, row, columns[k], (PetscScalar)(round + r + k), ADD_VALUES));
      }
      RowWriterEndRow(&writer);
    }
    PetscCall(RowWriterFinishShared(&writer, PETSC_COMM_WORLD, n, targets, n, &A));
    PetscCall(MatAssemblyBegin(expected, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(expected, MAT_FINAL_ASSEMBLY));
    PetscCall(MatMultEqual(A, expected, 3, &equal));
    Expect(equal, "the rows must add up as with MatSetValues()");
    PetscCall(MatDestroy(&expected));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum {
  CHAINS     = 4,
  CHAIN_ROWS = 12
};

/* The sum of one row of each chain, in units of ε times the sum of its absolute values. Only the odd chains float. */
static const PetscReal rowSums[CHAINS] = {257, 255, 1e15, 0};

/* Interleaved Neumann Laplacians in 1D, each of which spans all ranks. The last interior row of each is shifted. */
static PetscErrorCode CreateChains(Mat *A)
{
  const PetscInt N = CHAINS * CHAIN_ROWS;
  PetscInt       first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, N, N, 3, NULL, 2, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscScalar diagonal = i / CHAINS == CHAIN_ROWS - 2 ? 4 * rowSums[i % CHAINS] * PETSC_MACHINE_EPSILON : 0;

    for (PetscInt j = i - CHAINS; j <= i + CHAINS; j += 2 * CHAINS) {
      if (j < 0 || j >= N) continue;
      PetscCall(MatSetValue(*A, i, j, -1, INSERT_VALUES));
      diagonal += 1;
    }
    PetscCall(MatSetValue(*A, i, i, diagonal, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RepairsPinBelowTheThreshold(void)
{
  Repairs           repairs  = {0};
  const Components *floating = &repairs.floating;
  PetscInt          first, end;
  Mat               A, repaired;
  PC                pc;

  PetscFunctionBeginUser;
  PetscCall(CreateChains(&A));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetOperators(pc, A, A));
  PetscCall(RepairsSetUp(pc, REPAIR_FOR_COARSENING, &repairs, &repaired));
  Expect(floating->total == CHAINS / 2, "%" PetscInt_FMT " components float", floating->total);
  for (PetscInt i = first; i < end; i++) {
    const PetscInt c = floating->ofRow[i - first];

    Expect(i % 2 ? c >= 0 && floating->label[c] == i % CHAINS : c < 0, "row %" PetscInt_FMT " is in the wrong component", i);
  }
  PetscCall(RepairsReset(&repairs));
  PetscCall(MatDestroy(&repaired));
  PetscCall(MatDestroy(&A));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConstantsAreNullBelowTheThreshold(void)
{
  UserMatrices *user;
  Mat           K;
  Vec           work, expected;

  PetscFunctionBeginUser;
  PetscCall(CreateChains(&K));
  PetscCall(MatCreateVecs(K, &work, &expected));
  PetscCall(UserMatricesCreate(K, NULL, NULL, &user));
  for (PetscInt i = user->pencil->firstRow; i < user->pencil->firstRow + user->n; i++)
    PetscCall(VecSetValue(expected, i, i % 2 ? 1 / PetscSqrtReal(CHAIN_ROWS) : 0, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(expected));
  PetscCall(VecAssemblyEnd(expected));
  for (int given = 0; given < 2; given++) {
    NullSpace null = {0};

    PetscCall(NullSpaceFindConstants(user->pencil, given ? ENTRIES_GIVEN : ENTRIES_ASSEMBLED, work, &null));
    Expect(null.components.total == CHAINS && null.n == 1, "each chain must be a component, and one Vec hold their constants");
    PetscCall(ExpectClose("the null vectors", null.z[0], expected, 1e-14));
    PetscCall(NullSpaceReset(&null));
  }
  PetscCall(UserMatricesDestroy(&user));
  PetscCall(VecDestroy(&work));
  PetscCall(VecDestroy(&expected));
  PetscCall(MatDestroy(&K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(RowsArriveInOrder), PROPERTY(SharedRowsAddUp), PROPERTY(RepairsPinBelowTheThreshold),
           PROPERTY(ConstantsAreNullBelowTheThreshold))
