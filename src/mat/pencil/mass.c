/*
  Bounds on the spectrum of D^-1/2 M D^-1/2, with D = diag(M): Gershgorin's, and where his lower bound is poor, a probabilistic
  one from the Lanczos method with a random start.

  If p_k are the orthonormal Lanczos polynomials and t is below all Ritz values, the weight of the start vector on the eigenvalues
  up to t is at most the Christoffel function 1 / Σ p_k(t)². A random start gives each eigenvector a weight of about 1 / N, so
  where the sum is far above N there is almost surely no eigenvalue below t.
*/
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "core/sys/sys.h"
#include "mat/pencil/spectrum.h"

enum {
  MAX_STEPS  = 1000,
  BISECTIONS = 40 /* so a bound below 1e-12, which is as good as singular, counts as 0 */
};

/* An eigenvector's component in the start is below this fraction of a typical one with about this probability. */
static const PetscReal minComponent = 1e-4;
/* Steps on a small matrix are cheap, so it is tested as strictly as one of this size. */
static const PetscReal minSize = 1e6;
/* A bound above this fraction of the lowest Ritz value, or a Gershgorin bound above this, is not worth improving. */
static const PetscReal closeEnough = 0.6;

typedef struct {
  PetscInt  n;
  PetscReal alpha[MAX_STEPS], beta[MAX_STEPS]; /* the diagonal, and the couplings to the next row */
} MassTridiagonal;

/* Whether t is below all Ritz values, and the sum of the squared polynomials there reaches `needed`. */
static PetscBool Excludes(const MassTridiagonal *T, PetscReal t, PetscReal needed)
{
  PetscReal pivot = 1, square = 1, sum = 1;

  for (PetscInt k = 0; k < T->n; k++) {
    pivot = T->alpha[k] - t - (k ? PetscSqr(T->beta[k - 1]) / pivot : 0);
    if (!(pivot > 0)) return PETSC_FALSE;
    if (sum >= needed) continue;
    square = T->beta[k] > 0 ? square * PetscSqr(pivot / T->beta[k]) : needed;
    sum += square;
  }
  return (PetscBool)(sum >= needed);
}

/* The largest such t, or 0. With needed = 0 it is the lowest Ritz value. The matrix has a unit diagonal, so t < 1. */
static PetscReal Bisect(const MassTridiagonal *T, PetscReal needed)
{
  PetscReal t = 0, step = 1;

  for (int k = 0; k < BISECTIONS; k++)
    if (Excludes(T, t + (step /= 2), needed)) t += step;
  return t;
}

/* A coupling of M scaled to a unit diagonal, between two slots. A flat list of them is three times as quick to multiply as rows. */
typedef struct {
  PetscInt  from, to;
  PetscReal value;
} MassEdge;

typedef struct {
  PetscInt   nedges;
  MassEdge  *edges;              /* once for two owned nodes, and on both ranks otherwise */
  PetscReal *current, *previous; /* by slot */
} MassLanczos;

