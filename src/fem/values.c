#include "fem/values.h"
#include "fem/corners.h"
#include "fem/gaps.h"
#include "support/collective.h"
#include "support/memory.h"

PetscInt ValuesWidth(const Values *v)
{
  return v->term == FRACMG_DIFFUSION_TENSOR ? v->mesh->dim * v->mesh->dim : 1;
}

/* A box of order 1 numbers its cells by their lowest corners, even if it lists them too. */
static const Lattice *LinearBox(const Mesh *mesh)
{
  return mesh->order == 1 ? mesh->lattice : NULL;
}

PetscBool ValuesMayOvershoot(const Values *v)
{
  const PetscBool coefficient = (PetscBool)(v->term == FRACMG_DIFFUSION || v->term == FRACMG_REACTION ||
                                            v->term == FRACMG_POTENTIAL || v->term == FRACMG_ROBIN_WEIGHT);

  return (PetscBool)(coefficient && v->mesh->order > 1 && v->where != FRACMG_AT_CELLS);
}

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
static void InterpolateOnBox(const Values *v, PetscInt n, const PetscReal x[], PetscReal values[])
{
  const Lattice *box = v->mesh->lattice;
  const PetscInt dim = v->mesh->dim, width = ValuesWidth(v), ncorners = v->where == FRACMG_AT_CELLS ? 1 : 1 << dim;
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
    const PetscReal *basis = element->value + i % element->npoints * element->nnodes;

    for (PetscInt k = 0; k < ValuesWidth(v); k++, values++) {
      const PetscScalar *local = v->local[k];

      *values = local[v->where == FRACMG_AT_CELLS ? before + c : node[0]];
      for (PetscInt a = 1; v->where != FRACMG_AT_CELLS && a < element->nnodes; a++)
        *values += basis[a] * (local[node[a]] - local[node[0]]);
      if (ValuesMayOvershoot(v)) *values = KeepPositive(*values, (int)element->nnodes, node, local);
    }
  }
}

static PetscErrorCode Evaluate(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  const Values   *v     = ctx;
  const PetscInt *nodes = v->mesh ? v->mesh->visit->nodes : NULL;

  if (!v->mesh) return FracMGInterpolantEvaluate(dim, n, x, values, v->interpolant);
  for (PetscInt i = 0; nodes && i < n; i++) values[i] = v->local[0][nodes[i]];
  if (nodes) return PETSC_SUCCESS;
  if (LinearBox(v->mesh)) InterpolateOnBox(v, n, x, values);
  else InterpolateInCells(v, n, values);
  return PETSC_SUCCESS;
}

