/*
  Whether interpolation weights that are constant along a line would suit it badly. The ideal weights towards neighbour j are
  -D⁻¹ C_j 1, where D is the line's diagonal block and C_j its block with that neighbour.
*/
#include "plugin/assembled/nodesums.h"

/* Interpolation weights that are off by a fifth still give a good coarse correction. */
static const PetscReal largestDeviation = 0.2;
/* Weights that are further off do too, unless a coupling that has this share of its node's or its line's jumps by this factor. */
static const PetscReal notableShare = 0.05, largestJump = 12;

static PetscReal SizeOfTotals(const NodeSums *s)
{
  PetscReal size = DBL_MIN;

  for (PetscInt j = 0; j < s->nneighbours; j++) size += PetscAbsReal(s->total[j]);
  return size;
}

/* Sets `work` to each node's distance from the proportions of the totals. */
static void MeasureDeviations(const NodeSums *s)
{
  const PetscReal *restrict coupling = s->coupling;
  PetscReal *restrict deviation      = s->work;
  const PetscReal whole              = SizeOfTotals(s);

  memset(deviation, 0, (size_t)s->nodes * sizeof(PetscReal));
  for (PetscInt j = 0; j < s->nneighbours; j++) {
    const PetscReal *across = NodeSumsAcross(s, j), share = s->total[j] / whole;

    for (PetscInt k = 0; k < s->nodes; k++) deviation[k] += PetscAbsReal(across[k] - share * coupling[k]);
  }
}

/* Replaces the couplings by the ideal weights, up to their sign. */
static void FindIdealWeights(NodeSums *s, Terms terms)
{
  const PetscInt width = s->block.width;

  memset(s->block.entries, 0, (size_t)s->nodes * BandRowSize(width) * sizeof(PetscScalar));
  for (const Term *term = terms.term; term < terms.term + terms.n; term++)
    if (term->line == s->line && term->shift % s->dof == 0 && PetscAbsInt(term->shift) <= width * s->dof)
      NodeSumsAddBand(s, term->band, BandRowSize(width), BandRow(s->block, 0) + term->shift / s->dof);
  (void)BandFactor(s->block, PETSC_TRUE, s->work);
  memset(s->coupling, 0, (size_t)s->nodes * sizeof(PetscReal));
  for (PetscInt j = 0; j < s->nneighbours; j++) {
    BandSolve(s->block, NodeSumsAcross(s, j));
    for (PetscInt k = 0; k < s->nodes; k++) s->coupling[k] += PetscAbsReal(NodeSumsAcross(s, j)[k]);
  }
}

/*
  Replaces the couplings by sums of absolute values. In finite elements those follow the coefficient, while signed sums may cancel.
*/
static void SumSizes(NodeSums *s, Terms terms)
{
  memset(s->coupling, 0, (size_t)s->nodes * sizeof(PetscReal));
  for (PetscInt j = 0; j < s->nneighbours; j++) {
    PetscReal *sizes = memset(NodeSumsAcross(s, j), 0, (size_t)s->nodes * sizeof(PetscReal));

    for (const Term *term = terms.term; term < terms.term + terms.n; term++)
      for (PetscInt r = 0; term->line == s->neighbour[j] && r < s->nodes * s->dof; r++)
        sizes[r / s->dof] += PetscAbsScalar(term->band[r]);
    for (PetscInt k = 0; k < s->nodes; k++) s->coupling[k] += sizes[k];
    s->total[j] = NodeSumsTotal(s, sizes);
  }
}

/* Whether a neighbour's share of some node's couplings is far from its share of the whole line's. */
static PetscBool HasJump(NodeSums *s, Terms terms)
{
  PetscReal whole;

  SumSizes(s, terms);
  whole = SizeOfTotals(s);
  for (PetscInt j = 0; j < s->nneighbours; j++)
    for (PetscInt k = 0; k < s->nodes; k++) {
      const PetscReal here = NodeSumsAcross(s, j)[k], usual = s->total[j] / whole * s->coupling[k];

      if (PetscMax(here, usual) > PetscMax(notableShare * s->coupling[k], largestJump * PetscMin(here, usual))) return PETSC_TRUE;
    }
  return PETSC_FALSE;
}

/* Couplings that vary along a line do no harm if its diagonal block smooths them out, or if they have no jump. */
PetscBool LineDeviates(NodeSums *s, Terms terms)
{
  PetscBool varies = PETSC_FALSE;

  MeasureDeviations(s);
  for (PetscInt k = 0; k < s->nodes; k++)
    if (s->work[k] > largestDeviation * s->coupling[k] + ROW_SUM_NOISE * s->diagonal[k]) varies = PETSC_TRUE;
  if (!varies) return PETSC_FALSE;
  FindIdealWeights(s, terms);
  MeasureDeviations(s);
  for (PetscInt k = 0; k < s->nodes; k++)
    if (!(s->work[k] <= largestDeviation)) return HasJump(s, terms);
  return PETSC_FALSE;
}
