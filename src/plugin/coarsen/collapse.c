#include "plugin/coarsen/collapse.h"
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "plugin/coarsen/coarsen.h"

/* The Krylov method absorbs a few lines that deviate more, such as those at corners: this share of them, and this number. */
static const PetscReal fewLines = 0.005, maxLines = 8;
/* A node whose excess passes its line's by this share of its couplings is held, as by a well or at the line's end. */
static const PetscReal heldShare = 0.5;

enum {
  USUAL_ROW = 9 /* entries, as for a box stencil; the writer grows if there are more */
};

struct Collapse {
  MPI_Comm  comm;
  PetscInt  line, nlines; /* the next one's global number, and this rank's count */
  PetscInt  deviating;
  PetscBool deviates; /* the last line */
  RowWriter writer;
  NodeSums  sums;
};

PetscErrorCode CollapseCreate(MPI_Comm comm, const Lines *lines, Collapse **collapse)
{
  Collapse *c;

  PetscFunctionBegin;
  PetscCall(PetscNew(&c));
  *collapse = c;
  *c        = (Collapse){.comm = comm, .nlines = lines->n};
  PetscCall(FirstOwned(comm, lines->n, &c->line));
  PetscCall(RowWriterCreate(comm, lines->n, USUAL_ROW * (PetscInt64)lines->n, &c->writer));
  PetscCall(NodeSumsCreate(lines, &c->sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The least excess that any node has for its couplings. It comes from a reaction or a side wall, which the whole line feels. */
static PetscReal CommonExcess(const NodeSums *s)
{
  PetscReal bound = 1, coupling = 0, excess = 0;

  for (PetscInt k = 0; k < s->nodes; k++) {
    const PetscReal noise = ROW_SUM_NOISE * s->diagonal[k], most = PetscMax(s->excess[k], 0) + noise;

    if (s->coupling[k] == 0 || (coupling > 0 && most >= bound * s->coupling[k])) continue;
    coupling = s->coupling[k];
    bound    = most / coupling;
    excess   = s->excess[k] > noise ? s->excess[k] / coupling : 0;
  }
  return excess;
}

/*
  What the excess beyond the common one adds to the energy of the line's smoothest mode. It acts in series with the line's own
  links, as a conductance at one end of a rod does, whose lowest mode has π²/4 times the rod's conductance.
*/
static PetscReal ExtraExcess(const NodeSums *s, Terms terms, PetscReal common)
{
  PetscReal *restrict work = s->work, extra;

  for (PetscInt k = 0; k < s->nodes; k++) {
    const PetscReal beyond = s->excess[k] - common * s->coupling[k];

    work[k] = s->coupling[k] > 0 && beyond > ROW_SUM_NOISE * s->diagonal[k] ? beyond : 0;
  }
  extra = SumNodes(s, work);
  if (extra == 0) return 0;
  memset(work, 0, (size_t)s->nodes * sizeof(PetscReal));
  for (const Term *term = terms.term; term < terms.term + terms.n; term++)
    if (term->line == s->line && term->shift > 0 && term->shift % s->dof == 0) AddToNodes(s, term->band, 1, work);
  for (PetscInt k = 0; k < s->nodes; k++) work[k] = extra / (work[k] != 0 ? PetscAbsReal(work[k]) : INFINITY);
  return extra / (1 + SumNodes(s, work) / (PETSC_PI * PETSC_PI / 4));
}

/* Leaves out the nodes that are held, whose couplings say little about smooth functions. Says if one lies between free ones. */
static PetscBool DropHeld(const NodeSums *s, PetscReal common)
{
  PetscBool afterFree = PETSC_FALSE, afterHeld = PETSC_FALSE, inside = PETSC_FALSE;

  for (PetscInt k = 0; k < s->nodes; k++) {
    if (s->coupling[k] == 0) continue;
    if (s->excess[k] <= (common + heldShare) * s->coupling[k] + ROW_SUM_NOISE * s->diagonal[k]) {
      afterFree = PETSC_TRUE;
      inside    = afterHeld;
      continue;
    }
    afterHeld = afterFree;
    for (PetscInt j = 0; j < s->nneighbours; j++) Across(s, j)[k] = 0;
    s->coupling[k] = 0;
  }
  return inside;
}

/* Also sets the totals. */
static PetscErrorCode WriteRow(NodeSums *s, PetscReal excess, RowWriter *writer)
{
  PetscReal diagonal = excess;

  PetscFunctionBegin;
  PetscCall(RowWriterReserve(writer, s->nneighbours + 1));
  for (PetscInt j = 0; j < s->nneighbours; j++) {
    s->total[j] = SumNodes(s, Across(s, j));
    diagonal -= s->total[j];
    RowWriterAdd(writer, s->neighbour[j], s->total[j]);
  }
  RowWriterAdd(writer, s->line, diagonal != 0 ? diagonal : 1); /* a line of Dirichlet rows has no couplings */
  RowWriterEndRow(writer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CollapseAddLine(Collapse *c, Terms terms)
{
  NodeSums *sums = &c->sums;
  PetscReal common, extra, coupling;
  PetscBool heldInside;

  PetscFunctionBegin;
  PetscCall(NodeSumsTake(sums, c->line, terms));
  common     = CommonExcess(sums);
  extra      = ExtraExcess(sums, terms, common);
  heldInside = DropHeld(sums, common);
  coupling   = SumNodes(sums, sums->coupling);
  PetscCall(WriteRow(sums, common * coupling + extra, &c->writer));
  /* A held node dents smooth functions, unless it holds its whole line. */
  c->deviates = (PetscBool)((heldInside && extra < coupling) || LineDeviates(sums, terms));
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

PetscErrorCode CollapseFinish(Collapse **collapse, Mat *B, PetscBool *separable)
{
  Collapse *c        = *collapse;
  PetscInt  counts[] = {c->nlines, c->deviating};

  PetscFunctionBegin;
  *B = NULL;
  PetscCall(RowWriterFinish(&c->writer, c->comm, c->nlines, B));
  PetscCall(ReduceInts(c->comm, MPI_SUM, 2, counts));
  *separable = (PetscBool)((PetscReal)counts[1] <= PetscMin(fewLines * (PetscReal)counts[0], maxLines));
  PetscCall(NodeSumsReset(&c->sums));
  PetscCall(PetscFree(*collapse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
