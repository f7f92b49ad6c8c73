/* Evaluates Σ u_a φ_a(ξ): with the basis at any reference point ξ, or with its table at the points of a quadrature rule. */
#include "core/sys/memory.h"
#include "fem/field/interpolant.h"

/* Below this a basis function's value is the rounding of 0. */
static const PetscReal vanishing = 1e-13;

void MeshFunctionReset(MeshFunction *f)
{
  for (int k = 0; k < MAX_COMPONENTS; k++) FreeHuge(f->component[k]);
}

/* A polynomial undershoots beside a jump. If none of its nodal values is negative, this keeps it above half the least. */
static PetscScalar Limit(PetscScalar value, PetscScalar least)
{
  return least >= 0 && value < least / 2 ? least / 2 : value;
}

static PetscScalar LeastValue(PetscInt n, const PetscInt nodes[], const PetscScalar u[])
{
  PetscScalar least = PETSC_MAX_REAL;

  for (PetscInt a = 0; a < n; a++) least = PetscMin(least, u[nodes[a]]);
  return least;
}

/* A node whose basis function vanishes at the point need not have a value. */
static PetscScalar SumInCell(const Location *at, PetscBool positive, const PetscScalar u[])
{
  const PetscInt *node = CornersNodes(&at->corners);
  PetscReal       basis[MAX_NODES];
  PetscScalar     sum = 0;

  LagrangeEvaluate(at->lagrange, at->point, basis, NULL);
  for (int a = 0; a < at->lagrange->n; a++)
    if (isfinite(u[node[a]]) || PetscAbsReal(basis[a]) > vanishing) sum += basis[a] * u[node[a]];
  return positive ? Limit(sum, LeastValue(at->lagrange->n, node, u)) : sum;
}

/* The same by sum factorisation, one direction at a time. Beyond a period the nodes wrap round to the first. */
static PetscScalar SumInBox(const Location *at, PetscBool positive, const PetscScalar u[])
{
  const Lattice *box = at->box;
  PetscReal      factor[3][MAX_ALONG];
  PetscInt       offset[3][MAX_ALONG], stride = 1;
  PetscScalar    sum = 0, least = PETSC_MAX_REAL;
  int            count[3];

  for (int d = 0; d < 3; stride *= LatticeNodes(box, d++)) {
    const PetscInt first = at->index[d] * box->order, n = LatticeNodes(box, d);

    count[d]     = d < box->whole->dim ? (int)box->order + 1 : 1;
    factor[d][0] = 1;
    if (d < box->whole->dim) LagrangeEvaluateEdge(at->lagrange, at->point[d], factor[d], NULL);
    for (int i = 0; i < count[d]; i++) offset[d][i] = stride * (first + i < n ? first + i : 0);
  }
  for (int k = 0; k < count[2]; k++)
    for (int j = 0; j < count[1]; j++) {
      const PetscScalar *line = u + offset[2][k] + offset[1][j];
      PetscScalar        part = 0;

      for (int i = 0; i < count[0]; i++) part += factor[0][i] != 0 ? factor[0][i] * line[offset[0][i]] : 0;
      if (factor[1][j] * factor[2][k] != 0) sum += factor[1][j] * factor[2][k] * part;
      if (positive) least = PetscMin(least, LeastValue(count[0], offset[0], line));
    }
  return positive ? Limit(sum, least) : sum;
}

void MeshFunctionEvaluate(const MeshFunction *f, const Location *location, PetscReal values[])
{
  for (PetscInt k = 0; k < f->width; k++) {
    const PetscScalar *u = f->component[k];

    if (location->distance == PETSC_MAX_REAL) values[k] = NAN;
    else if (f->where == FRACMG_AT_CELLS)
      values[k] = u[location->box ? LatticeCellPlace(location->box, location->index) : location->cell];
    else values[k] = location->box ? SumInBox(location, f->positive, u) : SumInCell(location, f->positive, u);
    if (f->floored && values[k] < f->floor) values[k] = f->floor;
  }
}

