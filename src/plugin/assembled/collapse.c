/*
  The collapsed matrix B, which has one unknown for each line. Its entry (i, j) is the sum of the couplings from line i to line j,
  and its row sum estimates the energy of the line's smoothest mode. For an extension this recovers K, up to a factor. In general it
  tells how to coarsen across the lines. The pass over the matrix that forms B also fills in the finest bands.

  A node is pinned if its row sum is large beside its couplings, as at a well or next to a Dirichlet end of its line.
*/
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "mat/banded/banded.h"
#include "mat/banded/reader.h"
#include "plugin/assembled/assembled.h"
#include "plugin/assembled/nodesums.h"

/* The Krylov method absorbs a few lines that deviate more, such as those at corners: this share of them, and this number. */
static const PetscReal fewLines = 0.005, maxLines = 8;
/* A node is pinned if its row sum exceeds what is common to its line by this share of its couplings. */
static const PetscReal pinnedShare = 0.5;

enum {
  USUAL_ROW = 9 /* entries, as for a box stencil; the writer grows if there are more */
};

/*
  The least ratio of a node's row sum to its couplings. It comes from a reaction or a Dirichlet side, which act on the whole line.
*/
static PetscReal CommonRowSum(const NodeSums *s)
{
  PetscReal bound = 1, coupling = 0, common = 0;

  for (PetscInt k = 0; k < s->nodes; k++) {
    const PetscReal noise = ROW_SUM_NOISE * s->diagonal[k], most = PetscMax(s->rowSum[k], 0) + noise;

    if (s->coupling[k] == 0 || (coupling > 0 && most >= bound * s->coupling[k])) continue;
    coupling = s->coupling[k];
    bound    = most / coupling;
    common   = s->rowSum[k] > noise ? s->rowSum[k] / coupling : 0;
  }
  return common;
}

/*
  What the row sums beyond the common part add to the energy of the line's smoothest mode. They act in series with the couplings
  along the line, as a conductance at one end of a rod does, whose lowest mode has π²/4 times the rod's conductance.
*/
static PetscReal ExtraEnergy(const NodeSums *s, Terms terms, PetscReal common)
{
  PetscReal *restrict work = s->work, extra;

  for (PetscInt k = 0; k < s->nodes; k++) {
    const PetscReal beyond = s->rowSum[k] - common * s->coupling[k];

    work[k] = s->coupling[k] > 0 && beyond > ROW_SUM_NOISE * s->diagonal[k] ? beyond : 0;
  }
  extra = NodeSumsTotal(s, work);
  if (extra == 0) return 0;
  memset(work, 0, (size_t)s->nodes * sizeof(PetscReal));
  for (const Term *term = terms.term; term < terms.term + terms.n; term++)
    if (term->line == s->line && term->shift > 0 && term->shift % s->dof == 0) NodeSumsAddBand(s, term->band, 1, work);
  for (PetscInt k = 0; k < s->nodes; k++) work[k] = extra / (work[k] != 0 ? PetscAbsReal(work[k]) : INFINITY);
  return extra / (1 + NodeSumsTotal(s, work) / (PETSC_PI * PETSC_PI / 4));
}

/* Drops the couplings of pinned nodes, which say little about smooth errors. Returns whether one lies between unpinned nodes. */
static PetscBool DropPinned(const NodeSums *s, PetscReal common)
{
  PetscBool afterFree = PETSC_FALSE, afterPinned = PETSC_FALSE, inside = PETSC_FALSE;

  for (PetscInt k = 0; k < s->nodes; k++) {
    if (s->coupling[k] == 0) continue;
    if (s->rowSum[k] <= (common + pinnedShare) * s->coupling[k] + ROW_SUM_NOISE * s->diagonal[k]) {
      afterFree = PETSC_TRUE;
      inside    = afterPinned;
      continue;
    }
    afterPinned = afterFree;
    for (PetscInt j = 0; j < s->nneighbours; j++) NodeSumsAcross(s, j)[k] = 0;
    s->coupling[k] = 0;
  }
  return inside;
}

