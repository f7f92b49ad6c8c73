/*
  Row-wise assembly on listed cells: a node's row is the sum of the rows that it has in the element matrices of the cells around it.
  A node on a partition boundary has part of its row on each rank that touches it, and a periodic image has part of its master's.
*/
#pragma once
#include "core/sparse/schedule.h"
#include "fem/assembly/batch.h"
#include "fem/assembly/form.h"

typedef struct RowGather RowGather;

/* Evaluates the coefficients. If they are invalid on any rank, all ranks raise that error. */
PetscErrorCode RowGatherCreate(const Mesh *mesh, const Form *form, RowGather **gather, CoefficientRanges *seen);
/* This rank's part of any local node's row, which is valid until the next call. The diagonal entry comes first. */
const NodeRow *RowGatherGetRow(RowGather *gather, PetscInt node);
PetscErrorCode RowGatherDestroy(RowGather **gather);
/* An upper bound on the entries in all local rows. */
PetscInt64 RowGatherMaxEntries(const Mesh *mesh, const Form *form);

/* The cells or Robin faces of one shape. The kind of element decides what is stored, and how a row is computed from that. */
typedef struct {
  const Mesh             *mesh;
  const Cells            *cells;
  Form                    form; /* on faces, the Robin weight is its reaction and only term */
  Groups                  uses; /* for each node, where it occurs in cells->node */
  const struct GatherOps *ops;
  CoefficientRanges      *seen;
  Range                  *reactionRange;        /* within `seen` */
  PetscScalar            *k, *m;                /* element matrices, where they are stored */
  PetscReal              *diffusion, *reaction; /* coefficients, where those are stored instead; NULL as for store() */
  PetscReal               mass[4][4][4];        /* on the reference simplex, point q adds mass[a][b][q] to entry (a, b) */
} GatherBlock;

typedef struct GatherOps {
  /* Takes a batch's coefficients at the quadrature points. The diffusion is NULL if it is 1, and either is NULL if it is absent. */
  PetscErrorCode (*store)(GatherBlock *block, CellBatch *batch, const PetscReal diffusion[], const PetscReal reaction[]);
  /* Adds the cells around a node to its row. */
  void (*gather)(const GatherBlock *block, PetscInt node, NodeRow *row, PetscInt slot[]);
} GatherOps;

/* In simplices.c, collocation.c and cellmatrices.c. */
extern const GatherOps gatherSimplices, gatherCollocation, gatherMatrices;

/* The index of a node's entry in a row, which is appended if it is new. slot[node] is 1 more than that index, or 0 without one. */
static inline PetscInt NodeRowEntry(NodeRow *row, PetscInt slot[], PetscInt node)
{
  const PetscInt known = slot[node], fresh = known == 0;
  const PetscInt at = known - 1 + (-fresh & (row->n + 1)); /* row->n if it is fresh; a branch would often be mispredicted */

  slot[node]    = at + 1;
  row->node[at] = node;
  row->n += fresh;
  return at;
}
