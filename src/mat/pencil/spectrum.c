/*
  Upper bounds on the eigenvalues of M^-1 K. With D = diag(M), λmax(M^-1 K) <= ρ(D^-1 |K|) / λmin(D^-1 M), and by the
  Collatz-Wielandt formula ρ(B) <= max (B x)_i / x_i for a nonnegative B and any positive x.
*/
#include "mat/pencil/spectrum.h"
#include "core/sparse/components.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

enum {
  POWER_STEPS = 3 /* see PencilFindSpectrum() */
};

/* Any positive weights give a bound; these stay clear of underflow. */
static const PetscReal minWeight = 1e-30;

PetscErrorCode PencilRowBound(const Pencil *pencil, PetscReal *bound)
{
  const Pattern *p = &pencil->pattern;

  PetscFunctionBegin;
  *bound = 0;
  for (PetscInt k = 0; k < PatternCountKinds(p); k++) {
    const PetscReal ratio = PencilSumStiffness(pencil, k).size / pencil->m[DiagonalOfKind(p, k)];

    *bound = PetscMax(*bound, ratio);
  }
  PetscCall(ReduceReals(pencil->comm, MPIU_MAX, 1, bound));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step of the power method on D^-1 |K|. `growth` is the Collatz-Wielandt bound for the given x. */
static PetscErrorCode PowerStep(const Pencil *pencil, PetscReal x[], PetscReal next[], PetscReal *growth)
{
  const Pattern *p = &pencil->pattern;

  PetscFunctionBegin;
  PetscCall(HaloUpdate(p->halo, MPIU_REAL, x, x + p->n));
  *growth = 0;
  for (PetscInt i = 0; i < p->n; i++) {
    const PetscInt kind = p->kind[i];
    PetscReal      sum = 0, mass = 0;

    for (PetscInt e = p->first[kind]; e < p->ghost[kind]; e++) {
      sum += PetscAbsScalar(pencil->k[e]) * x[i + p->column[e]];
      mass += pencil->m[e] * (p->column[e] == 0);
    }
    for (PetscInt e = p->ghost[kind]; e < p->first[kind + 1]; e++) sum += PetscAbsScalar(pencil->k[e]) * x[p->n + p->column[e]];
    next[i] = sum / mass;
    *growth = PetscMax(*growth, next[i] / x[i]);
  }
  PetscCall(ReduceReals(pencil->comm, MPIU_MAX, 1, growth));
  for (PetscInt i = 0; i < p->n; i++) x[i] = PetscMax(next[i] / *growth, minWeight);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilIsDominant(const Pencil *pencil, PetscBool *dominant)
{
  const Pattern *p      = &pencil->pattern;
  PetscBool      failed = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < PatternCountKinds(p); k++) {
    const StiffnessSums row           = PencilSumStiffness(pencil, k);
    const PetscReal positiveCouplings = (row.sum + row.size) / 2 - pencil->k[DiagonalOfKind(p, k)], noise = ZERO_ROW_SUM * row.size;

    if (row.sum < -noise || positiveCouplings > noise) failed = PETSC_TRUE;
  }
  PetscCall(ReduceAny(pencil->comm, &failed));
  *dominant = (PetscBool)!failed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first step gives Gershgorin's bound. Where a few rows set that, as on any irregular mesh, the next lower it by a third. */
PetscErrorCode PencilFindSpectrum(const Pencil *pencil, Spectrum *spectrum)
{
  const Pattern *p = &pencil->pattern;
  MassRange      mass;
  PetscReal     *x, *next, bound, growth;

  PetscFunctionBegin;
  PetscCall(PencilFindMassRange(pencil, &mass));
  PetscCall(CallocHuge(p->n + p->nghosts, &x));
  PetscCall(CallocHuge(p->n, &next));
  for (PetscInt i = 0; i < p->n; i++) x[i] = 1;
  PetscCall(PowerStep(pencil, x, next, &bound));
  for (int step = 1; step < POWER_STEPS && isnormal(bound); step++) {
    PetscCall(PowerStep(pencil, x, next, &growth));
    bound = PetscMin(bound, growth);
  }
  FreeHuge(x);
  FreeHuge(next);
  *spectrum = (Spectrum){.hi = bound / mass.lo * (1 + ZERO_ROW_SUM)};
  PetscFunctionReturn(PETSC_SUCCESS);
}
