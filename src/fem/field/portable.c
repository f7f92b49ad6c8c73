/* Gathers a term's values from the ranks into an Interpolant, so that they can be evaluated on another mesh. */
#include "core/sys/memory.h"
#include "fem/field/values.h"
#include "fem/nodes/nodes.h"

static const PetscReal rounding = 1e-9; /* of a mask's interpolant, which runs from 0 to 1 */

/*
  The level set of a mask's interpolant that bounds Ω. At order 1 a Dirichlet edge keeps the cells with a corner inside, where the
  interpolant is above 0. An insulated one keeps those with all inside, where it is 1.
*/
static PetscReal MaskLevel(const Values *v, FracMGBoundary edge)
{
  if (v->term != FRACMG_DOMAIN) return 0;
  return v->mesh->order > 1 ? 0.5 : edge == FRACMG_NEUMANN ? 1 - rounding : rounding;
}

static PetscErrorCode GatherNodes(const Mesh *mesh, const PetscScalar local[], PetscReal level, PetscScalar *whole[])
{
  PetscScalar *own;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nowned, &own));
  for (PetscInt i = 0; i < mesh->nowned; i++) own[i] = local[i] - level;
  PetscCall(MeshGatherValues(mesh, 1, own, whole));
  FreeHuge(own);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Several local cells may stand for one of the user's, and any that has a value gives it. */
static PetscErrorCode GatherCells(const Mesh *mesh, const PetscScalar local[], PetscScalar *whole[])
{
  PetscInt     n, total, *places;
  PetscScalar *own;
  PetscMPIInt  rank;
  PetscSF      order;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(mesh->comm, &rank));
  PetscCall(MeshCountAllCells(mesh, &total));
  if (rank > 0) total = 0;
  PetscCall(MeshListCellPlaces(mesh, &n, &places));
  PetscCall(CallocHuge(n, &own));
  PetscCall(CallocHuge(total, whole));
  for (PetscInt i = 0; i < n; i++) own[i] = fmax(local[i], -INFINITY);
  for (PetscInt i = 0; i < total; i++) (*whole)[i] = -INFINITY;
  PetscCall(HaloCreate(mesh->comm, total, n, places, &order));
  PetscCall(HaloAccumulate(order, MPIU_SCALAR, own, *whole, MPIU_MAX));
  PetscCall(PetscSFDestroy(&order));
  FreeHuge(places);
  FreeHuge(own);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetInterpolant(const Values *v, FracMGBoundary edge, Interpolant **interpolant)
{
  MeshFunction whole = v->local;

  PetscFunctionBegin;
  if (v->interpolant) {
    *interpolant = InterpolantReference(v->interpolant);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt k = 0; k < whole.width; k++) {
    if (v->where == FRACMG_AT_CELLS) PetscCall(GatherCells(v->mesh, v->local.component[k], &whole.component[k]));
    else PetscCall(GatherNodes(v->mesh, v->local.component[k], MaskLevel(v, edge), &whole.component[k]));
  }
  PetscCall(InterpolantCreate(v->mesh, whole, interpolant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ValuesDetach(const Function *function, FracMGBoundary edge)
{
  Interpolant *interpolant;

  PetscFunctionBegin;
  PetscCall(GetInterpolant(function->values, edge, &interpolant));
  PetscCall(ValuesUnbind(function));
  function->values->interpolant = interpolant;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FunctionCreatePortable(const Function *function, FracMGBoundary edge, Function *copy)
{
  const Values *v = function->values;

  PetscFunctionBegin;
  *copy = *function;
  if (!v) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ValuesCreate(NULL, v->where, v->term, function->name, copy));
  PetscCall(GetInterpolant(v, edge, &copy->values->interpolant));
  PetscFunctionReturn(PETSC_SUCCESS);
}
