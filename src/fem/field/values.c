/* Binds a user's array to a mesh: checks its size and its values, and fetches those of this rank's nodes or cells. */
#include "fem/field/values.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/nodes/nodes.h"

static PetscErrorCode Evaluate(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  const Values *v = ctx;

  if (!v->mesh) return FracMGInterpolantEvaluate(dim, n, x, values, v->interpolant);
  MeshFunctionEvaluateVisit(&v->local, v->mesh, n, x, values);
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
  MeshFunctionReset(&v->local);
  v->mesh = NULL;
  PetscCall(FracMGInterpolantDestroy(&v->interpolant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ValuesAreUnbound(const Function *function)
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
  while (i < mesh->nowned && (isfinite(owned[i]) || !MeshNodeIsInside(mesh, i))) i++;
  if (i < mesh->nowned) {
    MeshLocateNode(mesh, i, x);
    (void)snprintf(complaint, sizeof(complaint), "is not finite at node %" PetscInt_FMT ", which lies", MeshNodePlace(mesh, i));
    FaultRecord(&fault, name, complaint, mesh->dim, x);
  }
  PetscCall(FaultRaise(&fault, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BindCells(Values *v, PetscInt own, const PetscScalar given[], const char name[])
{
  const Mesh    *mesh  = v->mesh;
  const PetscInt width = v->local.width;
  PetscInt       n, size, ncells, *places;
  PetscSF        fetch;

  PetscFunctionBegin;
  PetscCall(VecGetSize(v->given, &size));
  PetscCall(MeshCountAllCells(mesh, &ncells));
  PetscCheck(size == (PetscInt64)ncells * width, mesh->comm, PETSC_ERR_ARG_SIZ,
             "%s has %" PetscInt_FMT " values, but needs %" PetscInt_FMT " for each of %" PetscInt_FMT " cells", name, size, width,
             ncells);
  PetscCall(MeshListCellPlaces(mesh, &n, &places));
  for (PetscInt c = 0; c < n; c++) places[c] *= width;
  for (PetscInt k = 0; k < width; k++) {
    PetscCall(CallocHuge(LinearBox(mesh) ? mesh->nnodes : n, &v->local.component[k]));
    PetscCall(HaloCreate(mesh->comm, own, n, places, &fetch));
    PetscCall(HaloUpdate(fetch, MPIU_SCALAR, given, v->local.component[k]));
    PetscCall(PetscSFDestroy(&fetch));
    PetscCall(MeshExtendCellsPastMask(mesh, v->local.component[k]));
    if (LinearBox(mesh)) PetscCall(HaloUpdate(mesh->halo, MPIU_SCALAR, v->local.component[k], v->local.component[k] + n));
    for (PetscInt c = 0; c < n; c++) places[c]++;
  }
  FreeHuge(places);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BindNodes(Values *v, PetscInt own, const PetscScalar given[], const char name[])
{
  const Mesh    *mesh  = v->mesh;
  const PetscInt width = v->local.width;

  PetscFunctionBegin;
  CheckAll(own == (PetscInt64)mesh->nowned * width, mesh->comm, PETSC_ERR_ARG_SIZ,
           "%s has %" PetscInt_FMT " values on a rank with %" PetscInt_FMT " nodes", name, own, mesh->nowned);
  for (PetscInt k = 0; k < width; k++) {
    PetscCall(CallocHuge(mesh->nnodes, &v->local.component[k]));
    for (PetscInt i = 0; i < mesh->nowned; i++)
      v->local.component[k][i] = v->term == FRACMG_DOMAIN ? isgreater(given[i], 0) : given[(size_t)i * width + k];
    PetscCall(MeshCheckFinite(mesh, v->local.component[k], name));
    PetscCall(HaloUpdate(mesh->halo, MPIU_SCALAR, v->local.component[k], v->local.component[k] + mesh->nowned));
    PetscCall(MeshExtendPastMask(mesh, v->local.component[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These are in the user's order, and fit only a mesh that has no other nodes. */
static PetscErrorCode BindCorners(Values *v, PetscInt own, const PetscScalar given[], const char name[])
{
  const Mesh    *mesh  = v->mesh;
  const PetscInt width = v->local.width, n = mesh->nowned * width;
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

/* The least nodal value, and among the cells that have it the least of their largest values. */
static PetscErrorCode FindLowestCell(const Mesh *mesh, const PetscScalar u[], PetscReal *least, PetscReal *largest)
{
  PetscReal own = PETSC_MAX_REAL;

  PetscFunctionBegin;
  *largest = PETSC_MAX_REAL;
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = 0; c < cells->n; c++) {
      PetscReal low = PETSC_MAX_REAL, high = PETSC_MIN_REAL;

      for (int a = 0; a < cells->lagrange->n; a++) {
        low  = PetscMin(low, u[CellNodes(cells, c)[a]]);
        high = PetscMax(high, u[CellNodes(cells, c)[a]]);
      }
      if (low < own || (low == own && high < *largest)) *largest = high;
      own = PetscMin(own, low);
    }
  *least = own;
  PetscCall(ReduceReals(mesh->comm, MPIU_MIN, 1, least));
  if (own > *least) *largest = PETSC_MAX_REAL;
  PetscCall(ReduceReals(mesh->comm, MPIU_MIN, 1, largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Above order 1 an interpolant undershoots beside a jump. A diffusion must stay positive. The lower-order coefficients may dip below
  their least nodal value by their range in its cell, as a smooth one does, but neither below a plateau nor below 0.
*/
static PetscErrorCode LimitUndershoot(Values *v)
{
  PetscReal least, largest;

  PetscFunctionBegin;
  if (v->mesh->order == 1 || v->where == FRACMG_AT_CELLS) PetscFunctionReturn(PETSC_SUCCESS);
  v->local.positive = (PetscBool)(v->term == FRACMG_DIFFUSION);
  v->local.floored  = (PetscBool)(v->term == FRACMG_REACTION || v->term == FRACMG_POTENTIAL || v->term == FRACMG_ROBIN_WEIGHT);
  if (!v->local.floored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindLowestCell(v->mesh, v->local.component[0], &least, &largest));
  v->local.floor = least - (largest - least);
  if (least >= 0) v->local.floor = PetscMax(v->local.floor, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ValuesBind(const Function *function, const Mesh *mesh)
{
  Values            *v = function->values;
  const PetscScalar *given;
  PetscInt           own;
  PetscErrorCode     status;

  PetscFunctionBegin;
  if (!ValuesAreUnbound(function)) PetscFunctionReturn(PETSC_SUCCESS);
  v->mesh  = mesh;
  v->local = (MeshFunction){v->where, .width = v->term == FRACMG_DIFFUSION_TENSOR ? mesh->dim * mesh->dim : 1};
  PetscCall(VecGetLocalSize(v->given, &own));
  PetscCall(VecGetArrayRead(v->given, &given));
  if (v->where == FRACMG_AT_CELLS) status = BindCells(v, own, given, function->name);
  else if (v->where == FRACMG_AT_NODES) status = BindNodes(v, own, given, function->name);
  else status = BindCorners(v, own, given, function->name);
  PetscCall(VecRestoreArrayRead(v->given, &given));
  if (!status) status = LimitUndershoot(v);
  if (status) PetscCall(ValuesUnbind(function));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
