/* Matching a file's values to the nodes or the cells. */
#pragma once
#include "io/io.h"
#include "mesh/plex/celllist.h"

/* In the user's order. It starts as {0}. */
typedef struct {
  FracMGLocation where;
  PetscInt       n, width;
  PetscScalar   *value;
  long          *line;      /* of each in a text file, or 0 if it has none; NULL for other files */
  long           repeat[2]; /* two lines with the same point and value, or 0 */
} Arranged;

/* Whether it has more values than the nodes and the cells could take. */
PetscBool TableExceeds(const Table *table, const CellList *list);

/* Nodes and cells are told apart by an array's shape, by coordinates, or by the count. If that is ambiguous, nodes are assumed. */
PetscErrorCode TableArrange(const Table *table, const CellList *list, Arranged *arranged);

static inline void ArrangedReset(Arranged *arranged)
{
  FreeHuge(arranged->value);
  FreeHuge(arranged->line);
}
