/* Locating a function's discontinuities by bisection, to the last bit. */
#include "analysis/adapt/discontinuities.h"
#include "core/sys/memory.h"

enum {
  BISECTIONS = 60 /* more than a double has bits */
};

static const PetscReal roughFraction   = 0.1; /* of a subcell's largest miss, above which a direction is searched */
static const PetscReal lastingFraction = 0.1; /* of a bracket's initial difference, which a jump keeps and a steep slope loses */

PetscErrorCode DiscontinuitiesBracket(Discontinuities *jumps, const SubcellBatch *s, PetscInt i, const Subcell *subcell,
                                      Range found[3])
{
  const PetscInt dim = s->mesh->dim;

  PetscFunctionBegin;
  for (int d = 0; d < dim; d++) {
    Bracket first = {0}, last = {0}; /* of the lines whose steps are about the steepest */

    if (!(subcell->miss[d] > roughFraction * SubcellLargestMiss(subcell))) continue;
    for (PetscInt line = 0; line < s->nlines; line++) {
      const Bracket bracket = BracketCreate(s, i, d, line, dim, s->x + i * s->npoints * dim);

      if (bracket.size > 2 * first.size) first = bracket;
      if (bracket.size > first.size / 2) last = bracket;
    }
    if (first.size == 0) continue;
    first.found = last.found = &found[d];
    PetscCall(ReserveHuge(jumps->n + 2, &jumps->bracket));
    jumps->bracket[jumps->n++] = first;
    jumps->bracket[jumps->n++] = last;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Bisect(SubcellBatch *s, PetscInt n, Bracket brackets[])
{
  const PetscInt dim = s->mesh->dim;

  for (PetscInt i = 0; i < n; i++) {
    Bracket *b = &brackets[i];

    b->x[b->d] = BracketMiddle(b);
    memcpy(s->x + i * dim, b->x, dim * sizeof(*b->x));
  }
  FunctionCall(s->function, dim, n, s->x, s->values, s->fault);
  for (PetscInt i = 0; i < n; i++) BracketNarrow(&brackets[i], SubcellBatchValue(s, i));
}

void DiscontinuitiesLocate(Discontinuities *jumps, SubcellBatch *batch, PetscBool higher)
{
  for (PetscInt first = 0; first < jumps->n; first += BATCH_POINTS)
    for (int k = 0; k < BISECTIONS; k++) Bisect(batch, PetscMin(BATCH_POINTS, jumps->n - first), jumps->bracket + first);
  for (const Bracket *b = jumps->bracket; jumps->n > 0; jumps->n--, b++) {
    if (PetscAbsReal(b->value[1] - b->value[0]) > lastingFraction * b->size)
      RangeInclude(b->found, 1, &b->end[(b->value[1] > b->value[0]) == higher]);
    else *b->found = (Range){PETSC_MIN_REAL, PETSC_MAX_REAL};
  }
  FreeHuge(jumps->bracket);
}
