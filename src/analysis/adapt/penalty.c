/*
  Where to refine under a penalty, which is a V far above its least value. There u vanishes, but its extension does not, and that
  one's error spreads to the rest of Ω. The reaction V u shows it: a wave in that gives the extension its size over L^s's symbol.
*/
#include "analysis/adapt/hidden.h"

/* The factor by which V may damp a wave before it counts as a penalty. */
static const PetscReal mild = 4;

/* The square of the factor beyond that by which the finest wave along a direction is damped. */
static PetscReal Damping(const Solution *u, const Medium *m, int d, PetscReal leastV)
{
  const PetscReal symbol = MediumSymbol(u, m, 2 * u->degree / m->length[d]);

  return PetscSqr(PetscMax(symbol / (symbol - PetscMax(m->potential.low, 0) + leastV) / mild, 1));
}

/* No indicator is raised above the largest, since a layer in V u would otherwise draw all refinement. */
PetscErrorCode SolutionUndoDamping(const Solution *u)
{
  const Mesh *mesh       = u->indicators->mesh;
  PetscReal   largest[3] = {0, 0, PETSC_MIN_REAL}; /* of the differences, the highest degrees, and -V */

  PetscFunctionBegin;
  for (PetscInt c = 0, n = MeshCountListed(mesh); c < n; c++) {
    const Indicator *cell = &u->indicators->cell[c];

    largest[0] = PetscMax(largest[0], cell->squared);
    for (int d = 0; d < 3; d++) largest[1] = PetscMax(largest[1], cell->top[d]);
    if (cell->volume > 0) largest[2] = PetscMax(largest[2], -PetscMax(u->medium[c].potential.low, 0));
  }
  PetscCall(ReduceReals(mesh->comm, MPIU_MAX, 3, largest));
  for (PetscInt c = 0, n = MeshCountListed(mesh); c < n; c++) {
    Indicator *cell = &u->indicators->cell[c];

    if (!(cell->volume > 0)) continue;
    cell->squared = PetscMin(cell->squared * Damping(u, &u->medium[c], 0, -largest[2]), largest[0]);
    for (int d = 0; d < mesh->cellDim; d++)
      cell->top[d] = PetscMin(cell->top[d] * Damping(u, &u->medium[c], d, -largest[2]), largest[1]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
