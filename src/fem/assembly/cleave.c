/* Loads on patches that a jump crosses. Each line of Gauss points across it is cut there, and gets that rule on both parts. */
#include "core/sys/memory.h"
#include "fem/assembly/assembly.h"
#include "fem/assembly/jumps.h"

enum {
  BISECTIONS = 14 /* of the gap between two points; the jump's slant then limits the accuracy */
};

typedef struct {
  const Patch *patch;
  Bracket      bracket; /* in the cell's cube */
  PetscReal    weight;  /* across the line */
} CleaveLine;

/* The direction in which the most lines cross the jump. */
static int Across(const Survey *s, PetscInt i)
{
  PetscReal sum[3] = {0};
  PetscInt  ends[2];
  int       best = 0;

  for (int d = 0; d < shapes[s->cells->shape].dim; d++) {
    for (PetscInt line = 0; line < s->nlines; line++) sum[d] += SurveySteepest(s, i, d, line, ends);
    if (sum[d] > sum[best]) best = d;
  }
  return best;
}

static CleaveLine MakeLine(const Survey *s, PetscInt i, const Patch *patch, int d, PetscInt number)
{
  CleaveLine line = {patch, BracketLine(s, i, d, number, 3, (const PetscReal *)s->unit), PatchShare(patch) / patch->width[d]};
  Bracket   *b    = &line.bracket;

  for (int e = 0; e < 3; e++) b->x[e] = patch->low[e] + patch->width[e] * b->x[e];
  for (int side = 0; side < 2; side++) b->end[side] = patch->low[d] + patch->width[d] * b->end[side];
  for (int e = 1; e < shapes[s->cells->shape].dim; e++, number /= s->along) line.weight *= s->gaussWeight[number % s->along];
  return line;
}

static void SetPoint(Survey *s, PetscInt i, const CleaveLine *line, PetscReal along, PetscReal weight)
{
  memcpy(s->point[i], line->bracket.x, sizeof(*s->point));
  s->point[i][line->bracket.d] = along;
  s->weight[i]                 = line->weight * weight;
}

static void Narrow(Survey *s, PetscInt n, CleaveLine lines[])
{
  for (PetscInt i = 0; i < n; i++) {
    s->list[i] = lines[i].patch->cell;
    SetPoint(s, i, &lines[i], BracketMiddle(&lines[i].bracket), 0);
  }
  SurveyPoints(s, n, 1);
  for (PetscInt i = 0; i < n; i++) BracketNarrow(&lines[i].bracket, SurveyValue(s, i));
}

/* The parts of the lines before their jumps, or those after. */
static void IntegrateParts(Survey *s, int side, PetscInt npatches, const CleaveLine lines[], PetscScalar load[])
{
  for (PetscInt i = 0; i < npatches * s->nlines; i++) {
    const CleaveLine *line = &lines[i];
    const int         d    = line->bracket.d;
    const PetscReal   cut = BracketMiddle(&line->bracket), length = line->patch->low[d] + side * line->patch->width[d] - cut;

    s->list[i / s->nlines] = line->patch->cell;
    for (PetscInt q = 0; q < s->along; q++)
      SetPoint(s, i * s->along + q, line, cut + length * s->gauss[q], PetscAbsReal(length) * s->gaussWeight[q]);
  }
  SurveyPoints(s, npatches, s->ngauss);
  for (PetscInt i = 0; i < npatches * s->ngauss; i++) /* rounding may put a very short part on a side where f is singular */
    if (!isfinite(s->values[i]) || s->fault->message[0]) s->values[i] = 0;
  for (PetscInt k = 0; k < npatches; k++) SurveyAddLoads(s, s->list[k], k * s->ngauss, s->ngauss, load);
}

PetscErrorCode SurveyAddCleftLoads(Survey *s, PetscInt n, Patch patches[], PetscScalar load[])
{

  CleaveLine *lines;

  PetscFunctionBegin;
  PetscCall(CallocHuge(n * s->nlines, &lines));
  SurveyPatches(s, n, patches);
  for (PetscInt i = 0; i < n; i++) {
    const int d = Across(s, i);

    for (PetscInt k = 0; k < s->nlines; k++) lines[i * s->nlines + k] = MakeLine(s, i, &patches[i], d, k);
  }
  for (int k = 0; k < BISECTIONS; k++) Narrow(s, n * s->nlines, lines);
  for (int side = 0; side < 2; side++) IntegrateParts(s, side, n, lines, load);
  FreeHuge(lines);
  PetscFunctionReturn(PETSC_SUCCESS);
}
