/* The corners of a Mesh's cells, and the determinants of their maps, which show the degenerate and the non-affine ones. */
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/nodes/nodes.h"

static const PetscReal affineTolerance = 1e-8; /* how far the Jacobian may vary over a cell that counts as affine */

void ListedCorners(const Mesh *mesh, const Cells *cells, PetscInt c, Corners *corners)
{
  const PetscInt *node = CellNodes(cells, c);

  corners->shape  = cells->shape;
  corners->nnodes = cells->lagrange->n;
  corners->listed = node;
  for (int a = 0; a < shapes[cells->shape].ncorners; a++) {
    corners->node[a] = node[a];
    for (int d = 0; d < 3; d++) corners->x[a][d] = d < mesh->dim ? mesh->x[(size_t)node[a] * mesh->dim + d] : 0;
  }
}

/* The cell of a DMDA whose lowest corner is an owned node, if there is one. */
static PetscBool LatticeCorners(const Mesh *mesh, PetscInt node, Corners *corners)
{
  const Lattice *box = mesh->lattice;
  PetscInt       lowest[3];

  LatticeOwnedNode(box, node, lowest);
  for (PetscInt d = 0; d < mesh->dim; d++)
    if (lowest[d] + 1 == box->high[d]) return PETSC_FALSE;
  corners->shape  = CubeShape(mesh->dim);
  corners->nnodes = 1 << mesh->dim;
  corners->listed = NULL;
  for (int a = 0; a < 1 << mesh->dim; a++) {
    const PetscInt index[] = {lowest[0] + CubeCorner(a, 0), lowest[1] + CubeCorner(a, 1), lowest[2] + CubeCorner(a, 2)};

    corners->node[a] = LatticeLocalNode(box, index);
    for (int d = 0; d < 3; d++) corners->x[a][d] = d < mesh->dim ? box->x[d][index[d]] : 0;
  }
  return PETSC_TRUE;
}

PetscInt MeshCountCells(const Mesh *mesh)
{
  PetscInt n = mesh->box ? mesh->nowned : 0;

  for (int shape = 0; shape < SHAPES; shape++) n += mesh->cells[shape].n;
  return n;
}

PetscBool MeshGetCorners(const Mesh *mesh, PetscInt c, Corners *corners)
{
  const Cells *cells = mesh->cells;

  if (!mesh->box) {
    while (c >= cells->n) c -= cells++->n;
    ListedCorners(mesh, cells, c, corners);
    return PETSC_TRUE;
  }
  if (!LatticeCorners(mesh, c, corners)) return PETSC_FALSE;
  for (int a = 0; a < 1 << mesh->dim; a++)
    if (!(mesh->state[corners->node[a]] & NODE_MASKED)) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscReal SimplexMeasure(const Corners *cell, PetscInt space)
{
  const int dim        = shapes[cell->shape].dim;
  PetscReal edge[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, normal[3];

  for (int r = 0; r < dim; r++)
    for (int d = 0; d < 3; d++) edge[r][d] = cell->x[r + 1][d] - cell->x[0][d];
  Cross(edge[0], edge[1], normal);
  if (dim == space) return PetscAbsReal(Dot(normal, edge[2]));
  return PetscSqrtReal(dim == 2 ? Dot(normal, normal) : Dot(edge[0], edge[0]));
}

Frame FirstCornerFrame(const Corners *cell)
{
  Basis basis;
  Frame frame;

  BasisEvaluate(cell->shape, (PetscReal[3]){0}, &basis);
  FrameSet(cell, &basis, &frame);
  return frame;
}

/* The least measure at the points, or 0 if the cell turns inside out between them. */
static PetscReal LeastMeasure(const Corners *cell, const Element *element, PetscBool *distorted)
{
  PetscReal least;
  Frame     first, frame;

  FrameSet(cell, element->basis, &first);
  least = first.measure;
  for (PetscInt q = 1; q < element->npoints; q++) {
    FrameSet(cell, &element->basis[q], &frame);
    if (!(Dot(frame.direction, first.direction) > 0)) return 0;
    least = PetscMin(least, frame.measure);
    for (PetscInt r = 0; r < element->dim; r++)
      if (SquaredDistance(frame.dual[r], first.dual[r]) > PetscSqr(affineTolerance) * Dot(first.dual[r], first.dual[r]))
        *distorted = PETSC_TRUE;
  }
  return least;
}

static PetscErrorCode MeasureBlock(const Mesh *mesh, Cells *cells, Fault *fault)
{
  const PetscBool simplex = ShapeIsSimplex(cells->shape), affine = (PetscBool)(simplex || MeshIsCollocated(mesh));
  Element         element = {0};
  Lagrange        linear;
  Corners         cell;

  PetscFunctionBegin;
  PetscCall(LagrangeSetUp(cells->shape, 1, SPACING_EVEN, &linear));
  PetscCall(affine ? CallocHuge(cells->n, &cells->measure) : ElementSetUp(&linear, RULE_ASSEMBLY, &element));
  for (PetscInt c = 0; c < cells->n; c++) {
    PetscReal measure;

    ListedCorners(mesh, cells, c, &cell);
    if (affine) measure = cells->measure[c] = simplex ? SimplexMeasure(&cell, mesh->dim) : FirstCornerFrame(&cell).measure;
    else measure = LeastMeasure(&cell, &element, &cells->distorted);
    if (measure > 0 && isfinite(measure)) continue;
    FaultRecord(fault, "The mesh",
                simplex ? "has a degenerate cell" : "has a degenerate cell, or one with its corners out of order,", mesh->dim,
                cell.x[0]);
  }
  PetscCall(ElementReset(&element));
  if (!affine) PetscCall(ReduceAny(mesh->comm, &cells->distorted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Segments that fold back along a line are longer than the interval around them, which then does not bound their eigenvalues. */
static PetscErrorCode DropBoundIfFolded(Mesh *mesh)
{
  const Cells *cells  = &mesh->cells[FRACMG_SEGMENT];
  PetscReal    length = 0;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < cells->n; c++) length += cells->measure[c];
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, 1, &length));
  if (length * PetscSqrtReal(mesh->lowest) > PETSC_PI * (1 + PETSC_SQRT_MACHINE_EPSILON)) mesh->lowest = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshMeasureCells(Mesh *mesh)
{
  Fault fault = {""};

  PetscFunctionBegin;
  for (int shape = 0; shape < SHAPES; shape++) {
    if (shapes[shape].dim == mesh->cellDim) PetscCall(MeasureBlock(mesh, &mesh->cells[shape], &fault));
    if (shapes[shape].dim != mesh->cellDim - 1) continue;
    PetscCall(MeasureBlock(mesh, &mesh->neumann[shape], &fault));
    PetscCall(MeasureBlock(mesh, &mesh->robin[shape], &fault));
  }
  PetscCall(FaultRaise(&fault, mesh->comm));
  if (mesh->cellDim == 1 && !mesh->lattice) PetscCall(DropBoundIfFolded(mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
