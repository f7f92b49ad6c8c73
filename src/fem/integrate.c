#include "fem/integrate.h"
#include "fem/element.h"
#include "support/collective.h"
#include "support/memory.h"

PetscErrorCode MeshLoad(const Mesh *mesh, const Function *f, Vec rows)
{
  PetscScalar *load;
  CellBatch   *batch;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &load));
  PetscCall(CellBatchCreate(mesh, &mesh->cells, RULE_ASSEMBLY, &batch));
  while (CellBatchNext(batch)) {
    const Element   *element = &batch->element;
    const PetscReal *values  = CellBatchEvaluate(batch, f, 1, 0);

    for (const CellMap *map = batch->maps; map < batch->maps + batch->n; map++, values += element->npoints)
      for (PetscInt a = 0; a < element->ncorners; a++) {
        PetscReal sum = 0;

        for (PetscInt q = 0; q < element->npoints; q++) sum += element->weight[q] * element->basis[q][a] * values[q];
        load[map->node[a]] += sum * map->measure;
      }
  }
  PetscCall(MeshSumIntoRows(mesh, &load, rows));
  PetscCall(CellBatchFinish(&batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshInterpolate(const Mesh *mesh, const Function *function, NodeState state, Vec nodal)
{
  PetscReal   *x, *values;
  PetscScalar *v;
  PetscInt     n     = 0;
  Fault        fault = {""};

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(mesh->nowned * mesh->dim, &x, mesh->nowned, &values));
  for (PetscInt i = 0; i < mesh->nowned; i++) {
    PetscCall(PetscArraycpy(x + n * mesh->dim, mesh->x + i * mesh->dim, mesh->dim));
    n += mesh->state[i] == (PetscInt)state;
  }
  FunctionEvaluate(function, mesh->dim, n, x, 1, values, &fault);
  PetscCall(VecGetArrayWrite(nodal, &v));
  for (PetscInt i = 0, j = 0; i < mesh->nowned; i++) v[i] = mesh->state[i] == (PetscInt)state ? values[j++] : 0;
  PetscCall(VecRestoreArrayWrite(nodal, &v));
  PetscCall(PetscFree2(x, values));
  PetscCall(FaultRaise(&fault, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest error at the nodes of Ω and of its Dirichlet sides. */
static PetscReal NodalError(CellBatch *batch, const PetscScalar u[], const Function *exact)
{
  const Mesh *mesh = batch->mesh;
  PetscReal   max  = 0;

  for (PetscInt i = 0, n; i < mesh->nowned; i += PetscMax(n, 1)) {
    n = 0;
    while (n < BATCH_POINTS && i + n < mesh->nowned && !(mesh->state[i + n] & NODE_MASKED)) n++;
    FunctionEvaluate(exact, mesh->dim, n, mesh->x + (size_t)i * mesh->dim, 1, batch->values[0], &batch->fault);
    for (PetscInt j = 0; j < n; j++) max = PetscMax(max, PetscAbsReal(u[i + j] - batch->values[0][j]));
  }
  return max;
}

PetscErrorCode MeshErrors(const Mesh *mesh, Vec u, const Function *exact, const Function *f, Errors *errors)
{
  PetscReal    sums[2] = {0, 0}, max;
  PetscScalar *local;
  CellBatch   *batch;

  PetscFunctionBegin;
  PetscCall(MeshLocalValues(mesh, u, &local));
  PetscCall(CellBatchCreate(mesh, &mesh->cells, RULE_ACCURATE, &batch));
  max = NodalError(batch, local, exact);
  while (CellBatchNext(batch)) {
    const Element   *element = &batch->element;
    const PetscReal *truth = CellBatchEvaluate(batch, exact, 1, 0), *source = f ? CellBatchEvaluate(batch, f, 1, 1) : NULL;

    for (PetscInt c = 0, i = 0; c < batch->n; c++)
      for (PetscInt q = 0; q < element->npoints; q++, i++) {
        const PetscReal weight = element->weight[q] * batch->maps[c].measure;
        PetscReal       value  = 0;

        for (PetscInt a = 0; a < element->ncorners; a++) value += element->basis[q][a] * local[batch->maps[c].node[a]];
        sums[0] += weight * PetscSqr(truth[i] - value);
        if (source) sums[1] += weight * source[i] * (truth[i] - 2 * value);
      }
  }
  FreeHuge(local);
  PetscCall(CellBatchFinish(&batch));
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, 2, sums));
  PetscCall(ReduceReals(mesh->comm, MPIU_MAX, 1, &max));
  *errors = (Errors){max, PetscSqrtReal(sums[0]), sums[1]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A point lies in a cell exactly when no basis function is negative there, so evaluating is locating. DMLocatePoints() knows
  neither masked cells nor the cell that closes a periodic box.
*/
static PetscBool EvaluateInCell(const Mesh *mesh, PetscInt c, const PetscScalar u[], const PetscReal x[], PetscReal *value)
{
  PetscReal gradient[3][3], point[3] = {0, 0, 0};
  CellMap   map;

  CellMapSet(mesh, &mesh->cells, c, &map);
  CellMapInvert(&map, gradient);
  for (PetscInt r = 0; r < mesh->dim; r++)
    for (PetscInt d = 0; d < mesh->dim; d++) point[r] += gradient[r][d] * (x[d] - map.origin[d]);
  *value = 0;
  for (PetscInt a = 0; a < mesh->cells.ncorners; a++) {
    const PetscReal basis = ElementBasis(mesh->simplex, mesh->dim, a, -1, point);

    if (!(basis >= -PETSC_SQRT_MACHINE_EPSILON)) return PETSC_FALSE;
    *value += basis * u[map.node[a]];
  }
  return PETSC_TRUE;
}

PetscErrorCode MeshEvaluate(const Mesh *mesh, Vec u, const PetscReal x[], PetscReal *value, PetscBool *found)
{
  PetscScalar *local;

  PetscFunctionBegin;
  PetscCall(MeshLocalValues(mesh, u, &local));
  *found = PETSC_FALSE;
  for (PetscInt c = 0; c < mesh->cells.n && !*found; c++) *found = EvaluateInCell(mesh, c, local, x, value);
  FreeHuge(local);
  if (!*found) *value = PETSC_MIN_REAL;
  PetscCall(ReduceAny(mesh->comm, found));
  PetscCall(ReduceReals(mesh->comm, MPIU_MAX, 1, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
