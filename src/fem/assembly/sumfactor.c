/*
  Sum factorisation for Q1 elements on a box. A basis function is a product of hat functions, so each term of an integral is a
  product of one-dimensional factors. The samples at the Gauss points are contracted with these along z, then y, then x, for a
  whole grid line of nodes at once, so that every loop runs along x and vectorises.
*/
#include "core/sys/processor.h"
#include "fem/assembly/samplerimpl.h"

/* The integral of x - 1/2 against the linear function that rises by 1 between the Gauss points is 1 / (4 √3). */
static const PetscReal moment = 0.14433756729740644113;

static inline void Put(PetscBool add, PetscReal *target, PetscReal value)
{
  *target = add ? *target + value : value;
}

/*
  For n nodes, turns the samples at the two Gauss points of the two cells beside each into its couplings to the node before, itself
  and the node after. A cell enters by the sum and the difference of its samples, so that equal samples give exactly symmetric
  stencils. `factor` and `add` are constants wherever this is inlined.
*/
INLINE void ContractLoop(Factor1D factor, PetscBool add, PetscInt n, const PetscReal *const samples[4], PetscReal *restrict before,
                         PetscReal *restrict self, PetscReal *restrict after)
{
  const PetscReal *a = samples[0], *b = samples[1], *c = samples[2], *d = samples[3];

  for (PetscInt i = 0; i < n; i++) {
    const PetscReal left = a[i] + b[i], leftSlope = moment * (b[i] - a[i]);
    const PetscReal right = c[i] + d[i], rightSlope = moment * (d[i] - c[i]);
    const PetscReal leftNear = left / 4 + leftSlope, rightNear = right / 4 - rightSlope;

    switch (factor) {
    case FACTOR_UV:
      Put(add, before + i, left * (1.0 / 12));
      Put(add, self + i, (left + right) * (1.0 / 6) + (leftSlope - rightSlope));
      Put(add, after + i, right * (1.0 / 12));
      break;
    case FACTOR_DU_V:
      Put(add, before + i, -leftNear);
      Put(add, self + i, leftNear - rightNear);
      Put(add, after + i, rightNear);
      break;
    case FACTOR_U_DV:
      Put(add, before + i, left / 4 - leftSlope);
      Put(add, self + i, leftNear - rightNear);
      Put(add, after + i, -(right / 4 + rightSlope));
      break;
    case FACTOR_DU_DV:
      Put(add, before + i, -left / 2);
      Put(add, self + i, (left + right) / 2);
      Put(add, after + i, -right / 2);
      break;
    case FACTOR_V:
      Put(add, self + i, leftNear + rightNear);
      break;
    }
  }
}

INLINE void Contract(Factor1D factor, PetscBool add, PetscInt n, const PetscReal *const samples[4], PetscReal *const out[3])
{
  if (factor == FACTOR_UV) ContractLoop(FACTOR_UV, add, n, samples, out[0], out[1], out[2]);
  else if (factor == FACTOR_DU_V) ContractLoop(FACTOR_DU_V, add, n, samples, out[0], out[1], out[2]);
  else if (factor == FACTOR_U_DV) ContractLoop(FACTOR_U_DV, add, n, samples, out[0], out[1], out[2]);
  else if (factor == FACTOR_DU_DV) ContractLoop(FACTOR_DU_DV, add, n, samples, out[0], out[1], out[2]);
  else ContractLoop(FACTOR_V, add, n, samples, NULL, out[1], NULL);
}

/*
  Contracts along y or z into `room`. A direction with one point passes its input on as the middle output. Zero outputs are NULL.
*/
static void SumAcross(const Sampler *s, const SampledTerm *term, int d, const PetscReal *const in[4], PetscReal room[],
                      const PetscReal *out[3])
{
  const PetscInt n = s->span[0].npoints * s->span[0].ncells;

  out[0] = out[2] = NULL;
  out[1]          = in[0];
  if (s->span[d].npoints == 1) return;
  Contract(term->factor[d], PETSC_FALSE, n, in, (PetscReal *[]){room, room + n, room + 2 * (size_t)n});
  for (int a = 0; a < 3; a++) out[a] = a == 1 || term->factor[d] != FACTOR_V ? room + (size_t)a * n : NULL;
}

static void SumAlong(const Sampler *s, const SampledTerm *term, const PetscReal in[], size_t stride, PetscScalar middle[])
{
  const PetscReal *second = in + s->span[0].ncells;

  if (s->span[0].npoints == 1) *middle += *in;
  else
    Contract(term->factor[0], PETSC_TRUE, s->span[0].nnodes, (const PetscReal *[]){in, second, in + 1, second + 1},
             (PetscReal *[]){middle - stride, middle, middle + stride});
}

/* `first` is the lowest line of cells that the nodes touch, and `middle` is where their diagonal entries go. */
static void AddTermToLine(const Sampler *s, PetscInt t, PetscInt first, size_t stride, PetscScalar middle[])
{
  const Span        *span = s->span;
  const SampledTerm *term = &s->terms[t];
  const PetscInt     ny = span[1].npoints, nz = span[2].npoints; /* both the cells beside a node, and the points in each */
  const size_t       n     = (size_t)span[0].npoints * span[0].ncells;
  const PetscReal   *in[4] = {NULL}, *byZ[4][3] = {{NULL}}, *byY[3];

  for (PetscInt b = 0; b < ny * ny; b++) {
    for (PetscInt c = 0; c < nz * nz; c++)
      in[c] = RingLine(s, first + c / 2 * span[1].ncells + b / 2, t) + (c % 2 * ny + b % 2) * n;
    SumAcross(s, term, 2, in, s->partial[0] + (nz > 1 ? 3 * n * b : 0), byZ[b]);
  }
  for (int c = 0; c < 3; c++) {
    if (!byZ[0][c]) continue;
    SumAcross(s, term, 1, (const PetscReal *[]){byZ[0][c], byZ[1][c], byZ[2][c], byZ[3][c]}, s->partial[1], byY);
    for (int b = 0; b < 3; b++)
      if (byY[b]) SumAlong(s, term, byY[b], stride, middle + (9 * (c - 1) + 3 * (b - 1)) * (ptrdiff_t)stride);
  }
}

PetscBool SamplerRepeatsLine(Sampler *s, PetscInt j, PetscInt k)
{
  const PetscInt before = SamplerReach(s, j - 1, k), first = SamplerReach(s, j, k);

  if (before < 0 || first < 0) return (PetscBool)(before == first);
  for (PetscInt c = 0; c < s->span[2].npoints; c++)
    for (PetscInt b = 0; b < s->span[1].npoints; b++)
      if (!s->repeats[(first + c * s->span[1].ncells + b) % s->ringLines]) return PETSC_FALSE;
  return PETSC_TRUE;
}

void SamplerAddLine(Sampler *s, PetscInt j, PetscInt k, size_t stride, PetscScalar sums[])
{
  const PetscInt first = SamplerReach(s, j, k);

  if (first < 0) return;
  if (s->integrand.integral == INTEGRAL_LOAD) stride = 0;
  sums += PetscPowInt(3, s->mesh->dim) / 2 * stride + (s->span[0].begin - s->mesh->box->begin[0]);
  for (PetscInt t = 0; t < s->nterms; t++) AddTermToLine(s, t, first, stride, sums);
}
