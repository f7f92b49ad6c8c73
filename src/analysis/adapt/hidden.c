/*
  Errors from unresolved data (data oscillation), on which the solutions of two orders may agree. They arise where the data jump
  inside a cell, or are symmetric in it.

  The interface error: a jump in a coefficient, or a mask's edge, is misplaced by about the nodes' spacing. The error is the
  fraction of Ω that is misplaced, times the relative size of the jump. The truncation error: f has a tail of polynomial degrees
  beyond the elements', which L^(-s) damps only a little.

  A function is sampled at Gauss points and near a cell's faces, and counts as unresolved where the polynomial through the first
  misses the second. An unresolved part of f with the wave number k changes u by its size over the symbol (a k² + λ_min)^s + V.
  On a box a jump is then located by bisection, to the last bit, so that one aligned with the grid can become a grid line.
*/
#include "analysis/adapt/adapt.h"
#include "fem/assembly/subcells.h"

enum {
  BISECTIONS = 60 /* more than a double has bits */
};

static const PetscReal roughFraction   = 0.1; /* of a subcell's largest miss, above which a direction is searched */
static const PetscReal lastingFraction = 0.1; /* of a bracket's initial difference, which a jump keeps and a steep slope loses */

/* A function is unresolved if its extrapolation error exceeds this fraction of its variation in a cell. */
static const PetscReal unresolved = 0.02;
/* Relative to f's variation in a cell. Half a wave has more than this in the first degree beyond any order of a mesh. */
static const PetscReal negligible = 1e-5;
/* A jump in the middle of a cell is up to this many times the extrapolation error that it causes. */
static const PetscReal jumpPerMiss = 3;

/* Of the solution whose error is wanted. */
typedef struct {
  PetscReal     degree; /* the intervals between its nodes that span one of the indicators' cells */
  const Powers *powers;
  PetscReal     s;          /* the single power that stands for their sum */
  PetscReal     lo, leastV; /* lower bounds on L and on V */
  Form          form;
} Solution;

