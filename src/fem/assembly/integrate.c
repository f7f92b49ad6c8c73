/* Load vectors b_i = ∫ f φ_i, products with the mass matrix, nodal interpolation, and the errors of a solution by quadrature. */
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/assembly/assembly.h"
#include "fem/assembly/batch.h"
#include "fem/assembly/box.h"
#include "fem/field/values.h"

/* Adds the integrals of a function, given at the batch's points, against the basis functions. */
static void AddLoads(CellBatch *batch, const PetscReal values[], PetscScalar load[])
{
  const Element   *element = batch->element;
  const PetscReal *weight  = CellBatchWeights(batch);

  for (PetscInt c = 0; c < batch->n; c++, values += element->npoints, weight += element->npoints) {
    PetscReal sums[MAX_NODES];

    for (PetscInt a = 0; a < element->nnodes; a++) {
      sums[a] = 0;
      for (PetscInt q = 0; q < element->npoints; q++) sums[a] += weight[q] * element->value[q * element->nnodes + a] * values[q];
    }
    CellAddLoads(batch->cells, batch->first + c, sums, load);
  }
}

static PetscErrorCode ListedLoad(const Mesh *mesh, const Cells blocks[], const Function *f, Vec rows)
{
  PetscScalar *load;
  CellBatch   *batch;

  PetscFunctionBegin;
  if (mesh->order > 1 && !ValuesAreLocal(f)) PetscFunctionReturn(MeshAdaptiveLoad(mesh, blocks, f, rows));
  PetscCall(CallocHuge(mesh->nnodes, &load));
  PetscCall(CellBatchCreate(mesh, blocks, RULE_ASSEMBLY, &batch));
  while (CellBatchNext(batch)) AddLoads(batch, CellBatchEvaluate(batch, f, 1, 0), load);
  PetscCall(MeshSumIntoRows(mesh, &load, rows));
  PetscCall(CellBatchFinish(&batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshLoad(const Mesh *mesh, const Function *f, Vec rows)
{
  return mesh->box ? LatticeLoad(mesh, f, NO_SIDE, rows) : ListedLoad(mesh, mesh->cells, f, rows);
}

PetscErrorCode MeshFluxLoad(const Mesh *mesh, const Function *g, Vec rows, Vec scratch)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(rows));
  for (int side = 0; side < (mesh->box ? 2 * mesh->dim : 2); side++) {
    const FracMGBoundary condition = mesh->box ? mesh->box->side[side / 2][side % 2] : FRACMG_NEUMANN;

    if (condition != FRACMG_NEUMANN && condition != FRACMG_ROBIN) continue;
    PetscCall(mesh->box ? LatticeLoad(mesh, g, side, scratch) : ListedLoad(mesh, side ? mesh->robin : mesh->neumann, g, scratch));
    PetscCall(VecAXPY(rows, 1, scratch));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MultiplyCollocated(const CellBatch *batch, const PetscScalar x[], PetscScalar product[])
{
  for (PetscInt c = batch->first; c < batch->next; c++) {
    const PetscInt *node = CellNodes(batch->cells, c);

    for (int a = 0; a < batch->element->nnodes; a++) product[node[a]] += CollocatedMass(batch->cells, c, a) * x[node[a]];
  }
}

/* A linear simplex's mass matrix is a multiple of the identity plus the matrix of ones. */
static void MultiplySimplices(const CellBatch *batch, const PetscScalar x[], PetscScalar product[])
{
  const PetscInt  n     = batch->element->ncorners;
  const PetscReal scale = 1 / tgamma((PetscReal)n + 2);

  for (PetscInt c = batch->first; c < batch->next; c++) {
    const PetscInt *node = CellNodes(batch->cells, c);
    const PetscReal mass = scale * batch->cells->measure[c];
    PetscScalar     sum  = 0;

    for (PetscInt a = 0; a < n; a++) sum += mass * x[node[a]];
    for (PetscInt a = 0; a < n; a++) product[node[a]] += sum + mass * x[node[a]];
  }
}

/* As MeshSumIntoRows(), for a nodal vector. */
static PetscErrorCode SumIntoNodes(const Mesh *mesh, PetscScalar *contributions[], Vec nodal)
{
  PetscScalar *sum;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(nodal, &sum));
  PetscCall(PetscArraycpy(sum, *contributions, mesh->nowned));
  PetscCall(HaloAccumulate(mesh->halo, MPIU_SCALAR, *contributions + mesh->nowned, sum, MPIU_SUM));
  PetscCall(VecRestoreArrayWrite(nodal, &sum));
  FreeHuge(*contributions);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyMass(const Mesh *mesh, Vec nodal, PetscBool whole, Vec rows)
{
  PetscScalar *x, *product;
  CellBatch   *batch;

  PetscFunctionBegin;
  if (mesh->box) PetscFunctionReturn(LatticeMultiplyMass(mesh, nodal, whole, rows));
  PetscCall(MeshLocalValues(mesh, nodal, &x));
  PetscCall(CallocHuge(mesh->nnodes, &product));
  PetscCall(CellBatchCreate(mesh, mesh->cells, RULE_ASSEMBLY, &batch));
  while (CellBatchNext(batch)) {
    if (MeshIsCollocated(mesh)) MultiplyCollocated(batch, x, product);
    else if (mesh->order == 1 && batch->cells->measure) MultiplySimplices(batch, x, product);
    else AddLoads(batch, CellBatchInterpolate(batch, x, 0), product);
  }
  FreeHuge(x);
  PetscCall((whole ? SumIntoNodes : MeshSumIntoRows)(mesh, &product, rows));
  PetscCall(CellBatchFinish(&batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshMultiplyMass(const Mesh *mesh, Vec nodal, Vec rows)
{
  return MultiplyMass(mesh, nodal, PETSC_FALSE, rows);
}

PetscErrorCode MeshMultiplyWholeMass(const Mesh *mesh, Vec nodal, Vec load)
{
  return MultiplyMass(mesh, nodal, PETSC_TRUE, load);
}

/* Sets the nodes that pass the filter, and the others to 0. */
static PetscErrorCode Interpolate(const Mesh *mesh, const Function *function, NodeFilter *filter, Visit visit, Vec nodal)
{
  PetscScalar *values;
  Fault        fault = {""};

  PetscFunctionBegin;
  visit.fault = &fault;
  PetscCall(VecZeroEntries(nodal));
  PetscCall(VecGetArray(nodal, &values));
  PetscCall(MeshEvaluateAtNodes(mesh, function, filter, visit, values));
  PetscCall(VecRestoreArray(nodal, &values));
  PetscCall(FaultRaise(&fault, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsDirichlet(const Mesh *mesh, PetscInt node)
{
  return (PetscBool)(mesh->state[node] == NODE_DIRICHLET);
}

PetscErrorCode MeshInterpolateBoundary(const Mesh *mesh, const Function *function, Vec nodal)
{
  return Interpolate(mesh, function, IsDirichlet, (Visit){.region = mesh->nodeRegion, .faces = PETSC_TRUE}, nodal);
}

/* A node takes the highest region among its cells. */
PetscErrorCode MeshInterpolate(const Mesh *mesh, const Function *function, Vec nodal)
{
  PetscInt      *region;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &region));
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (size_t i = 0, n = (size_t)cells->lagrange->n; i < n * cells->n; i++)
      region[cells->node[i]] = PetscMax(region[cells->node[i]], cells->region[i / n]);
  if (mesh->metadata) PetscCall(MeshReduceMax(mesh, MPIU_INT, region));
  status = Interpolate(mesh, function, MeshNodeIsInside, (Visit){.region = region}, nodal);
  FreeHuge(region);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This rank's largest error at the nodes of Ω. */
static PetscErrorCode NodalError(const Mesh *mesh, Vec u, const Function *exact, PetscReal *max)
{
  const PetscScalar *errors;
  PetscErrorCode     status;
  Vec                difference;

  PetscFunctionBegin;
  *max = 0;
  PetscCall(VecDuplicate(u, &difference));
  status = MeshInterpolate(mesh, exact, difference);
  PetscCall(VecAXPY(difference, -1, u));
  PetscCall(VecGetArrayRead(difference, &errors));
  for (PetscInt i = 0; i < mesh->nowned; i++)
    if (MeshNodeIsInside(mesh, i)) *max = PetscMax(*max, PetscAbsScalar(errors[i]));
  PetscCall(VecRestoreArrayRead(difference, &errors));
  PetscCall(VecDestroy(&difference));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshErrors(const Mesh *mesh, Vec u, const Function *exact, const Function *f, Errors *errors)
{
  PetscReal    sums[2] = {0, 0}, max;
  PetscScalar *local;
  CellBatch   *batch;

  PetscFunctionBegin;
  PetscCall(NodalError(mesh, u, exact, &max));
  PetscCall(MeshLocalValues(mesh, u, &local));
  PetscCall(MeshExtendPastMask(mesh, local));
  PetscCall(CellBatchCreate(mesh, mesh->cells, RULE_ACCURATE, &batch));
  while (CellBatchNext(batch)) {
    const PetscReal *weight = CellBatchWeights(batch), *truth = CellBatchEvaluate(batch, exact, 1, 0);
    const PetscReal *source = f ? CellBatchEvaluate(batch, f, 1, 1) : NULL, *value = CellBatchInterpolate(batch, local, 2);

    for (PetscInt i = 0; i < batch->n * batch->element->npoints; i++) {
      sums[0] += weight[i] * PetscSqr(truth[i] - value[i]);
      if (source) sums[1] += weight[i] * source[i] * (truth[i] - 2 * value[i]);
    }
  }
  FreeHuge(local);
  PetscCall(CellBatchFinish(&batch));
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, 2, sums));
  PetscCall(ReduceReals(mesh->comm, MPIU_MAX, 1, &max));
  *errors = (Errors){max, PetscSqrtReal(sums[0]), sums[1]};
  PetscFunctionReturn(PETSC_SUCCESS);
}
