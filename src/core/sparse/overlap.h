/* A rank's rows of an AIJ matrix, extended by copies of rows that other ranks own. */
#pragma once
#include "core/sparse/rows.h"

/* The copies follow the owned rows. Columns are slots: first those of Rows, and then the ones that only the copies have. */
typedef struct {
  Rows         rows;
  PetscInt     nslots, *further; /* the global columns of the last slots */
  PetscInt    *start, *slot;     /* of the copies */
  PetscScalar *value;
} Overlap;

/* The n global rows to copy ascend. Collective. */
PetscErrorCode OverlapGet(Mat A, PetscInt n, const PetscInt copies[], Overlap *overlap);
PetscErrorCode OverlapRestore(Overlap *overlap);

/* Consecutive entries of a row. Each one's slot is its index plus the shift. */
typedef struct {
  PetscInt           n, shift;
  const PetscInt    *index;
  const PetscScalar *value;
} Segment;

static inline Segment BlockSegment(const Block *block, PetscInt i, PetscInt shift)
{
  const PetscInt first = block->start[i];

  return (Segment){block->start[i + 1] - first, shift, block->column + first, block->value + first};
}

/* Gives row i as one segment or two, and returns their number. */
static inline int OverlapRow(const Overlap *overlap, PetscInt i, Segment segments[2])
{
  const Rows *rows = &overlap->rows;

  if (i >= rows->n) {
    segments[0] = BlockSegment(&(Block){overlap->start, overlap->slot, overlap->value}, i - rows->n, 0);
    return 1;
  }
  segments[0] = BlockSegment(&rows->owned, i, 0);
  if (!rows->nghosts || rows->ghost.start[i] == rows->ghost.start[i + 1]) return 1;
  segments[1] = BlockSegment(&rows->ghost, i, rows->ncolumns);
  return 2;
}

/* A slot's global column. */
static inline PetscInt OverlapColumn(const Overlap *overlap, PetscInt slot)
{
  const Rows    *rows  = &overlap->rows;
  const PetscInt ghost = slot - rows->ncolumns;

  if (ghost < 0) return rows->firstColumn + slot;
  return ghost < rows->nghosts ? rows->ghosts[ghost] : overlap->further[ghost - rows->nghosts];
}
