/*
  Connected components, by union-find on each rank and by propagating the lowest label between ranks. A row that sums to zero starts
  with its global number as its label, and any other row with a negative one. So the final label tells whether a component floats.
*/
#include "core/sparse/components.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "core/sys/sys.h"

enum {
  UNLISTED = -1 /* the label of all components that are left out */
};

/* The disjoint sets of slots that this rank's couplings connect, and each slot's label so far. */
typedef struct {
  PetscInt  n, nslots, firstRow;
  PetscInt *parent, *label;
} LabelledForest;

/* Maps a global row to its negative label, and back. */
static inline PetscInt Negate(PetscInt number)
{
  return UNLISTED - 1 - number;
}

static inline PetscInt RowOfLabel(PetscInt label)
{
  return label < 0 ? Negate(label) : label;
}

/* Gives each set the lowest label in it. Returns whether that changes any. */
static PetscBool SpreadLabels(const LabelledForest *f)
{
  PetscBool changed = PETSC_FALSE;

  for (PetscInt slot = 0; slot < f->nslots; slot++) {
    PetscInt *label = &f->label[f->parent[slot]];

    if (f->label[slot] != *label) changed = PETSC_TRUE;
    *label = PetscMin(*label, f->label[slot]);
  }
  for (PetscInt slot = 0; slot < f->nslots; slot++) f->label[slot] = f->label[f->parent[slot]];
  return changed;
}

/* Each round takes the lowest labels across one more boundary between ranks. */
static PetscErrorCode PropagateLabels(const LabelledForest *f, PetscSF halo)
{
  PetscBool changed;

  PetscFunctionBegin;
  do {
    PetscCall(HaloUpdate(halo, MPIU_INT, f->label, f->label + f->n));
    changed = SpreadLabels(f);
    PetscCall(HaloAccumulate(halo, MPIU_INT, f->label + f->n, f->label, MPI_MIN));
    PetscCall(ReduceAny(PetscObjectComm((PetscObject)halo), &changed));
  } while (changed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberComponents(const LabelledForest *f, Components *c)
{
  PetscInt n = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < f->n; i++) n += f->parent[i] == i && f->label[i] != UNLISTED;
  PetscCall(PetscMalloc1(n, &c->label));
  for (PetscInt i = 0; i < f->n; i++) {
    if (f->parent[i] == i && f->label[i] != UNLISTED) c->label[c->n++] = f->label[i];
    c->total += RowOfLabel(f->label[i]) == f->firstRow + i;
  }
  PetscCall(PetscSortRemoveDupsInt(&c->n, c->label));
  c->nrows = f->n;
  PetscCall(CallocHuge(f->n, &c->ofRow));
  for (PetscInt i = 0; i < f->n; i++) {
    if (f->label[i] == UNLISTED) c->ofRow[i] = -1;
    else if (f->parent[i] < i) c->ofRow[i] = c->ofRow[f->parent[i]];
    else PetscCall(PetscFindInt(f->label[i], c->n, c->label, &c->ofRow[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShareComponents(MPI_Comm comm, Components *c)
{
  PetscInt *rows;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(c->n, &rows));
  for (PetscInt k = 0; k < c->n; k++) rows[k] = RowOfLabel(c->label[k]);
  PetscCall(HaloCreate(comm, c->nrows, c->n, rows, &c->shared));
  PetscCall(PetscFree(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ComponentsFind(PetscSF halo, ComponentsRowFunction *visit, const void *matrix, PetscBool onlyFloating, Components *c)
{
  MPI_Comm       comm = PetscObjectComm((PetscObject)halo);
  LabelledForest f;

  PetscFunctionBegin;
  PetscCall(PetscSFGetGraph(halo, &f.n, &f.nslots, NULL, NULL));
  f.nslots += f.n;
  PetscCall(FirstOwned(comm, f.n, &f.firstRow));
  PetscCall(CallocHuge(f.nslots, &f.parent));
  PetscCall(CallocHuge(f.nslots, &f.label));
  for (PetscInt slot = 0; slot < f.nslots; slot++) f.parent[slot] = slot;
  for (PetscInt i = 0; i < f.n; i++)
    f.label[i] = visit(matrix, i, f.parent) ? f.firstRow + i : onlyFloating ? UNLISTED : Negate(f.firstRow + i);
  ForestFlatten(f.nslots, f.parent);
  PetscCall(PropagateLabels(&f, halo));
  PetscCall(NumberComponents(&f, c));
  FreeHuge(f.parent);
  FreeHuge(f.label);
  PetscCall(ReduceInts(comm, MPI_SUM, 1, &c->total));
  PetscCall(c->total ? ShareComponents(comm, c) : ComponentsReset(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ComponentsReset(Components *c)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(c->label));
  FreeHuge(c->ofRow);
  PetscCall(PetscSFDestroy(&c->shared));
  *c = (Components){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ComponentsReduce(const Components *c, MPI_Op op, PetscReal values[])
{
  PetscReal *byRow;

  PetscFunctionBegin;
  PetscCall(CallocHuge(c->nrows, &byRow));
  PetscCall(HaloAccumulate(c->shared, MPIU_REAL, values, byRow, op));
  PetscCall(HaloUpdate(c->shared, MPIU_REAL, byRow, values));
  FreeHuge(byRow);
  PetscFunctionReturn(PETSC_SUCCESS);
}
