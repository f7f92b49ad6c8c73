#include "fem/assembly/patches.h"
#include "core/sys/memory.h"
#include "fem/assembly/collocation.h"
#include <petscdt.h>

static const PetscReal inset    = 1e-7;  /* of the probes, against the patch: more than a mesh file's rounding */
static const PetscReal rounding = 1e-11; /* of the values, after they have been extrapolated */
static const PetscReal thinnest = 1e-12; /* of a patch that may be halved, against its coordinates */

int PatchRoughestDirection(const Patch *patch)
{
  int best = 0;

  for (int d = 1; d < 3; d++) /* a slanted jump misses alike in all, and the patch should then stay square */
    if (patch->miss[d] * PetscSqrtReal(patch->width[d]) > patch->miss[best] * PetscSqrtReal(patch->width[best])) best = d;
  return best;
}

PetscBool PatchIsRough(const Patch *patch, PetscReal share)
{
  const Range r = patch->range;

  return (PetscBool)(PatchMiss(patch) > share * (r.high - r.low) + rounding * PetscMax(r.high, -r.low));
}

/* The first Gauss point of line i along a direction in which they lie `stride` apart. */
static PetscInt LineStart(const Survey *s, PetscInt stride, PetscInt i)
{
  return i / stride * stride * s->along + i % stride;
}

/* That line's low probe, which its high one follows. */
static PetscInt LineProbe(const Survey *s, int d, PetscInt i)
{
  return s->ngauss + 2 * (d * s->nlines + i);
}

/* Its k-th point, of which the first and the last are the probes. */
static PetscInt LinePoint(const Survey *s, int d, PetscInt line, PetscInt k)
{
  const PetscInt stride = PetscPowInt(s->along, d);

  return k == 0 || k > s->along ? LineProbe(s, d, line) + (k > 0) : LineStart(s, stride, line) + (k - 1) * stride;
}

