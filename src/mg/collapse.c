#include "mg/collapse.h"
#include "sparse/band.h"
#include "sparse/writer.h"
#include "support/collective.h"

/* Interpolation weights that are off by a fifth still give a good coarse correction. */
static const PetscReal largestDeviation = 0.2;
/* Weights that are further off do too, unless a coupling that has this share of its node's or its line's jumps by this factor. */
static const PetscReal notableShare = 0.05, largestJump = 12;
/* The Krylov method absorbs a few lines that deviate more, such as those at corners: this share of them, and this number. */
static const PetscReal fewLines = 0.005, mostLines = 8;
/* A node whose excess passes its line's by this share of its couplings is held, as by a well or at the line's end. */
static const PetscReal heldShare = 0.5;

/* The arrays hold one line. A node's rows are added up, each with the sign that makes its diagonal positive. */
struct Collapse {
  MPI_Comm   comm;
  PetscInt   dof, nodes, line, nlines, deviating;
  PetscBool  deviates; /* the last line */
  RowWriter  writer;
  PetscInt   nneighbours, capacity, *neighbour;
  PetscReal *across, *total; /* for each neighbour, its couplings at each node, and their sum */
  PetscReal *sign;           /* of each row */
  PetscReal *diagonal, *excess, *coupling, *work;
  Band       block;
};

