/*
  Samples a function at the 2-point Gauss rule of a box's cells, a batch of lines at a time, and scales the samples by the cells'
  widths. A ring buffer keeps the lines that sum factorisation still needs.
*/
#include "core/sys/memory.h"
#include "fem/assembly/samplerimpl.h"

static const PetscReal gaussPoint[2] = {0.21132486540518711775, 0.78867513459481288225}; /* (1 ∓ 1/√3) / 2 */

static PetscErrorCode SpanSetUp(const Lattice *box, int d, int side, Span *span)
{
  const Direction *along  = &box->whole->along[d];
  const PetscBool  across = (PetscBool)(side != NO_SIDE && side / 2 == d), flat = (PetscBool)(across || d >= box->whole->dim);

  PetscFunctionBegin;
  *span = (Span){.begin = box->begin[d], .nnodes = box->end[d] - box->begin[d], .npoints = flat ? 1 : 2};
  if (across) {
    span->begin  = side % 2 ? along->n - 1 : 0;
    span->nnodes = span->begin >= box->begin[d] && span->begin < box->end[d];
  }
  span->ncells = flat ? 1 : span->nnodes + 1;
  PetscCall(PetscMalloc2(span->ncells, &span->width, 2 * span->ncells, &span->point));
  span->width[0] = 1;
  span->point[0] = box->x[d][span->begin];
  for (PetscInt c = 0; !flat && c < span->ncells; c++) {
    const PetscReal *ends = box->x[d] + (span->begin + c + along->n - 1) % along->n;

    span->width[c] = along->width[span->begin + c];
    for (int q = 0; q < 2; q++) span->point[2 * c + q] = ends[0] + gaussPoint[q] * (ends[1] - ends[0]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The derivatives of v and of u are along these directions; -1 is none. */
static PetscErrorCode AddTerm(Sampler *s, PetscInt component, PetscInt test, PetscInt trial)
{
  static const Factor1D factors[2][2] = {{FACTOR_UV, FACTOR_DU_V}, {FACTOR_U_DV, FACTOR_DU_DV}};
  SampledTerm          *term          = &s->terms[s->nterms++];

  PetscFunctionBegin;
  term->component = component;
  for (int d = 0; d < 3; d++) {
    const int derivatives = (test == d) + (trial == d);

    term->factor[d] = s->integrand.integral == INTEGRAL_LOAD ? FACTOR_V : factors[test == d][trial == d];
    PetscCall(PetscMalloc1(s->span[d].ncells, &term->scale[d]));
    for (PetscInt c = 0; c < s->span[d].ncells; c++) {
      const PetscReal h = s->span[d].width[c];

      term->scale[d][c] = h == 0 || derivatives == 0 ? h : derivatives == 1 ? 1 : 1 / h;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListTerms(Sampler *s)
{
  const PetscInt dim = s->mesh->dim;

  PetscFunctionBegin;
  s->width = 1;
  if (s->integrand.integral != INTEGRAL_DIFFUSION) PetscFunctionReturn(AddTerm(s, 0, -1, -1));
  s->width = DiffusionWidth(s->integrand.form, dim);
  for (PetscInt d = 0; d < dim; d++)
    for (PetscInt e = 0; e < dim; e++)
      if (s->width > 1 || d == e) PetscCall(AddTerm(s, s->width > 1 ? d * dim + e : 0, d, e));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SamplerCreate(const Mesh *mesh, Integrand integrand, Sampler **sampler)
{
  const Span *span;
  Sampler    *s;
  size_t      linePoints, sums;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  *s   = (Sampler){.mesh = mesh, .integrand = integrand};
  span = s->span;
  for (int d = 0; d < 3; d++) PetscCall(SpanSetUp(mesh->box, d, integrand.side, &s->span[d]));
  PetscCall(ListTerms(s));
  s->npoints    = span[0].npoints * span[1].npoints * span[2].npoints;
  linePoints    = (size_t)s->npoints * span[0].ncells;
  s->nlines     = span[0].nnodes && span[1].nnodes && span[2].nnodes ? span[1].ncells * span[2].ncells : 0;
  s->batchLines = PetscMax(PetscMin((PetscInt)(BATCH_POINTS / linePoints), s->nlines), 1);
  s->ringLines  = s->batchLines + (span[1].npoints - 1) + (span[2].npoints - 1) * span[1].ncells;
  sums          = (size_t)3 * 2 * span[0].ncells; /* three couplings at the two points of each cell along x */
  PetscCall(CallocHuge(linePoints * s->nterms * s->ringLines, &s->ring));
  PetscCall(CallocHuge(s->ringLines, &s->repeats));
  PetscCall(CallocHuge(linePoints * s->batchLines * mesh->dim, &s->x));
  PetscCall(CallocHuge(linePoints * s->batchLines * s->width, &s->values));
  PetscCall(CallocHuge((size_t)span[0].ncells * s->batchLines, &s->inside));
  PetscCall(CallocHuge(mesh->masked ? mesh->box->end[0] - mesh->box->begin[0] + 2 : 0, &s->local));
  PetscCall(CallocHuge(span[2].npoints > 1 ? 4 * sums : 0, &s->partial[0]));
  PetscCall(CallocHuge(span[1].npoints > 1 ? sums : 0, &s->partial[1]));
  *sampler = s;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks the cells of line (j, k) that lie in the box and have a corner in Ω. The function need not exist elsewhere. */
static void MarkInside(const Sampler *s, PetscInt j, PetscInt k, char inside[])
{
  const Span    *span = s->span;
  const Mesh    *mesh = s->mesh;
  const PetscInt n = span[0].ncells, last = span[0].begin - mesh->box->begin[0] + 1; /* the first cell's upper node in local[] */
  const int      exists = span[1].width[j] > 0 && span[2].width[k] > 0;

  memset(inside, exists && !mesh->masked, (size_t)n);
  for (PetscInt c = 0; exists && mesh->masked && c < span[2].npoints; c++)
    for (PetscInt b = 0; b < span[1].npoints; b++) {
      LatticeNumberLine(mesh->box, span[1].begin + j - b, span[2].begin + k - c, s->local);
      for (PetscInt a = 0; a < span[0].npoints; a++)
        for (PetscInt i = 0; i < n; i++)
          if (span[0].width[i] > 0 && !(mesh->state[s->local[last + i - a]] & NODE_MASKED)) inside[i] = 1;
    }
  if (span[0].width[0] == 0) inside[0] = 0;
  if (span[0].width[n - 1] == 0) inside[n - 1] = 0;
}

/* Moves to the next run [*first, *end) of marked cells. */
static PetscBool NextRun(PetscInt n, const char inside[], PetscInt *first, PetscInt *end)
{
  const char *from = memchr(inside + *end, 1, (size_t)(n - *end)), *to = from ? memchr(from, 0, (size_t)(inside + n - from)) : NULL;

  if (!from) return PETSC_FALSE;
  *first = (PetscInt)(from - inside);
  *end   = to ? (PetscInt)(to - inside) : n;
  return PETSC_TRUE;
}

/* Which of direction d's points is a cell's point q. The function gets them with z running fastest. */
static PetscInt PointAlong(const Sampler *s, PetscInt q, PetscInt d)
{
  for (PetscInt e = 2; e > d; e--) q /= s->span[e].npoints;
  return q % s->span[d].npoints;
}

/* Writes the points of n cells from `cell` on, after those of `count` others. */
static void LocateRun(Sampler *s, const PetscInt cell[3], PetscInt n, PetscInt count)
{
  const PetscInt dim  = s->mesh->dim;
  const size_t   step = (size_t)s->npoints * dim;

  for (PetscInt d = count < s->located ? 1 : 0; d < dim; d++)
    for (PetscInt q = 0; q < s->npoints; q++) {
      const PetscReal *point = s->span[d].point + 2 * cell[d] + PointAlong(s, q, d), first = *point;
      PetscReal       *x = s->x + count * step + q * dim + d;

      if (d == 0)
        for (PetscInt i = 0; i < n; i++) x[i * step] = point[2 * i];
      else if (count >= s->located || *x != first)
        for (PetscInt i = 0; i < n; i++) x[i * step] = first;
    }
  if (!s->mesh->masked) s->located = PetscMax(s->located, count + n);
}

/* Scales a line's values into the ring, with 0 for the cells that have none, and returns the values after them. */
static const PetscReal *StoreLine(const Sampler *s, PetscInt line, const char inside[], const PetscReal values[])
{
  const Span    *span = s->span;
  const PetscInt n    = span[0].ncells;
  const size_t   step = (size_t)s->npoints * s->width;

  for (PetscInt first, end = 0, gap = 0; gap < n; gap = end, values += (end - first) * step) {
    if (!NextRun(n, inside, &first, &end)) first = end = n;
    for (PetscInt q = 0; q < s->npoints; q++) {
      const PetscInt place = (PointAlong(s, q, 2) * span[1].npoints + PointAlong(s, q, 1)) * span[0].npoints + PointAlong(s, q, 0);

      for (PetscInt t = 0; t < s->nterms; t++) {
        const SampledTerm *term   = &s->terms[t];
        const PetscReal    across = term->scale[1][line % span[1].ncells] * term->scale[2][line / span[1].ncells];
        const PetscReal   *value = values + q * s->width + term->component, *along = term->scale[0];
        PetscReal *restrict kept = RingLine(s, line, t) + (size_t)place * n;

        for (PetscInt i = gap; i < first; i++) kept[i] = 0;
        for (PetscInt i = first; i < end; i++) kept[i] = value[(i - first) * step] * (along[i] * across);
      }
    }
  }
  return values;
}

static void Evaluate(Sampler *s, PetscInt n)
{
  const Integrand *f = &s->integrand;

  if (f->function->evaluate) FunctionEvaluate(f->function, s->mesh->dim, n, s->x, s->width, s->values, &s->fault);
  else
    for (PetscInt i = 0; i < n; i++) s->values[i] = 1;
  if (f->integral == INTEGRAL_DIFFUSION) RangesIncludeDiffusion(f->seen, f->form, s->mesh->dim, n, s->x, s->values, &s->fault);
  else if (f->range) RangeInclude(f->range, n, s->values);
}

static void SampleBatch(Sampler *s)
{
  const PetscInt   nlines = PetscMin(s->batchLines, s->nlines - s->next), n = s->span[0].ncells;
  const PetscReal *values = s->values;
  PetscInt         count  = 0;

  for (PetscInt l = 0; l < nlines; l++) {
    PetscInt cell[3] = {0, (s->next + l) % s->span[1].ncells, (s->next + l) / s->span[1].ncells};

    MarkInside(s, cell[1], cell[2], s->inside + l * n);
    for (PetscInt end = 0; NextRun(n, s->inside + l * n, &cell[0], &end); count += end - cell[0])
      LocateRun(s, cell, end - cell[0], count);
  }
  Evaluate(s, count * s->npoints);
  for (PetscInt l = 0; l < nlines; l++, s->next++) {
    const size_t bytes = (size_t)s->nterms * s->npoints * n * sizeof(*s->ring);

    values = StoreLine(s, s->next, s->inside + l * n, values);
    s->repeats[s->next % s->ringLines] =
      (PetscBool)(s->next % s->span[1].ncells > 0 && !memcmp(RingLine(s, s->next, 0), RingLine(s, s->next - 1, 0), bytes));
  }
}

PetscInt SamplerReach(Sampler *s, PetscInt j, PetscInt k)
{
  const Span    *span = s->span;
  const PetscInt b = j - span[1].begin, c = k - span[2].begin, first = c * span[1].ncells + b;

  if (!s->nlines || b < 0 || b >= span[1].nnodes || c < 0 || c >= span[2].nnodes) return -1;
  while (s->next <= first + (span[1].npoints - 1) + (span[2].npoints - 1) * span[1].ncells) SampleBatch(s);
  return first;
}

PetscErrorCode SamplerFinish(Sampler **sampler, Fault *fault)
{
  Sampler *s = *sampler;

  PetscFunctionBegin;
  while (s->next < s->nlines) SampleBatch(s);
  if (!fault->message[0]) *fault = s->fault;
  for (int d = 0; d < 3; d++) {
    PetscCall(PetscFree2(s->span[d].width, s->span[d].point));
    for (PetscInt t = 0; t < s->nterms; t++) PetscCall(PetscFree(s->terms[t].scale[d]));
  }
  FreeHuge(s->ring);
  FreeHuge(s->repeats);
  FreeHuge(s->x);
  FreeHuge(s->values);
  FreeHuge(s->inside);
  FreeHuge(s->local);
  FreeHuge(s->partial[0]);
  FreeHuge(s->partial[1]);
  PetscCall(PetscFree(*sampler));
  PetscFunctionReturn(PETSC_SUCCESS);
}