/* Also sets the totals. */
static PetscErrorCode WriteRow(NodeSums *s, PetscReal rowSum, RowWriter *writer)
{
  PetscReal diagonal = rowSum;

  PetscFunctionBegin;
  PetscCall(RowWriterReserve(writer, s->nneighbours + 1));
  for (PetscInt j = 0; j < s->nneighbours; j++) {
    s->total[j] = NodeSumsTotal(s, NodeSumsAcross(s, j));
    diagonal -= s->total[j];
    RowWriterAdd(writer, s->neighbour[j], s->total[j]);
  }
  RowWriterAdd(writer, s->line, diagonal != 0 ? diagonal : 1); /* a line of Dirichlet rows has no couplings */
  RowWriterEndRow(writer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CollapseLine(NodeSums *sums, PetscInt line, Terms terms, RowWriter *writer, PetscBool *deviates)
{
  PetscReal common, extra, coupling;
  PetscBool pinnedInside;

  PetscFunctionBegin;
  PetscCall(NodeSumsTake(sums, line, terms));
  common       = CommonRowSum(sums);
  extra        = ExtraEnergy(sums, terms, common);
  pinnedInside = DropPinned(sums, common);
  coupling     = NodeSumsTotal(sums, sums->coupling);
  PetscCall(WriteRow(sums, common * coupling + extra, writer));
  /* Smooth errors dip at a pinned node, and so vary along the line, unless it pins the whole line. */
  *deviates = (PetscBool)((pinnedInside && extra < coupling) || LineDeviates(sums, terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a line that repeats the last, in the sense of TermsRepeat(). */
static PetscErrorCode RepeatRow(RowWriter *writer)
{
  const PetscInt first = writer->start[writer->n - 1], end = writer->count;

  PetscFunctionBegin;
  PetscCall(RowWriterReserve(writer, end - first));
  for (PetscInt e = first; e < end; e++) RowWriterAdd(writer, writer->column[e] + 1, writer->value[e]);
  RowWriterEndRow(writer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(Lines *lines, Mat A, PetscBool allowSingular, PetscBool onlySeparable, FinestLevel *finest,
                           PetscBool *again)
{
  MPI_Comm      comm = PetscObjectComm((PetscObject)A);
  PetscInt      first, counts[]  = {lines->n, 0}; /* all lines, and those that deviate */
  PetscBool     misfit, deviates = PETSC_FALSE;
  BandedReader *reader;
  RowWriter     writer;
  NodeSums      sums;

  PetscFunctionBegin;
  PetscCall(BandedReaderCreate(lines->mapped ? A : lines->matrix, &lines->map, lines->mapped ? lines->target : NULL, lines->dof,
                               LinesShape(lines), &reader));
  PetscCall(FirstOwned(comm, lines->n, &first));
  PetscCall(RowWriterCreate(comm, lines->n, USUAL_ROW * (PetscInt64)lines->n, &writer));
  PetscCall(NodeSumsCreate(lines, &sums));
  if (finest->banded) PetscCall(BandedBegin(finest->banded, allowSingular));
  for (PetscInt i = 0; i < lines->n && !(onlySeparable && (PetscReal)counts[1] > maxLines); i++) {
    const Terms     terms   = BandedReaderNext(reader);
    const PetscBool repeats = BandedReaderRepeats(reader);

    PetscCall(repeats ? RepeatRow(&writer) : CollapseLine(&sums, first + i, terms, &writer, &deviates));
    if (deviates) counts[1]++;
    if (finest->banded && BandedReaderFits(reader))
      PetscCall(repeats ? BandedRepeatLine(finest->banded) : BandedAddLine(finest->banded, terms));
  }
  misfit = (PetscBool)!BandedReaderFits(reader);
  PetscCall(BandedReaderDestroy(&reader));
  PetscCall(ReduceAny(comm, &misfit));
  PetscCall(ReduceInts(comm, MPI_SUM, 2, counts));
  finest->separable = (PetscBool)((PetscReal)counts[1] <= PetscMin(fewLines * (PetscReal)counts[0], maxLines));
  PetscCall(MatDestroy(&finest->B));
  if (onlySeparable && !finest->separable) RowWriterDiscard(&writer);
  else PetscCall(RowWriterFinish(&writer, comm, lines->n, &finest->B));
  PetscCall(NodeSumsReset(&sums));
  if (misfit || !finest->B) PetscCall(MatDestroy(&finest->banded));
  *again = PETSC_FALSE;
  if (finest->banded) PetscCall(BandedEnd(finest->banded, &finest->singular, again));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lines that are split between ranks, or have no regular layout, are first gathered in a copy. */
PetscErrorCode FinestLevelRead(Lines *lines, Mat A, PetscBool allowSingular, PetscBool onlySeparable, FinestLevel *finest)
{
  PetscFunctionBegin;
  if (!lines->mapped) PetscCall(LinesTakeValues(lines, A, PETSC_FALSE));
  for (PetscBool again = PETSC_TRUE; again;) PetscCall(Read(lines, A, allowSingular, onlySeparable, finest, &again));
  PetscFunctionReturn(PETSC_SUCCESS);
}