static PetscErrorCode ListEdges(const Pencil *pencil, MassLanczos *l)
{
  const Pattern *p = &pencil->pattern;
  PetscReal     *scale;
  PetscInt       n = 0;

  PetscFunctionBegin;
  PetscCall(CallocHuge(pencil->nentries, &l->edges));
  PetscCall(CallocHuge(p->n + p->nghosts, &scale));
  for (PetscInt i = 0; i < p->n; i++) scale[i] = 1 / PetscSqrtReal(PencilMassDiagonal(pencil, i));
  PetscCall(HaloUpdate(p->halo, MPIU_REAL, scale, scale + p->n));
  for (PetscInt i = 0; i < p->n; i++) {
    const PatternRow row = PatternGetRow(p, i);

    for (PetscInt e = row.first; e < row.end; e++) {
      const PetscInt j = PatternRowSlot(row, e);

      l->edges[n] = (MassEdge){i, j, scale[i] * pencil->m[e] * scale[j]};
      n += j > i;
    }
  }
  l->nedges = n;
  FreeHuge(scale);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales a vector to length 1, given its square on this rank, and says how long it was. */
static PetscErrorCode Normalise(const Pencil *pencil, PetscReal square, PetscReal x[], PetscReal *length)
{
  PetscReal inverse;

  PetscFunctionBegin;
  PetscCall(ReduceReals(pencil->comm, MPIU_SUM, 1, &square));
  *length = PetscSqrtReal(square);
  inverse = isnormal(square) ? 1 / *length : 0;
  for (PetscInt i = 0; i < pencil->pattern.n; i++) x[i] *= inverse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a row to T; the next vector overwrites the previous one. The unit diagonal only shifts T, so the product omits it. */
static PetscErrorCode MassLanczosStep(const Pencil *pencil, MassLanczos *l, MassTridiagonal *T)
{
  const Pattern  *p      = &pencil->pattern;
  const PetscReal before = T->n ? T->beta[T->n - 1] : 0;
  PetscReal      *x = l->current, *next = l->previous, dot = 0, square = 0, alpha;

  PetscFunctionBegin;
  PetscCall(HaloUpdate(p->halo, MPIU_REAL, x, x + p->n));
  for (PetscInt i = 0; i < p->n; i++) next[i] *= -before;
  for (const MassEdge *edge = l->edges; edge < l->edges + l->nedges; edge++) {
    const PetscReal forth = edge->value * x[edge->from], back = edge->value * x[edge->to];

    next[edge->to] += forth;
    next[edge->from] += back;
  }
  for (PetscInt i = 0; i < p->n; i++) dot += x[i] * next[i];
  alpha = dot;
  PetscCall(ReduceReals(pencil->comm, MPIU_SUM, 1, &alpha));
  for (PetscInt i = 0; i < p->n; i++) {
    next[i] -= alpha * x[i];
    square += next[i] * next[i];
  }
  T->alpha[T->n] = 1 + alpha;
  PetscCall(Normalise(pencil, square, next, &T->beta[T->n++]));
  l->previous = x;
  l->current  = next;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LanczosLowerBound(const Pencil *pencil, PetscReal *bound)
{
  const Pattern  *p      = &pencil->pattern;
  const PetscReal needed = PetscMax((PetscReal)pencil->N, minSize) / PetscSqr(minComponent);
  PetscReal       square = 0, length, ritz;
  MassTridiagonal T      = {0};
  MassLanczos     l;

  PetscFunctionBegin;
  PetscCall(ListEdges(pencil, &l));
  PetscCall(CallocHuge(p->n + p->nghosts, &l.current));
  PetscCall(CallocHuge(p->n + p->nghosts, &l.previous));
  for (PetscInt i = 0; i < p->n; i++) {
    l.current[i] = Noise(pencil->firstRow + i);
    square += PetscSqr(l.current[i]);
  }
  PetscCall(Normalise(pencil, square, l.current, &length));
  do {
    PetscCall(MassLanczosStep(pencil, &l, &T));
    ritz   = Bisect(&T, 0);
    *bound = Bisect(&T, needed);
  } while (*bound < closeEnough * ritz && T.n < MAX_STEPS);
  FreeHuge(l.edges);
  FreeHuge(l.current);
  FreeHuge(l.previous);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gershgorin's bounds come first, and are exact for a lumped mass matrix. */
PetscErrorCode PencilFindMassRange(const Pencil *pencil, MassRange *range)
{
  const Pattern *p  = &pencil->pattern;
  PetscReal      hi = 1, lo;

  PetscFunctionBegin;
  for (PetscInt kind = 0; kind < PatternCountKinds(p); kind++) {
    PetscReal sum = 0;

    for (PetscInt e = p->first[kind]; e < p->first[kind + 1]; e++) sum += PetscAbsScalar(pencil->m[e]);
    hi = PetscMax(hi, sum / pencil->m[DiagonalOfKind(p, kind)]);
  }
  PetscCall(ReduceReals(pencil->comm, MPIU_MAX, 1, &hi));
  lo = 2 - hi;
  if (lo < closeEnough) PetscCall(LanczosLowerBound(pencil, &lo));
  PetscCheck(lo > 0, pencil->comm, PETSC_ERR_USER_INPUT,
             "M is not positive definite, or is too ill-conditioned to be a mass matrix");
  *range = (MassRange){lo, hi};
  PetscFunctionReturn(PETSC_SUCCESS);
}
