/*
  Errors that arise at the faces of cells, on which the solutions of two orders may agree.

  Where c or V is large, u has layers of a width ℓ with a / ℓ² = max(c, V^(1/s)). A cell is screened if ℓ is less than the length w
  that its end nodes stand for. Its mass then pins those nodes, at every order, and u has a kink or a ramp where it should have a
  layer. Beside such a cell the edge of u's singularity is misplaced by a part of w, and so is a jump that lies inside a cell.

  Each is an error D at a face, within a distance δ of it, which u itself shows. It then spreads as far as the widest layer
  reaches, and decays as the derivative of distance^γ, which is how u grows from an obstacle.
*/
#include "analysis/adapt/hidden.h"
#include "fem/assembly/batch.h"

enum {
  SCALES = 8 /* a factor of 4 apart, at which u is looked at */
};

static const PetscReal finestStep = 1e-4; /* of a difference, relative to w */
static const PetscReal steep      = 0.7;  /* of u's variation across a cell, above which its change at one end is a ramp */
static const PetscReal far        = 10;   /* the ratio from which a layer or a cell is far thinner than another */
static const PetscReal gaussPoint = 0.57735026918962576;

/* Factors of order 1 that the models leave open. They are calibrated by tests/python/test_random_estimates.py. */
static const PetscReal jumpShift = 0.1, lockedShift = 0.3; /* how far a jump is misplaced, in spacings of the nodes */
static const PetscReal spreadShare = 0.5, rampShare = 0.5, tailShare = 0.3;

/* What a cell's neighbours need to know of it. */
typedef enum {
  SCREENING, /* 1 / ℓ, at least */
  OPENNESS,  /* ℓ, at least */
  DIFFUSION,
  RESISTANCE, /* 1 over that */
  THINNESS,   /* 1 over the least distance between its corners */
  TRAITS
} Trait;

typedef struct {
  const Solution *solution;
  Indicators     *indicators;
  const Mesh     *mesh;
  Interpolant    *u;
  PetscReal       range;          /* of the widest layer, or the size of Ω */
  PetscReal      *around[TRAITS]; /* at each local node, the largest of its cells */
  PetscReal       sums[2];
} LayerEstimator;

typedef struct {
  Medium    *medium;
  Indicator *cell;
  PetscInt   place;                         /* of the cell */
  int        d, end;                        /* on a box, its direction and its end of the cell */
  int        npoints;                       /* of a Gauss rule */
  PetscReal  x[FACE_CORNERS][3], normal[3]; /* which points outwards */
  PetscReal  area, depth, spacing;          /* the cell's extent along the normal, and w */
  PetscReal  thinness, across[TRAITS];      /* the cell's own, and the least of what surrounds the face's corners */
  Range      width;                         /* of the layers in the cell */
} CellFace;

/* Of the layers with given coefficients. Of several powers, the first to reach V counts. */
static PetscReal LayerWidth(const Powers *powers, PetscReal a, PetscReal c, PetscReal V)
{
  const PetscReal huge = 300, shift = V + PowersAt(powers, 0);
  PetscReal       logarithm = shift > 0 ? huge : -huge; /* of a / ℓ² */

  for (PetscInt i = 0; shift > 0 && i < powers->n; i++)
    if (powers->exponent[i] > 0) logarithm = PetscMin(logarithm, PetscLogReal(shift / powers->weight[i]) / powers->exponent[i]);
  return PetscSqrtReal(a / PetscMax(c, PetscExpReal(PetscMax(logarithm, -huge))));
}

static Range LayerWidths(const Solution *solution, const Medium *m)
{
  const Powers *powers = &solution->settings->powers;
  const Range   a      = MediumDiffusion(m);

  return (Range){LayerWidth(powers, a.low, m->reaction.high, m->potential.high),
                 LayerWidth(powers, a.high, m->reaction.low, m->potential.low)};
}

static Range CornerDistances(const Corners *cell)
{
  Range squares = EmptyRange();

  for (int a = 1; a < shapes[cell->shape].ncorners; a++)
    for (int b = 0; b < a; b++) RangeInclude(&squares, 1, &(PetscReal){SquaredDistance(cell->x[a], cell->x[b])});
  return (Range){PetscSqrtReal(squares.low), PetscSqrtReal(squares.high)};
}

/* Takes its part along another vector off a vector. */
static void Orthogonalise(PetscReal v[3], const PetscReal other[3])
{
  const PetscReal part = Dot(v, other) / Dot(other, other);

  for (int d = 0; d < 3; d++) v[d] -= part * other[d];
}

