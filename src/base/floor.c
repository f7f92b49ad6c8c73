/*
  Lanczos's method on a vector of noise bounds the spectrum from below. If p_k are its orthonormal polynomials, the share of the
  start that lies in eigenvalues up to t, for t below all Ritz values, is at most 1 / Σ p_k(t)². Noise gives each eigenvector
  a share of about 1 / N, so where the sum is far above N there is none.
*/
#include "base/floor.h"
#include "support/collective.h"
#include "support/memory.h"

enum {
  MOST_STEPS = 1000,
  BISECTIONS = 40 /* so a floor below 1e-12, which is as good as singular, counts as 0 */
};

/* An eigenvector's component in the noise is below this much of a typical one in as few cases. */
static const PetscReal leastComponent = 1e-4;
/* A small matrix can afford the evidence that one of this size needs. */
static const PetscReal leastSize = 1e6;
/* A floor this close to the lowest eigenvalue, or a bound from the rows that is as high, is not worth improving. */
static const PetscReal closeEnough = 0.6;

typedef struct {
  PetscInt  n;
  PetscReal alpha[MOST_STEPS], beta[MOST_STEPS]; /* the diagonal, and the couplings to the next row */
} Tridiagonal;

/* Whether t is below all Ritz values, and the sum of the squared polynomials there reaches `needed`. */
static PetscBool Excludes(const Tridiagonal *T, PetscReal t, PetscReal needed)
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

/* The largest such t, or 0. With nothing needed it is the lowest Ritz value. The diagonal is 1, so no floor is higher. */
static PetscReal Bisect(const Tridiagonal *T, PetscReal needed)
{
  PetscReal t = 0, step = 1;

  for (int k = 0; k < BISECTIONS; k++)
    if (Excludes(T, t + (step /= 2), needed)) t += step;
  return t;
}

/* The vectors are orthonormal in diag(M). */
typedef struct {
  Vec        current, previous, image;
  PetscReal *diagonal;
} Lanczos;

/* Adds a row to T. The previous vector makes way for the next. */
static PetscErrorCode Step(const Base *base, Lanczos *l, Tridiagonal *T)
{
  const PetscReal    before = T->n ? T->beta[T->n - 1] : 0;
  const PetscScalar *current, *image;
  PetscScalar       *next;
  PetscReal          alpha, square = 0;
  Vec                swap = l->previous;

  PetscFunctionBegin;
  PetscCall(BaseMultiply(base, l->current, NULL, l->image));
  PetscCall(VecDot(l->current, l->image, &alpha));
  PetscCall(VecGetArrayRead(l->current, &current));
  PetscCall(VecGetArrayRead(l->image, &image));
  PetscCall(VecGetArray(l->previous, &next));
  for (PetscInt i = 0; i < base->pattern.n; i++) {
    next[i] = image[i] / l->diagonal[i] - alpha * current[i] - before * next[i];
    square += next[i] * l->diagonal[i] * next[i];
  }
  PetscCall(VecRestoreArray(l->previous, &next));
  PetscCall(VecRestoreArrayRead(l->image, &image));
  PetscCall(VecRestoreArrayRead(l->current, &current));
  PetscCall(ReduceReals(base->comm, MPIU_SUM, 1, &square));
  T->alpha[T->n]  = alpha;
  T->beta[T->n++] = PetscSqrtReal(square);
  if (isnormal(square)) PetscCall(VecScale(l->previous, 1 / PetscSqrtReal(square)));
  l->previous = l->current;
  l->current  = swap;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LanczosCreate(const Base *base, Lanczos *l)
{
  const PetscInt n = base->pattern.n;
  PetscScalar   *start;

  PetscFunctionBegin;
  PetscCall(VecCreateHuge(base->comm, n, base->N, &l->current));
  PetscCall(VecCreateHuge(base->comm, n, base->N, &l->previous));
  PetscCall(VecCreateHuge(base->comm, n, base->N, &l->image));
  PetscCall(CallocHuge(n, &l->diagonal));
  PetscCall(VecSetNoise(l->current));
  PetscCall(VecNormalize(l->current, NULL));
  PetscCall(VecGetArray(l->current, &start));
  for (PetscInt i = 0; i < n; i++) {
    l->diagonal[i] = base->m[BaseDiagonalEntry(base, i)];
    start[i] /= PetscSqrtReal(l->diagonal[i]);
  }
  PetscCall(VecRestoreArray(l->current, &start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(const Base *base, PetscReal *floor)
{
  const PetscReal needed = PetscMax((PetscReal)base->N, leastSize) / PetscSqr(leastComponent);
  PetscReal       ritz;
  Tridiagonal     T = {0};
  Lanczos         l;

  PetscFunctionBegin;
  PetscCall(LanczosCreate(base, &l));
  do {
    PetscCall(Step(base, &l, &T));
    ritz   = Bisect(&T, 0);
    *floor = Bisect(&T, needed);
  } while (*floor < closeEnough * ritz && T.n < MOST_STEPS);
  PetscCall(VecDestroy(&l.current));
  PetscCall(VecDestroy(&l.previous));
  PetscCall(VecDestroy(&l.image));
  FreeHuge(l.diagonal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gershgorin's bound, which is exact for a lumped mass matrix. */
static PetscErrorCode RowFloor(const Base *base, PetscReal *floor)
{
  const Pattern *p = &base->pattern;

  PetscFunctionBegin;
  *floor = 1;
  for (PetscInt i = 0; i < p->n && *floor >= closeEnough; i++) {
    PetscReal sum = 0;

    for (PetscInt e = p->first[p->kind[i]]; e < p->first[p->kind[i] + 1]; e++) sum += PetscAbsScalar(base->m[e]);
    *floor = PetscMin(*floor, 2 - sum / base->m[BaseDiagonalEntry(base, i)]);
  }
  PetscCall(ReduceReals(base->comm, MPIU_MIN, 1, floor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BaseMassFloor(const Base *base, PetscReal *floor)
{
  PetscFunctionBegin;
  PetscCall(RowFloor(base, floor));
  if (*floor < closeEnough) PetscCall(Iterate(base, floor));
  PetscCheck(*floor > 0, base->comm, PETSC_ERR_USER_INPUT,
             "M is not positive definite, or is too ill-conditioned to be a mass matrix");
  PetscFunctionReturn(PETSC_SUCCESS);
}
