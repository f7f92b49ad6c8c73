/*
  Loads by adaptive quadrature, above order 1. A fixed rule misplaces a discontinuity of f by a fraction of the cell. That error
  exceeds the elements' own, and two orders may share it, which would hide it from an error estimate.

  In a cell where f is rough, the subcell with the largest error indicator is halved, up to a limit. In the subcells that are still
  rough, each line of Gauss points is split at the discontinuity, which bisection finds, and the rule is applied to both parts.
*/
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/assembly/assembly.h"
#include "fem/assembly/subcells.h"

enum {
  MAX_HALVINGS = 40, /* in a cell */
  BISECTIONS   = 14  /* of the gap between two Gauss points; the discontinuity's slant then limits the accuracy */
};

static const PetscReal smooth     = 1e-4; /* the miss of a subcell that needs no halving, relative to f's variation */
static const PetscReal negligible = 1e-9; /* its error indicator, relative to the mean of |f| */

/* The subcells of a cell that are still rough. */
typedef struct {
  PetscInt cell, n;
  Subcell  subcell[MAX_HALVINGS + 1];
} Worklist;

typedef struct {
  SubcellBatch *batch;
  PetscScalar  *load;    /* by local node */
  PetscReal     sums[2]; /* of |f| and of 1, over whole cells */
  PetscInt      nrough;
  Subcell      *rough;
} AdaptiveLoad;

/* Adds the integrals over the rule's points from `first` on to the loads of cell c's nodes. */
static void AddLoads(const AdaptiveLoad *l, PetscInt c, PetscInt first)
{
  const SubcellBatch *s        = l->batch;
  const Lagrange     *lagrange = s->cells->lagrange;
  PetscReal           value[MAX_NODES], sums[MAX_NODES];

  memset(sums, 0, lagrange->n * sizeof(*sums));
  for (PetscInt q = first; q < first + s->ngauss; q++) {
    const PetscReal scale = s->weight[q] * s->values[q];

    if (scale == 0) continue;
    LagrangeEvaluate(lagrange, s->point[q], value, NULL);
    for (int a = 0; a < lagrange->n; a++) sums[a] += scale * value[a];
  }
  CellAddLoads(s->cells, c, sums, l->load);
}

/* A line of Gauss points that a discontinuity crosses. */
typedef struct {
  const Subcell *subcell;
  Bracket        bracket; /* in the cell's cube */
  PetscReal      weight;  /* across the line */
} SplitLine;

/* The direction in which the most lines cross the jump. */
static int CrossingDirection(const SubcellBatch *s, PetscInt i)
{
  PetscReal sum[3] = {0};
  PetscInt  ends[2];
  int       best = 0;

  for (int d = 0; d < shapes[s->cells->shape].dim; d++) {
    for (PetscInt line = 0; line < s->nlines; line++) sum[d] += SubcellBatchSteepest(s, i, d, line, ends);
    if (sum[d] > sum[best]) best = d;
  }
  return best;
}

static SplitLine SplitLineCreate(const SubcellBatch *s, PetscInt i, const Subcell *subcell, int d, PetscInt number)
{
  SplitLine line = {subcell, BracketCreate(s, i, d, number, 3, (const PetscReal *)s->unit),
                    SubcellFraction(subcell) / subcell->width[d]};
  Bracket  *b    = &line.bracket;

  for (int side = 0; side < 2; side++)
    for (int e = 0; e < 3; e++) b->end[side][e] = subcell->low[e] + subcell->width[e] * b->end[side][e];
  for (int e = 1; e < shapes[s->cells->shape].dim; e++, number /= s->along) line.weight *= s->gaussWeight[number % s->along];
  return line;
}

static void SetPoint(SubcellBatch *s, PetscInt i, const SplitLine *line, PetscReal along, PetscReal weight)
{
  memcpy(s->point[i], line->bracket.end[0], sizeof(*s->point));
  s->point[i][line->bracket.d] = along;
  s->weight[i]                 = line->weight * weight;
}

