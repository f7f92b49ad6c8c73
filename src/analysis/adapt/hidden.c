/*
  Estimates the errors of unresolved data, cell by cell. A function is sampled at Gauss points and near the cell's faces, and counts
  as unresolved where the polynomial through the first misses the second. An unresolved part of f with the wave number k changes u
  by its size over the symbol (a k² + λ_min)^s + V.
*/
#include "analysis/adapt/hidden.h"
#include "analysis/adapt/discontinuities.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

/* A function is unresolved if its extrapolation error exceeds this fraction of its variation in a cell. */
static const PetscReal unresolved = 0.02;
/* Relative to f's variation in a cell. Half a wave has more than this in the first degree beyond any order of a mesh. */
static const PetscReal negligible = 1e-5;
/* A jump in the middle of a cell is up to this many times the extrapolation error that it causes. */
static const PetscReal jumpPerMiss = 3;

typedef struct DataEstimator {
  Indicators     *indicators;
  const Solution *solution;
  const Function *function;
  PetscInt        width;
  PetscReal       scale;
  PetscBool       mask;
  /* The interface error, or the squared truncation error, of the batch's cell i. It may change miss[], the directions' weights. */
  PetscReal (*estimate)(struct DataEstimator *estimator, PetscInt i, Subcell *cell);
  SubcellBatch *samples, *diffusion; /* the second only for f */
} DataEstimator;

