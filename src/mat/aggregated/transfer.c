/* The maps between the slots of a fine and a coarse sliced matrix. */
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "mat/aggregated/aggregatedimpl.h"

static PetscErrorCode CreateGather(SlicedTransfer *t)
{
  PetscInt *rows, first;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(t->naggregates, &rows));
  PetscCall(FirstOwned(t->coarse->comm, t->naggregates, &first));
  for (PetscInt k = 0; k < t->naggregates; k++) rows[k] = first + k;
  PetscCall(SlicedCreateHalo(t->coarse, t->naggregates, rows, &t->gather));
  PetscCall(PetscFree(rows));
  PetscCall(CallocHuge(1 + t->naggregates, &t->gathered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An aggregate to which this rank's couplings have cancelled is no coarse ghost, and gets the slot after those. */
static PetscErrorCode FindGhostParents(SlicedTransfer *t)
{
  const Sliced *fine = t->fine, *coarse = t->coarse;
  PetscInt     *global, ghost;

  PetscFunctionBegin;
  PetscCall(CallocScratch(fine->n + fine->nghosts, &global));
  for (PetscInt slot = 0; slot < fine->n; slot++)
    global[slot] = t->parent[slot] < 0 ? -1 : coarse->firstRow + coarse->row[t->parent[slot]];
  PetscCall(HaloUpdate(fine->halo, MPIU_INT, global, global + fine->n));
  for (PetscInt slot = fine->n; slot < fine->n + fine->nghosts; slot++) {
    PetscCall(PetscFindInt(global[slot], coarse->nghosts, coarse->ghosts, &ghost));
    t->parent[slot] = global[slot] < 0 ? -1 : (int32_t)(coarse->n + (ghost < 0 ? coarse->nghosts : ghost));
  }
  FreeHuge(global);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicedTransferCreate(Mat fine, Aggregates aggregates, Mat coarse, SlicedTransfer **transfer)
{
  RowSlot        *at = NULL;
  PetscBool       moves;
  SlicedTransfer *t;

  PetscFunctionBegin;
  PetscCall(PetscNew(&t));
  *transfer      = t;
  t->naggregates = aggregates.n;
  PetscCall(MatShellGetContext(fine, &t->fine));
  PetscCall(MatShellGetContext(coarse, &t->coarse));
  moves = (PetscBool)(t->coarse->n != aggregates.n);
  PetscCall(ReduceAny(t->fine->comm, &moves));
  PetscCall(moves ? CreateGather(t) : SlicedLocateRows(t->coarse, &at));
  PetscCall(CallocHuge(1 + t->fine->n + t->fine->nghosts, &t->parents));
  t->parent     = t->parents + 1;
  t->parent[-1] = -1;
  for (PetscInt slot = 0; slot < t->fine->n; slot++) {
    const PetscInt k = aggregates.ofRow[t->fine->row[slot]];

    t->parent[slot] = k < 0 || moves ? (int32_t)k : at[k].slot;
  }
  FreeHuge(at);
  if (t->fine->halo && !moves) PetscCall(FindGhostParents(t));
  PetscCall(CallocHuge(1 + t->coarse->n + SLICE_ROWS, &t->coarse->b));
  PetscCall(CallocHuge(t->coarse->n, &t->coarse->upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicedTransferDestroy(SlicedTransfer **transfer)
{
  SlicedTransfer *t = *transfer;

  PetscFunctionBegin;
  if (!t) PetscFunctionReturn(PETSC_SUCCESS);
  FreeHuge(t->parents);
  FreeHuge(t->row);
  FreeHuge(t->gathered);
  PetscCall(PetscSFDestroy(&t->gather));
  PetscCall(PetscFree(*transfer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SlicedTransferGathers(const SlicedTransfer *t)
{
  return (PetscBool)(t->gather != NULL);
}

PetscErrorCode SlicedTransferGetAggregates(const SlicedTransfer *t, Aggregates *aggregates)
{
  PetscFunctionBegin;
  aggregates->n = t->naggregates;
  PetscCall(CallocScratch(t->fine->n, &aggregates->ofRow));
  for (PetscInt slot = 0; slot < t->fine->n; slot++) {
    const int32_t parent = t->parent[slot];

    aggregates->ofRow[t->fine->row[slot]] = parent < 0 || t->gather ? parent : t->coarse->row[parent];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicedTransferSetOrder(SlicedTransfer *t, const PetscInt target[])
{
  RowSlot *at;

  PetscFunctionBegin;
  PetscCall(SlicedLocateRows(t->fine, &at));
  PetscCall(CallocHuge(t->fine->n + SLICE_ROWS, &t->row));
  for (int32_t i = 0; i < t->fine->n; i++) t->row[at[target[i] - t->fine->firstRow].slot] = i;
  FreeHuge(at);
  PetscFunctionReturn(PETSC_SUCCESS);
}
