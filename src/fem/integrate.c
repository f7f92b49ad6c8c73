#include "fem/integrate.h"
#include "fem/element.h"
#include "fem/nodelines.h"
#include "support/collective.h"
#include "support/memory.h"

PetscErrorCode MeshLoad(const Mesh *mesh, const Function *f, Vec rows)
{
  PetscScalar *load;
  CellBatch   *batch;

  PetscFunctionBegin;
  if (mesh->box) PetscFunctionReturn(LatticeLoad(mesh, f, rows));
  PetscCall(CallocHuge(mesh->nnodes, &load));
  PetscCall(CellBatchCreate(mesh, &mesh->cells, RULE_ASSEMBLY, &batch));
  while (CellBatchNext(batch)) {
    const Element   *element = &batch->element;
    const PetscReal *values  = CellBatchEvaluate(batch, f, 1, 0);

    for (PetscInt c = 0; c < batch->n; c++, values += element->npoints)
      for (PetscInt a = 0; a < element->ncorners; a++) {
        PetscReal sum = 0;

        for (PetscInt q = 0; q < element->npoints; q++) sum += element->weight[q] * element->basis[q][a] * values[q];
        load[batch->node[c * element->ncorners + a]] += sum * batch->measure[c];
      }
  }
  PetscCall(MeshSumIntoRows(mesh, &load, rows));
  PetscCall(CellBatchFinish(&batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A simplex's mass matrix is a multiple of the identity plus the matrix of ones. */
PetscErrorCode MeshMultiplyMass(const Mesh *mesh, Vec nodal, Vec rows)
{
  const Cells    *cells = &mesh->cells;
  const PetscReal scale = 1 / tgamma((PetscReal)mesh->dim + 3);
  PetscScalar    *x, *product;

  PetscFunctionBegin;
  if (mesh->box) PetscFunctionReturn(LatticeMultiplyMass(mesh, nodal, rows));
  PetscCall(MeshLocalValues(mesh, nodal, &x));
  PetscCall(CallocHuge(mesh->nnodes, &product));
  for (PetscInt c = 0; c < cells->n; c++) {
    const PetscInt *node = cells->node + (size_t)c * cells->ncorners;
    const PetscReal mass = scale * cells->measure[c];
    PetscScalar     sum  = 0;

    for (PetscInt a = 0; a < cells->ncorners; a++) sum += mass * x[node[a]];
    for (PetscInt a = 0; a < cells->ncorners; a++) product[node[a]] += sum + mass * x[node[a]];
  }
  FreeHuge(x);
  PetscCall(MeshSumIntoRows(mesh, &product, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshInterpolate(const Mesh *mesh, const Function *function, NodeState state, Vec nodal)
{
  PetscReal   *x, *values;
  PetscScalar *v;
  PetscInt     n     = 0;
  Fault        fault = {""};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < mesh->nowned; i++) n += mesh->state[i] == state;
  PetscCall(PetscMalloc2(n * mesh->dim, &x, n, &values));
  for (PetscInt i = 0, j = 0; i < mesh->nowned; i++)
    if (mesh->state[i] == state) MeshLocateNode(mesh, i, x + mesh->dim * j++);
  if (n > 0) FunctionEvaluate(function, mesh->dim, n, x, 1, values, &fault);
  PetscCall(VecGetArrayWrite(nodal, &v));
  for (PetscInt i = 0, j = 0; i < mesh->nowned; i++) v[i] = mesh->state[i] == state ? values[j++] : 0;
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
    for (n = 0; n < BATCH_POINTS && i + n < mesh->nowned && !(mesh->state[i + n] & NODE_MASKED); n++)
      MeshLocateNode(mesh, i + n, batch->x + n * mesh->dim);
    FunctionEvaluate(exact, mesh->dim, n, batch->x, 1, batch->values[0], &batch->fault);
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
        const PetscReal weight = element->weight[q] * batch->measure[c];
        PetscReal       value  = 0;

        for (PetscInt a = 0; a < element->ncorners; a++)
          value += element->basis[q][a] * local[batch->node[c * element->ncorners + a]];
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

  if (!CellMapSet(mesh, c, &map)) return PETSC_FALSE;
  CellMapInvert(&map, gradient);
  for (PetscInt r = 0; r < mesh->dim; r++)
    for (PetscInt d = 0; d < mesh->dim; d++) point[r] += gradient[r][d] * (x[d] - map.origin[d]);
  *value = 0;
  for (PetscInt a = 0; a < (mesh->box ? 1 << mesh->dim : mesh->dim + 1); a++) {
    const PetscReal basis = ElementBasis((PetscBool)!mesh->box, mesh->dim, a, point);

    if (!(basis >= -PETSC_SQRT_MACHINE_EPSILON)) return PETSC_FALSE;
    *value += basis * u[map.node[a]];
  }
  return PETSC_TRUE;
}

/* On a box only the cells next to the point are tried. */
static PetscBool EvaluateOnBox(const Mesh *mesh, const PetscScalar u[], const PetscReal x[], PetscReal *value)
{
  const Lattice *box = mesh->box;
  PetscInt       first[3], end[3];

  for (int d = 0; d < 3; d++) {
    PetscInt below = box->begin[d];

    while (d < mesh->dim && below + 1 < box->end[d] && box->x[d][below + 1] <= x[d]) below++;
    first[d] = PetscMax(below - 1, box->begin[d]);
    end[d]   = PetscMin(below + 2, box->end[d]);
  }
  for (PetscInt k = first[2]; k < end[2]; k++)
    for (PetscInt j = first[1]; j < end[1]; j++)
      for (PetscInt i = first[0]; i < end[0]; i++)
        if (EvaluateInCell(mesh, LatticeLocalNode(box, (PetscInt[]){i, j, k}), u, x, value)) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscErrorCode MeshEvaluate(const Mesh *mesh, Vec u, const PetscReal x[], PetscReal *value, PetscBool *found)
{
  PetscScalar *local;

  PetscFunctionBegin;
  PetscCall(MeshLocalValues(mesh, u, &local));
  *found = (PetscBool)(mesh->box && EvaluateOnBox(mesh, local, x, value));
  for (PetscInt c = 0; c < mesh->cells.n && !*found; c++) *found = EvaluateInCell(mesh, c, local, x, value);
  FreeHuge(local);
  if (!*found) *value = PETSC_MIN_REAL;
  PetscCall(ReduceAny(mesh->comm, found));
  PetscCall(ReduceReals(mesh->comm, MPIU_MAX, 1, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
