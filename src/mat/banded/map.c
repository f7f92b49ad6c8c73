/* Recognises lines that are a strided permutation of a rank's rows, and gathers and scatters them a tile at a time. */
#include "mat/banded/map.h"
#include "core/sys/collective.h"
#include "core/sys/processor.h"

/* Takes the first node of each line and the nodes of the first line. Returns false if a row goes to another rank. */
static PetscBool GuessMap(const PetscInt target[], PetscInt offset, LineMap *map)
{
  const PetscInt m = map->m, nrows = map->n * m;

  for (PetscInt r = 0; r < nrows; r++) {
    const PetscInt place = target[r] - offset;

    if (place < 0 || place >= nrows) return PETSC_FALSE;
    if (place % m == 0) map->first[place / m] = r;
    if (place < m) map->offset[place] = r;
  }
  for (PetscInt k = 0; k < m && nrows; k++) map->offset[k] -= map->first[0];
  return PETSC_TRUE;
}

static PetscBool MapMatches(const LineMap *map, const PetscInt target[], PetscInt offset)
{
  for (PetscInt begin = 0; begin < map->n; begin += TILE_LINES)
    for (PetscInt k = 0; k < map->m; k++)
      for (PetscInt i = begin; i < PetscMin(begin + TILE_LINES, map->n); i++) {
        const PetscInt r = map->first[i] + map->offset[k];

        if (r < 0 || r >= map->n * map->m || target[r] != offset + i * map->m + k) return PETSC_FALSE;
      }
  return PETSC_TRUE;
}

PetscErrorCode LineMapFind(MPI_Comm comm, PetscInt nrows, const PetscInt target[], PetscInt offset, LineMap *map, PetscBool *found)
{
  PetscBool mismatch;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(map->n + 1, &map->first, map->m, &map->offset));
  mismatch = (PetscBool) !(nrows == map->n * map->m && GuessMap(target, offset, map) && MapMatches(map, target, offset));
  PetscCall(ReduceAny(comm, &mismatch));
  if (mismatch) PetscCall(LineMapReset(map));
  *found = (PetscBool)!mismatch;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LineMapReset(LineMap *map)
{
  return PetscFree2(map->first, map->offset);
}

/* The hardware prefetcher does not follow so many short runs of memory. */
INLINE void Prefetch(const LineMap *map, PetscInt begin, const PetscScalar plane[])
{
  const PetscInt perCacheLine = 8;

  for (PetscInt i = PetscMax(begin, 0); i < PetscMin(begin + TILE_LINES, map->n); i += perCacheLine)
    __builtin_prefetch(plane + map->first[i]);
}

void LineMapLoad(const LineMap *map, PetscInt tile, const PetscScalar rows[], PetscInt stride, PetscScalar lines[])
{
  const PetscInt begin = tile * TILE_LINES, end = PetscMin(begin + TILE_LINES, map->n), m = map->m, *first = map->first;

  for (ptrdiff_t i = begin; !first && i < end; i++) memcpy(lines + i * stride, rows + i * m, (size_t)m * sizeof(*rows));
  for (PetscInt k = 0; first && k < m; k++) {
    const PetscScalar *plane = rows + map->offset[k];

    Prefetch(map, end, plane);
    for (ptrdiff_t i = begin; i < end; i++) lines[i * stride + k] = plane[first[i]];
  }
}

void LineMapStore(const LineMap *map, PetscInt tile, const PetscScalar lines[], PetscInt stride, PetscScalar rows[])
{
  const PetscInt begin = tile * TILE_LINES, end = PetscMin(begin + TILE_LINES, map->n), m = map->m, *first = map->first;

  for (ptrdiff_t i = begin; !first && i < end; i++) memcpy(rows + i * m, lines + i * stride, (size_t)m * sizeof(*rows));
  for (PetscInt k = 0; first && k < m; k++) {
    PetscScalar *plane = rows + map->offset[k];

    Prefetch(map, begin - TILE_LINES, plane);
    for (ptrdiff_t i = begin; i < end; i++) plane[first[i]] = lines[i * stride + k];
  }
}