static void FindNormal(const Corners *cell, const Face *face, PetscReal normal[3])
{
  const ShapeInfo *shape = &shapes[face->shape];
  const PetscReal *first = cell->x[face->corner[0]];
  PetscReal        edge[2][3], length;

  for (int d = 0; d < 3; d++) {
    normal[d] = 0;
    for (int a = 0; a < shapes[cell->shape].ncorners; a++) normal[d] += first[d] - cell->x[a][d];
    for (int r = 0; r < shape->dim; r++) edge[r][d] = cell->x[face->corner[shape->frame[r]]][d] - first[d];
  }
  if (shape->dim == 2) Orthogonalise(edge[1], edge[0]);
  for (int r = 0; r < shape->dim; r++) Orthogonalise(normal, edge[r]);
  length = PetscSqrtReal(Dot(normal, normal));
  for (int d = 0; d < 3; d++) normal[d] /= length;
}

/* Face f of the cell that has an indicator's number. */
static CellFace CellFaceCreate(const LayerEstimator *in, PetscInt number, int f)
{
  const PetscReal p     = (PetscReal)in->mesh->order;
  const Cells    *cells = in->mesh->cells;
  CellFace        face  = {.medium = in->solution->medium + number, .cell = in->indicators->cell + number};
  const Face     *own;
  Corners         cell;

  while (number >= cells->nall) number -= cells++->nall;
  ListedCorners(in->mesh, cells, number, &cell);
  face.place   = cells->place[number];
  own          = &shapes[cell.shape].face[f];
  face.npoints = shapes[own->shape].ncorners;
  FindNormal(&cell, own, face.normal);
  for (int a = 0; a < face.npoints; a++)
    for (int d = 0; d < 3; d++) {
      face.x[a][d] = cell.x[own->corner[a]][d];
      for (int b = 0; b < face.npoints; b++)
        face.x[a][d] += (1 - gaussPoint) * (cell.x[own->corner[b]][d] - cell.x[own->corner[a]][d]) / face.npoints;
    }
  for (int a = 0; a < shapes[cell.shape].ncorners; a++)
    face.depth = PetscMax(face.depth, Dot(face.normal, face.x[0]) - Dot(face.normal, cell.x[a]));
  while (in->mesh->lattice && PetscAbsReal(face.normal[face.d]) < 0.5) face.d++;
  face.end      = in->mesh->lattice && face.normal[face.d] > 0;
  face.area     = face.cell->volume / face.depth * (ShapeIsSimplex(cell.shape) ? shapes[cell.shape].dim : 1);
  face.spacing  = face.depth / (p * (p + 1));
  face.thinness = 1 / CornerDistances(&cell).low;
  for (int t = 0; t < TRAITS; t++) {
    face.across[t] = PETSC_MAX_REAL;
    for (int a = 0; a < face.npoints; a++) face.across[t] = PetscMin(face.across[t], in->around[t][cell.node[own->corner[a]]]);
  }
  face.width = LayerWidths(in->solution, face.medium);
  return face;
}

/* u over its norm, at a distance outside a point of the face. */
static PetscReal Sample(const LayerEstimator *in, const CellFace *face, const PetscReal point[], PetscReal distance)
{
  PetscReal x[3], value;

  for (int d = 0; d < in->mesh->dim; d++) x[d] = point[d] + distance * face->normal[d];
  InterpolantEvaluateNear(in->u, face->place, 1, x, &value);
  return value / in->indicators->norm;
}

/* The mean square over the face of a difference of u, of some order, whose steps lead inwards from a distance. NaN counts as 0. */
static PetscReal SquaredDifference(const LayerEstimator *in, const CellFace *face, PetscInt order, PetscReal start, PetscReal step)
{
  PetscReal mean = 0;

  for (int q = 0; q < face->npoints; q++) {
    PetscReal sum = 0, binomial = 1;

    for (PetscInt k = 0; k <= order; k++) {
      sum += binomial * Sample(in, face, face->x[q], start - (PetscReal)k * step);
      binomial *= (PetscReal)(k - order) / (PetscReal)(k + 1);
    }
    if (!isnan(sum)) mean += PetscSqr(sum) / face->npoints;
  }
  return mean;
}

/* Beside a large V, u grows as distance^s, and beside any other obstacle as distance^2s. */
static PetscReal Growth(const LayerEstimator *in, PetscBool potential)
{
  return PetscMin((potential ? 1 : 2) * in->solution->s, 1);
}

static PetscBool PotentialDominates(const LayerEstimator *in, const CellFace *face)
{
  const Solution *u = in->solution;
  const Medium   *m = face->medium;

  return (PetscBool)(m->potential.high > PowersAt(&u->settings->powers, PetscMax(m->reaction.high, u->lo)));
}

