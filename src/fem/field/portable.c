#include "fem/field/portable.h"
#include "core/sys/memory.h"
#include "fem/nodes/places.h"

static const PetscReal rounding = 1e-9; /* of a mask's interpolant, which runs from 0 to 1 */

/*
  At order 1 a Dirichlet edge keeps the cells with a corner inside, where the interpolant is above 0. An insulated one keeps those
  with all inside, where it is 1.
*/
static PetscReal MaskLevel(const Values *v, FracMGBoundary edge)
{
  if (v->term != FRACMG_DOMAIN) return 0;
  return v->mesh->order > 1 ? 0.5 : edge == FRACMG_NEUMANN ? 1 - rounding : rounding;
}

static PetscErrorCode GatherNodes(const Values *v, PetscReal level, PetscScalar *whole[])
{
  const size_t width = (size_t)ValuesWidth(v);
  PetscScalar *own;

  PetscFunctionBegin;
  PetscCall(CallocHuge(width * v->mesh->nowned, &own));
  for (size_t i = 0; i < width * v->mesh->nowned; i++) own[i] = v->local[i % width][i / width] - level;
  PetscCall(MeshGatherValues(v->mesh, (PetscInt)width, own, whole));
  FreeHuge(own);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Several local cells may stand for one of the user's, and any that has a value gives it. */
static PetscErrorCode GatherCells(const Values *v, PetscScalar *whole[])
{
  const size_t width = (size_t)ValuesWidth(v);
  PetscInt     n, total, *places;
  PetscScalar *own;
  PetscMPIInt  rank;
  MPI_Datatype unit;
  PetscSF      order;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(v->mesh->comm, &rank));
  PetscCall(MeshCountAllCells(v->mesh, &total));
  if (rank > 0) total = 0;
  PetscCall(MeshListCellPlaces(v->mesh, &n, &places));
  PetscCall(CallocHuge(width * n, &own));
  PetscCall(CallocHuge(width * total, whole));
  for (size_t i = 0; i < width * n; i++) own[i] = fmax(v->local[i % width][i / width], -INFINITY);
  for (size_t i = 0; i < width * total; i++) (*whole)[i] = -INFINITY;
  PetscCall(HaloCreate(v->mesh->comm, total, n, places, &order));
  PetscCall(LineType((PetscInt)width, &unit));
  PetscCall(HaloAccumulate(order, unit, own, *whole, MPIU_MAX));
  PetscCall(PetscSFDestroy(&order));
  FreeHuge(places);
  FreeHuge(own);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetInterpolant(const Values *v, FracMGBoundary edge, Interpolant **interpolant)
{
  PetscScalar *whole;

  PetscFunctionBegin;
  if (v->interpolant) {
    *interpolant = InterpolantReference(v->interpolant);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(v->where == FRACMG_AT_CELLS ? GatherCells(v, &whole) : GatherNodes(v, MaskLevel(v, edge), &whole));
  PetscCall(InterpolantCreate(v->mesh, v->where, ValuesWidth(v), ValuesMayOvershoot(v), &whole, interpolant));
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
