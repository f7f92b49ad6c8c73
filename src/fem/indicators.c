#include "fem/indicators.h"
#include "fem/batch.h"
#include "fem/collocation.h"
#include "fem/patches.h"
#include "support/collective.h"
#include "support/memory.h"

/* The miss, against its variation in a cell, of a coefficient that the elements do not resolve. */
static const PetscReal unresolved = 0.02;

static Indicator *FirstIndicator(const Indicators *indicators, const Cells *block)
{
  Indicator *first = indicators->cell;

  for (const Cells *cells = indicators->mesh->cells; cells < block; cells++) first += cells->nall;
  return first;
}

static void MeasureTop(const Cells *cells, PetscInt c, const PetscScalar u[], PetscReal top[3])
{
  const Lagrange *l = cells->lagrange;

  for (int d = 0; d < shapes[l->shape].dim; d++)
    for (int a = 0; a < l->n; a++) {
      int       index[] = {l->index[a][0], l->index[a][1], l->index[a][2]};
      PetscReal leading = 0;

      if (index[d] > 0) continue;
      for (; index[d] <= l->order; index[d]++) leading += l->leading[index[d]] * u[CellNodes(cells, c)[LagrangeNode(l, index)]];
      top[d] += CollocatedMass(cells, c, a) * PetscSqr(leading);
    }
}

/* Adds to the integrals of the squared difference, of u² and of 1. The other's mask may leave it without a value. */
static PetscErrorCode CompareBatch(Indicators *indicators, CellBatch *batch, const PetscScalar u[], PetscReal unit, Interpolant *other, PetscReal sums[3])
{
  const PetscInt   npoints = batch->element->npoints;
  const PetscReal *weight = CellBatchWeights(batch), *own = CellBatchInterpolate(batch, u, 0);
  PetscReal       *theirs = batch->values[1];
  Indicator       *cell   = FirstIndicator(indicators, batch->cells) + batch->first;

  PetscFunctionBegin;
  PetscCall(FracMGInterpolantEvaluate(batch->mesh->dim, batch->n * npoints, batch->x, theirs, other));
  for (PetscInt c = 0, i = 0; c < batch->n; c++) {
    for (PetscInt q = 0; q < npoints; q++, i++) {
      if (!isnan(theirs[i])) cell[c].squared += weight[i] * PetscSqr(own[i] - theirs[i] / unit);
      sums[1] += weight[i] * PetscSqr(own[i]);
      sums[2] += weight[i];
    }
    sums[0] += cell[c].squared;
    if (MeshIsCollocated(batch->mesh)) MeasureTop(batch->cells, batch->first + c, u, cell[c].top);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IndicatorsSetUp(const Mesh *mesh, Vec u, Interpolant *other, Indicators *indicators)
{
  PetscReal    sums[3] = {0, 0, 0}, unit;
  PetscScalar *local;
  CellBatch   *batch;

  PetscFunctionBegin;
  *indicators = (Indicators){.mesh = mesh};
  PetscCall(CallocHuge(MeshCountListed(mesh), &indicators->cell));
  PetscCall(VecNorm(u, NORM_INFINITY, &unit)); /* so that no square overflows or vanishes */
  if (unit == 0) unit = 1;
  PetscCall(MeshLocalValues(mesh, u, &local));
  for (PetscInt i = 0; i < mesh->nnodes; i++) local[i] /= unit;
  PetscCall(CellBatchCreate(mesh, mesh->cells, RULE_ASSEMBLY, &batch));
  while (CellBatchNext(batch)) PetscCall(CompareBatch(indicators, batch, local, unit, other, sums));
  FreeHuge(local);
  PetscCall(CellBatchFinish(&batch));
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, 3, sums));
  if (sums[1] == 0) sums[1] = sums[0] > 0 ? sums[0] : 1;
  for (PetscInt c = 0, n = MeshCountListed(mesh); c < n; c++) indicators->cell[c].squared /= sums[1];
  indicators->difference = PetscSqrtReal(sums[0] / sums[1]);
  indicators->volume     = sums[2];
  PetscFunctionReturn(PETSC_SUCCESS);
}

void IndicatorsReset(Indicators *indicators)
{
  FreeHuge(indicators->cell);
}

typedef struct Doubter {
  const Function *function;
  PetscInt        width;
  PetscBool       masked; /* cells are surveyed too */
  PetscReal       scale, spacing;
  /* The doubt of a cell, against its volume. It may change the misses, by which that is shared among the directions. */
  PetscReal (*judge)(const struct Doubter *doubter, const Survey *survey, Patch *cell);
} Doubter;