/* The integral of t^(power - 1) from 1 to a ratio, or 0 if that is less. */
static PetscReal IntegratePower(PetscReal power, PetscReal ratio)
{
  const PetscReal logarithm = PetscLogReal(PetscMax(ratio, 1));

  return power != 0 ? expm1(power * logarithm) / power : logarithm;
}

/* The squared norm of an error that is 1 within a distance of the face. */
static PetscReal Spread(const LayerEstimator *in, const CellFace *face, PetscReal distance, PetscReal growth)
{
  return face->area * distance * (1 + spreadShare * IntegratePower(2 * growth - 1, in->range / distance));
}

/*
  The squared norm, for each unit of area, of the layer that rounds off a kink of unit slope. Under V it has a tail like
  distance^(1 - 2s), which the cell resolves only from w on.
*/
static PetscReal RoundedKink(const LayerEstimator *in, const CellFace *face, PetscReal width)
{
  const PetscReal power = 3 - 4 * PetscMin(in->solution->s, 1), w = face->spacing;
  const PetscReal tail = PotentialDominates(in, face) ? PetscPowReal(width / w, 3 - power) * IntegratePower(-power, w / width) : 0;

  return PetscPowRealInt(width, 3) / 2 + tailShare * tail * PetscPowRealInt(w, 3);
}

/* The squared error if u is misplaced by a distance, outwards or inwards. What lies there may be thinner than that. */
static PetscReal Misplace(const LayerEstimator *in, const CellFace *face, PetscReal distance, PetscReal growth)
{
  PetscReal largest = 0;

  for (int k = 0; k < SCALES; k++, distance /= 4)
    largest = fmax(largest, SquaredDifference(in, face, 1, 0, -distance) * Spread(in, face, PetscAbsReal(distance), growth));
  return largest;
}

/* The squared norm of a ramp, if u has one. It is a multiple of the end nodes' function, whose slope is 1 / 2w. */
static PetscReal Ramp(const LayerEstimator *in, const CellFace *face)
{
  const PetscReal ramp = PetscSqr(2 / finestStep) * SquaredDifference(in, face, 1, 0, finestStep * face->spacing);

  for (int k = 1; k <= 2; k++)
    if (in->mesh->order == 1 || ramp < PetscSqr(steep) * SquaredDifference(in, face, 1, 0, face->depth / k)) return 0;
  return ramp * face->area * face->spacing;
}

/* The width is what the end nodes should stand for to resolve the error, or 0 at a singularity. */
static void AddLayer(LayerEstimator *in, const CellFace *face, PetscReal squared, PetscReal width)
{
  PetscReal *own = &face->cell->layer[face->d][face->end];

  if (width > 0 && squared > *own) {
    const PetscReal layers = PetscCeilReal(PetscLogReal(width / face->spacing) / PetscLogReal(LAYER_RATIO));

    face->cell->layers[face->d][face->end] = (unsigned char)PetscClipInterval(layers, 1, UCHAR_MAX);
  }
  *own += squared;
  in->sums[0] += squared;
}

/*
  A kink is what the cell's polynomial misses just outside. The layer also carries the neighbour's flux, so if that one's diffusion
  is higher, u drops across it by more than the slope outside shows.
*/
static void EstimateScreened(LayerEstimator *in, const CellFace *face)
{
  const PetscReal w = face->spacing, width = PetscMin(face->width.high, w), step = PetscMax(width, finestStep * w);
  const PetscReal kink     = SquaredDifference(in, face, in->mesh->order + 1, step, step) / PetscSqr(step);
  const PetscReal contrast = face->across[DIFFUSION] / MediumDiffusion(face->medium).high;
  const PetscReal reach    = PetscMin((contrast - 1) * face->width.low, in->range);
  const PetscReal drop     = SquaredDifference(in, face, 1, step, step) * PetscSqr(reach / step);
  const PetscReal spread   = Spread(in, face, width, Growth(in, PotentialDominates(in, face)));
  const PetscReal rounded  = PetscMax(PetscSqr(width) * spread, face->area * RoundedKink(in, face, width));

  AddLayer(in, face, rampShare * Ramp(in, face) * PetscSqr(1 - face->width.low / w), 0);
  AddLayer(in, face, kink * rounded + drop * spread, face->width.low);
}

