/* Sampling a function on subcells: the Gauss points and probes, their map to the real cell, and the measures of smoothness. */
#include "fem/assembly/subcells.h"
#include "core/sys/memory.h"
#include <petscdt.h>

static const PetscReal inset    = 1e-7;  /* of the probes, relative to the subcell: more than a mesh file's rounding */
static const PetscReal rounding = 1e-11; /* the relative error of extrapolated values */
static const PetscReal thinnest = 1e-12; /* width that may be halved, relative to the coordinates */

int SubcellRoughestDirection(const Subcell *subcell)
{
  int best = 0;

  for (int d = 1; d < 3; d++) /* an oblique jump has equal misses, and the subcell should then stay square */
    if (subcell->miss[d] * PetscSqrtReal(subcell->width[d]) > subcell->miss[best] * PetscSqrtReal(subcell->width[best])) best = d;
  return best;
}

PetscBool SubcellIsRough(const Subcell *subcell, PetscReal fraction)
{
  const Range r = subcell->range;

  return (PetscBool)(SubcellLargestMiss(subcell) > fraction * (r.high - r.low) + rounding * PetscMax(r.high, -r.low));
}

/* The first Gauss point of line i along a direction in which they lie `stride` apart. */
static PetscInt LineStart(const SubcellBatch *s, PetscInt stride, PetscInt i)
{
  return i / stride * stride * s->along + i % stride;
}

PetscInt SubcellBatchProbe(const SubcellBatch *s, int d, PetscInt line)
{
  return s->ngauss + 2 * (d * s->nlines + line);
}

/* A line's k-th point, of which the first and the last are the probes. */
static PetscInt LinePoint(const SubcellBatch *s, int d, PetscInt line, PetscInt k)
{
  const PetscInt stride = PetscPowInt(s->along, d);

  return k == 0 || k > s->along ? SubcellBatchProbe(s, d, line) + (k > 0) : LineStart(s, stride, line) + (k - 1) * stride;
}

