/*
  Brings each line onto one rank. The lines, which are the components of the links, are numbered in the order of their first rows,
  and the partition's cuts then move up to the next start of a line. So the ranks keep about their sizes.
*/
#include "core/sparse/components.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "core/sys/sys.h"
#include "plugin/line/lines.h"

static PetscBool JoinLinked(const void *matrix, PetscInt i, PetscInt parent[])
{
  for (PetscInt k = 0; k < RowsLength(matrix, i); k++) ForestJoin(parent, i, RowsEntry(matrix, i, k).slot);
  return PETSC_TRUE;
}

/* Counts this rank's rows of each line, and gives the line's first row. The parts of too long a line become lines themselves. */
static PetscErrorCode CountParts(const Rows *rows, const Components *lines, PetscInt count[], PetscInt head[])
{
  PetscReal *total;

  PetscFunctionBegin;
  PetscCall(CallocScratch(lines->n, &total));
  for (PetscInt i = rows->n - 1; i >= 0; i--) {
    total[lines->ofRow[i]] = (PetscReal)++count[lines->ofRow[i]];
    head[lines->ofRow[i]]  = rows->firstColumn + i;
  }
  PetscCall(ComponentsReduce(lines, MPIU_SUM, total));
  for (PetscInt c = 0; c < lines->n; c++)
    if (total[c] <= MAX_LINE_NODES) head[c] = lines->label[c];
  FreeHuge(total);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the size of the line that each row heads, or 0, by that line's start. Gives this rank's new size. */
static PetscErrorCode PlaceLines(Mat links, PetscInt n, PetscInt size[], PetscInt *nrows)
{
  MPI_Comm        comm = PetscObjectComm((PetscObject)links);
  const PetscInt *ranges;
  PetscInt       *cuts, total = 0, start;
  PetscMPIInt     rank, nranks, owner = 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &nranks));
  PetscCall(MatGetOwnershipRanges(links, &ranges));
  PetscCall(PetscMalloc1(nranks + 1, &cuts));
  for (PetscMPIInt r = 0; r <= nranks; r++) cuts[r] = ranges[nranks];
  for (PetscInt i = 0; i < n; i++) total += size[i];
  PetscCall(FirstOwned(comm, total, &start));
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt length = size[i];

    for (; length && ranges[owner] <= start; owner++) cuts[owner] = start;
    size[i] = start;
    start += length;
  }
  PetscCall(ReduceInts(comm, MPI_MIN, nranks, cuts));
  *nrows = cuts[rank + 1] - cuts[rank];
  PetscCall(PetscFree(cuts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinksGather(Mat links, PetscInt target[], PetscInt *nrows)
{
  PetscInt  *count, *start, *next, *byRow;
  Components lines = {0};
  PetscSF    sf;
  Rows       rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(links, &rows));
  PetscCall(HaloCreateFromRows(links, &rows, &sf));
  PetscCall(ComponentsFind(sf, JoinLinked, &rows, PETSC_FALSE, &lines));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscCalloc4(lines.n, &count, lines.n, &start, lines.n, &next, rows.n, &byRow));
  PetscCall(CountParts(&rows, &lines, count, start));
  PetscCall(HaloCreate(PetscObjectComm((PetscObject)links), rows.n, lines.n, start, &sf));
  PetscCall(PetscSFFetchAndOpBegin(sf, MPIU_INT, byRow, count, next, MPI_SUM));
  PetscCall(PetscSFFetchAndOpEnd(sf, MPIU_INT, byRow, count, next, MPI_SUM));
  PetscCall(PlaceLines(links, rows.n, byRow, nrows));
  PetscCall(HaloUpdate(sf, MPIU_INT, byRow, start));
  for (PetscInt i = 0; i < rows.n; i++) target[i] = start[lines.ofRow[i]] + next[lines.ofRow[i]]++;
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscFree4(count, start, next, byRow));
  PetscCall(ComponentsReset(&lines));
  PetscCall(RowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