static PetscReal JudgeTerm(const Doubter *doubter, const Survey *survey, Patch *cell)
{
  const PetscReal miss = PatchMiss(cell), size = PetscMax(cell->range.high, -cell->range.low);

  return PatchIsRough(cell, unresolved) ? doubter->spacing * miss / (doubter->scale + PetscMax(size, miss)) : 0;
}

static PetscBool MaskChangesAlong(const Mesh *mesh, const Cells *cells, PetscInt c, int d)
{
  const Lagrange *l    = cells->lagrange;
  const PetscInt *node = CellNodes(cells, c);

  for (int a = 0; a < l->n; a++) {
    int index[] = {l->index[a][0], l->index[a][1], l->index[a][2]};

    index[d] = 0;
    if ((mesh->state[node[a]] ^ mesh->state[node[LagrangeNode(l, index)]]) & NODE_MASKED) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* A Dirichlet edge moves to the next node, which is half a spacing away on average, and an insulated one drops whole cells. */
static PetscReal JudgeMask(const Doubter *doubter, const Survey *survey, Patch *cell)
{
  const Mesh     *mesh = survey->mesh;
  const PetscBool kept = (PetscBool)(cell->cell < survey->cells->n), cut = PatchIsRough(cell, unresolved);

  if (!cut && (cell->range.high > 0) == kept) return 0;
  for (int d = 0; !cut && d < mesh->cellDim; d++) cell->miss[d] = !MeshIsCollocated(mesh) || MaskChangesAlong(mesh, survey->cells, cell->cell, d);
  return (mesh->insulated ? 1 : doubter->spacing) / 2;
}

static PetscErrorCode DoubtBlock(Indicators *indicators, const Doubter *doubter, const Cells *cells, Fault *fault, PetscReal *sum)
{
  const PetscInt ncells = doubter->masked ? cells->nall : cells->n;
  Indicator     *first  = FirstIndicator(indicators, cells);
  Survey        *survey;
  Patch         *batch;

  PetscFunctionBegin;
  PetscCall(SurveyCreate(indicators->mesh, cells, doubter->function, doubter->width, fault, &survey));
  PetscCall(CallocHuge(PetscMin(survey->capacity, ncells), &batch));
  for (PetscInt next = 0, n; next < ncells && !fault->message[0];) {
    for (n = 0; n < survey->capacity && next < ncells; n++) batch[n] = WholeCell(next++);
    SurveyPatches(survey, n, batch);
    for (Patch *cell = batch; cell < batch + n; cell++) {
      const PetscReal doubt  = doubter->judge(doubter, survey, cell) * cell->volume / indicators->volume;
      const PetscReal misses = cell->miss[0] + cell->miss[1] + cell->miss[2];

      for (int d = 0; doubt > 0 && misses > 0 && d < 3; d++) first[cell->cell].doubt[d] += doubt * cell->miss[d] / misses;
      *sum += doubt;
    }
  }
  FreeHuge(batch);
  FreeHuge(survey);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Doubt(Indicators *indicators, const Doubter *doubter)
{
  const Mesh *mesh  = indicators->mesh;
  Fault       fault = {""};
  PetscReal   sum   = 0;

  PetscFunctionBegin;
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    if (cells->nall) PetscCall(DoubtBlock(indicators, doubter, cells, &fault, &sum));
  PetscCall(FaultRaise(&fault, mesh->comm));
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, 1, &sum));
  indicators->doubt += sum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IndicatorsDoubtTerm(Indicators *indicators, const Function *term, PetscInt width, PetscReal scale, PetscReal spacing)
{
  return Doubt(indicators, &(Doubter){term, width, PETSC_FALSE, scale, spacing, JudgeTerm});
}

static PetscErrorCode EvaluateInside(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  const Function      *mask   = ctx;
  const PetscErrorCode status = mask->evaluate(dim, n, x, values, mask->ctx);

  for (PetscInt i = 0; !status && i < n; i++) values[i] = isgreater(values[i], 0);
  return status;
}

PetscErrorCode IndicatorsDoubtMask(Indicators *indicators, const Function *mask, PetscReal spacing)
{
  Function       level  = *mask;
  const Function inside = FunctionNamed(EvaluateInside, &level, mask->name);

  return Doubt(indicators, &(Doubter){&inside, 1, PETSC_TRUE, 0, spacing, JudgeMask});
}