static PetscErrorCode PlacePoints(SubcellBatch *s)
{
  const int  dim   = shapes[s->cells->shape].dim;
  PetscReal *gauss = s->gauss, *weight = s->gaussWeight;

  PetscFunctionBegin;
  PetscCall(PetscDTGaussQuadrature(s->along, 0, 1, gauss, weight));
  for (PetscInt i = 0; i < s->along; i++) {
    s->toEnd[i] = 1;
    for (PetscInt j = 0; j < s->along; j++) s->toEnd[i] *= j == i ? 1 : (inset - gauss[j]) / (gauss[i] - gauss[j]);
    PetscCall(PetscDTLegendreEval(1, (PetscReal[]){2 * gauss[i] - 1}, 1, (PetscInt[]){s->along - 1}, &s->top[i], NULL, NULL));
    s->top[i] *= PetscSqrtReal((PetscReal)(2 * s->along - 1));
  }
  for (PetscInt q = 0; q < s->ngauss; q++) {
    s->unitWeight[q] = 1;
    for (PetscInt d = 0, rest = q; d < dim; d++, rest /= s->along) {
      s->unit[q][d] = gauss[rest % s->along];
      s->unitWeight[q] *= weight[rest % s->along];
    }
  }
  for (int d = 0; d < dim; d++)
    for (PetscInt i = 0; i < s->nlines; i++)
      for (int end = 0; end < 2; end++) {
        PetscReal *probe = s->unit[SubcellBatchProbe(s, d, i) + end];

        memcpy(probe, s->unit[LineStart(s, PetscPowInt(s->along, d), i)], sizeof(*s->unit));
        probe[d] = end ? 1 - inset : inset;
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubcellBatchCreate(const Mesh *mesh, const Cells *cells, const Function *function, PetscInt width, Fault *fault,
                                  SubcellBatch **batch)
{
  const PetscInt dim = shapes[cells->shape].dim;
  SubcellBatch  *s;

  PetscFunctionBegin;
  PetscCall(CallocHuge(1, batch));
  s           = *batch;
  s->mesh     = mesh;
  s->cells    = cells;
  s->function = function;
  s->width    = width;
  s->fault    = fault;
  s->along    = mesh->order + 2;
  s->ngauss   = PetscPowInt(s->along, dim);
  s->nlines   = s->ngauss / s->along;
  s->npoints  = s->ngauss + 2 * dim * s->nlines;
  s->capacity = BATCH_POINTS / s->npoints;
  PetscCall(PlacePoints(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Duffy transformation: moves a point of the cube into the reference cell, and returns the Jacobian determinant. */
static inline PetscReal Collapse(int simplexDim, PetscReal point[3])
{
  PetscReal rest = 1, measure = 1;

  for (int d = 0; d < simplexDim; d++) {
    measure *= rest;
    point[d] *= rest;
    rest -= point[d];
  }
  return measure;
}

/* Maps points first to first + n - 1, with their weights, from the cube to the reference cell and on to the real cell c. */
static void MapPoints(SubcellBatch *s, PetscInt c, PetscInt first, PetscInt n)
{
  const ShapeInfo *shape          = &shapes[s->cells->shape];
  const PetscInt   dim            = s->mesh->dim;
  const int        simplexDim     = SimplexDim(s->cells->shape);
  PetscReal        jacobian[3][3] = {{0}}, x[3]; /* of the affine map, which is exact unless the cells are distorted */
  Corners          cell;
  Frame            frame;
  Basis            basis;

  ListedCorners(s->mesh, s->cells, c, &cell);
  frame = FirstCornerFrame(&cell);
  for (int r = 0; r < shape->dim; r++)
    for (int d = 0; d < 3; d++) jacobian[d][r] = cell.x[shape->frame[r]][d] - cell.x[0][d];
  for (PetscInt i = first; i < first + n; i++) {
    s->weight[i] *= Collapse(simplexDim, s->point[i]);
    for (int d = 0; d < 3; d++) x[d] = cell.x[0][d] + Dot(jacobian[d], s->point[i]);
    if (s->cells->distorted) {
      BasisEvaluate(cell.shape, s->point[i], &basis);
      CornersMapPoint(&cell, &basis, x);
      FrameSet(&cell, &basis, &frame);
    }
    s->weight[i] *= frame.measure;
    for (PetscInt d = 0; d < dim; d++) s->x[i * dim + d] = x[d];
  }
}

void SubcellBatchEvaluate(SubcellBatch *s, PetscInt ncells, PetscInt each)
{
  for (PetscInt k = 0, end = 0; k < ncells; k = end) {
    while (end < ncells && s->list[end] == s->list[k]) end++;
    MapPoints(s, s->list[k], k * each, (end - k) * each);
  }
  SubcellBatchCall(s, ncells, each);
}

void SubcellBatchCall(SubcellBatch *s, PetscInt ncells, PetscInt each)
{
  const Mesh *mesh = s->mesh;

  *mesh->visit = (Visit){s->cells,
                         0,
                         each,
                         s->list,
                         .region = s->cells->region,
                         .faces  = (PetscBool)(shapes[s->cells->shape].dim < mesh->cellDim),
                         .fault  = s->fault};
  FunctionCall(s->function, mesh->dim, ncells * each, s->x, s->values, s->fault);
  *mesh->visit = (Visit){0};
}

PetscReal SubcellBatchValue(const SubcellBatch *s, PetscInt point)
{
  PetscReal sum = 0;

  for (PetscInt k = 0; k < s->width; k++) sum += s->values[point * s->width + k] / PetscSqrtReal((PetscReal)k + 1);
  return sum;
}

PetscReal SubcellBatchSteepest(const SubcellBatch *s, PetscInt i, int d, PetscInt line, PetscInt ends[2])
{
  PetscReal largest = -1;

  for (PetscInt k = 0; k <= s->along; k++) {
    const PetscInt  low = LinePoint(s, d, line, k), high = LinePoint(s, d, line, k + 1);
    const PetscReal size = PetscAbsReal(SubcellBatchValue(s, i * s->npoints + high) - SubcellBatchValue(s, i * s->npoints + low));

    if (k > 0 && !(isfinite(size) && size > largest)) continue;
    largest = isfinite(size) ? size : -1;
    ends[0] = low;
    ends[1] = high;
  }
  return largest;
}

Bracket BracketCreate(const SubcellBatch *s, PetscInt i, int d, PetscInt line, PetscInt dim, const PetscReal x[])
{
  PetscInt ends[2];
  Bracket  b = {.d = d, .size = SubcellBatchSteepest(s, i, d, line, ends)};

  for (int side = 0; side < 2; side++) {
    memcpy(b.end[side], x + ends[side] * dim, dim * sizeof(*x));
    b.value[side] = SubcellBatchValue(s, i * s->npoints + ends[side]);
  }
  return b;
}

void BracketNarrow(Bracket *b, PetscReal middle)
{
  const int side = PetscAbsReal(middle - b->value[1]) < PetscAbsReal(middle - b->value[0]);

  for (int e = 0; e < 3; e++) b->end[side][e] = BracketMiddle(b, e);
  if (isfinite(middle)) b->value[side] = middle;
}

/* Rounding may put a probe on a side where the function is singular. Such a probe is ignored. */
static PetscReal MissAlong(const SubcellBatch *s, int d, const PetscReal values[])
{
  const PetscInt stride = PetscPowInt(s->along, d), width = s->width;
  PetscReal      miss = 0;

  for (PetscInt i = 0; i < s->nlines; i++) {
    const PetscReal *line = values + LineStart(s, stride, i) * width, *probe = values + SubcellBatchProbe(s, d, i) * width;
    PetscReal        ends[] = {probe[0], probe[width]};

    for (PetscInt q = 0; q < s->along; q++) {
      ends[0] -= s->toEnd[q] * line[q * stride * width];
      ends[1] -= s->toEnd[s->along - 1 - q] * line[q * stride * width];
    }
    for (int end = 0; end < 2; end++)
      if (isfinite(ends[end])) miss = PetscMax(miss, PetscAbsReal(ends[end]));
  }
  return miss;
}

PetscReal SubcellBatchTopDegree(const SubcellBatch *s, PetscInt i, int d, PetscReal unit)
{
  const PetscInt stride = PetscPowInt(s->along, d);
  PetscReal      square = 0;

  for (PetscInt line = 0; line < s->nlines; line++) {
    PetscReal moment = 0, weight = 0;

    for (PetscInt k = 0, q = LineStart(s, stride, line); k < s->along; k++, q += stride) {
      moment += s->unitWeight[q] * s->top[k] * s->values[i * s->npoints + q];
      weight += s->unitWeight[q];
    }
    square += PetscSqr(moment / unit) / weight;
  }
  return square;
}

static void MeasureLength(const SubcellBatch *s, int d, const PetscReal x[], Subcell *subcell)
{
  const PetscInt   dim  = s->mesh->dim;
  const PetscReal *ends = x + SubcellBatchProbe(s, d, (s->nlines - 1) / 2) * dim;

  subcell->length[d] = 0;
  subcell->thin[d]   = PETSC_TRUE;
  for (PetscInt e = 0; e < dim; e++) {
    subcell->length[d] += PetscSqr(ends[dim + e] - ends[e]);
    if (PetscAbsReal(ends[dim + e] - ends[e]) > thinnest * PetscAbsReal(ends[e])) subcell->thin[d] = PETSC_FALSE;
  }
  subcell->length[d] = PetscSqrtReal(subcell->length[d]);
}

static void Measure(SubcellBatch *s, PetscInt first, Subcell *subcell)
{
  const PetscReal *x      = s->x + first * s->mesh->dim;
  PetscReal       *values = s->values + first * s->width;

  FunctionCheck(s->function, s->mesh->dim, s->ngauss, x, s->width, values, s->fault);
  subcell->range  = (Range){*values, *values};
  subcell->volume = 0;
  RangeInclude(&subcell->range, s->ngauss * s->width, values);
  for (PetscInt q = 0; q < s->ngauss; q++) subcell->volume += s->weight[first + q];
  for (int d = 0; d < shapes[s->cells->shape].dim; d++) {
    subcell->miss[d] = 0;
    MeasureLength(s, d, x, subcell);
    for (PetscInt k = 0; k < s->width && !s->fault->message[0]; k++) {
      const PetscReal miss = MissAlong(s, d, values + k);

      subcell->miss[d] = PetscMax(subcell->miss[d], miss);
    }
  }
}

void SubcellBatchSample(SubcellBatch *s, PetscInt n, Subcell subcells[])
{
  for (PetscInt k = 0, i = 0; k < n; k++) {
    const Subcell *subcell = &subcells[k];

    s->list[k] = subcell->cell;
    for (PetscInt q = 0; q < s->npoints; q++, i++) {
      for (int d = 0; d < 3; d++) s->point[i][d] = subcell->low[d] + subcell->width[d] * s->unit[q][d];
      s->weight[i] = s->unitWeight[q] * SubcellFraction(subcell);
    }
  }
  SubcellBatchEvaluate(s, n, s->npoints);
  for (PetscInt i = 0; i < n; i++) Measure(s, i * s->npoints, &subcells[i]);
}
