/* Sums a line's terms by node and by neighbouring line. */
#include "plugin/assembled/nodesums.h"

PetscErrorCode NodeSumsCreate(const Lines *lines, NodeSums *s)
{
  const PetscInt nodes = lines->size / lines->dof, width = lines->folded ? 2 : 1;

  PetscFunctionBegin;
  *s = (NodeSums){.dof = lines->dof, .nodes = nodes, .block = {.n = nodes, .width = width}};
  PetscCall(PetscMalloc7(lines->size, &s->sign, nodes, &s->diagonal, nodes, &s->rowSum, nodes, &s->coupling, nodes, &s->work,
                         (size_t)nodes * BandRowSize(width), &s->block.entries, nodes, &s->block.exchange));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NodeSumsReset(NodeSums *s)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(s->across, s->total, s->neighbour));
  PetscCall(PetscFree7(s->sign, s->diagonal, s->rowSum, s->coupling, s->work, s->block.entries, s->block.exchange));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void TakeDiagonal(NodeSums *s, Terms terms)
{
  memset(s->diagonal, 0, (size_t)s->nodes * sizeof(PetscReal));
  for (PetscInt r = 0; r < s->nodes * s->dof; r++) s->sign[r] = 1;
  for (const Term *term = terms.term; term < terms.term + terms.n; term++) {
    if (term->line != s->line || term->shift) continue;
    for (PetscInt r = 0; r < s->nodes * s->dof; r++) s->sign[r] = copysign(1, term->band[r]);
    NodeSumsAddBand(s, term->band, 1, s->diagonal);
  }
}

/* Sums the terms between like components, by the line that they couple to. */
static void SumTerms(NodeSums *s, Terms terms)
{
  const size_t bytes = (size_t)s->nodes * sizeof(PetscReal);

  s->nneighbours = 0;
  memcpy(s->rowSum, s->diagonal, bytes);
  memset(s->coupling, 0, bytes);
  for (const Term *term = terms.term; term < terms.term + terms.n; term++) {
    PetscInt j = 0;

    if (term->shift % s->dof || (term->line == s->line && !term->shift)) continue;
    while (j < s->nneighbours && s->neighbour[j] != term->line) j++;
    if (term->line != s->line && j == s->nneighbours) {
      s->neighbour[s->nneighbours++] = term->line;
      memset(NodeSumsAcross(s, j), 0, bytes);
    }
    NodeSumsAddBand(s, term->band, 1, term->line == s->line ? s->rowSum : NodeSumsAcross(s, j));
  }
  for (PetscInt j = 0; j < s->nneighbours; j++)
    for (PetscInt k = 0; k < s->nodes; k++) {
      s->rowSum[k] += NodeSumsAcross(s, j)[k];
      s->coupling[k] += PetscAbsReal(NodeSumsAcross(s, j)[k]);
    }
}

/* Removes the couplings to the line's Dirichlet nodes from the row sums, as if those nodes had been eliminated. */
static void EliminateDirichlet(const NodeSums *s, Terms terms)
{
  for (PetscInt fixed = 0; fixed < s->nodes; fixed++) {
    if (s->coupling[fixed] > 0 || s->rowSum[fixed] != s->diagonal[fixed]) continue;
    for (const Term *term = terms.term; term < terms.term + terms.n; term++) {
      const PetscInt k = fixed - term->shift / s->dof;

      if (term->line != s->line || term->shift % s->dof || k == fixed || k < 0 || k >= s->nodes || s->coupling[k] == 0) continue;
      for (PetscInt r = k * s->dof; r < (k + 1) * s->dof; r++) s->rowSum[k] -= s->sign[r] * term->band[r];
    }
  }
}

PetscErrorCode NodeSumsTake(NodeSums *s, PetscInt line, Terms terms)
{
  PetscFunctionBegin;
  if (terms.n > s->capacity) {
    s->capacity = terms.n;
    PetscCall(PetscFree3(s->across, s->total, s->neighbour));
    PetscCall(PetscMalloc3((size_t)terms.n * s->nodes, &s->across, terms.n, &s->total, terms.n, &s->neighbour));
  }
  s->line = line;
  TakeDiagonal(s, terms);
  SumTerms(s, terms);
  EliminateDirichlet(s, terms);
  PetscFunctionReturn(PETSC_SUCCESS);
}