typedef struct DataEstimator {
  Indicators     *indicators;
  const Solution *solution;
  const Function *function;
  PetscInt        width;
  PetscReal       scale; /* a jump counts against the coefficient's own size plus this */
  PetscBool       mask;
  /* The interface error, or the squared truncation error, of the batch's cell i. It may change miss[], the directions' weights. */
  PetscReal (*estimate)(struct DataEstimator *estimator, PetscInt i, Subcell *cell);
  SubcellBatch *samples, *diffusion; /* the second only for f */
  PetscInt      nbrackets;           /* that remain to be bisected */
  Bracket      *brackets;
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

/* Brackets two lines of the i-th subcell along each rough direction. They agree if the jump is aligned with the grid. */
static PetscErrorCode BracketJumps(DataEstimator *in, PetscInt i, const Subcell *subcell, Range found[3])
{
  const SubcellBatch *s   = in->samples;
  const PetscInt      dim = s->mesh->dim;

  PetscFunctionBegin;
  for (int d = 0; d < dim; d++) {
    Bracket first = {0}, last = {0}; /* of the lines whose steps are about the steepest */

    if (!(subcell->miss[d] > roughFraction * SubcellLargestMiss(subcell))) continue;
    for (PetscInt line = 0; line < s->nlines; line++) {
      const Bracket bracket = BracketCreate(s, i, d, line, dim, s->x + i * s->npoints * dim);

      if (bracket.size > 2 * first.size) first = bracket;
      if (bracket.size > first.size / 2) last = bracket;
    }
    if (first.size == 0) continue;
    first.found = last.found = &found[d];
    PetscCall(ReserveHuge(in->nbrackets + 2, &in->brackets));
    in->brackets[in->nbrackets++] = first;
    in->brackets[in->nbrackets++] = last;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Bisect(SubcellBatch *s, PetscInt n, Bracket brackets[])
{
  const PetscInt dim = s->mesh->dim;

  for (PetscInt i = 0; i < n; i++) {
    Bracket *b = &brackets[i];

    b->x[b->d] = BracketMiddle(b);
    memcpy(s->x + i * dim, b->x, dim * sizeof(*b->x));
  }
  FunctionCall(s->function, dim, n, s->x, s->values, s->fault);
  for (PetscInt i = 0; i < n; i++) BracketNarrow(&brackets[i], SubcellBatchValue(s, i));
}

/*
  Bisects all brackets and empties the list. Each one's `found` is widened to include the last point with the lower value, or the
  higher; it becomes unbounded if the function was only steep.
*/
static void LocateJumps(DataEstimator *in, PetscBool higher)
{
  for (PetscInt first = 0; first < in->nbrackets; first += BATCH_POINTS)
    for (int k = 0; k < BISECTIONS; k++) Bisect(in->samples, PetscMin(BATCH_POINTS, in->nbrackets - first), in->brackets + first);
  for (const Bracket *b = in->brackets; in->nbrackets > 0; in->nbrackets--, b++) {
    if (PetscAbsReal(b->value[1] - b->value[0]) > lastingFraction * b->size)
      RangeInclude(b->found, 1, &b->end[(b->value[1] > b->value[0]) == higher]);
    else *b->found = (Range){PETSC_MIN_REAL, PETSC_MAX_REAL};
  }
  FreeHuge(in->brackets);
}

static void SplitByDirection(const Subcell *cell, PetscReal amount, PetscReal parts[3])
{
  const PetscReal misses = cell->miss[0] + cell->miss[1] + cell->miss[2];

  for (int d = 0; misses > 0 && d < 3; d++) parts[d] += amount * (cell->miss[d] / misses);
}

static PetscErrorCode EstimateBlock(DataEstimator *in, PetscReal *sum)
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
      if (MeshIsCollocated(s->mesh) && (rough || in->mask)) PetscCall(BracketJumps(in, i, &batch[i], cell->jump));
      *sum += amount;
    }
  }
  FreeHuge(batch);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the sum over all ranks to the total. */
static PetscErrorCode EstimateAll(DataEstimator *in, PetscReal *total)
{
  const Mesh *mesh  = in->indicators->mesh;
  const Form *form  = &in->solution->form;
  Fault       fault = {""};
  PetscReal   sum   = 0;

  PetscFunctionBegin;
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++) {
    if (!cells->nall) continue;
    PetscCall(SubcellBatchCreate(mesh, cells, in->function, in->width, &fault, &in->samples));
    if (in->estimate == EstimateSource)
      PetscCall(SubcellBatchCreate(mesh, cells, form->diffusion, DiffusionWidth(form, mesh->dim), &fault, &in->diffusion));
    PetscCall(EstimateBlock(in, &sum));
    LocateJumps(in, (PetscBool)(in->mask && mesh->insulated));
    FreeHuge(in->samples);
    FreeHuge(in->diffusion);
  }
  PetscCall(FaultRaise(&fault, mesh->comm));
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, 1, &sum));
  *total += sum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateInside(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  const Function      *mask   = ctx;
  const PetscErrorCode status = mask->evaluate(dim, n, x, values, mask->ctx);

  for (PetscInt i = 0; !status && i < n; i++) values[i] = isgreater(values[i], 0);
  return status;
}

/* Arrays of values change only between cells. */
PetscErrorCode IndicatorsAddHidden(Indicators *indicators, FracMG fm, PetscReal degree)
{
  const Settings *settings = &fm->settings;
  const PetscReal leastV   = fm->op.V ? PetscMax(fm->op.lowestV, 0) : 0;
  const Solution  u        = {degree, &settings->powers, TypicalPower(fm), fm->space.lo, leastV, SettingsStiffnessForm(settings)};
  const PetscInt  dim      = indicators->mesh->dim;
  PetscReal       squaredTail = 0;

  PetscFunctionBegin;
  for (int t = 0; t < TERMS; t++) {
    Function       *term  = &fm->settings.terms[t];
    const PetscInt  width = t == FRACMG_DIFFUSION_TENSOR ? dim * dim : 1;
    const PetscReal scale = t == FRACMG_REACTION ? u.lo : t == FRACMG_POTENTIAL ? PowersAt(u.powers, u.lo) : 0;

    if (!term->evaluate || term->values) continue;
    if (t <= FRACMG_POTENTIAL)
      PetscCall(
        EstimateAll(&(DataEstimator){indicators, &u, term, width, scale, .estimate = EstimateTerm}, &indicators->interface));
    if (t == FRACMG_DOMAIN) {
      const Function inside = FunctionNamed(EvaluateInside, term, term->name);

      PetscCall(EstimateAll(&(DataEstimator){indicators, &u, &inside, 1, .mask = PETSC_TRUE, .estimate = EstimateMask},
                            &indicators->interface));
    }
    if (t == FRACMG_SOURCE)
      PetscCall(EstimateAll(&(DataEstimator){indicators, &u, term, 1, .estimate = EstimateSource}, &squaredTail));
  }
  indicators->tail = PetscSqrtReal(squaredTail);
  PetscFunctionReturn(PETSC_SUCCESS);
}