PetscErrorCode ValuesCreate(Vec given, FracMGLocation where, FracMGTerm term, const char name[], Function *function)
{
  Values *v;

  PetscFunctionBegin;
  PetscCall(PetscNew(&v));
  *v = (Values){.where = where, .term = term};
  if (given) PetscCall(VecDuplicate(given, &v->given));
  if (given) PetscCall(VecCopy(given, v->given));
  *function        = FunctionNamed(Evaluate, v, name);
  function->values = v;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ValuesUnbind(const Function *function)
{
  Values *v = function->values;

  PetscFunctionBegin;
  if (!v || !v->given) PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < MOST_COMPONENTS; k++) FreeHuge(v->local[k]);
  v->mesh = NULL;
  PetscCall(FracMGInterpolantDestroy(&v->interpolant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ValuesAreLoose(const Function *function)
{
  return (PetscBool)(function->values && !function->values->mesh && !function->values->interpolant);
}

PetscBool ValuesAreLocal(const Function *function)
{
  return (PetscBool)(function->values && function->values->mesh);
}

PetscErrorCode ValuesDestroy(Function *function)
{
  PetscFunctionBegin;
  PetscCall(ValuesUnbind(function));
  if (function->values) PetscCall(FracMGInterpolantDestroy(&function->values->interpolant));
  if (function->values) PetscCall(VecDestroy(&function->values->given));
  PetscCall(PetscFree(function->values));
  function->evaluate = NULL;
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

/* A DMDA's node that is no cell's lowest corner takes a neighbouring cell. */
PetscErrorCode MeshListCellPlaces(const Mesh *mesh, PetscInt *n, PetscInt *places[])
{
  const Lattice *box = LinearBox(mesh);

  PetscFunctionBegin;
  *n = 0;
  PetscCall(CallocHuge(box ? mesh->nowned : MeshCountCells(mesh), places));
  for (PetscInt node[3]; box && *n < mesh->nowned; ++*n) {
    LatticeOwnedNode(box, *n, node);
    (*places)[*n] = LatticeCellPlace(box, node);
  }
  for (const Cells *cells = mesh->cells; !box && cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = 0; c < cells->n; c++) (*places)[(*n)++] = cells->place[c];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BindCells(Values *v, PetscInt own, const PetscScalar given[], const char name[])
{
  const Mesh    *mesh  = v->mesh;
  const PetscInt width = ValuesWidth(v);
  PetscInt       n, size, ncells, *places;
  PetscSF        fetch;

  PetscFunctionBegin;
  PetscCall(VecGetSize(v->given, &size));
  PetscCall(MeshCountAllCells(mesh, &ncells));
  PetscCheck(size == (PetscInt64)ncells * width, mesh->comm, PETSC_ERR_ARG_SIZ,
             "%s has %" PetscInt_FMT " values, but needs %" PetscInt_FMT " for each of %" PetscInt_FMT " cells", name, size, width,
             ncells);
  PetscCall(MeshListCellPlaces(mesh, &n, &places));
  for (PetscInt k = 0; k < width; k++) {
    for (PetscInt c = 0; c < n; c++) places[c] = k ? places[c] + 1 : places[c] * width;
    PetscCall(CallocHuge(LinearBox(mesh) ? mesh->nnodes : n, &v->local[k]));
    PetscCall(HaloCreate(mesh->comm, own, n, places, &fetch));
    PetscCall(HaloUpdate(fetch, MPIU_SCALAR, given, v->local[k]));
    PetscCall(PetscSFDestroy(&fetch));
    PetscCall(MeshFillCoastCells(mesh, v->local[k]));
    if (LinearBox(mesh)) PetscCall(HaloUpdate(mesh->halo, MPIU_SCALAR, v->local[k], v->local[k] + n));
  }
  FreeHuge(places);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BindNodes(Values *v, PetscInt own, const PetscScalar given[], const char name[])
{
  const Mesh    *mesh  = v->mesh;
  const PetscInt width = ValuesWidth(v);

  PetscFunctionBegin;
  CheckAll(own == (PetscInt64)mesh->nowned * width, mesh->comm, PETSC_ERR_ARG_SIZ,
           "%s has %" PetscInt_FMT " values on a rank with %" PetscInt_FMT " nodes", name, own, mesh->nowned);
  for (PetscInt k = 0; k < width; k++) {
    PetscCall(CallocHuge(mesh->nnodes, &v->local[k]));
    for (PetscInt i = 0; i < mesh->nowned; i++)
      v->local[k][i] = v->term == FRACMG_DOMAIN ? isgreater(given[i], 0) : given[(size_t)i * width + k];
    PetscCall(MeshCheckFinite(mesh, v->local[k], name));
    PetscCall(HaloUpdate(mesh->halo, MPIU_SCALAR, v->local[k], v->local[k] + mesh->nowned));
    PetscCall(MeshFillCoast(mesh, v->local[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BindCorners(Values *v, PetscInt own, const PetscScalar given[], const char name[])
{
  const Mesh    *mesh  = v->mesh;
  const PetscInt width = ValuesWidth(v), n = mesh->nowned * width;
  PetscInt       totals[] = {own, mesh->nowned}, *places;
  PetscScalar   *nodal;
  PetscSF        fetch;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(ReduceInts(mesh->comm, MPI_SUM, 2, totals));
  PetscCheck(totals[0] == (PetscInt64)totals[1] * width, mesh->comm, PETSC_ERR_ARG_SIZ,
             "%s has %" PetscInt_FMT " values, but needs %" PetscInt_FMT " for each of %" PetscInt_FMT " corners", name, totals[0],
             width, totals[1]);
  PetscCall(PetscMalloc2(n, &places, n, &nodal));
  for (PetscInt i = 0; i < n; i++) places[i] = MeshNodePlace(mesh, i / width) * width + i % width;
  PetscCall(HaloCreate(mesh->comm, own, n, places, &fetch));
  PetscCall(HaloUpdate(fetch, MPIU_SCALAR, given, nodal));
  PetscCall(PetscSFDestroy(&fetch));
  status = BindNodes(v, n, nodal, name);
  PetscCall(PetscFree2(places, nodal));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ValuesBind(const Function *function, const Mesh *mesh)
{
  Values            *v = function->values;
  const PetscScalar *given;
  PetscInt           own;
  PetscErrorCode     status;

  PetscFunctionBegin;
  if (!ValuesAreLoose(function)) PetscFunctionReturn(PETSC_SUCCESS);
  v->mesh = mesh;
  PetscCall(VecGetLocalSize(v->given, &own));
  PetscCall(VecGetArrayRead(v->given, &given));
  status = (v->where == FRACMG_AT_CELLS   ? BindCells
            : v->where == FRACMG_AT_NODES ? BindNodes
                                          : BindCorners)(v, own, given, function->name);
  PetscCall(VecRestoreArrayRead(v->given, &given));
  if (status) PetscCall(ValuesUnbind(function));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
