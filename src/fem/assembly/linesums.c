/* From the samples on the lines of cells around a line of nodes to its integrals. */
#include "fem/assembly/linesums.h"
#include "fem/assembly/samplerimpl.h"

/* Sums along y or z into `room`. A flat direction hands its one line on as the middle output. Outputs that are 0 are NULL. */
static void SumAcross(const Sampler *s, const SampledTerm *term, int d, const PetscReal *const in[4], PetscReal room[],
                      const PetscReal *out[3])
{
  const PetscInt n = s->span[0].npoints * s->span[0].ncells;

  out[0] = out[2] = NULL;
  out[1]          = in[0];
  if (s->span[d].npoints == 1) return;
  ContractSet(term->factor[d], n, in, (PetscReal *[]){room, room + n, room + 2 * (size_t)n});
  for (int a = 0; a < 3; a++) out[a] = a == 1 || term->factor[d] != FACTOR_V ? room + (size_t)a * n : NULL;
}

static void SumAlong(const Sampler *s, const SampledTerm *term, const PetscReal in[], size_t stride, PetscScalar middle[])
{
  const PetscReal *second = in + s->span[0].ncells;

  if (s->span[0].npoints == 1) *middle += *in;
  else
    ContractAdd(term->factor[0], s->span[0].nnodes, (const PetscReal *[]){in, second, in + 1, second + 1},
                (PetscReal *[]){middle - stride, middle, middle + stride});
}

/* `first` is the lowest line of cells that the nodes touch, and `middle` is where their own couplings go. */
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
