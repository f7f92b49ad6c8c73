/*
  Extended+i interpolation, in the form of Li, Sjögreen and Yang (2021). A node takes its value from the coarse nodes that it
  depends on. Each fine node that it depends on stands for the mean of its own coarse ones and the node itself, weighted by K.
*/
#include "core/grid/coarsening.h"
#include "core/sparse/sum.h"
#include "core/sparse/writer.h"
#include "core/sys/collective.h"
#include "plugin/coarsen/coarsen.h"
#include "plugin/coarsen/splitting.h"

/* A row keeps its largest weights, and of those the ones that are not small beside the first. More would fill the coarse rows. */
enum {
  MAX_WEIGHTS = 4
};
static const PetscReal smallWeight = 0.15;

/* A row whose sum is negative has weights that add up to more than 1. They stop here, where K is indefinite or nearly so. */
static const PetscReal largestTotal = 2;

typedef struct {
  const Pencil *pencil;
  Splitting     splitting;
  Overlap       direct; /* for a fine node, its strong couplings to coarse ones; for a coarse node, 1 in its own column */
  PetscReal    *total;  /* their sum for a fine node, and otherwise 0; by slot */
} Interpolation;

/* Each entry is written, and kept only if it counts, which avoids branches. */
static PetscErrorCode CreateDirect(Interpolation *in, PetscInt ncolumns, Mat *direct)
{
  const Pencil   *pencil = in->pencil;
  const Pattern  *p      = &pencil->pattern;
  const PetscInt *fate   = in->splitting.fate;
  RowWriter       writer;

  PetscFunctionBegin;
  PetscCall(RowWriterCreate(pencil->comm, p->n, pencil->nentries, &writer));
  for (PetscInt i = 0; i < p->n; i++) {
    const PatternRow row       = PatternGetRow(p, i);
    const PetscReal  threshold = in->splitting.threshold[i];
    PetscInt         count     = writer.count;

    for (PetscInt e = row.first; fate[i] == SPLIT_FINE && e < row.end; e++) {
      const PetscInt column = fate[PatternRowSlot(row, e)];

      writer.column[count] = column;
      writer.value[count]  = pencil->k[e];
      count += (column >= SPLIT_COARSE) & (-pencil->k[e] > threshold);
    }
    for (; writer.count < count; writer.count++) in->total[i] += writer.value[writer.count];
    if (fate[i] >= SPLIT_COARSE) RowWriterAdd(&writer, fate[i], 1);
    RowWriterEndRow(&writer);
  }
  *direct = NULL;
  PetscCall(RowWriterFinish(&writer, pencil->comm, ncolumns, direct));
  PetscCall(HaloUpdate(p->halo, MPIU_REAL, in->total, in->total + p->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums row i's couplings to coarse nodes, and returns its diagonal. A weak neighbour is taken to have the node's own value. */
static inline PetscReal Distribute(const Interpolation *in, PetscInt i, RowSum *sum)
{
  const PatternRow row       = PatternGetRow(&in->pencil->pattern, i);
  const PetscReal  threshold = in->splitting.threshold[i];
  PetscReal        diagonal  = 0;

  for (PetscInt e = row.first; e < row.end; e++) {
    const PetscInt  j = PatternRowSlot(row, e), fate = in->splitting.fate[j];
    const PetscReal k = in->pencil->k[e];

    if (-k > threshold && fate >= SPLIT_FINE) {
      const PetscReal share = k / (in->total[j] + k);

      RowSumAddRow(sum, &in->direct, j, fate >= SPLIT_COARSE ? k : share, 0);
      diagonal += fate >= SPLIT_COARSE ? 0 : share * k;
    } else diagonal += fate == SPLIT_ISOLATED ? 0 : k;
  }
  return diagonal;
}

/* Empties the sum, and writes its largest entries as weights with the same total. */
static inline void WriteWeights(const Interpolation *in, RowSum *sum, PetscReal diagonal, RowWriter *writer)
{
  PetscInt  n = 0, slots[MAX_WEIGHTS + 1];
  PetscReal weights[MAX_WEIGHTS + 1], total = 0, kept = 0, scale;

  for (PetscInt k = 0; k < sum->n; k++) {
    PetscInt  at = n;
    PetscReal coupling, unused;

    RowSumTake(sum, sum->slots[k], &coupling, &unused);
    total -= coupling;
    for (; at > 0 && weights[at - 1] < -coupling; at--) {
      weights[at] = weights[at - 1];
      slots[at]   = slots[at - 1];
    }
    weights[at] = -coupling;
    slots[at]   = sum->slots[k];
    n += n < MAX_WEIGHTS;
  }
  sum->n = 0;
  while (n > 0 && !(weights[n - 1] > smallWeight * weights[0])) n--;
  for (PetscInt k = 0; k < n; k++) kept += weights[k];
  scale = total / PetscMax(diagonal, total / largestTotal);
  for (PetscInt k = 0; k < n; k++) RowWriterAdd(writer, OverlapColumn(&in->direct, slots[k]), weights[k] / kept * scale);
}

static PetscErrorCode Interpolate(Interpolation *in, PetscInt ncolumns, Mat *P)
{
  const Pencil   *pencil = in->pencil;
  const Pattern  *p      = &pencil->pattern;
  const PetscInt *fate   = in->splitting.fate;
  RowWriter       writer;
  RowSum          sum;
  Mat             direct;

  PetscFunctionBegin;
  PetscCall(CallocHuge(p->n + p->nghosts, &in->total));
  PetscCall(CreateDirect(in, ncolumns, &direct));
  PetscCall(OverlapGet(direct, p->nghosts, pencil->ghosts, &in->direct));
  PetscCall(RowSumCreate(in->direct.nslots, &sum));
  PetscCall(RowWriterCreate(pencil->comm, p->n, (PetscInt64)p->n * MAX_WEIGHTS, &writer));
  for (PetscInt i = 0; i < p->n; i++) {
    if (fate[i] >= SPLIT_COARSE) RowWriterAdd(&writer, fate[i], 1);
    else if (fate[i] != SPLIT_ISOLATED) WriteWeights(in, &sum, Distribute(in, i, &sum), &writer);
    RowWriterEndRow(&writer);
  }
  RowSumReset(&sum);
  FreeHuge(in->total);
  PetscCall(OverlapRestore(&in->direct));
  PetscCall(MatDestroy(&direct));
  PetscCall(RowWriterFinish(&writer, pencil->comm, ncolumns, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClassicalInterpolation(const Pencil *pencil, Mat *P)
{
  Interpolation in = {.pencil = pencil};
  PetscInt      N, ncolumns;

  PetscFunctionBegin;
  *P = NULL;
  PetscCall(SplittingCreate(pencil, &in.splitting));
  N = in.splitting.ncoarse;
  PetscCall(ReduceInts(pencil->comm, MPI_SUM, 1, &N));
  PetscCall(MergedSize(pencil->comm, in.splitting.ncoarse, &ncolumns));
  if (N > 0 && N < pencil->N) PetscCall(Interpolate(&in, ncolumns, P));
  SplittingReset(&in.splitting);
  PetscFunctionReturn(PETSC_SUCCESS);
}
