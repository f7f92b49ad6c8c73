#include "repair/parts.h"
#include "support/collective.h"
#include "support/memory.h"

enum {
  HELD = -1 /* in place of a name; it is below all names */
};

/* The sets of slots that this rank's rows connect. */
typedef struct {
  PetscInt  n, nslots;
  PetscInt *parent; /* never above the slot itself */
  PetscInt *name;   /* of each slot's part, as far as it is known */
} Forest;

static inline PetscInt FindRoot(PetscInt parent[], PetscInt i)
{
  while (parent[i] != i) i = parent[i] = parent[parent[i]];
  return i;
}

/* Leaves each slot with its root as its parent. */
static void Connect(const Rows *rows, Forest *f)
{
  for (PetscInt slot = 0; slot < f->nslots; slot++) f->parent[slot] = slot;
  for (PetscInt i = 0; i < rows->n; i++)
    for (PetscInt k = 0, root = FindRoot(f->parent, i); k < RowsLength(rows, i); k++) {
      const Entry    entry = RowsEntry(rows, i, k);
      const PetscInt other = entry.value != 0 ? FindRoot(f->parent, entry.slot) : root;

      f->parent[PetscMax(root, other)] = PetscMin(root, other);
      root                             = PetscMin(root, other);
    }
  for (PetscInt slot = 0; slot < f->nslots; slot++) f->parent[slot] = f->parent[f->parent[slot]];
}

/* Gives each set the lowest name in it. Returns whether that changes any. */
static PetscBool Spread(const Forest *f)
{
  PetscBool changed = PETSC_FALSE;

  for (PetscInt slot = 0; slot < f->nslots; slot++) {
    PetscInt *name = &f->name[f->parent[slot]];

    if (f->name[slot] != *name) changed = PETSC_TRUE;
    *name = PetscMin(*name, f->name[slot]);
  }
  for (PetscInt slot = 0; slot < f->nslots; slot++) f->name[slot] = f->name[f->parent[slot]];
  return changed;
}

/* Each round takes the lowest names across one more boundary between ranks. */
static PetscErrorCode AgreeOnNames(const Forest *f, PetscSF halo)
{
  PetscBool changed;

  PetscFunctionBegin;
  do {
    PetscCall(HaloUpdate(halo, MPIU_INT, f->name, f->name + f->n));
    changed = Spread(f);
    PetscCall(HaloAccumulate(halo, MPIU_INT, f->name + f->n, f->name, MPI_MIN));
    PetscCall(ReduceAny(PetscObjectComm((PetscObject)halo), &changed));
  } while (changed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberParts(const Forest *f, PetscInt firstRow, Parts *parts)
{
  PetscInt n = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < f->n; i++) n += f->parent[i] == i && f->name[i] != HELD;
  PetscCall(PetscMalloc1(n, &parts->name));
  for (PetscInt i = 0; i < f->n; i++) {
    if (f->parent[i] == i && f->name[i] != HELD) parts->name[parts->n++] = f->name[i];
    parts->total += f->name[i] == firstRow + i;
  }
  PetscCall(PetscSortRemoveDupsInt(&parts->n, parts->name));
  parts->nrows = f->n;
  PetscCall(CallocHuge(f->n, &parts->ofRow));
  for (PetscInt i = 0; i < f->n; i++) {
    if (f->name[i] == HELD) parts->ofRow[i] = -1;
    else if (f->parent[i] < i) parts->ofRow[i] = parts->ofRow[f->parent[i]];
    else PetscCall(PetscFindInt(f->name[i], parts->n, parts->name, &parts->ofRow[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PartsFind(Mat A, const RowDigest *digest, Parts *parts)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)A);
  PetscSF  halo;
  Forest   f;
  Rows     rows;

  PetscFunctionBegin;
  if (!digest->mayFloat) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsGet(A, &rows));
  PetscCall(HaloCreateFromRows(A, &rows, &halo));
  f = (Forest){.n = rows.n, .nslots = rows.n + rows.nghosts};
  PetscCall(CallocHuge(f.nslots, &f.parent));
  PetscCall(CallocHuge(f.nslots, &f.name));
  Connect(&rows, &f);
  for (PetscInt i = 0; i < rows.n; i++) f.name[i] = digest->excess[i] == ROW_BALANCED ? rows.firstColumn + i : HELD;
  PetscCall(AgreeOnNames(&f, halo));
  PetscCall(NumberParts(&f, rows.firstColumn, parts));
  FreeHuge(f.parent);
  FreeHuge(f.name);
  PetscCall(PetscSFDestroy(&halo));
  PetscCall(RowsRestore(&rows));
  PetscCall(ReduceInts(comm, MPI_SUM, 1, &parts->total));
  PetscCall(parts->total ? HaloCreate(comm, parts->nrows, parts->n, parts->name, &parts->shared) : PartsReset(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PartsReset(Parts *parts)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(parts->name));
  FreeHuge(parts->ofRow);
  PetscCall(PetscSFDestroy(&parts->shared));
  *parts = (Parts){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PartsCombine(const Parts *parts, MPI_Op op, PetscReal values[])
{
  PetscReal *atFirstRow;

  PetscFunctionBegin;
  PetscCall(CallocHuge(parts->nrows, &atFirstRow));
  PetscCall(HaloAccumulate(parts->shared, MPIU_REAL, values, atFirstRow, op));
  PetscCall(HaloUpdate(parts->shared, MPIU_REAL, atFirstRow, values));
  FreeHuge(atFirstRow);
  PetscFunctionReturn(PETSC_SUCCESS);
}
