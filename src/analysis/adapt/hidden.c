/*
  Errors from unresolved data (data oscillation), on which the solutions of two orders may agree. They arise where the data jump
  inside a cell, or are symmetric in it.

  The interface error: a jump in a coefficient, or a mask's edge, is misplaced by about the nodes' spacing. The error is the
  fraction of Ω that is misplaced, times the relative size of the jump. The truncation error: f has a tail of polynomial degrees
  beyond the elements', which L^(-s) damps only a little.

  A function is sampled at Gauss points and near a cell's faces, and counts as unresolved where the polynomial through the first
  misses the second. An unresolved part of f with the wave number k changes u by its size over the symbol (a k² + λ_min)^s + V.
  Boundary values err by what the trace of u misses of them.
*/
#include "analysis/adapt/hidden.h"

/* A function is unresolved if its extrapolation error exceeds this fraction of its variation in a cell. */
static const PetscReal unresolved = 0.02;
/* Relative to f's variation in a cell. Half a wave has more than this in the first degree beyond any order of a mesh. */
static const PetscReal negligible = 1e-5;
/* A jump in the middle of a cell is up to this many times the extrapolation error that it causes. */
static const PetscReal jumpPerMiss = 3;

/* A coefficient's relative jump from which it needs a cut. Below it, u responds about linearly. */
static const PetscReal largeJump = 0.1;
/* The contrast from which a Robin weight makes a singularity, as where a Dirichlet side meets a Neumann one. */
static const PetscReal mixedContrast = 10;

typedef struct DataEstimator {
  const Solution *solution;
  FracMGTerm      term;
  const Function *function;
  /* The interface error, or the squared truncation error, of the batch's cell i. It may change miss[], the directions' weights. */
  PetscReal (*estimate)(struct DataEstimator *estimator, PetscInt i, Subcell *cell);
  SubcellBatch *samples;
  PetscScalar  *local; /* u at the local nodes, for the boundary values */
  Jumps         jumps;
  Range         resolved; /* of a coefficient's values in the cells where it is smooth */
  PetscReal     sum;
} DataEstimator;

static PetscBool IsCoefficient(FracMGTerm term)
{
  return (PetscBool)(term <= FRACMG_ROBIN_WEIGHT);
}

/* That of a cell, or of a face's cell, in the block that is being sampled. */
static PetscInt IndicatorNumber(const DataEstimator *in, PetscInt c)
{
  const Indicators *indicators = in->solution->indicators;
  const Cells      *cells      = in->samples->cells;

  return cells->parent ? cells->parent[c] / MAX_FACES : (PetscInt)(FirstIndicator(indicators, cells) - indicators->cell) + c;
}

static Medium *MediumOf(const DataEstimator *in, const Subcell *cell)
{
  return &in->solution->medium[IndicatorNumber(in, cell->cell)];
}

/* Of Ω, or for the Robin weight of a side of a cube as large. */
static PetscReal WholeMeasure(const DataEstimator *in)
{
  const Indicators *indicators = in->solution->indicators;

  return PetscPowReal(indicators->volume, 1 - (in->term == FRACMG_ROBIN_WEIGHT) / (PetscReal)indicators->mesh->cellDim);
}

/* A jump counts against the coefficient's own size plus this, which is that of the other terms beside it. */
static PetscReal Scale(const DataEstimator *in, PetscInt indicator)
{
  const Solution *u = in->solution;

  if (in->term == FRACMG_ROBIN_WEIGHT) return PetscSqrtReal(MediumDiffusion(&u->medium[indicator]).low * u->lo);
  return in->term == FRACMG_REACTION ? u->lo : in->term == FRACMG_POTENTIAL ? PowersAt(&u->settings->powers, u->lo) : 0;
}

/* The probes may lower c and V, so that one that vanishes on a face shows that it screens nothing there. */
static void RecordMedium(const DataEstimator *in, PetscInt i, const Subcell *cell)
{
  SubcellBatch     *s      = in->samples;
  const Form        form   = SettingsStiffnessForm(in->solution->settings);
  PetscReal        *values = s->values + i * s->npoints * s->width;
  CoefficientRanges seen   = CoefficientRangesEmpty();
  Range             range  = cell->range;

  if (in->term < FRACMG_REACTION) {
    RangesIncludeDiffusion(&seen, &form, s->mesh->dim, s->ngauss, s->x + i * s->npoints * s->mesh->dim, values, s->fault);
    MediumOf(in, cell)->diffusion = seen.diffusion;
    return;
  }
  for (PetscInt q = s->ngauss; q < s->npoints; q++) range.low = isfinite(values[q]) ? PetscMin(range.low, values[q]) : range.low;
  *(in->term == FRACMG_REACTION ? &MediumOf(in, cell)->reaction : &MediumOf(in, cell)->potential) = range;
  memcpy(MediumOf(in, cell)->length, cell->length, sizeof(cell->length));
}

