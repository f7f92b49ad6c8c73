#include "fem/values.h"
#include "fem/corners.h"
#include "fem/gaps.h"
#include "support/collective.h"
#include "support/memory.h"

static PetscInt Width(const Values *v)
{
  return v->tensor ? v->mesh->dim * v->mesh->dim : 1;
}

/* Moves `cell` to the local one that holds a coordinate. Returns the coordinate's share of it. */
static PetscReal FindAlong(const Lattice *box, PetscInt d, PetscReal x, PetscInt *cell)
{
  const PetscInt   n     = box->whole->along[d].n;
  const PetscReal *nodes = box->x[d];
  PetscInt         low = (*cell + n) % n, high = low + 1;

  if (x < nodes[low] || x > nodes[high]) {
    low  = x < nodes[low] ? 0 : low;
    high = high < LatticeCells(box, d) && x <= nodes[high + 1] && low > 0 ? high + 1 : LatticeCells(box, d);
  }
  while (high - low > 1) *(x < nodes[(low + high) / 2] ? &high : &low) = (low + high) / 2;
  *cell = low < box->high[d] - 1 ? low : low == n - 1 && box->low[d] < 0 ? -1 : box->high[d] - 2;
  *cell = PetscMax(*cell, box->low[d]);
  low   = (*cell + n) % n;
  return (x - nodes[low]) / (nodes[low + 1] - nodes[low]);
}

/* Points come cell by cell. In this form of the interpolation a constant stays one exactly. */
static void InterpolateOnBox(const Values *v, PetscInt n, const PetscReal x[], PetscReal values[])
{
  const Lattice *box = v->mesh->lattice;
  const PetscInt dim = v->mesh->dim, width = Width(v), ncorners = v->where == FRACMG_AT_NODES ? 1 << dim : 1;
  PetscInt       cell[3] = {0, 0, 0}, known[3] = {-2}, node[MOST_CORNERS];

  for (PetscInt i = 0; i < n; i++, x += dim) {
    PetscReal share[3], corner[MOST_CORNERS] = {0};

    for (PetscInt d = 0; d < dim; d++) share[d] = FindAlong(box, d, x[d], &cell[d]);
    for (int a = 0; a < ncorners && memcmp(cell, known, sizeof(cell)) != 0; a++)
      node[a] = LatticeLocalNode(box, (PetscInt[]){cell[0] + (a & 1), cell[1] + (a >> 1 & 1), cell[2] + (a >> 2)});
    memcpy(known, cell, sizeof(cell));
    for (PetscInt k = 0; k < width; k++) {
      for (int a = 0; a < ncorners; a++) corner[a] = v->local[k][node[a]];
      for (PetscInt left = ncorners / 2, d = 0; left > 0; left /= 2, d++)
        for (int a = 0; a < left; a++) corner[a] = corner[2 * a] + share[d] * (corner[2 * a + 1] - corner[2 * a]);
      *values++ = corner[0];
    }
  }
}

static void InterpolateInCells(const Values *v, PetscInt n, PetscReal values[])
{
  const Visit   *visit   = v->mesh->visit;
  const Element *element = visit->element;
  PetscInt       before  = 0;

  for (const Cells *cells = v->mesh->cells; v->where == FRACMG_AT_CELLS && cells < visit->cells; cells++) before += cells->n;
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt   c = visit->first + i / element->npoints, *node = CellNodes(visit->cells, c);
    const PetscReal *basis = element->basis[i % element->npoints].value;

    for (PetscInt k = 0; k < Width(v); k++, values++) {
      const PetscScalar *local = v->local[k];

      *values = local[v->where == FRACMG_AT_CELLS ? before + c : node[0]];
      for (PetscInt a = 1; v->where == FRACMG_AT_NODES && a < element->ncorners; a++)
        *values += basis[a] * (local[node[a]] - local[node[0]]);
    }
  }
}

static PetscErrorCode Evaluate(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  const Values   *v     = ctx;
  const PetscInt *nodes = v->mesh->visit->nodes;

  for (PetscInt i = 0; nodes && i < n; i++) values[i] = v->local[0][nodes[i]];
  if (nodes) return PETSC_SUCCESS;
  if (v->mesh->lattice) InterpolateOnBox(v, n, x, values);
  else InterpolateInCells(v, n, values);
  return PETSC_SUCCESS;
}

