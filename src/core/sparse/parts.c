#include "core/sparse/parts.h"
#include "core/sys/collective.h"
#include "core/sys/forest.h"
#include "core/sys/memory.h"

PetscErrorCode ForestCreate(PetscInt n, PetscInt nghosts, PetscInt firstRow, Forest *f)
{
  PetscFunctionBegin;
  *f = (Forest){.n = n, .nslots = n + nghosts, .firstRow = firstRow};
  PetscCall(CallocHuge(f->nslots, &f->parent));
  PetscCall(CallocHuge(f->nslots, &f->name));
  for (PetscInt slot = 0; slot < f->nslots; slot++) f->parent[slot] = slot;
  for (PetscInt i = 0; i < n; i++) f->name[i] = firstRow + i;
  PetscFunctionReturn(PETSC_SUCCESS);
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

static PetscErrorCode NumberParts(const Forest *f, Parts *parts)
{
  PetscInt n = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < f->n; i++) n += f->parent[i] == i && f->name[i] != LEFT_OUT;
  PetscCall(PetscMalloc1(n, &parts->name));
  for (PetscInt i = 0; i < f->n; i++) {
    if (f->parent[i] == i && f->name[i] != LEFT_OUT) parts->name[parts->n++] = f->name[i];
    parts->total += f->name[i] == f->firstRow + i;
  }
  PetscCall(PetscSortRemoveDupsInt(&parts->n, parts->name));
  parts->nrows = f->n;
  PetscCall(CallocHuge(f->n, &parts->ofRow));
  for (PetscInt i = 0; i < f->n; i++) {
    if (f->name[i] == LEFT_OUT) parts->ofRow[i] = -1;
    else if (f->parent[i] < i) parts->ofRow[i] = parts->ofRow[f->parent[i]];
    else PetscCall(PetscFindInt(f->name[i], parts->n, parts->name, &parts->ofRow[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PartsCreate(Forest *f, PetscSF halo, Parts *parts)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)halo);

  PetscFunctionBegin;
  ForestFlatten(f->nslots, f->parent);
  PetscCall(AgreeOnNames(f, halo));
  PetscCall(NumberParts(f, parts));
  FreeHuge(f->parent);
  FreeHuge(f->name);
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