/* Arrays of values change only between cells. */
static PetscReal EstimateTerm(DataEstimator *in, PetscInt i, Subcell *cell)
{
  const SubcellBatch *s    = in->samples;
  const PetscReal     miss = SubcellLargestMiss(cell), size = PetscMax(cell->range.high, -cell->range.low);

  if (in->term != FRACMG_ROBIN_WEIGHT) RecordMedium(in, i, cell);
  if (!in->function->values && SubcellIsRough(cell, unresolved))
    return miss / (Scale(in, IndicatorNumber(in, cell->cell)) + PetscMax(size, miss)) * cell->volume /
           (in->solution->degree * WholeMeasure(in));
  RangeInclude(&in->resolved, 2,
               (PetscReal[]){SubcellBatchValue(s, i * s->npoints), SubcellBatchValue(s, i * s->npoints + s->ngauss - 1)});
  return 0;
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
  return cell->volume / (2 * (mesh->insulated ? 1 : in->solution->degree) * WholeMeasure(in));
}

static PetscReal Symbol(const DataEstimator *in, const Subcell *cell, PetscReal number)
{
  return MediumSymbol(in->solution, MediumOf(in, cell), number);
}

/* The rate κ at which a wave along a face decays into Ω. */
static PetscReal DecayRate(const DataEstimator *in, const Subcell *cell, PetscReal number)
{
  const Medium *m = MediumOf(in, cell);

  return PetscSqrtReal(PetscSqr(number) + PetscMax(m->reaction.low, 0) / MediumDiffusion(m).high);
}

/* The symbol's counterpart for a wave in the flux, which gives u the amplitude 1 / (a κ). */
static PetscReal FluxSymbol(const DataEstimator *in, const Subcell *cell, PetscReal number)
{
  const PetscReal rate = DecayRate(in, cell, number);

  return MediumDiffusion(MediumOf(in, cell)).low * rate * PetscSqrtReal(2 * rate);
}

/*
  Legendre's series of a step leaves a fraction 1 / (2 π p) of its square beyond the degree p. Those degrees are waves of numbers
  from 2 p / h on, and the symbol's growth from there damps the higher ones. A step outside all of Gauss's points is p times nearer
  to the end, and finer.
*/
static PetscReal TailOfJump(DataEstimator *in, const Subcell *cell,
                            PetscReal (*symbol)(const DataEstimator *, const Subcell *, PetscReal))
{
  const Solution *u    = in->solution;
  const PetscReal miss = SubcellLargestMiss(cell), variation = cell->range.high - cell->range.low;
  const PetscReal p      = u->degree * (variation < miss / jumpPerMiss ? u->degree + 1 : 1) + 1;
  const PetscReal jump   = PetscMin(jumpPerMiss * miss, PetscMax(variation, miss));
  const PetscReal number = 2 * p / cell->length[SubcellRoughestDirection(cell)], least = symbol(in, cell, number);
  const PetscReal damping = 1 + 2 * PetscMax(PetscLog2Real(symbol(in, cell, 2 * number) / least), 0);

  return PetscSqr(jump / u->indicators->norm / least) * cell->volume / (2 * PETSC_PI * p * damping);
}

/* Half a wave in each cell has only even degrees or only odd ones, so an order may add nothing while the next would. */
static PetscReal TailOfWave(DataEstimator *in, PetscInt i, Subcell *cell)
{
  const PetscReal variation = cell->range.high - cell->range.low, norm = in->solution->indicators->norm;
  PetscReal       sum = 0;

  for (int d = 0; d < in->samples->mesh->cellDim; d++) {
    cell->miss[d] = 0;
    if (!(variation > 0 && SubcellBatchTopDegree(in->samples, i, d, variation) > PetscSqr(negligible))) continue;
    sum += cell->miss[d] =
      cell->volume * SubcellBatchTopDegree(in->samples, i, d, norm * Symbol(in, cell, PETSC_PI / cell->length[d]));
  }
  return sum;
}