/*
  A wall has far thinner layers on one side than on the other. The extension is singular on both, although u may vanish on one, and
  its lengths go as the root of the diffusion. If that is higher on the open side, the singularity is stronger too.
*/
static void EstimateWall(LayerEstimator *in, const CellFace *face)
{
  const PetscReal growth = Growth(in, (PetscBool)(in->solution->settings->terms[FRACMG_POTENTIAL].evaluate != NULL));
  const PetscReal shift = (1 - growth) * face->spacing, a = MediumDiffusion(face->medium).high;

  if (shift == 0) return;
  if (face->width.high < PetscMin(face->across[OPENNESS] / far, face->depth)) {
    const PetscReal ratio = PetscSqrtReal(face->across[DIFFUSION] / a);

    AddLayer(in, face, ratio * Misplace(in, face, ratio * shift, growth), 0);
  } else if (1 / face->across[SCREENING] < PetscMin(face->width.low / far, face->depth))
    AddLayer(in, face, PetscSqrtReal(a * face->across[RESISTANCE]) * Misplace(in, face, -shift, growth), 0);
}

/* A far thinner neighbour may hold a concentrated source or sink. Its peak is no better resolved at another order. */
static void EstimateBesideSliver(LayerEstimator *in, const CellFace *face)
{
  const PetscReal width = 1 / face->across[THINNESS];

  if (width < PetscMin(1 / face->thinness / far, face->spacing / 2))
    AddLayer(in, face, Ramp(in, face) + (1 - Growth(in, PETSC_FALSE)) * Misplace(in, face, width, 0), width);
}

/*
  The cell's polynomial cannot follow a jump, so the slope is taken from outside. A penalty or a far higher diffusion in a part of
  the cell locks all of it.
*/
static void EstimateJump(LayerEstimator *in, const CellFace *face)
{
  const Range     a       = MediumDiffusion(face->medium);
  const PetscBool locked  = (PetscBool)(face->width.low < face->depth || a.high > far * a.low);
  const PetscReal degree  = in->solution->degree;
  const PetscReal shift   = face->depth * (locked ? lockedShift / PetscMin(degree, 2) : jumpShift / degree);
  const PetscReal spread  = Spread(in, face, shift, Growth(in, PotentialDominates(in, face)));
  const PetscReal squared = PetscSqr(face->medium->jump[face->d]) * SquaredDifference(in, face, 1, shift, shift) * spread;

  face->medium->misplaced[face->d] += squared;
  in->sums[1] += squared;
}

static void EstimateCell(LayerEstimator *in, Shape shape, PetscInt number)
{
  for (int f = 0; f < shapes[shape].nfaces; f++) {
    const CellFace face = CellFaceCreate(in, number, f);

    EstimateWall(in, &face);
    EstimateBesideSliver(in, &face);
    if (face.width.low < face.spacing) EstimateScreened(in, &face);
    if (face.medium->jump[face.d] > 0) EstimateJump(in, &face);
  }
}

