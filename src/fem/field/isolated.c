/* A term's values at the isolated nodes of an insulated mask: those inside it that belong to no cell of Ω. */
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/field/values.h"
#include "fem/nodes/nodes.h"

/* A new array of the highest place, or the highest region, among the cells outside the mask that have each local node. */
static PetscErrorCode LabelByOuterCells(const Mesh *mesh, PetscBool places, PetscInt *labels[])
{
  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, labels));
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = cells->n; c < cells->nall; c++)
      for (int a = 0; a < cells->lagrange->n; a++) {
        PetscInt *label = *labels + CellNodes(cells, c)[a];

        *label = PetscMax(*label, (places ? cells->place : cells->region)[c]);
      }
  PetscCall(MeshReduceMax(mesh, MPIU_INT, *labels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FetchCellValues(const Mesh *mesh, Vec cells, const PetscInt places[], PetscScalar values[])
{
  const PetscScalar *given;
  PetscInt           own;
  PetscSF            fetch;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(cells, &own));
  PetscCall(HaloCreate(mesh->comm, own, mesh->nowned, places, &fetch));
  PetscCall(VecGetArrayRead(cells, &given));
  PetscCall(HaloUpdate(fetch, MPIU_SCALAR, given, values));
  PetscCall(VecRestoreArrayRead(cells, &given));
  PetscCall(PetscSFDestroy(&fetch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsIsolated(const Mesh *mesh, PetscInt node)
{
  return (PetscBool)(mesh->state[node] == NODE_ISOLATED);
}

/* An array need not have values there, so it raises no fault. */
PetscErrorCode MeshInterpolateIsolated(const Mesh *mesh, const Function *function, Vec nodal)
{
  const Values   *v       = function->values;
  const PetscBool byCells = (PetscBool)(v && v->given && v->where == FRACMG_AT_CELLS);
  PetscInt       *labels;
  PetscScalar    *values;
  Fault           fault = {""};

  PetscFunctionBegin;
  PetscCall(LabelByOuterCells(mesh, byCells, &labels));
  PetscCall(VecGetArray(nodal, &values));
  if (byCells) PetscCall(FetchCellValues(mesh, v->given, labels, values));
  else if (ValuesAreLocal(function)) PetscCall(PetscArraycpy(values, v->local.component[0], mesh->nowned));
  else PetscCall(MeshEvaluateAtNodes(mesh, function, IsIsolated, (Visit){.region = labels, .fault = &fault}, values));
  PetscCall(VecRestoreArray(nodal, &values));
  FreeHuge(labels);
  if (!v) PetscCall(FaultRaise(&fault, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
