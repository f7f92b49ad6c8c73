/* Morton's order, in which points that are near in space are mostly near in the list. A key interleaves the coordinates' bits. */
#include "core/grid/grid.h"

enum {
  KEY_BITS = 30 /* they fit any PetscInt, and 1, 2 or 3 directions share them evenly */
};

PetscErrorCode SortAlongZCurve(PetscInt dim, const PetscReal x[], PetscInt stride, PetscInt n, const PetscInt point[],
                               PetscInt items[])
{
  const PetscInt bits   = KEY_BITS / dim;
  PetscReal      low[3] = {PETSC_MAX_REAL, PETSC_MAX_REAL, PETSC_MAX_REAL}, size = DBL_MIN;
  PetscInt      *key;

  PetscFunctionBegin;
  for (PetscInt r = 0; r < n; r++)
    for (PetscInt d = 0; d < dim; d++) low[d] = PetscMin(low[d], x[(size_t)stride * point[r] + d]);
  for (PetscInt r = 0; r < n; r++)
    for (PetscInt d = 0; d < dim; d++) size = PetscMax(size, x[(size_t)stride * point[r] + d] - low[d]);
  PetscCall(PetscCalloc1(n, &key));
  for (PetscInt r = 0; r < n; r++)
    for (PetscInt d = 0; d < dim; d++) {
      const PetscInt place = (PetscInt)((x[(size_t)stride * point[r] + d] - low[d]) / size * ((1 << bits) - 1));

      for (PetscInt b = 0; b < bits; b++) key[r] |= ((place >> b) & 1) << (b * dim + d);
    }
  PetscCall(PetscSortIntWithArray(n, key, items));
  PetscCall(PetscFree(key));
  PetscFunctionReturn(PETSC_SUCCESS);
}