/* On a screened cell's Neumann or Robin face, the flux that u leaves unbalanced drives a layer. */
static PetscErrorCode EstimateNatural(LayerEstimator *in, const Cells blocks[SHAPES], const Function *robin)
{
  const Function *flux = &in->solution->settings->terms[FRACMG_FLUX];
  CellBatch      *batch;

  PetscFunctionBegin;
  PetscCall(CellBatchCreate(in->mesh, blocks, RULE_ASSEMBLY, &batch));
  while (CellBatchNext(batch)) {
    const PetscInt   n = batch->element->npoints, *parent = batch->cells->parent + batch->first;
    const PetscReal *weight = CellBatchWeights(batch), *g = flux->evaluate ? CellBatchEvaluate(batch, flux, 1, 0) : NULL;
    const PetscReal *beta = robin ? CellBatchEvaluate(batch, robin, 1, 1) : NULL;

    for (PetscInt c = 0; c < batch->n; c++) {
      const CellFace  face  = CellFaceCreate(in, parent[c] / MAX_FACES, (int)(parent[c] % MAX_FACES));
      const PetscReal width = PetscMin(face.width.high, face.spacing), step = finestStep * face.spacing;
      const PetscReal a = MediumDiffusion(face.medium).low;

      for (PetscInt i = c * n; face.width.low < face.spacing && i < (c + 1) * n; i++) {
        const PetscReal *x = batch->x + i * in->mesh->dim, u = Sample(in, &face, x, 0), b = beta ? beta[i] : 0;
        const PetscReal  residual = (g ? g[i] / in->indicators->norm : 0) - b * u - a * (u - Sample(in, &face, x, -step)) / step;

        if (!isnan(residual))
          AddLayer(in, &face, PetscSqr(residual / (a + PetscMax(b, 0) * width)) * weight[i] * RoundedKink(in, &face, width),
                   face.width.low);
      }
    }
  }
  PetscCall(CellBatchFinish(&batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives a cell's traits to its corners. Returns whether it has a jump, may be screened, or is far thinner than another may be. */
static PetscBool SurveyCell(LayerEstimator *in, const Corners *cell, const Medium *m)
{
  const Range     width = LayerWidths(in->solution, m), size = CornerDistances(cell);
  const PetscReal traits[TRAITS] = {1 / width.high, width.low, MediumDiffusion(m).high, 1 / MediumDiffusion(m).high, 1 / size.low};

  for (int t = 0; t < TRAITS; t++)
    for (int a = 0; a < shapes[cell->shape].ncorners; a++)
      in->around[t][cell->node[a]] = PetscMax(in->around[t][cell->node[a]], traits[t]);
  in->range = PetscMax(in->range, width.high);
  return (PetscBool)(m->jump[0] + m->jump[1] + m->jump[2] > 0 || width.low < size.high);
}

static PetscBool TouchesSliver(const LayerEstimator *in, const Corners *cell)
{
  const PetscReal least = far / CornerDistances(cell).low;

  for (int a = 0; a < shapes[cell->shape].ncorners; a++)
    if (in->around[THINNESS][cell->node[a]] > least) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Fills in the traits and the range, and finds whether any face may have an error. */
static PetscErrorCode Survey(LayerEstimator *in, PetscBool *any)
{
  const Mesh   *mesh = in->mesh;
  const Medium *m    = in->solution->medium;
  Corners       cell;

  PetscFunctionBegin;
  for (int t = 0; t < TRAITS; t++) PetscCall(CallocHuge(mesh->nnodes, &in->around[t]));
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; m += cells++->nall)
    for (PetscInt c = 0; c < cells->n; c++) {
      ListedCorners(mesh, cells, c, &cell);
      if (SurveyCell(in, &cell, &m[c])) *any = PETSC_TRUE;
    }
  for (int t = 0; t < TRAITS; t++) PetscCall(MeshReduceMax(mesh, MPIU_REAL, in->around[t]));
  for (PetscInt c = 0; !*any && c < MeshCountCells(mesh); c++)
    *any = (PetscBool)(MeshGetCorners(mesh, c, &cell) && TouchesSliver(in, &cell));
  PetscCall(ReduceReals(mesh->comm, MPIU_MAX, 1, &in->range));
  PetscCall(ReduceAny(mesh->comm, any));
  in->range = PetscMin(in->range, PetscPowReal(in->indicators->volume, 1 / (PetscReal)mesh->cellDim));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The interface error is another estimate of this one, which suits a u that is spread over Ω. So only the excess is added. */
static void AddMisplaced(const Solution *solution, PetscReal error)
{
  Indicators     *all    = solution->indicators;
  const PetscReal excess = error - all->interface;

  if (!(excess > 0)) return;
  for (PetscInt c = 0, n = MeshCountListed(all->mesh); c < n; c++)
    for (int d = 0; d < 3; d++) all->cell[c].tail[d] += PetscSqr(excess / error) * solution->medium[c].misplaced[d];
  all->tail = PetscSqrtReal(PetscSqr(all->tail) + PetscSqr(excess));
}

static PetscErrorCode Estimate(LayerEstimator *in)
{
  const Mesh *mesh   = in->mesh;
  Indicators *all    = in->indicators;
  PetscInt    before = 0;

  PetscFunctionBegin;
  PetscCall(InterpolantCreateFromVec(mesh, in->solution->u, &in->u));
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; before += cells++->nall)
    for (PetscInt c = 0; c < cells->n; c++) EstimateCell(in, cells->shape, before + c);
  PetscCall(EstimateNatural(in, mesh->neumann, NULL));
  PetscCall(EstimateNatural(in, mesh->robin, &in->solution->settings->terms[FRACMG_ROBIN_WEIGHT]));
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, 2, in->sums));
  all->layer = PetscSqrtReal(PetscSqr(all->layer) + in->sums[0]);
  AddMisplaced(in->solution, PetscSqrtReal(in->sums[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolutionAddLayers(const Solution *solution)
{
  LayerEstimator in  = {solution, solution->indicators, .mesh = solution->indicators->mesh};
  PetscBool      any = PETSC_FALSE;
  PetscErrorCode status;

  PetscFunctionBegin;
  status = Survey(&in, &any);
  if (!status && any) status = Estimate(&in);
  for (int t = 0; t < TRAITS; t++) FreeHuge(in.around[t]);
  PetscCall(FracMGInterpolantDestroy(&in.u));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
