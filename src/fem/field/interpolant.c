#include "fem/field/interpolant.h"
#include "core/sys/memory.h"
#include "fem/field/gaps.h"
#include "fem/field/search.h"
#include "fem/nodes/places.h"

struct FracMGInterpolantObject {
  PetscInt       references, width;
  FracMGLocation where;
  PetscBool      positive;
  PetscScalar   *values;
  CellList       list;
  Lagrange       lagrange[SHAPES];
  Grid           grid; /* only its sizes */
  Lattice        box;
  CellTree       tree;
};

static PetscErrorCode CopyBox(const Lattice *box, Interpolant *in)
{
  PetscFunctionBegin;
  in->grid.dim = box->whole->dim;
  in->box      = (Lattice){.whole = &in->grid, .order = box->order, .layers = box->layers};
  in->list.box = &in->box;
  for (int d = 0; d < 3; d++) {
    in->grid.along[d] = (Direction){.n = LatticeNodes(box, d), .periodic = box->whole->along[d].periodic};
    PetscCall(CallocHuge(LatticeNodes(box, d) + 1, &in->box.x[d]));
    PetscCall(PetscArraycpy(in->box.x[d], box->x[d], LatticeNodes(box, d) + 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InterpolantCreate(const Mesh *mesh, FracMGLocation where, PetscInt width, PetscBool positive, PetscScalar *whole[],
                                 Interpolant **result)
{
  Interpolant *in;
  CellList    *g;

  PetscFunctionBegin;
  PetscCall(PetscNew(&in));
  *in    = (Interpolant){.references = 1, width, where, positive, *whole};
  *whole = NULL;
  g      = &in->list;
  PetscCall(MeshGatherCellList(mesh, g));
  PetscCall(PetscArraycpy(in->lagrange, mesh->lagrange, SHAPES));
  g->lagrange = in->lagrange;
  if (!g->box) PetscCall(CellListBroadcast(mesh->comm, g));
  PetscCall(
    BroadcastHuge(mesh->comm, sizeof(*in->values) * width * (where == FRACMG_AT_CELLS ? g->ncells : g->nnodes), &in->values));
  *result = in;
  if (mesh->lattice) PetscFunctionReturn(CopyBox(mesh->lattice, in));
  PetscCall(CellTreeCreate(g, &in->tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InterpolantCreateFromVec(const Mesh *mesh, Vec u, Interpolant **result)
{
  PetscScalar *local, *whole;

  PetscFunctionBegin;
  PetscCall(MeshLocalValues(mesh, u, &local));
  PetscCall(MeshFillCoast(mesh, local));
  for (PetscInt i = 0; mesh->insulated && i < mesh->nowned; i++)
    if (mesh->state[i] & NODE_MASKED) local[i] = NAN;
  PetscCall(MeshGatherValues(mesh, 1, local, &whole));
  FreeHuge(local);
  PetscCall(InterpolantCreate(mesh, FRACMG_AT_NODES, 1, PETSC_FALSE, &whole, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Interpolant *InterpolantReference(Interpolant *interpolant)
{
  interpolant->references++;
  return interpolant;
}

PetscErrorCode FracMGInterpolantGetCells(FracMGInterpolant in, PetscInt *n, PetscInt *width, const PetscInt *cells[])
{
  *n     = in->list.box ? 0 : in->list.ncells;
  *width = in->list.width;
  *cells = in->list.cell;
  return PETSC_SUCCESS;
}

PetscErrorCode FracMGInterpolantDestroy(FracMGInterpolant *handle)
{
  Interpolant *in = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!in || --in->references > 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < 3; d++) FreeHuge(in->box.x[d]);
  FreeHuge(in->values);
  CellListReset(&in->list);
  CellTreeReset(&in->tree);
  PetscCall(PetscFree(in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum runs along one direction at a time. Beyond a period it comes back to the first node. */
static PetscScalar SumOnBox(const Interpolant *in, const PetscInt cell[3], const PetscReal point[3], const PetscScalar values[])
{
  PetscReal   factor[3][MAX_ALONG];
  size_t      offset[3][MAX_ALONG], stride = (size_t)in->width;
  PetscScalar sum = 0;
  int         count[3];

  for (int d = 0; d < 3; stride *= LatticeNodes(&in->box, d++)) {
    const PetscInt first = cell[d] * in->box.order, n = LatticeNodes(&in->box, d);

    count[d]     = d < in->grid.dim ? (int)in->box.order + 1 : 1;
    factor[d][0] = 1;
    if (d < in->grid.dim) LagrangeEvaluateEdge(in->lagrange, point[d], factor[d], NULL);
    for (int i = 0; i < count[d]; i++) offset[d][i] = stride * (first + i < n ? first + i : 0);
  }
  for (int k = 0; k < count[2]; k++)
    for (int j = 0; j < count[1]; j++) {
      const PetscScalar *line = values + offset[2][k] + offset[1][j];
      PetscScalar        part = 0;

      for (int i = 0; i < count[0]; i++) part += factor[0][i] != 0 ? factor[0][i] * line[offset[0][i]] : 0;
      if (factor[1][j] * factor[2][k] != 0) sum += factor[1][j] * factor[2][k] * part;
    }
  return sum;
}

static void ListBoxNodes(const Lattice *box, const Lagrange *l, const PetscInt cell[3], PetscInt nodes[])
{
  for (int a = 0; a < l->n; a++) {
    nodes[a] = 0;
    for (int d = 2; d >= 0; d--)
      nodes[a] = nodes[a] * LatticeNodes(box, d) + (cell[d] * box->order + l->index[a][d]) % LatticeNodes(box, d);
  }
}

static void EvaluateOnBox(const Interpolant *in, const PetscReal x[], PetscInt cell[3], PetscReal values[])
{
  const Lagrange *cube     = &in->lagrange[CubeShape(in->grid.dim)];
  PetscReal       point[3] = {0, 0, 0};
  PetscInt        nodes[MAX_NODES];

  for (int d = 0; d < in->grid.dim; d++) {
    cell[d]  = LatticeFindCell(&in->box, d, x[d], cell[d]);
    point[d] = LatticeShare(&in->box, d, LatticeCut(&in->box, d, cell[d]), LatticeCut(&in->box, d, cell[d] + 1), x[d]);
  }
  for (PetscInt k = 0; k < in->width; k++) {
    if (isnan(point[0] + point[1] + point[2])) values[k] = NAN;
    else if (in->where == FRACMG_AT_CELLS) values[k] = in->values[(size_t)LatticeCellPlace(&in->box, cell) * in->width + k];
    else values[k] = SumOnBox(in, cell, point, in->values + k);
  }
  if (!in->positive) return;
  ListBoxNodes(&in->box, cube, cell, nodes);
  *values = KeepPositive(*values, cube->n, nodes, in->values);
}

static void EvaluateOnMesh(const Interpolant *in, const PetscReal x[], PetscInt *cell, PetscReal values[])
{
  const CellList *g         = &in->list;
  PetscReal       padded[3] = {0, 0, 0}, point[3];

  memcpy(padded, x, g->dim * sizeof(*x));
  *cell = CellTreeFind(&in->tree, padded, *cell, point);
  for (PetscInt k = 0; k < in->width; k++) {
    if (*cell < 0) values[k] = NAN;
    else if (in->where == FRACMG_AT_CELLS) values[k] = in->values[(size_t)*cell * in->width + k];
    else values[k] = CellValue(&in->lagrange[CellListShape(g, *cell)], point, CellListNodes(g, *cell), in->width, in->values + k);
  }
  if (in->positive && *cell >= 0)
    *values = KeepPositive(*values, in->lagrange[CellListShape(g, *cell)].n, CellListNodes(g, *cell), in->values);
}

PetscErrorCode FracMGInterpolantEvaluate(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *interpolant)
{
  const Interpolant *in      = interpolant;
  PetscInt           cell[3] = {0, 0, 0}; /* that of the last point, which is tried first */

  PetscFunctionBegin;
  PetscCheck(in, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The interpolant is NULL");
  PetscCheck(dim == in->list.dim, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "A point must have %" PetscInt_FMT " coordinates, not %" PetscInt_FMT, in->list.dim, dim);
  for (PetscInt i = 0; i < n; i++, x += dim, values += in->width)
    (in->list.box ? EvaluateOnBox : EvaluateOnMesh)(in, x, cell, values);
  PetscFunctionReturn(PETSC_SUCCESS);
}
