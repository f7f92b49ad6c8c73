/* Locates the data's jumps inside cells by bisection, so that one along a box's grid, or in a segment, can become a cut. */
#include "analysis/adapt/hidden.h"

enum {
  BISECTIONS = 60 /* more than a double has bits */
};

static const PetscReal roughFraction   = 0.1;  /* of a subcell's largest miss, above which a direction is searched */
static const PetscReal lastingFraction = 0.1;  /* of a bracket's initial difference, which a jump keeps and a steep slope loses */
static const PetscReal nudge           = 1e-3; /* of a line's distance from the centre of its cell */
static const PetscReal shortest        = 1e-9; /* segment, relative to Ω, whose matrix rounding does not spoil */

int SubcellAxis(const SubcellBatch *s, PetscInt i, int d)
{
  const PetscInt   dim  = s->mesh->dim;
  const PetscReal *ends = s->x + (i * s->npoints + SubcellBatchProbe(s, d, 0)) * dim;
  int              axis = 0;

  while (s->mesh->lattice && axis < dim - 1 && ends[axis] == ends[dim + axis]) axis++;
  return axis;
}

static Jump JumpCreate(const SubcellBatch *s, PetscInt i, int d, PetscInt line)
{
  const PetscInt   dim  = s->mesh->dim;
  const PetscReal *x    = s->x + i * s->npoints * dim;
  Jump             jump = {.bracket = BracketCreate(s, i, d, line, dim, x), .axis = SubcellAxis(s, i, d)};

  for (int end = 0; end < 2; end++) memcpy(jump.line[end], x + (SubcellBatchProbe(s, d, line) + end) * dim, dim * sizeof(*x));
  return jump;
}

/* Moves a bracket in a box's cell sideways, so that a curved jump is not found at the same coordinate by symmetry. */
static void Nudge(const SubcellBatch *s, PetscInt i, Jump *jump)
{
  const PetscInt   dim   = s->mesh->dim;
  const PetscReal *first = s->x + i * s->npoints * dim, *last = first + (s->ngauss - 1) * dim;

  for (int e = 0; e < dim; e++)
    for (int end = 0; e != jump->axis && end < 2; end++)
      jump->bracket.end[end][e] += nudge * ((first[e] + 2 * last[e]) / 3 - jump->bracket.end[end][e]) * (first[e] != last[e]);
}

