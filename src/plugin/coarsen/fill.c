/* The fill of a Cholesky factor by symbolic factorisation, and the memory that there is for it. */
#include "core/sparse/rows.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "plugin/coarsen/poles.h"

static const PetscReal bytesPerEntry = sizeof(PetscScalar) + sizeof(PetscInt);
static const PetscReal memoryShare   = 0.5; /* that the factors may take */

/* Row i of the factor holds the nodes on the paths of the elimination tree from its entries in A up to i. */
PetscErrorCode FillCount(Mat A, PetscReal maxEntries, PetscReal *entries, PetscReal *flops)
{
  const PetscInt *order;
  PetscInt       *place, *parent, *mark, *length;
  IS              permutation[2];
  Rows            rows;

  PetscFunctionBegin;
  PetscCall(MatGetOrdering(A, MATORDERINGND, &permutation[0], &permutation[1]));
  PetscCall(ISGetIndices(permutation[0], &order));
  PetscCall(RowsGet(A, &rows));
  PetscCall(PetscCalloc4(rows.n, &place, rows.n, &parent, rows.n, &mark, rows.n, &length));
  for (PetscInt i = 0; i < rows.n; i++) place[order[i]] = i;
  *entries = *flops = 0;
  for (PetscInt i = 0; i < rows.n && *entries <= maxEntries; i++, ++*entries) {
    parent[i] = mark[i] = i;
    for (PetscInt e = rows.owned.start[order[i]]; e < rows.owned.start[order[i] + 1]; e++)
      for (PetscInt j = place[rows.owned.column[e]]; j < i && mark[j] != i; j = parent[j]) {
        if (parent[j] == j) parent[j] = i;
        mark[j] = i;
        *flops += 2 * (PetscReal)++length[j];
        ++*entries;
      }
  }
  PetscCall(PetscFree4(place, parent, mark, length));
  PetscCall(RowsRestore(&rows));
  PetscCall(ISRestoreIndices(permutation[0], &order));
  for (int i = 0; i < 2; i++) PetscCall(ISDestroy(&permutation[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FillGetLimit(MPI_Comm comm, PetscReal *limit)
{
  PetscMPIInt neighbours;
  MPI_Comm    machine;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine));
  PetscCallMPI(MPI_Comm_size(machine, &neighbours));
  PetscCallMPI(MPI_Comm_free(&machine));
  *limit = memoryShare * AvailableMemory() / neighbours / bytesPerEntry;
  PetscCall(ReduceReals(comm, MPIU_MIN, 1, limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}
