/*
  A square root R of the mass matrix, with R R' = M: R = D p(D^-1 M) D^-1/2, where D = diag(M) and p is the Chebyshev series of
  the square root on the spectrum of D^-1 M. Clenshaw's recurrence sums it.
*/
#include "core/sys/memory.h"
#include "mat/pencil/spectrum.h"

enum {
  MAX_TERMS = 15000, /* of the series, down to rounding; a third of them are used */
  BLOCK     = 8      /* equal rows that are multiplied at once */
};

/*
  With λ = centre + radius cos θ, the root is a |1 + q exp(iθ)|. Multiplying the binomial series of (1 + q exp(±iθ))^1/2 gives the
  coefficient of cos kθ.
*/
static PetscErrorCode CreateSeries(MPI_Comm comm, MassRange range, PetscReal rtol, PetscInt *degree, PetscReal *coefficients[])
{
  const PetscReal low = PetscSqrtReal(range.lo), high = PetscSqrtReal(range.hi), a = (high + low) / 2,
                  q     = (high - low) / (high + low);
  const PetscReal terms = q > 0 ? PetscLogReal(PETSC_MACHINE_EPSILON) / PetscLogReal(q) + 1 : 1;
  PetscReal      *binomial, tail = 0;
  PetscInt        n;

  PetscFunctionBegin;
  PetscCheck(terms < MAX_TERMS, comm, PETSC_ERR_SUP,
             "M is too ill-conditioned for white noise: scaled to a unit diagonal, its eigenvalues span about %.1e",
             (double)(range.hi / range.lo));
  n = (PetscInt)terms;
  PetscCall(PetscMalloc1(n, &binomial));
  PetscCall(PetscCalloc1(n, coefficients));
  for (PetscInt j = 0; j < n; j++) binomial[j] = j ? binomial[j - 1] * q * (1.5 - (PetscReal)j) / (PetscReal)j : 1;
  for (PetscInt k = 0; k < n; k++)
    for (PetscInt j = 0; j + k < n; j++) (*coefficients)[k] += (k ? 2 : 1) * a * binomial[j] * binomial[j + k];
  PetscCall(PetscFree(binomial));
  for (*degree = n - 1; *degree > 0; --*degree)
    if ((tail += PetscAbsReal((*coefficients)[*degree])) > rtol * low) break;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step: next = c y + (slope D^-1 M - offset) current - next. The vector `current` has room for the ghosts. */
typedef struct {
  PetscReal        c, slope, offset;
  const PetscReal *y, *scale; /* the second is D^-1, by the kind of row */
  PetscReal       *current, *next;
} Clenshaw;

static inline void StepRows(const Pencil *pencil, const Clenshaw *r, PetscInt i, int count)
{
  const Pattern  *p     = &pencil->pattern;
  const PetscInt  kind  = p->kind[i];
  const PetscReal slope = r->slope * r->scale[kind], c = r->c, offset = r->offset;
  PetscReal       sum[BLOCK] = {0};

  for (PetscInt e = p->first[kind]; e < p->ghost[kind]; e++) {
    const PetscReal *x = r->current + i + p->column[e];

    for (int j = 0; j < count; j++) sum[j] += pencil->m[e] * x[j];
  }
  for (PetscInt e = p->ghost[kind]; e < p->first[kind + 1]; e++)
    for (int j = 0; j < count; j++) sum[j] += pencil->m[e] * r->current[p->n + p->column[e]];
  for (int j = 0; j < count; j++) sum[j] = c * r->y[i + j] + slope * sum[j] - offset * r->current[i + j] - r->next[i + j];
  for (int j = 0; j < count; j++) r->next[i + j] = sum[j];
}

/* Kinds ascend, so rows between two of one kind are of that kind too. */
static PetscErrorCode ClenshawStep(const Pencil *pencil, Clenshaw *r)
{
  const Pattern *p       = &pencil->pattern;
  PetscReal     *current = r->current;

  PetscFunctionBegin;
  PetscCall(HaloUpdate(p->halo, MPIU_REAL, current, current + p->n));
  for (PetscInt i = 0; i < p->n;) {
    const PetscBool equal = (PetscBool)(i + BLOCK <= p->n && p->kind[i + BLOCK - 1] == p->kind[i]);

    if (equal) StepRows(pencil, r, i, BLOCK);
    else StepRows(pencil, r, i, 1);
    i += equal ? BLOCK : 1;
  }
  r->current = r->next;
  r->next    = current;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilMultiplyMassRoot(const Pencil *pencil, MassRange range, PetscReal rtol, Vec x)
{
  const Pattern  *p      = &pencil->pattern;
  const PetscReal centre = (range.hi + range.lo) / 2, radius = (range.hi - range.lo) / 2;
  PetscReal      *c      = NULL, *y, *scale;
  PetscInt        degree = 0;
  Clenshaw        r;

  PetscFunctionBegin;
  PetscCall(CreateSeries(pencil->comm, range, rtol, &degree, &c));
  PetscCall(CallocHuge(p->n, &scale));
  PetscCall(CallocHuge(p->n + p->nghosts, &r.current));
  PetscCall(CallocHuge(p->n + p->nghosts, &r.next));
  PetscCall(VecGetArray(x, &y));
  for (PetscInt i = 0; i < p->n; i++) {
    if (i == 0 || p->kind[i] != p->kind[i - 1]) scale[p->kind[i]] = 1 / PencilMassDiagonal(pencil, i);
    y[i] *= PetscSqrtReal(scale[p->kind[i]]);
    r.current[i] = c[degree] * y[i];
  }
  for (PetscInt k = degree - 1; k >= 0; k--) {
    const PetscReal slope = (k ? 2 : 1) / radius;

    r = (Clenshaw){c[k], slope, slope * centre, y, scale, r.current, r.next};
    PetscCall(ClenshawStep(pencil, &r));
  }
  for (PetscInt i = 0; i < p->n; i++) y[i] = r.current[i] / scale[p->kind[i]];
  PetscCall(VecRestoreArray(x, &y));
  FreeHuge(scale);
  FreeHuge(r.current);
  FreeHuge(r.next);
  PetscCall(PetscFree(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}