static PetscErrorCode PlacePoints(Survey *s)
{
  const int  dim   = shapes[s->cells->shape].dim;
  PetscReal *gauss = s->gauss, *weight = s->gaussWeight;

  PetscFunctionBegin;
  PetscCall(PetscDTGaussQuadrature(s->along, 0, 1, gauss, weight));
  for (PetscInt i = 0; i < s->along; i++) {
    s->toEnd[i] = 1;
    for (PetscInt j = 0; j < s->along; j++) s->toEnd[i] *= j == i ? 1 : (inset - gauss[j]) / (gauss[i] - gauss[j]);
  }
  for (PetscInt i = 0; i < s->along; i++) {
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
        PetscReal *probe = s->unit[LineProbe(s, d, i) + end];

        memcpy(probe, s->unit[LineStart(s, PetscPowInt(s->along, d), i)], sizeof(*s->unit));
        probe[d] = end ? 1 - inset : inset;
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SurveyCreate(const Mesh *mesh, const Cells *cells, const Function *function, PetscInt width, Fault *fault,
                            Survey **survey)
{
  const PetscInt dim = shapes[cells->shape].dim;
  Survey        *s;

  PetscFunctionBegin;
  PetscCall(CallocHuge(1, survey));
  s           = *survey;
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

/* Moves a point of the cube into the reference cell, and returns the measure of that map. */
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

/* The map of one cell, which is affine unless its block is distorted. */
typedef struct {
  PetscInt  c;
  Corners   cell;
  PetscReal edge[3][3];
  Frame     frame;
} Map;

static void MapSet(const Survey *s, PetscInt c, Map *map)
{
  const ShapeInfo *shape = &shapes[s->cells->shape];

  *map = (Map){.c = c};
  ListedCorners(s->mesh, s->cells, c, &map->cell);
  map->frame = FirstCornerFrame(&map->cell);
  for (int r = 0; r < shape->dim; r++)
    for (int d = 0; d < 3; d++) map->edge[d][r] = map->cell.x[shape->frame[r]][d] - map->cell.x[0][d];
}

/* Takes the points and their weights from the cube to the reference cell, and finds them in the real one. */
static void Locate(Survey *s, PetscInt ncells, PetscInt each)
{
  const PetscInt dim        = s->mesh->dim;
  const int      simplexDim = SimplexDim(s->cells->shape);
  Map            map        = {.c = -1};
  PetscReal      x[3];
  Basis          basis;

  for (PetscInt k = 0, i = 0; k < ncells; k++) {
    if (map.c != s->list[k]) MapSet(s, s->list[k], &map);
    for (PetscInt q = 0; q < each; q++, i++) {
      s->weight[i] *= Collapse(simplexDim, s->point[i]);
      for (int d = 0; d < 3; d++) x[d] = map.cell.x[0][d] + Dot(map.edge[d], s->point[i]);
      if (s->cells->distorted) {
        BasisEvaluate(map.cell.shape, s->point[i], &basis);
        PointOf(&map.cell, &basis, x);
        FrameSet(&map.cell, &basis, &map.frame);
      }
      s->weight[i] *= map.frame.measure;
      for (PetscInt d = 0; d < dim; d++) s->x[i * dim + d] = x[d];
    }
  }
}

void SurveyPoints(Survey *s, PetscInt ncells, PetscInt each)
{
  const Mesh *mesh = s->mesh;

  Locate(s, ncells, each);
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

PetscReal SurveyValue(const Survey *s, PetscInt point)
{
  PetscReal sum = 0;

  for (PetscInt k = 0; k < s->width; k++) sum += s->values[point * s->width + k] / PetscSqrtReal((PetscReal)k + 1);
  return sum;
}

PetscReal SurveySteepest(const Survey *s, PetscInt i, int d, PetscInt line, PetscInt ends[2])
{
  PetscReal largest = -1;

  for (PetscInt k = 0; k <= s->along; k++) {
    const PetscInt  low = LinePoint(s, d, line, k), high = LinePoint(s, d, line, k + 1);
    const PetscReal size = PetscAbsReal(SurveyValue(s, i * s->npoints + high) - SurveyValue(s, i * s->npoints + low));

    if (k > 0 && !(isfinite(size) && size > largest)) continue;
    largest = isfinite(size) ? size : -1;
    ends[0] = low;
    ends[1] = high;
  }
  return largest;
}

/* Rounding may put a probe on a side where the function is singular. It then shows nothing. */
static PetscReal MissAlong(const Survey *s, int d, const PetscReal values[])
{
  const PetscInt stride = PetscPowInt(s->along, d), width = s->width;
  PetscReal      miss = 0;

  for (PetscInt i = 0; i < s->nlines; i++) {
    const PetscReal *line = values + LineStart(s, stride, i) * width, *probe = values + LineProbe(s, d, i) * width;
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

PetscReal SurveyTopDegree(const Survey *s, PetscInt i, int d, PetscReal unit)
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

void SurveyAddLoads(const Survey *s, PetscInt c, PetscInt first, PetscInt n, PetscScalar load[])
{
  const Lagrange *lagrange = s->cells->lagrange;
  PetscReal       value[MAX_NODES], sums[MAX_NODES];

  memset(sums, 0, lagrange->n * sizeof(*sums));
  for (PetscInt q = first; q < first + n; q++) {
    const PetscReal scale = s->weight[q] * s->values[q];

    if (scale == 0) continue;
    LagrangeEvaluate(lagrange, s->point[q], value, NULL);
    for (int a = 0; a < lagrange->n; a++) sums[a] += scale * value[a];
  }
  CellAddLoads(s->cells, c, sums, load);
}

static void MeasureLength(const Survey *s, int d, const PetscReal x[], Patch *patch)
{
  const PetscInt   dim  = s->mesh->dim;
  const PetscReal *ends = x + LineProbe(s, d, (s->nlines - 1) / 2) * dim;

  patch->length[d] = 0;
  patch->thin[d]   = PETSC_TRUE;
  for (PetscInt e = 0; e < dim; e++) {
    patch->length[d] += PetscSqr(ends[dim + e] - ends[e]);
    if (PetscAbsReal(ends[dim + e] - ends[e]) > thinnest * PetscAbsReal(ends[e])) patch->thin[d] = PETSC_FALSE;
  }
  patch->length[d] = PetscSqrtReal(patch->length[d]);
}

static void Measure(Survey *s, PetscInt first, Patch *patch)
{
  const PetscReal *x      = s->x + first * s->mesh->dim;
  PetscReal       *values = s->values + first * s->width;

  FunctionCheck(s->function, s->mesh->dim, s->ngauss, x, s->width, values, s->fault);
  patch->range  = (Range){*values, *values};
  patch->volume = 0;
  RangeInclude(&patch->range, s->ngauss * s->width, values);
  for (PetscInt q = 0; q < s->ngauss; q++) patch->volume += s->weight[first + q];
  for (int d = 0; d < shapes[s->cells->shape].dim; d++) {
    patch->miss[d] = 0;
    MeasureLength(s, d, x, patch);
    for (PetscInt k = 0; k < s->width && !s->fault->message[0]; k++) {
      const PetscReal miss = MissAlong(s, d, values + k);

      patch->miss[d] = PetscMax(patch->miss[d], miss);
    }
  }
}

void SurveyPatches(Survey *s, PetscInt n, Patch patches[])
{
  for (PetscInt k = 0, i = 0; k < n; k++) {
    const Patch *patch = &patches[k];

    s->list[k] = patch->cell;
    for (PetscInt q = 0; q < s->npoints; q++, i++) {
      for (int d = 0; d < 3; d++) s->point[i][d] = patch->low[d] + patch->width[d] * s->unit[q][d];
      s->weight[i] = s->unitWeight[q] * PatchShare(patch);
    }
  }
  SurveyPoints(s, n, s->npoints);
  for (PetscInt i = 0; i < n; i++) Measure(s, i * s->npoints, &patches[i]);
}