static void Narrow(SubcellBatch *s, PetscInt n, SplitLine lines[])
{
  for (PetscInt i = 0; i < n; i++) {
    s->list[i] = lines[i].subcell->cell;
    SetPoint(s, i, &lines[i], BracketMiddle(&lines[i].bracket, lines[i].bracket.d), 0);
  }
  SubcellBatchEvaluate(s, n, 1);
  for (PetscInt i = 0; i < n; i++) BracketNarrow(&lines[i].bracket, SubcellBatchValue(s, i));
}

/* Integrates over the parts of the lines before their discontinuities (side 0), or after them (side 1). */
static void IntegrateParts(const AdaptiveLoad *l, int side, PetscInt n, const SplitLine lines[])
{
  SubcellBatch *s = l->batch;

  for (PetscInt i = 0; i < n * s->nlines; i++) {
    const SplitLine *line = &lines[i];
    const int        d    = line->bracket.d;
    const PetscReal  cut = BracketMiddle(&line->bracket, d), length = line->subcell->low[d] + side * line->subcell->width[d] - cut;

    s->list[i / s->nlines] = line->subcell->cell;
    for (PetscInt q = 0; q < s->along; q++)
      SetPoint(s, i * s->along + q, line, cut + length * s->gauss[q], PetscAbsReal(length) * s->gaussWeight[q]);
  }
  SubcellBatchEvaluate(s, n, s->ngauss);
  for (PetscInt i = 0; i < n * s->ngauss; i++) /* rounding may put a very short part on a side where f is singular */
    if (!isfinite(s->values[i]) || s->fault->message[0]) s->values[i] = 0;
  for (PetscInt k = 0; k < n; k++) AddLoads(l, s->list[k], k * s->ngauss);
}

/* Integrates over any number of subcells: by the Gauss rule or, given room for a batch's lines, by the split rule. */
static void Integrate(const AdaptiveLoad *l, PetscInt count, Subcell subcells[], SplitLine lines[])
{
  SubcellBatch *s = l->batch;

  for (PetscInt n; count > 0; count -= n, subcells += n) {
    n = PetscMin(s->capacity, count);
    SubcellBatchSample(s, n, subcells);
    for (PetscInt i = 0; !lines && i < n; i++) AddLoads(l, subcells[i].cell, i * s->npoints);
    if (!lines) continue;
    for (PetscInt i = 0; i < n; i++) {
      const int d = CrossingDirection(s, i);

      for (PetscInt k = 0; k < s->nlines; k++) lines[i * s->nlines + k] = SplitLineCreate(s, i, &subcells[i], d, k);
    }
    for (int k = 0; k < BISECTIONS; k++) Narrow(s, n * s->nlines, lines);
    for (int side = 0; side < 2; side++) IntegrateParts(l, side, n, lines);
  }
}