static PetscReal EstimateTerm(DataEstimator *in, PetscInt i, Subcell *cell)
{
  const PetscReal miss = SubcellLargestMiss(cell), size = PetscMax(cell->range.high, -cell->range.low);

  if (!SubcellIsRough(cell, unresolved)) return 0;
  return miss / (in->scale + PetscMax(size, miss)) * cell->volume / (in->solution->degree * in->indicators->volume);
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
static PetscReal EstimateMask(DataEstimator *in, PetscInt i, Subcell *cell)
{
  const Mesh     *mesh  = in->samples->mesh;
  const Cells    *cells = in->samples->cells;
  const PetscBool kept = (PetscBool)(cell->cell < cells->n), cut = SubcellIsRough(cell, unresolved);

  if (!cut && (cell->range.high > 0) == kept) return 0;
  for (int d = 0; !cut && d < mesh->cellDim; d++)
    cell->miss[d] = !MeshIsCollocated(mesh) || MaskChangesAlong(mesh, cells, cell->cell, d);
  return cell->volume / (2 * (mesh->insulated ? 1 : in->solution->degree) * in->indicators->volume);
}

static PetscReal LeastDiffusion(DataEstimator *in, PetscInt c)
{
  SubcellBatch     *s    = in->diffusion;
  CoefficientRanges seen = CoefficientRangesEmpty();
  Subcell           cell = SubcellOfWholeCell(c);

  if (!s->function->evaluate) return 1;
  SubcellBatchSample(s, 1, &cell);
  RangesIncludeDiffusion(&seen, &in->solution->form, s->mesh->dim, s->ngauss, s->x, s->values, s->fault);
  return seen.diffusion.low;
}

/* The symbol of L^s + V at a wave number. */
static PetscReal Symbol(const Solution *u, PetscReal diffusion, PetscReal number)
{
  return PowersAt(u->powers, diffusion * PetscSqr(number) + u->lo) + u->leastV;
}

/*
  Legendre's series of a step leaves a fraction 1 / (2 π p) of its square beyond the degree p. Those degrees are waves of numbers
  from 2 p / h on. A step outside all of Gauss's points is p times nearer to the end, and finer.
*/
static PetscReal TailOfJump(DataEstimator *in, const Subcell *cell)
{
  const Solution *u    = in->solution;
  const PetscReal miss = SubcellLargestMiss(cell), variation = cell->range.high - cell->range.low;
  const PetscReal p      = u->degree * (variation < miss / jumpPerMiss ? u->degree + 1 : 1) + 1;
  const PetscReal jump   = PetscMin(jumpPerMiss * miss, PetscMax(variation, miss));
  const PetscReal symbol = Symbol(u, LeastDiffusion(in, cell->cell), 2 * p / cell->length[SubcellRoughestDirection(cell)]);

  return PetscSqr(jump / in->indicators->norm / symbol) * cell->volume / (2 * PETSC_PI * p * (1 + 4 * u->s));
}

/* Half a wave in each cell has only even degrees or only odd ones, so an order may add nothing while the next would. */
static PetscReal TailOfWave(DataEstimator *in, PetscInt i, Subcell *cell)
{
  const PetscReal variation = cell->range.high - cell->range.low;
  PetscReal       sum       = 0;

  for (int d = 0; d < in->samples->mesh->cellDim; d++) {
    cell->miss[d] = 0;
    if (!(variation > 0 && SubcellBatchTopDegree(in->samples, i, d, variation) > PetscSqr(negligible))) continue;
    sum += cell->miss[d] =
      cell->volume *
      SubcellBatchTopDegree(
        in->samples, i, d, in->indicators->norm * Symbol(in->solution, LeastDiffusion(in, cell->cell), PETSC_PI / cell->length[d]));
  }
  return sum;
}

static PetscReal EstimateSource(DataEstimator *in, PetscInt i, Subcell *cell)
{
  return SubcellIsRough(cell, unresolved) ? TailOfJump(in, cell) : TailOfWave(in, i, cell);
}

static void SplitByDirection(const Subcell *cell, PetscReal amount, PetscReal parts[3])
{
  const PetscReal misses = cell->miss[0] + cell->miss[1] + cell->miss[2];

  for (int d = 0; misses > 0 && d < 3; d++) parts[d] += amount * (cell->miss[d] / misses);
}

static PetscErrorCode EstimateBlock(DataEstimator *in, Discontinuities *jumps, PetscReal *sum)
{
  SubcellBatch  *s      = in->samples;
  const PetscInt ncells = in->mask ? s->cells->nall : s->cells->n;
  Indicator     *first  = FirstIndicator(in->indicators, s->cells);
  Subcell       *batch;

  PetscFunctionBegin;
  PetscCall(CallocHuge(PetscMin(s->capacity, ncells), &batch));
  for (PetscInt next = 0, n; next < ncells && !s->fault->message[0];) {
    for (n = 0; n < s->capacity && next < ncells; n++) batch[n] = SubcellOfWholeCell(next++);
    SubcellBatchSample(s, n, batch);
    for (PetscInt i = 0; i < n; i++) {
      Indicator      *cell   = first + batch[i].cell;
      const PetscBool rough  = SubcellIsRough(&batch[i], unresolved);
      const PetscReal amount = in->estimate(in, i, &batch[i]);

      if (!(amount > 0)) continue;
      SplitByDirection(&batch[i], amount, in->diffusion ? cell->tail : cell->interface);
      if (MeshIsCollocated(s->mesh) && (rough || in->mask)) PetscCall(DiscontinuitiesBracket(jumps, s, i, &batch[i], cell->jump));
      *sum += amount;
    }
  }
  FreeHuge(batch);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the sum over all ranks to the total. */
static PetscErrorCode EstimateAll(DataEstimator *in, PetscReal *total)
{
  const Mesh     *mesh  = in->indicators->mesh;
  const Form     *form  = &in->solution->form;
  Fault           fault = {""};
  Discontinuities jumps = {0};
  PetscReal       sum   = 0;

  PetscFunctionBegin;
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++) {
    if (!cells->nall) continue;
    PetscCall(SubcellBatchCreate(mesh, cells, in->function, in->width, &fault, &in->samples));
    if (in->estimate == EstimateSource)
      PetscCall(SubcellBatchCreate(mesh, cells, form->diffusion, DiffusionWidth(form, mesh->dim), &fault, &in->diffusion));
    PetscCall(EstimateBlock(in, &jumps, &sum));
    DiscontinuitiesLocate(&jumps, in->samples, (PetscBool)(in->mask && mesh->insulated));
    FreeHuge(in->samples);
    FreeHuge(in->diffusion);
  }
  PetscCall(FaultRaise(&fault, mesh->comm));
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, 1, &sum));
  *total += sum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IndicatorsAddTerm(Indicators *indicators, const Solution *solution, const Function *term, PetscInt width,
                                 PetscReal scale)
{
  return EstimateAll(&(DataEstimator){indicators, solution, term, width, scale, .estimate = EstimateTerm}, &indicators->interface);
}

static PetscErrorCode EvaluateInside(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  const Function      *mask   = ctx;
  const PetscErrorCode status = mask->evaluate(dim, n, x, values, mask->ctx);

  for (PetscInt i = 0; !status && i < n; i++) values[i] = isgreater(values[i], 0);
  return status;
}

PetscErrorCode IndicatorsAddMask(Indicators *indicators, const Solution *solution, const Function *mask)
{
  Function       level  = *mask;
  const Function inside = FunctionNamed(EvaluateInside, &level, mask->name);

  return EstimateAll(&(DataEstimator){indicators, solution, &inside, 1, .mask = PETSC_TRUE, .estimate = EstimateMask},
                     &indicators->interface);
}

PetscErrorCode IndicatorsAddSource(Indicators *indicators, const Solution *solution, const Function *f)
{
  PetscReal squared = 0;

  PetscFunctionBegin;
  PetscCall(EstimateAll(&(DataEstimator){indicators, solution, f, 1, .estimate = EstimateSource}, &squared));
  indicators->tail = PetscSqrtReal(squared);
  PetscFunctionReturn(PETSC_SUCCESS);
}