static PetscReal EstimateSource(DataEstimator *in, PetscInt i, Subcell *cell)
{
  return SubcellIsRough(cell, unresolved) ? TailOfJump(in, cell, Symbol) : TailOfWave(in, i, cell);
}

static PetscReal EstimateFlux(DataEstimator *in, PetscInt i, Subcell *cell)
{
  (void)i;
  return SubcellIsRough(cell, unresolved) ? TailOfJump(in, cell, FluxSymbol) : 0;
}

/* What the trace misses reaches about a spacing of the nodes into Ω. A step outside all of Gauss's points counts by its miss. */
static PetscReal EstimateBoundaryValue(DataEstimator *in, PetscInt i, Subcell *cell)
{
  const SubcellBatch *s    = in->samples;
  const PetscInt     *node = CellNodes(s->cells, cell->cell);
  const PetscReal     norm = in->solution->indicators->norm, p = in->solution->degree;
  const PetscReal    *top = in->solution->indicators->cell[IndicatorNumber(in, cell->cell)].top;
  PetscReal           basis[MAX_NODES], sum = 0;

  for (PetscInt q = i * s->npoints; q < i * s->npoints + s->ngauss; q++) {
    PetscReal residual = s->values[q];

    LagrangeEvaluate(s->cells->lagrange, s->point[q], basis, NULL);
    for (int a = 0; a < s->cells->lagrange->n; a++) residual -= basis[a] * in->local[node[a]];
    sum += s->weight[q] * PetscSqr(residual / norm);
  }
  if (SubcellIsRough(cell, unresolved))
    sum = PetscMax(sum, PetscSqr(SubcellLargestMiss(cell) / norm / (p + 2)) * cell->volume / (p + 2));
  else
    for (int d = 0; d < shapes[s->cells->shape].dim; d++) cell->miss[d] = s->mesh->lattice ? top[SubcellAxis(s, i, d)] : 1;
  return sum / DecayRate(in, cell, p / cell->length[SubcellRoughestDirection(cell)]);
}