PetscErrorCode ValuesCreate(Vec given, FracMGLocation where, PetscBool tensor, const char name[], Function *function)
{
  Values *v;

  PetscFunctionBegin;
  PetscCall(PetscNew(&v));
  *v = (Values){.where = where, .tensor = tensor};
  PetscCall(VecDuplicate(given, &v->given));
  PetscCall(VecCopy(given, v->given));
  *function        = FunctionNamed(Evaluate, v, name);
  function->values = v;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ValuesUnbind(const Function *function)
{
  if (!function->values) return;
  for (int k = 0; k < MOST_COMPONENTS; k++) FreeHuge(function->values->local[k]);
  function->values->mesh = NULL;
}

PetscErrorCode ValuesDestroy(Function *function)
{
  PetscFunctionBegin;
  ValuesUnbind(function);
  if (function->values) PetscCall(VecDestroy(&function->values->given));
  PetscCall(PetscFree(function->values));
  function->evaluate = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCountAllCells(const Mesh *mesh, PetscInt *n)
{
  PetscFunctionBegin;
  *n = 0;
  for (int s = 0; s < SHAPES; s++) *n += mesh->cells[s].nall;
  PetscCall(ReduceInts(mesh->comm, MPI_SUM, 1, n));
  if (mesh->lattice) *n = LatticeCells(mesh->lattice, 0) * LatticeCells(mesh->lattice, 1) * LatticeCells(mesh->lattice, 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCheckFinite(const Mesh *mesh, const PetscScalar owned[], const char name[])
{
  PetscReal x[3];
  PetscInt  i     = 0;
  Fault     fault = {""};
  char      complaint[64];

  PetscFunctionBegin;
  while (i < mesh->nowned && (isfinite(owned[i]) || mesh->state[i] & (NODE_MASKED | NODE_STRAY))) i++;
  if (i < mesh->nowned) {
    MeshLocateNode(mesh, i, x);
    (void)snprintf(complaint, sizeof(complaint), "is not finite at node %" PetscInt_FMT ", which lies", MeshNodePlace(mesh, i));
    FaultNote(&fault, name, complaint, mesh->dim, x);
  }
  PetscCall(FaultRaise(&fault, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each local cell's place in the user's order. A DMDA's node that is no cell's lowest corner takes a neighbouring cell. */
static PetscErrorCode ListCellPlaces(const Mesh *mesh, PetscInt *n, PetscInt *places[])
{
  const Lattice *box = mesh->lattice;

  PetscFunctionBegin;
  *n = 0;
  PetscCall(CallocHuge(box ? mesh->nowned : MeshCountCells(mesh), places));
  for (PetscInt node[3]; box && *n < mesh->nowned; ++*n) {
    LatticeOwnedNode(box, *n, node);
    for (int d = 2; d >= 0; d--) (*places)[*n] = (*places)[*n] * LatticeCells(box, d) + PetscMin(node[d], LatticeCells(box, d) - 1);
  }
  for (const Cells *cells = mesh->cells; !box && cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = 0; c < cells->n; c++) (*places)[(*n)++] = cells->place[c];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BindCells(Values *v, const PetscScalar given[], const char name[])
{
  const Mesh    *mesh  = v->mesh;
  const PetscInt width = Width(v);
  PetscInt       n, size, own, ncells, *places;
  PetscSF        fetch;

  PetscFunctionBegin;
  PetscCall(VecGetSize(v->given, &size));
  PetscCall(VecGetLocalSize(v->given, &own));
  PetscCall(MeshCountAllCells(mesh, &ncells));
  PetscCheck(size == (PetscInt64)ncells * width, mesh->comm, PETSC_ERR_ARG_SIZ,
             "%s has %" PetscInt_FMT " values, but needs %" PetscInt_FMT " for each of %" PetscInt_FMT " cells", name, size, width,
             ncells);
  PetscCall(ListCellPlaces(mesh, &n, &places));
  for (PetscInt k = 0; k < width; k++) {
    for (PetscInt c = 0; c < n; c++) places[c] = k ? places[c] + 1 : places[c] * width;
    PetscCall(CallocHuge(mesh->lattice ? mesh->nnodes : n, &v->local[k]));
    PetscCall(HaloCreate(mesh->comm, own, n, places, &fetch));
    PetscCall(HaloUpdate(fetch, MPIU_SCALAR, given, v->local[k]));
    PetscCall(PetscSFDestroy(&fetch));
    PetscCall(MeshFillCoastCells(mesh, v->local[k]));
    if (mesh->lattice) PetscCall(HaloUpdate(mesh->halo, MPIU_SCALAR, v->local[k], v->local[k] + n));
  }
  FreeHuge(places);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BindNodes(Values *v, const PetscScalar given[], PetscBool mask, const char name[])
{
  const Mesh    *mesh  = v->mesh;
  const PetscInt width = Width(v);
  PetscInt       own;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v->given, &own));
  CheckAll(own == (PetscInt64)mesh->nowned * width, mesh->comm, PETSC_ERR_ARG_SIZ,
           "%s has %" PetscInt_FMT " values on a rank with %" PetscInt_FMT " nodes", name, own, mesh->nowned);
  for (PetscInt k = 0; k < width; k++) {
    PetscCall(CallocHuge(mesh->nnodes, &v->local[k]));
    for (PetscInt i = 0; i < mesh->nowned; i++) v->local[k][i] = mask ? isgreater(given[i], 0) : given[(size_t)i * width + k];
    PetscCall(MeshCheckFinite(mesh, v->local[k], name));
    PetscCall(HaloUpdate(mesh->halo, MPIU_SCALAR, v->local[k], v->local[k] + mesh->nowned));
    PetscCall(MeshFillCoast(mesh, v->local[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Bind(const Function *function, const Mesh *mesh, PetscBool mask)
{
  Values            *v = function->values;
  const PetscScalar *given;
  PetscErrorCode     status;

  PetscFunctionBegin;
  if (!v || v->mesh) PetscFunctionReturn(PETSC_SUCCESS);
  v->mesh = mesh;
  PetscCall(VecGetArrayRead(v->given, &given));
  status = v->where == FRACMG_AT_CELLS ? BindCells(v, given, function->name) : BindNodes(v, given, mask, function->name);
  PetscCall(VecRestoreArrayRead(v->given, &given));
  if (status) ValuesUnbind(function);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ValuesBind(const Function *function, const Mesh *mesh)
{
  return Bind(function, mesh, PETSC_FALSE);
}

PetscErrorCode ValuesBindMask(const Function *function, const Mesh *mesh)
{
  return Bind(function, mesh, PETSC_TRUE);
}