PetscErrorCode CollapseCreate(MPI_Comm comm, const Lines *lines, Collapse **collapse)
{
  const PetscInt nodes = lines->size / lines->dof;
  Collapse      *c;

  PetscFunctionBegin;
  PetscCall(PetscNew(&c));
  *collapse = c;
  *c        = (Collapse){
           .comm = comm, .dof = lines->dof, .nodes = nodes, .nlines = lines->n, .block = {.n = nodes, .width = lines->folded ? 2 : 1}};
  PetscCall(FirstOwned(comm, lines->n, &c->line));
  PetscCall(RowWriterCreate(comm, lines->n, 9 * (PetscInt64)lines->n, &c->writer));
  PetscCall(PetscMalloc7(lines->size, &c->sign, nodes, &c->diagonal, nodes, &c->excess, nodes, &c->coupling, nodes, &c->work,
                         (size_t)nodes * BandRowSize(c->block.width), &c->block.entries, nodes, &c->block.exchange));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal *Across(const Collapse *c, PetscInt j)
{
  return c->across + (size_t)j * c->nodes;
}

static void AddToNodes(const Collapse *c, const PetscScalar band[restrict], PetscInt apart, PetscReal sums[restrict])
{
  const PetscReal *sign = c->sign;

  for (ptrdiff_t component = 0, dof = c->dof, nodes = c->nodes; component < dof; component++)
    for (ptrdiff_t k = 0; k < nodes; k++) sums[k * apart] += sign[k * dof + component] * band[k * dof + component];
}

static void TakeDiagonal(Collapse *c, Terms terms)
{
  memset(c->diagonal, 0, (size_t)c->nodes * sizeof(PetscReal));
  for (PetscInt r = 0; r < c->nodes * c->dof; r++) c->sign[r] = 1;
  for (const Term *term = terms.term; term < terms.term + terms.n; term++) {
    if (term->line != c->line || term->shift) continue;
    for (PetscInt r = 0; r < c->nodes * c->dof; r++) c->sign[r] = copysign(1, term->band[r]);
    AddToNodes(c, term->band, 1, c->diagonal);
  }
}

/* Sums the terms between like components, by the line that they couple to. */
static void SumTerms(Collapse *c, Terms terms)
{
  const size_t bytes = (size_t)c->nodes * sizeof(PetscReal);

  c->nneighbours = 0;
  memcpy(c->excess, c->diagonal, bytes);
  memset(c->coupling, 0, bytes);
  for (const Term *term = terms.term; term < terms.term + terms.n; term++) {
    PetscInt j = 0;

    if (term->shift % c->dof || (term->line == c->line && !term->shift)) continue;
    while (j < c->nneighbours && c->neighbour[j] != term->line) j++;
    if (term->line != c->line && j == c->nneighbours) {
      c->neighbour[c->nneighbours++] = term->line;
      memset(Across(c, j), 0, bytes);
    }
    AddToNodes(c, term->band, 1, term->line == c->line ? c->excess : Across(c, j));
  }
  for (PetscInt j = 0; j < c->nneighbours; j++)
    for (PetscInt k = 0; k < c->nodes; k++) {
      c->excess[k] += Across(c, j)[k];
      c->coupling[k] += PetscAbsReal(Across(c, j)[k]);
    }
}

/* A link along the line to a Dirichlet node holds a node just as if that had been eliminated. */
static void EliminateFixed(const Collapse *c, Terms terms)
{
  for (PetscInt fixed = 0; fixed < c->nodes; fixed++) {
    if (c->coupling[fixed] > 0 || c->excess[fixed] != c->diagonal[fixed]) continue;
    for (const Term *term = terms.term; term < terms.term + terms.n; term++) {
      const PetscInt k = fixed - term->shift / c->dof;

      if (term->line != c->line || term->shift % c->dof || k == fixed || k < 0 || k >= c->nodes || c->coupling[k] == 0) continue;
      for (PetscInt r = k * c->dof; r < (k + 1) * c->dof; r++) c->excess[k] -= c->sign[r] * term->band[r];
    }
  }
}

/* The least excess that any node has for its couplings. It comes from a reaction or a side wall, which the whole line feels. */
static PetscReal CommonExcess(const Collapse *c)
{
  PetscReal bound = 1, coupling = 0, excess = 0;

  for (PetscInt k = 0; k < c->nodes; k++) {
    const PetscReal noise = ROW_SUM_NOISE * c->diagonal[k], most = PetscMax(c->excess[k], 0) + noise;

    if (c->coupling[k] == 0 || (coupling > 0 && most >= bound * c->coupling[k])) continue;
    coupling = c->coupling[k];
    bound    = most / coupling;
    excess   = c->excess[k] > noise ? c->excess[k] / coupling : 0;
  }
  return excess;
}

/* Four sums overlap their additions. */
static PetscReal SumNodes(const Collapse *c, const PetscReal values[])
{
  PetscReal sums[4] = {0};
  PetscInt  k       = 0;

  for (; k + 4 <= c->nodes; k += 4)
    for (int lane = 0; lane < 4; lane++) sums[lane] += values[k + lane];
  for (; k < c->nodes; k++) sums[0] += values[k];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/*
  What the excess beyond the common one adds to the energy of the line's smoothest mode. It acts in series with the line's own
  links, as a conductance at one end of a rod does, whose lowest mode has π²/4 times the rod's conductance.
*/
static PetscReal ExtraExcess(const Collapse *c, Terms terms, PetscReal common)
{
  PetscReal *restrict work = c->work, extra;

  for (PetscInt k = 0; k < c->nodes; k++) {
    const PetscReal beyond = c->excess[k] - common * c->coupling[k];

    work[k] = c->coupling[k] > 0 && beyond > ROW_SUM_NOISE * c->diagonal[k] ? beyond : 0;
  }
  extra = SumNodes(c, work);
  if (extra == 0) return 0;
  memset(work, 0, (size_t)c->nodes * sizeof(PetscReal));
  for (const Term *term = terms.term; term < terms.term + terms.n; term++)
    if (term->line == c->line && term->shift > 0 && term->shift % c->dof == 0) AddToNodes(c, term->band, 1, work);
  for (PetscInt k = 0; k < c->nodes; k++) work[k] = extra / (work[k] != 0 ? PetscAbsReal(work[k]) : INFINITY);
  return extra / (1 + SumNodes(c, work) / (PETSC_PI * PETSC_PI / 4));
}

/* Leaves out the nodes that are held, whose couplings say little about smooth functions. Says if one lies between free ones. */
static PetscBool DropHeld(const Collapse *c, PetscReal common)
{
  PetscBool afterFree = PETSC_FALSE, afterHeld = PETSC_FALSE, inside = PETSC_FALSE;

  for (PetscInt k = 0; k < c->nodes; k++) {
    if (c->coupling[k] == 0) continue;
    if (c->excess[k] <= (common + heldShare) * c->coupling[k] + ROW_SUM_NOISE * c->diagonal[k]) {
      afterFree = PETSC_TRUE;
      inside    = afterHeld;
      continue;
    }
    afterHeld = afterFree;
    for (PetscInt j = 0; j < c->nneighbours; j++) Across(c, j)[k] = 0;
    c->coupling[k] = 0;
  }
  return inside;
}

static PetscReal SizeOfTotals(const Collapse *c)
{
  PetscReal size = DBL_MIN;

  for (PetscInt j = 0; j < c->nneighbours; j++) size += PetscAbsReal(c->total[j]);
  return size;
}

/* Sets `work` to each node's distance from the proportions of the totals. */
static void MeasureDeviations(const Collapse *c)
{
  const PetscReal *restrict coupling = c->coupling;
  PetscReal *restrict deviation      = c->work;
  const PetscReal whole              = SizeOfTotals(c);

  memset(deviation, 0, (size_t)c->nodes * sizeof(PetscReal));
  for (PetscInt j = 0; j < c->nneighbours; j++) {
    const PetscReal *across = Across(c, j), share = c->total[j] / whole;

    for (PetscInt k = 0; k < c->nodes; k++) deviation[k] += PetscAbsReal(across[k] - share * coupling[k]);
  }
}

static void FactorBlock(Collapse *c, Terms terms)
{
  const PetscInt width = c->block.width;

  memset(c->block.entries, 0, (size_t)c->nodes * BandRowSize(width) * sizeof(PetscScalar));
  for (const Term *term = terms.term; term < terms.term + terms.n; term++)
    if (term->line == c->line && term->shift % c->dof == 0 && PetscAbsInt(term->shift) <= width * c->dof)
      AddToNodes(c, term->band, BandRowSize(width), BandRow(c->block, 0) + term->shift / c->dof);
  (void)BandFactor(c->block, PETSC_TRUE, c->work);
}

/* Turns the couplings into the line's responses to 1 on each neighbour. Those are the weights that each node would like. */
static void FindResponses(Collapse *c, Terms terms)
{
  FactorBlock(c, terms);
  memset(c->coupling, 0, (size_t)c->nodes * sizeof(PetscReal));
  for (PetscInt j = 0; j < c->nneighbours; j++) {
    BandSolve(c->block, Across(c, j));
    for (PetscInt k = 0; k < c->nodes; k++) c->coupling[k] += PetscAbsReal(Across(c, j)[k]);
  }
}

/*
  Turns the couplings into the sizes of their entries. In finite elements these follow the coefficient, but their sums may
  cancel.
*/
static void SumSizes(Collapse *c, Terms terms)
{
  memset(c->coupling, 0, (size_t)c->nodes * sizeof(PetscReal));
  for (PetscInt j = 0; j < c->nneighbours; j++) {
    PetscReal *sizes = memset(Across(c, j), 0, (size_t)c->nodes * sizeof(PetscReal));

    for (const Term *term = terms.term; term < terms.term + terms.n; term++)
      for (PetscInt r = 0; term->line == c->neighbour[j] && r < c->nodes * c->dof; r++)
        sizes[r / c->dof] += PetscAbsScalar(term->band[r]);
    for (PetscInt k = 0; k < c->nodes; k++) c->coupling[k] += sizes[k];
    c->total[j] = SumNodes(c, sizes);
  }
}

/* Whether a neighbour's share of some node's couplings is far from its share of the whole line's. */
static PetscBool Jumps(Collapse *c, Terms terms)
{
  PetscReal whole;

  SumSizes(c, terms);
  whole = SizeOfTotals(c);
  for (PetscInt j = 0; j < c->nneighbours; j++)
    for (PetscInt k = 0; k < c->nodes; k++) {
      const PetscReal here = Across(c, j)[k], usual = c->total[j] / whole * c->coupling[k];

      if (PetscMax(here, usual) > PetscMax(notableShare * c->coupling[k], largestJump * PetscMin(here, usual))) return PETSC_TRUE;
    }
  return PETSC_FALSE;
}

/* Couplings that vary along a line do no harm if the line's own links even them out, or if they have no jump. */
static PetscBool Deviates(Collapse *c, Terms terms)
{
  PetscBool varies = PETSC_FALSE;

  MeasureDeviations(c);
  for (PetscInt k = 0; k < c->nodes; k++)
    if (c->work[k] > largestDeviation * c->coupling[k] + ROW_SUM_NOISE * c->diagonal[k]) varies = PETSC_TRUE;
  if (!varies) return PETSC_FALSE;
  FindResponses(c, terms);
  MeasureDeviations(c);
  for (PetscInt k = 0; k < c->nodes; k++)
    if (!(c->work[k] <= largestDeviation)) return Jumps(c, terms);
  return PETSC_FALSE;
}

static PetscErrorCode WriteRow(Collapse *c, PetscReal excess)
{
  PetscReal diagonal = excess;

  PetscFunctionBegin;
  PetscCall(RowWriterReserve(&c->writer, c->nneighbours + 1));
  for (PetscInt j = 0; j < c->nneighbours; j++) {
    c->total[j] = SumNodes(c, Across(c, j));
    diagonal -= c->total[j];
    RowWriterAdd(&c->writer, c->neighbour[j], c->total[j]);
  }
  RowWriterAdd(&c->writer, c->line, diagonal != 0 ? diagonal : 1); /* a line of Dirichlet rows has no couplings */
  RowWriterEndRow(&c->writer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CollapseAddLine(Collapse *c, Terms terms)
{
  PetscReal common, extra, coupling;
  PetscBool heldInside;

  PetscFunctionBegin;
  if (terms.n > c->capacity) {
    c->capacity = terms.n;
    PetscCall(PetscFree3(c->across, c->total, c->neighbour));
    PetscCall(PetscMalloc3((size_t)terms.n * c->nodes, &c->across, terms.n, &c->total, terms.n, &c->neighbour));
  }
  TakeDiagonal(c, terms);
  SumTerms(c, terms);
  EliminateFixed(c, terms);
  common     = CommonExcess(c);
  extra      = ExtraExcess(c, terms, common);
  heldInside = DropHeld(c, common);
  coupling   = SumNodes(c, c->coupling);
  PetscCall(WriteRow(c, common * coupling + extra));
  /* A held node dents smooth functions, unless it holds its whole line. */
  c->deviates = (PetscBool)((heldInside && extra < coupling) || Deviates(c, terms));
  if (c->deviates) c->deviating++;
  c->line++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CollapseRepeatLine(Collapse *c)
{
  RowWriter     *writer = &c->writer;
  const PetscInt first = writer->start[writer->n - 1], end = writer->count;

  PetscFunctionBegin;
  PetscCall(RowWriterReserve(writer, end - first));
  for (PetscInt e = first; e < end; e++) RowWriterAdd(writer, writer->column[e] + 1, writer->value[e]);
  RowWriterEndRow(writer);
  if (c->deviates) c->deviating++;
  c->line++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CollapseFinish(Collapse **collapse, Mat *B, PetscBool *faithful)
{
  Collapse *c        = *collapse;
  PetscInt  counts[] = {c->nlines, c->deviating};

  PetscFunctionBegin;
  *B = NULL;
  PetscCall(RowWriterFinish(&c->writer, c->comm, c->nlines, B));
  PetscCall(ReduceInts(c->comm, MPI_SUM, 2, counts));
  *faithful = (PetscBool)((PetscReal)counts[1] <= PetscMin(fewLines * (PetscReal)counts[0], mostLines));
  PetscCall(PetscFree3(c->across, c->total, c->neighbour));
  PetscCall(PetscFree7(c->sign, c->diagonal, c->excess, c->coupling, c->work, c->block.entries, c->block.exchange));
  PetscCall(PetscFree(*collapse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
