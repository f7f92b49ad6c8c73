#include "fem/field/localfield.h"
#include "fem/field/interpolant.h"
#include "mesh/element/element.h"

/* Moves `cell` to the local one that holds a coordinate, or to the nearest. Returns the coordinate's share of it. */
static PetscReal FindAlong(const Lattice *box, PetscInt d, PetscReal x, PetscInt *cell)
{
  const PetscInt   last  = LatticeNodes(box, d) - 1; /* the cell that closes a period; a rank may know it as -1 */
  const PetscInt   found = LatticeFindCell(box, d, x, *cell < 0 ? last : *cell), highest = box->high[d] - 2;
  const PetscReal *ends;

  *cell = found > highest && found == last && box->low[d] < 0 ? -1 : PetscClipInterval(found, box->low[d], highest);
  ends  = box->x[d] + (*cell < 0 ? last : *cell);
  return (x - ends[0]) / (ends[1] - ends[0]);
}

/* Points come cell by cell. In this form of the interpolation a constant stays one exactly. */
static void InterpolateOnBox(const LocalField *field, PetscInt n, const PetscReal x[], PetscReal values[])
{
  const Lattice *box = field->mesh->lattice;
  const PetscInt dim = field->mesh->dim, width = field->width, ncorners = field->where == FRACMG_AT_CELLS ? 1 : 1 << dim;
  PetscInt       cell[3]  = {0, 0, 0}, node[MAX_CORNERS];
  PetscInt       known[3] = {PETSC_MIN_INT}; /* the cell whose corners those are */

  for (PetscInt i = 0; i < n; i++, x += dim) {
    PetscReal share[3], corner[MAX_CORNERS] = {0};

    for (PetscInt d = 0; d < dim; d++) share[d] = FindAlong(box, d, x[d], &cell[d]);
    for (int a = 0; a < ncorners && memcmp(cell, known, sizeof(cell)) != 0; a++)
      node[a] = LatticeLocalNode(box, (PetscInt[]){cell[0] + (a & 1), cell[1] + (a >> 1 & 1), cell[2] + (a >> 2)});
    memcpy(known, cell, sizeof(cell));
    for (PetscInt k = 0; k < width; k++) {
      for (int a = 0; a < ncorners; a++) corner[a] = field->component[k][node[a]];
      for (PetscInt left = ncorners / 2, d = 0; left > 0; left /= 2, d++)
        for (int a = 0; a < left; a++) corner[a] = corner[2 * a] + share[d] * (corner[2 * a + 1] - corner[2 * a]);
      *values++ = corner[0];
    }
  }
}

static void InterpolateInCells(const LocalField *field, PetscInt n, PetscReal values[])
{
  const Visit   *visit   = field->mesh->visit;
  const Element *element = visit->element;
  PetscInt       before  = 0; /* the cells of earlier blocks */

  for (const Cells *cells = field->mesh->cells; field->where == FRACMG_AT_CELLS && cells < visit->cells; cells++)
    before += cells->n;
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt   c = visit->first + i / element->npoints, *node = CellNodes(visit->cells, c);
    const PetscReal *basis = element->value + i % element->npoints * element->nnodes;

    for (PetscInt k = 0; k < field->width; k++, values++) {
      const PetscScalar *local = field->component[k];

      *values = local[field->where == FRACMG_AT_CELLS ? before + c : node[0]];
      for (PetscInt a = 1; field->where != FRACMG_AT_CELLS && a < element->nnodes; a++)
        *values += basis[a] * (local[node[a]] - local[node[0]]);
      if (field->positive) *values = KeepPositive(*values, (int)element->nnodes, node, local);
    }
  }
}

void LocalFieldEvaluate(const LocalField *field, PetscInt n, const PetscReal x[], PetscReal values[])
{
  const PetscInt *nodes = field->mesh->visit->nodes;

  if (nodes)
    for (PetscInt i = 0; i < n; i++) values[i] = field->component[0][nodes[i]];
  else if (LinearBox(field->mesh)) InterpolateOnBox(field, n, x, values);
  else InterpolateInCells(field, n, values);
}
