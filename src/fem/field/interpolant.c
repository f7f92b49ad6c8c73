/* Point values of a solution, from a Locator and a MeshFunction on either a rank's part of the mesh or a copy of the whole. */
#include "fem/field/interpolant.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/field/values.h"
#include "fem/nodes/nodes.h"

struct FracMGInterpolantObject {
  PetscInt     references;
  MeshFunction function;
  CellList     list;
  Locator      locator;
  Lagrange     lagrange[SHAPES]; /* these three are copies of what the list would borrow from the mesh */
  Grid         grid;             /* only its sizes */
  Lattice      box;
};

/* A scalar on this rank's part, with values at all nodes of the cells of Ω. */
static PetscErrorCode GetLocalFunction(const Mesh *mesh, Vec u, MeshFunction *local)
{
  PetscFunctionBegin;
  *local = (MeshFunction){FRACMG_AT_NODES, .width = 1};
  PetscCall(MeshLocalValues(mesh, u, local->component));
  PetscCall(MeshExtendPastMask(mesh, local->component[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for the located cell alone, unless a value is missing in it. The rest of the array is never touched, and so is free. */
static PetscErrorCode GetFunctionNear(const Mesh *mesh, Vec u, const Location *at, MeshFunction *local)
{
  const PetscScalar *owned;
  PetscScalar       *values;
  PetscBool          gaps = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &values));
  PetscCall(VecGetArrayRead(u, &owned));
  PetscCall(HaloUpdate(mesh->halo, MPIU_SCALAR, owned, values + mesh->nowned));
  for (PetscInt a = 0; at->cell >= 0 && a < at->corners.nnodes; a++) {
    const PetscInt node = CornersNodes(&at->corners)[a];

    if (node < mesh->nowned) values[node] = owned[node];
    if (!isfinite(values[node])) gaps = PETSC_TRUE;
  }
  PetscCall(VecRestoreArrayRead(u, &owned));
  *local = (MeshFunction){FRACMG_AT_NODES, .width = 1, .component = {values}};
  PetscCall(ReduceAny(mesh->comm, &gaps));
  if (!gaps) PetscFunctionReturn(PETSC_SUCCESS);
  MeshFunctionReset(local);
  PetscCall(GetLocalFunction(mesh, u, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rank with the nearest cell gives the value. */
PetscErrorCode MeshEvaluate(Locator *locator, Vec u, const PetscReal x[], PetscReal image[3], PetscReal *value, PetscBool *found)
{
  const Mesh  *mesh     = locator->mesh;
  Location     location = {0};
  MeshFunction local;
  PetscReal    least;

  PetscFunctionBegin;
  PetscCall(LocatorPrepare(locator));
  LocatorFind(locator, x, &location);
  PetscCall(GetFunctionNear(mesh, u, &location, &local));
  MeshFunctionEvaluate(&local, &location, value);
  MeshFunctionReset(&local);
  least = location.distance;
  PetscCall(ReduceReals(mesh->comm, MPIU_MIN, 1, &least));
  *found = (PetscBool)(least < PETSC_MAX_REAL);
  if (!*found || location.distance > least) *value = PETSC_MIN_REAL;
  for (int d = 0; d < 3; d++) image[d] = *found && location.distance == least ? location.x[d] : NAN;
  PetscCall(ReduceReals(mesh->comm, MPIU_MAX, 1, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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

PetscErrorCode InterpolantCreate(const Mesh *mesh, MeshFunction whole, Interpolant **result)
{
  Interpolant *in;
  size_t       n;

  PetscFunctionBegin;
  PetscCall(PetscNew(&in));
  in->references = 1;
  in->function   = whole;
  PetscCall(MeshGatherCellList(mesh, &in->list));
  PetscCall(PetscArraycpy(in->lagrange, mesh->lagrange, SHAPES));
  in->list.lagrange = in->lagrange;
  PetscCall(mesh->lattice ? CopyBox(mesh->lattice, in) : CellListBroadcast(mesh->comm, &in->list));
  n = (size_t)(whole.where == FRACMG_AT_CELLS ? in->list.ncells : in->list.nnodes);
  for (PetscInt k = 0; k < whole.width; k++)
    PetscCall(BroadcastHuge(mesh->comm, n * sizeof(PetscScalar), &in->function.component[k]));
  if (mesh->metadata) in->list.periodicity.periods = mesh->metadata->periodicity.periods;
  in->locator.list = &in->list;
  PetscCall(LocatorSetUp(&in->locator));
  *result = in;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InterpolantCreateFromVec(const Mesh *mesh, Vec u, Interpolant **result)
{
  MeshFunction local, whole = {FRACMG_AT_NODES, .width = 1};

  PetscFunctionBegin;
  PetscCall(GetLocalFunction(mesh, u, &local));
  for (PetscInt i = 0; mesh->insulated && i < mesh->nowned; i++)
    if (mesh->state[i] & NODE_MASKED) local.component[0][i] = NAN;
  PetscCall(MeshGatherValues(mesh, 1, local.component[0], whole.component));
  MeshFunctionReset(&local);
  PetscCall(InterpolantCreate(mesh, whole, result));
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
  MeshFunctionReset(&in->function);
  CellListReset(&in->list);
  LocatorReset(&in->locator);
  PetscCall(PetscFree(in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void InterpolantEvaluateNear(const Interpolant *in, PetscInt place, PetscInt n, const PetscReal x[], PetscReal values[])
{
  Location location = {.cell = place < in->list.ncells ? place : 0};

  for (PetscInt i = 0; i < n; i++, x += in->list.dim, values += in->function.width) {
    LocatorFind(&in->locator, x, &location);
    MeshFunctionEvaluate(&in->function, &location, values);
  }
}

PetscErrorCode FracMGInterpolantEvaluate(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *interpolant)
{
  const Interpolant *in = interpolant;

  PetscFunctionBegin;
  PetscCheck(in, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The interpolant is NULL");
  PetscCheck(dim == in->list.dim, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "A point must have %" PetscInt_FMT " coordinates, not %" PetscInt_FMT, in->list.dim, dim);
  InterpolantEvaluateNear(in, 0, n, x, values);
  PetscFunctionReturn(PETSC_SUCCESS);
}