/* It takes two lines along each rough direction, the first and the last of those whose steps are about the steepest. */
PetscErrorCode JumpsAdd(Jumps *jumps, const SubcellBatch *s, PetscInt i, const Subcell *subcell, PetscInt indicator)
{
  PetscFunctionBegin;
  for (int d = 0; d < shapes[s->cells->shape].dim; d++) {
    Jump pair[2] = {0};

    if (!(subcell->miss[d] > roughFraction * SubcellLargestMiss(subcell))) continue;
    for (PetscInt line = 0; line < s->nlines; line++) {
      const Jump jump = JumpCreate(s, i, d, line);

      if (jump.bracket.size > 2 * pair[0].bracket.size) pair[0] = jump;
      if (jump.bracket.size > pair[0].bracket.size / 2) pair[1] = jump;
    }
    if (pair[0].bracket.size == 0) continue;
    if (s->mesh->lattice && jumps->exact) Nudge(s, i, &pair[1]);
    PetscCall(ReserveHuge(jumps->n + 2, &jumps->jump));
    for (int k = 0; k < 2; k++) {
      pair[k].volume          = subcell->volume;
      pair[k].cell            = subcell->cell;
      pair[k].indicator       = indicator;
      jumps->jump[jumps->n++] = pair[k];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Bisect(SubcellBatch *s, PetscInt n, Jump jumps[])
{
  const PetscInt dim = s->mesh->dim;

  for (PetscInt i = 0; i < n; i++) {
    s->list[i] = jumps[i].cell;
    for (PetscInt e = 0; e < dim; e++) s->x[i * dim + e] = BracketMiddle(&jumps[i].bracket, e);
  }
  SubcellBatchCall(s, n, 1);
  for (PetscInt i = 0; i < n; i++) BracketNarrow(&jumps[i].bracket, SubcellBatchValue(s, i));
}

void JumpsLocate(Jumps *jumps, SubcellBatch *s)
{
  for (PetscInt n; jumps->nlocated < jumps->n; jumps->nlocated += n) {
    n = PetscMin(BATCH_POINTS, jumps->n - jumps->nlocated);
    for (int k = 0; k < BISECTIONS; k++) Bisect(s, n, jumps->jump + jumps->nlocated);
  }
}

PetscBool JumpIsSharp(const Jump *jump)
{
  const Bracket *b = &jump->bracket;

  return (PetscBool)(PetscAbsReal(b->value[1] - b->value[0]) > lastingFraction * b->size);
}

PetscReal JumpFraction(const Jump *jump)
{
  return PetscSqrtReal(SquaredDistance(jump->line[0], jump->bracket.end[0]) / SquaredDistance(jump->line[0], jump->line[1]));
}

/* A slab can be cut if all the jumps in it are at one coordinate. */
static PetscErrorCode CutSlabs(const Jumps *jumps, PetscBool higher, Indicators *indicators)
{
  const Mesh    *mesh = indicators->mesh;
  const Lattice *box  = mesh->lattice;
  const PetscInt n    = LatticeFirstSlab(box, mesh->dim);
  Range         *found; /* the low ends are negated, so that one reduction serves */

  PetscFunctionBegin;
  PetscCall(CallocHuge(n, &found));
  for (PetscInt i = 0; i < n; i++) found[i] = (Range){PETSC_MIN_REAL, PETSC_MIN_REAL};
  for (const Jump *jump = jumps->jump; jump < jumps->jump + jumps->n; jump++) {
    const Bracket  *b = &jump->bracket;
    const PetscReal x = b->end[(b->value[1] > b->value[0]) == higher][jump->axis];
    Range          *r = &found[LatticeFirstSlab(box, jump->axis) + SlabOfCell(mesh, jump->indicator, jump->axis)];

    *r = JumpIsSharp(jump) ? (Range){PetscMax(r->low, -x), PetscMax(r->high, x)} : (Range){PETSC_MAX_REAL, PETSC_MAX_REAL};
  }
  PetscCall(ReduceReals(mesh->comm, MPIU_MAX, (int)(2 * n), &found->low));
  for (const Jump *jump = jumps->jump; jump < jumps->jump + jumps->n; jump++) {
    const int       d    = jump->axis;
    const PetscInt  slab = SlabOfCell(mesh, jump->indicator, d);
    const Range     r    = found[LatticeFirstSlab(box, d) + slab];
    const PetscReal gap  = PetscMin(r.high - LatticeCut(box, d, slab), LatticeCut(box, d, slab + 1) - r.high);
    Cut            *cut  = &indicators->cell[jump->indicator].cut[d];

    cut->kind = PetscMax(cut->kind, CUT_ROUGH);
    if (cut->kind < CUT_OFFERED && -r.low == r.high && LatticeMaxLayers(box, d, r.high, gap)) *cut = (Cut){CUT_OFFERED, r.high};
  }
  FreeHuge(found);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CutSegment(const Jump *jump, Indicators *indicators)
{
  const Mesh *mesh = indicators->mesh;
  Cut        *cut  = indicators->cell[jump->indicator].cut;
  PetscReal   gap[2];
  Corners     cell;

  ListedCorners(mesh, &mesh->cells[FRACMG_SEGMENT], jump->indicator, &cell);
  for (int end = 0; end < 2; end++) gap[end] = PetscSqrtReal(SquaredDistance(cell.x[end], jump->bracket.end[0]));
  if (cut->kind < CUT_OFFERED && JumpIsSharp(jump) && PetscMin(gap[0], gap[1]) > shortest * indicators->volume)
    *cut = (Cut){CUT_OFFERED, gap[0] / (gap[0] + gap[1])};
}

PetscErrorCode JumpsOfferCuts(const Jumps *jumps, PetscBool higher, Indicators *indicators)
{
  PetscFunctionBegin;
  if (indicators->mesh->lattice) PetscFunctionReturn(CutSlabs(jumps, higher, indicators));
  for (PetscInt i = 0; indicators->mesh->cellDim == 1 && i < jumps->n; i++) CutSegment(&jumps->jump[i], indicators);
  PetscFunctionReturn(PETSC_SUCCESS);
}
