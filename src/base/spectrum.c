#include "base/spectrum.h"
#include "support/collective.h"

PetscErrorCode BaseRowBound(const Base *base, PetscReal *bound)
{
  const Pattern *p = &base->pattern;

  PetscFunctionBegin;
  *bound = 0;
  for (PetscInt k = 0; p->n > 0 && k <= p->kind[p->n - 1]; k++) {
    PetscReal sum = 0, mass = 0;

    for (PetscInt e = p->first[k]; e < p->first[k + 1]; e++) {
      sum += PetscAbsScalar(base->k[e]);
      if (e < p->ghost[k] && p->column[e] == 0) mass += base->m[e];
    }
    *bound = PetscMax(*bound, sum / mass);
  }
  PetscCall(ReduceReals(base->comm, MPIU_MAX, 1, bound));
  PetscFunctionReturn(PETSC_SUCCESS);
}
