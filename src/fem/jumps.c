#include "fem/jumps.h"
#include "support/memory.h"

enum {
  BISECTIONS = 60
};

static const PetscReal clear = 0.1; /* of the largest miss in a rough direction, and of a bracket's first difference in a jump */

static Bracket BracketLine(const Survey *s, PetscInt i, int d, PetscInt line)
{
  const PetscInt dim = s->mesh->dim;
  PetscInt       ends[2];
  Bracket        b = {.d = d, .size = SurveySteepest(s, i, d, line, ends)};

  for (int side = 0; side < 2; side++) {
    const PetscInt point = i * s->npoints + ends[side];

    memcpy(b.x, s->x + point * dim, dim * sizeof(*b.x));
    b.end[side]   = b.x[d];
    b.value[side] = SurveyValue(s, point);
  }
  return b;
}

PetscErrorCode JumpsBracket(Jumps *jumps, const Survey *s, PetscInt i, const Patch *patch, Range found[3])
{
  PetscFunctionBegin;
  for (int d = 0; d < s->mesh->dim; d++) {
    Bracket first = {0}, last = {0};

    for (PetscInt line = 0; patch->miss[d] > clear * PatchMiss(patch) && line < s->ngauss / s->along; line++) {
      const Bracket bracket = BracketLine(s, i, d, line);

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

void BracketNarrow(Bracket *b, PetscReal middle)
{
  const int side = PetscAbsReal(middle - b->value[1]) < PetscAbsReal(middle - b->value[0]);

  b->end[side] = BracketMiddle(b);
  if (isfinite(middle)) b->value[side] = middle;
}

static void Halve(Survey *s, PetscInt n, Bracket brackets[])
{
  const PetscInt dim = s->mesh->dim;

  for (PetscInt i = 0; i < n; i++) {
    Bracket *b = &brackets[i];

    b->x[b->d] = BracketMiddle(b);
    memcpy(s->x + i * dim, b->x, dim * sizeof(*b->x));
  }
  FunctionCall(s->function, dim, n, s->x, s->values, s->fault);
  for (PetscInt i = 0; i < n; i++) BracketNarrow(&brackets[i], SurveyValue(s, i));
}

void JumpsLocate(Jumps *jumps, Survey *survey, PetscBool higher)
{
  for (PetscInt first = 0; first < jumps->n; first += BATCH_POINTS)
    for (int k = 0; k < BISECTIONS; k++) Halve(survey, PetscMin(BATCH_POINTS, jumps->n - first), jumps->bracket + first);
  for (const Bracket *b = jumps->bracket; jumps->n > 0; jumps->n--, b++) {
    if (PetscAbsReal(b->value[1] - b->value[0]) > clear * b->size)
      RangeInclude(b->found, 1, &b->end[(b->value[1] > b->value[0]) == higher]);
    else *b->found = (Range){PETSC_MIN_REAL, PETSC_MAX_REAL};
  }
  FreeHuge(jumps->bracket);
}
