/* Where whole lines lie among a rank's rows, and copies between those rows and contiguous lines. */
#pragma once
#include "core/sys/compat.h"

enum {
  TILE_LINES = 32 /* lines copied together, so that lines which are strided in memory use whole cache lines */
};

/* Node k of line i is row first[i] + offset[k]. Without those arrays, the lines follow each other. */
typedef struct {
  PetscInt  n, m;
  PetscInt *first, *offset;
} LineMap;

/*
  Fills in the arrays, if they can describe the permutation `target`: each local row's global number in line order, where this
  rank's numbers start at `offset`. Collective.
*/
PetscErrorCode LineMapFind(MPI_Comm comm, PetscInt nrows, const PetscInt target[], PetscInt offset, LineMap *map, PetscBool *found);
PetscErrorCode LineMapReset(LineMap *map);

static inline PetscInt LineMapRow(const LineMap *map, PetscInt i, PetscInt k)
{
  return map->first ? map->first[i] + map->offset[k] : i * map->m + k;
}

/* These copy one tile of lines. */
void LineMapLoad(const LineMap *map, PetscInt tile, const PetscScalar rows[], PetscInt stride, PetscScalar lines[]);
void LineMapStore(const LineMap *map, PetscInt tile, const PetscScalar lines[], PetscInt stride, PetscScalar rows[]);

static inline PetscInt CountTiles(PetscInt nlines)
{
  return (nlines + TILE_LINES - 1) / TILE_LINES;
}
