#include "fem/jumps.h"
#include "support/memory.h"

enum {
  BISECTIONS = 60
};

static const PetscReal clear = 0.1; /* of the largest miss in a rough direction, and of a bracket's first difference in a jump */

/* A tensor's entries count with different weights, so that their jumps hardly cancel. */
static PetscReal Blend(const Survey *s, PetscInt point)
{
  PetscReal sum = 0;

  for (PetscInt k = 0; k < s->width; k++) sum += s->values[point * s->width + k] / PetscSqrtReal((PetscReal)k + 1);
  return sum;
}

/* The neighbours on a line of the i-th patch whose values differ most. */
static Bracket BracketLine(const Survey *s, PetscInt i, int d, PetscInt line)
{
  const PetscInt dim  = s->mesh->dim;
  Bracket        best = {.d = d};

  for (PetscInt k = 0; k <= s->along; k++) {
    const PetscInt low   = i * s->npoints + SurveyLinePoint(s, d, line, k),
                   high  = i * s->npoints + SurveyLinePoint(s, d, line, k + 1);
    const PetscReal size = PetscAbsReal(Blend(s, high) - Blend(s, low));

    if (!(size > best.size)) continue;
    best = (Bracket){d, .end = {s->x[low * dim + d], s->x[high * dim + d]}, .value = {Blend(s, low), Blend(s, high)}, .size = size};
    memcpy(best.x, s->x + low * dim, dim * sizeof(*best.x));
  }
  return best;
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

/* The middle replaces the end whose value it is nearer to. */
static void Halve(Survey *s, PetscInt n, Bracket brackets[])
{
  const PetscInt dim = s->mesh->dim;

  for (PetscInt i = 0; i < n; i++) {
    Bracket *b = &brackets[i];

    b->x[b->d] = (b->end[0] + b->end[1]) / 2;
    memcpy(s->x + i * dim, b->x, dim * sizeof(*b->x));
  }
  FunctionCall(s->function, dim, n, s->x, s->values, s->fault);
  for (PetscInt i = 0; i < n; i++) {
    Bracket        *b     = &brackets[i];
    const PetscReal value = Blend(s, i);
    const int       side  = PetscAbsReal(value - b->value[1]) < PetscAbsReal(value - b->value[0]);

    b->end[side] = b->x[b->d];
    if (isfinite(value)) b->value[side] = value;
  }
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