/* Moves `cell` to the local one that contains a coordinate, or to the nearest. Returns the reference coordinate. */
static PetscReal FindAlong(const Lattice *box, PetscInt d, PetscReal x, PetscInt *cell)
{
  const PetscInt   last  = LatticeNodes(box, d) - 1; /* the cell that closes a period; a rank may know it as -1 */
  const PetscInt   found = LatticeFindCell(box, d, x, *cell < 0 ? last : *cell), highest = box->high[d] - 2;
  const PetscReal *ends;

  *cell = found > highest && found == last && box->low[d] < 0 ? -1 : PetscClipInterval(found, box->low[d], highest);
  ends  = box->x[d] + (*cell < 0 ? last : *cell);
  return (x - ends[0]) / (ends[1] - ends[0]);
}

/* Q1, for points that come cell by cell. Nested linear interpolation keeps a constant exact, so that equal rows stay equal. */
static void InterpolateOnBox(const MeshFunction *f, const Mesh *mesh, PetscInt n, const PetscReal x[], PetscReal values[])
{
  const Lattice *box = mesh->lattice;
  const PetscInt dim = mesh->dim, width = f->width, ncorners = f->where == FRACMG_AT_CELLS ? 1 : 1 << dim;
  PetscInt       cell[3]  = {0, 0, 0}, node[MAX_CORNERS];
  PetscInt       known[3] = {PETSC_MIN_INT}; /* the cell whose corners those are */

  for (PetscInt i = 0; i < n; i++, x += dim) {
    PetscReal point[3], corner[MAX_CORNERS] = {0};

    for (PetscInt d = 0; d < dim; d++) point[d] = FindAlong(box, d, x[d], &cell[d]);
    for (int a = 0; a < ncorners && memcmp(cell, known, sizeof(cell)) != 0; a++)
      node[a] = LatticeLocalNode(box, (PetscInt[]){cell[0] + (a & 1), cell[1] + (a >> 1 & 1), cell[2] + (a >> 2)});
    memcpy(known, cell, sizeof(cell));
    for (PetscInt k = 0; k < width; k++) {
      for (int a = 0; a < ncorners; a++) corner[a] = f->component[k][node[a]];
      for (PetscInt left = ncorners / 2, d = 0; left > 0; left /= 2, d++)
        for (int a = 0; a < left; a++) corner[a] = corner[2 * a] + point[d] * (corner[2 * a + 1] - corner[2 * a]);
      *values++ = corner[0];
    }
  }
}

/* With the tabulated basis. Differences from the first node keep a constant exact here too. */
static void InterpolateInCells(const MeshFunction *f, const Mesh *mesh, PetscInt n, PetscReal values[])
{
  const Visit   *visit   = mesh->visit;
  const Element *element = visit->element;
  PetscInt       before  = 0; /* the cells of earlier blocks */

  for (const Cells *cells = mesh->cells; f->where == FRACMG_AT_CELLS && cells < visit->cells; cells++) before += cells->n;
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt   c = visit->first + i / element->npoints, *node = CellNodes(visit->cells, c);
    const PetscReal *basis = element->value + i % element->npoints * element->nnodes;

    for (PetscInt k = 0; k < f->width; k++, values++) {
      const PetscScalar *local = f->component[k];

      *values = local[f->where == FRACMG_AT_CELLS ? before + c : node[0]];
      for (PetscInt a = 1; f->where != FRACMG_AT_CELLS && a < element->nnodes; a++)
        *values += basis[a] * (local[node[a]] - local[node[0]]);
      if (f->positive) *values = Limit(*values, LeastValue(element->nnodes, node, local));
      if (f->floored && *values < f->floor) *values = f->floor;
    }
  }
}

void MeshFunctionEvaluateVisit(const MeshFunction *f, const Mesh *mesh, PetscInt n, const PetscReal x[], PetscReal values[])
{
  const PetscInt *nodes = mesh->visit->nodes;

  if (nodes)
    for (PetscInt i = 0; i < n; i++) values[i] = f->component[0][nodes[i]];
  else if (LinearBox(mesh)) InterpolateOnBox(f, mesh, n, x, values);
  else InterpolateInCells(f, mesh, n, values);
}