static PetscErrorCode EstimateCell(DataEstimator *in, PetscInt i, Subcell *subcell)
{
  const SubcellBatch *s      = in->samples;
  const PetscInt      number = IndicatorNumber(in, subcell->cell);
  const PetscBool     mask = (PetscBool)(in->term == FRACMG_DOMAIN), rough = SubcellIsRough(subcell, unresolved);
  const PetscReal     amount = in->estimate(in, i, subcell), misses = subcell->miss[0] + subcell->miss[1] + subcell->miss[2];
  Indicator          *cell = &in->solution->indicators->cell[number];

  PetscFunctionBegin;
  if (!(amount > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  in->sum += amount;
  for (int d = 0; misses > 0 && d < shapes[s->cells->shape].dim; d++)
    (IsCoefficient(in->term) || mask ? cell->interface : cell->tail)[SubcellAxis(s, i, d)] += amount * (subcell->miss[d] / misses);
  if ((rough || mask) && (IsCoefficient(in->term) || s->mesh->lattice || s->mesh->cellDim == 1))
    PetscCall(JumpsAdd(&in->jumps, s, i, subcell, number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EstimateBlock(DataEstimator *in)
{
  SubcellBatch  *s      = in->samples;
  const PetscInt ncells = in->term == FRACMG_DOMAIN ? s->cells->nall : s->cells->n;
  Subcell       *batch;

  PetscFunctionBegin;
  PetscCall(CallocHuge(PetscMin(s->capacity, ncells), &batch));
  for (PetscInt next = 0, n; next < ncells && !s->fault->message[0];) {
    for (n = 0; n < s->capacity && next < ncells; n++) batch[n] = SubcellOfWholeCell(next++);
    SubcellBatchSample(s, n, batch);
    for (PetscInt i = 0; i < n && !s->fault->message[0]; i++) PetscCall(EstimateCell(in, i, &batch[i]));
  }
  FreeHuge(batch);
  JumpsLocate(&in->jumps, s);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A material that fills no cell, such as a thin barrier, does not show in u. It counts by its share of the cell, times the factor by
  which it lies beyond those that do. Returns that error.
*/
static PetscReal EstimateThinMaterial(const DataEstimator *in, const Jump *jump)
{
  const Range known = in->resolved;
  PetscReal   error = 0;

  for (int side = 0; side < 2 && known.low <= known.high && JumpIsSharp(jump); side++) {
    const PetscReal value = jump->bracket.value[side], share = side ? 1 - JumpFraction(jump) : JumpFraction(jump);
    PetscReal       excess = PetscAbsReal(value) / (Scale(in, jump->indicator) + PetscMax(known.high, -known.low));

    if (in->term < FRACMG_REACTION && value > 0) excess = PetscMax(excess, known.low / value);
    if (excess > 2) error += (excess - 2) * share * jump->volume / (2 * WholeMeasure(in));
  }
  return error;
}

/* A thin gap in a large c or V holds a peak of u, as high as the symbol at the gap's width lets it be. Returns its squared norm. */
static PetscReal EstimateThinGap(const DataEstimator *in, const Jump *jump)
{
  const int       side  = jump->bracket.value[1] < jump->bracket.value[0];
  const PetscReal share = side ? 1 - JumpFraction(jump) : JumpFraction(jump);
  Medium          m     = in->solution->medium[jump->indicator];
  Range          *term  = in->term == FRACMG_REACTION ? &m.reaction : &m.potential;
  PetscReal       number, height;

  if (in->term != FRACMG_REACTION && in->term != FRACMG_POTENTIAL) return 0;
  if (!JumpIsSharp(jump) || in->resolved.low > in->resolved.high || !(share > 0)) return 0;
  number    = 1 / (share * PetscSqrtReal(SquaredDistance(jump->line[0], jump->line[1])));
  term->low = in->resolved.low;
  height    = MediumSymbol(in->solution, &m, number);
  term->low = jump->bracket.value[side];
  height /= MediumSymbol(in->solution, &m, number);
  return height > 2 ? PetscSqr(height - 2) * share * jump->volume / (2 * WholeMeasure(in)) : 0;
}

/* The errors of each kind add up, to at most all of u. They count as those of layers, since a finer mesh shows them. */
static PetscErrorCode AddThinMaterials(const DataEstimator *in)
{
  Indicators *indicators = in->solution->indicators;
  const Jump *end        = in->jumps.jump + in->jumps.n;
  PetscReal   sums[2]    = {0, 0}, weights[2];

  PetscFunctionBegin;
  for (const Jump *jump = in->jumps.jump; jump < end; jump++) {
    sums[0] += EstimateThinMaterial(in, jump);
    sums[1] += EstimateThinGap(in, jump);
  }
  PetscCall(ReduceReals(indicators->mesh->comm, MPIU_SUM, 2, sums));
  weights[0] = sums[0] > 1 ? 1 / sums[0] : sums[0];
  weights[1] = sums[1] > 1 ? 1 / sums[1] : 1;
  for (const Jump *jump = in->jumps.jump; jump < end; jump++)
    indicators->cell[jump->indicator].layer[jump->axis][0] +=
      weights[0] * EstimateThinMaterial(in, jump) + weights[1] * EstimateThinGap(in, jump);
  indicators->layer = PetscSqrtReal(PetscSqr(indicators->layer) + weights[0] * sums[0] + weights[1] * sums[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WeighJumps(DataEstimator *in)
{
  Indicators *indicators = in->solution->indicators;
  PetscReal   ends[]     = {-in->resolved.low, in->resolved.high};

  PetscFunctionBegin;
  PetscCall(ReduceReals(indicators->mesh->comm, MPIU_MAX, 2, ends));
  in->resolved = (Range){-ends[0], ends[1]};
  if (in->term == FRACMG_DIFFUSION_TENSOR || (in->term == FRACMG_DIFFUSION && ends[1] != in->resolved.low) ||
      (in->term == FRACMG_ROBIN_WEIGHT && ends[1] / mixedContrast > in->resolved.low))
    indicators->mixed = PETSC_TRUE;
  for (PetscInt i = 0; i < in->jumps.n; i++) {
    const Jump      *jump  = &in->jumps.jump[i];
    const PetscReal *value = jump->bracket.value, larger = PetscMax(PetscAbsReal(value[0]), PetscAbsReal(value[1]));
    const PetscReal  size  = JumpIsSharp(jump) ? PetscAbsReal(value[1] - value[0]) / (Scale(in, jump->indicator) + larger) : 0;
    PetscReal       *known = &in->solution->medium[jump->indicator].jump[jump->axis];
    Cut             *cut   = &indicators->cell[jump->indicator].cut[jump->axis];

    if (in->term != FRACMG_ROBIN_WEIGHT) *known = PetscMax(*known, size);
    if (size < largeJump || cut->kind != CUT_OFFERED) continue;
    cut->kind         = CUT_NEEDED;
    indicators->uncut = PETSC_TRUE;
  }
  PetscCall(ReduceAny(indicators->mesh->comm, &indicators->uncut));
  PetscCall(AddThinMaterials(in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a term's errors on some cells or faces to the indicators. */
static PetscErrorCode EstimateAll(DataEstimator in, const Cells blocks[SHAPES])
{
  Indicators     *indicators = in.solution->indicators;
  const Mesh     *mesh       = indicators->mesh;
  const PetscInt  width      = in.term == FRACMG_DIFFUSION_TENSOR ? mesh->dim * mesh->dim : 1;
  const PetscBool mask       = (PetscBool)(in.term == FRACMG_DOMAIN);
  Fault           fault      = {""};
  PetscErrorCode  status;

  PetscFunctionBegin;
  in.resolved    = EmptyRange();
  in.jumps.exact = IsCoefficient(in.term);
  for (const Cells *cells = blocks; cells < blocks + SHAPES; cells++) {
    if (!cells->nall || cells->shape == FRACMG_POINT) continue;
    PetscCall(SubcellBatchCreate(mesh, cells, in.function, width, &fault, &in.samples));
    PetscCall(EstimateBlock(&in));
    FreeHuge(in.samples);
  }
  status = FaultRaise(&fault, mesh->comm);
  if (!status) status = JumpsOfferCuts(&in.jumps, (PetscBool)(mask && mesh->insulated), indicators);
  if (!status && IsCoefficient(in.term)) status = WeighJumps(&in);
  FreeHuge(in.jumps.jump);
  PetscCall(status);
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, 1, &in.sum));
  if (IsCoefficient(in.term) || mask) indicators->interface += in.sum;
  else indicators->tail = PetscSqrtReal(PetscSqr(indicators->tail) + in.sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateInside(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  const Function      *mask   = ctx;
  const PetscErrorCode status = mask->evaluate(dim, n, x, values, mask->ctx);

  for (PetscInt i = 0; !status && i < n; i++) values[i] = isgreater(values[i], 0);
  return status;
}

/* The coefficients come first, since the other terms' errors depend on them. */
static PetscErrorCode EstimateTerms(const Solution *u, Function terms[TERMS], PetscScalar local[])
{
  const Mesh *mesh = u->indicators->mesh;

  PetscFunctionBegin;
  for (int t = 0; t < FRACMG_INITIAL; t++) {
    const Function inside = FunctionNamed(EvaluateInside, &terms[t], terms[t].name);
    DataEstimator  in     = {u, (FracMGTerm)t, t == FRACMG_DOMAIN ? &inside : &terms[t], EstimateTerm, .local = local};

    if (!terms[t].evaluate || (terms[t].values && t > FRACMG_POTENTIAL)) continue;
    if (t == FRACMG_BOUNDARY_VALUE) in.estimate = EstimateBoundaryValue;
    if (t == FRACMG_DOMAIN) in.estimate = EstimateMask;
    if (t == FRACMG_FLUX) in.estimate = EstimateFlux;
    if (t == FRACMG_SOURCE) in.estimate = EstimateSource;
    if (t == FRACMG_FLUX) PetscCall(EstimateAll(in, mesh->neumann));
    if (t == FRACMG_FLUX || t == FRACMG_ROBIN_WEIGHT) PetscCall(EstimateAll(in, mesh->robin));
    else PetscCall(EstimateAll(in, t == FRACMG_BOUNDARY_VALUE ? mesh->dirichlet : mesh->cells));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IndicatorsAddHidden(Indicators *indicators, FracMG fm, Vec u, PetscReal degree)
{
  Solution       solution = {indicators, u, degree, &fm->settings, TypicalPower(fm), fm->space.lo, NULL};
  PetscScalar   *local    = NULL;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(CallocHuge(MeshCountListed(indicators->mesh), &solution.medium));
  if (fm->settings.terms[FRACMG_BOUNDARY_VALUE].evaluate) PetscCall(MeshLocalValues(indicators->mesh, u, &local));
  status = EstimateTerms(&solution, fm->settings.terms, local);
  if (!status) status = SolutionAddLayers(&solution);
  if (!status && fm->settings.terms[FRACMG_POTENTIAL].evaluate) status = SolutionUndoDamping(&solution);
  FreeHuge(solution.medium);
  FreeHuge(local);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