/* Integrates over the smooth cells, and lists the others. */
static PetscErrorCode TakeWholeCells(AdaptiveLoad *l, Subcell sampled[])
{
  SubcellBatch *s = l->batch;

  PetscFunctionBegin;
  for (PetscInt first = 0; first < s->cells->n && !s->fault->message[0]; first += s->capacity) {
    const PetscInt n = PetscMin(s->capacity, s->cells->n - first);

    for (PetscInt i = 0; i < n; i++) sampled[i] = SubcellOfWholeCell(first + i);
    SubcellBatchSample(s, n, sampled);
    for (PetscInt i = 0; i < n; i++) {
      l->sums[0] += sampled[i].volume * PetscMax(sampled[i].range.high, -sampled[i].range.low);
      l->sums[1] += sampled[i].volume;
      if (!SubcellIsRough(&sampled[i], smooth)) {
        AddLoads(l, sampled[i].cell, i * s->npoints);
        continue;
      }
      PetscCall(ReserveHuge(l->nrough + 1, &l->rough));
      l->rough[l->nrough++] = sampled[i];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 0 if halving would not help. */
static PetscReal ErrorIndicator(const Subcell *subcell)
{
  if (!SubcellIsRough(subcell, smooth) || subcell->thin[SubcellRoughestDirection(subcell)]) return 0;
  return SubcellLargestMiss(subcell) * SubcellFraction(subcell);
}

/* Takes the worst subcell off a worklist, and returns its halves. */
static void HalveWorst(Worklist *worklist, Subcell halves[2])
{
  PetscInt worst = 0;
  int      d;

  for (PetscInt i = 1; i < worklist->n; i++)
    if (ErrorIndicator(&worklist->subcell[i]) > ErrorIndicator(&worklist->subcell[worst])) worst = i;
  halves[0]                = worklist->subcell[worst];
  worklist->subcell[worst] = worklist->subcell[--worklist->n];
  d                        = SubcellRoughestDirection(halves);
  halves[0].width[d] /= 2;
  halves[1] = halves[0];
  halves[1].low[d] += halves[0].width[d];
}

/* Halves one subcell of each of n cells. A half whose indicator is within the tolerance is integrated. */
static void HalveOnce(AdaptiveLoad *l, PetscReal tolerance, PetscInt n, Worklist worklists[], Subcell sampled[])
{
  PetscInt count = 0;

  for (PetscInt c = 0; c < n; c++)
    if (worklists[c].n) HalveWorst(&worklists[c], sampled + 2 * count++);
  SubcellBatchSample(l->batch, 2 * count, sampled);
  for (PetscInt i = 0, c = 0; i < 2 * count; i++) {
    while (worklists[c].cell != sampled[i].cell) c++;
    if (ErrorIndicator(&sampled[i]) > tolerance) worklists[c].subcell[worklists[c].n++] = sampled[i];
    else AddLoads(l, sampled[i].cell, i * l->batch->npoints);
  }
}

static PetscErrorCode TakeRoughCells(AdaptiveLoad *l, PetscReal tolerance, Subcell sampled[])
{
  const PetscInt capacity = PetscMin(l->batch->capacity / 2, l->nrough);
  PetscInt       nsmall   = 0;
  Worklist      *worklists;
  Subcell       *left;
  SplitLine     *lines;

  PetscFunctionBegin;
  PetscCall(CallocHuge(capacity, &worklists));
  PetscCall(CallocHuge(capacity * (MAX_HALVINGS + 1), &left));
  PetscCall(CallocHuge(PetscMin(l->batch->capacity, capacity * (MAX_HALVINGS + 1)) * l->batch->nlines, &lines));
  for (PetscInt next = 0, n, nleft; next < l->nrough;) {
    for (n = 0; n < capacity && next < l->nrough; next++) {
      if (ErrorIndicator(&l->rough[next]) > tolerance) worklists[n++] = (Worklist){l->rough[next].cell, 1, {l->rough[next]}};
      else l->rough[nsmall++] = l->rough[next];
    }
    for (int round = 0; round < MAX_HALVINGS; round++) HalveOnce(l, tolerance, n, worklists, sampled);
    nleft = 0;
    for (PetscInt c = 0; c < n; nleft += worklists[c++].n)
      PetscCall(PetscArraycpy(left + nleft, worklists[c].subcell, worklists[c].n));
    Integrate(l, nleft, left, lines);
  }
  Integrate(l, nsmall, l->rough, NULL);
  FreeHuge(worklists);
  FreeHuge(left);
  FreeHuge(lines);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadBlock(const Mesh *mesh, const Cells *cells, const Function *f, PetscScalar load[], Fault *fault)
{
  AdaptiveLoad l = {.load = load};
  Subcell     *sampled;

  PetscFunctionBegin;
  PetscCall(SubcellBatchCreate(mesh, cells, f, 1, fault, &l.batch));
  PetscCall(CallocHuge(PetscMin(l.batch->capacity, 2 * cells->n), &sampled));
  PetscCall(TakeWholeCells(&l, sampled));
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, 2, l.sums));
  if (l.nrough) PetscCall(TakeRoughCells(&l, negligible * l.sums[0] / l.sums[1], sampled));
  FreeHuge(sampled);
  FreeHuge(l.rough);
  FreeHuge(l.batch);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshAdaptiveLoad(const Mesh *mesh, const Cells blocks[SHAPES], const Function *f, Vec rows)
{
  Fault        fault = {""};
  PetscScalar *load;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &load));
  for (const Cells *cells = blocks; cells < blocks + SHAPES; cells++) {
    PetscBool any = (PetscBool)(cells->n > 0);

    PetscCall(ReduceAny(mesh->comm, &any));
    if (any) PetscCall(LoadBlock(mesh, cells, f, load, &fault));
  }
  PetscCall(MeshSumIntoRows(mesh, &load, rows));
  PetscCall(FaultRaise(&fault, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
