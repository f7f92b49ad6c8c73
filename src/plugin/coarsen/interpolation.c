/*
  Extended+i interpolation, in the form of Li, Sjögreen and Yang (2021). An F-point takes its value from the C-points that it
  depends on. Each F-point that it depends on is replaced by the mean, weighted by K, of that point's own C-points and the first.
*/
#include "core/sparse/sum.h"
#include "core/sparse/writer.h"
#include "core/sys/memory.h"
#include "plugin/coarsen/classical.h"

/* Truncation: a row keeps its largest weights, down to this share of the first. More would fill the coarse rows. */
enum {
  MAX_WEIGHTS = 4
};
static const PetscReal smallWeight = 0.15;

/* The weights of a row with a negative sum add up to more than 1. This caps them, where K is indefinite or nearly so. */
static const PetscReal largestTotal = 2;

typedef struct {
  const Pencil *pencil;
  Splitting     splitting;
  Overlap       direct; /* for an F-point, its strong couplings to C-points; for a C-point, 1 in its own column */
  PetscReal    *total;  /* their sum for an F-point, and otherwise 0; by slot */
} Interpolation;

/* Each entry is written, and kept only if it counts, which avoids branches. */
static PetscErrorCode CreateDirect(Interpolation *in, PetscInt ncolumns, Mat *direct)
{
  const Pencil   *pencil = in->pencil;
  const Pattern  *p      = &pencil->pattern;
  const PetscInt *state  = in->splitting.state;
  RowWriter       writer;

  PetscFunctionBegin;
  PetscCall(RowWriterCreate(pencil->comm, p->n, pencil->nentries, &writer));
  for (PetscInt i = 0; i < p->n; i++) {
    const PatternRow row       = PatternGetRow(p, i);
    const PetscReal  threshold = in->splitting.threshold[i];
    PetscInt         count     = writer.count;

    for (PetscInt e = row.first; state[i] == SPLIT_FINE && e < row.end; e++) {
      const PetscInt column = state[PatternRowSlot(row, e)];

      writer.column[count] = column;
      writer.value[count]  = pencil->k[e];
      count += (column >= SPLIT_COARSE) & (-pencil->k[e] > threshold);
    }
    for (; writer.count < count; writer.count++) in->total[i] += writer.value[writer.count];
    if (state[i] >= SPLIT_COARSE) RowWriterAdd(&writer, state[i], 1);
    RowWriterEndRow(&writer);
  }
  *direct = NULL;
  PetscCall(RowWriterFinish(&writer, pencil->comm, ncolumns, direct));
  PetscCall(HaloUpdate(p->halo, MPIU_REAL, in->total, in->total + p->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums row i's couplings to C-points, and returns its diagonal, into which the weak couplings are lumped. */
static inline PetscReal Distribute(const Interpolation *in, PetscInt i, RowSum *sum)
{
  const PatternRow row       = PatternGetRow(&in->pencil->pattern, i);
  const PetscReal  threshold = in->splitting.threshold[i];
  PetscReal        diagonal  = 0;

  for (PetscInt e = row.first; e < row.end; e++) {
    const PetscInt  j = PatternRowSlot(row, e), state = in->splitting.state[j];
    const PetscReal k = in->pencil->k[e];

    if (-k > threshold && state >= SPLIT_FINE) {
      const PetscReal share = k / (in->total[j] + k);

      RowSumAddRow(sum, &in->direct, j, state >= SPLIT_COARSE ? k : share, 0);
      diagonal += state >= SPLIT_COARSE ? 0 : share * k;
    } else diagonal += state == SPLIT_ISOLATED ? 0 : k;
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

PetscErrorCode InterpolationCreate(const Pencil *pencil, Splitting splitting, PetscInt ncolumns, Mat *P)
{
  const Pattern  *p     = &pencil->pattern;
  const PetscInt *state = splitting.state;
  Interpolation   in    = {.pencil = pencil, .splitting = splitting};
  RowWriter       writer;
  RowSum          sum;
  Mat             direct;

  PetscFunctionBegin;
  PetscCall(CallocHuge(p->n + p->nghosts, &in.total));
  PetscCall(CreateDirect(&in, ncolumns, &direct));
  PetscCall(OverlapGet(direct, p->nghosts, pencil->ghosts, &in.direct));
  PetscCall(RowSumCreate(in.direct.nslots, &sum));
  PetscCall(RowWriterCreate(pencil->comm, p->n, (PetscInt64)p->n * MAX_WEIGHTS, &writer));
  for (PetscInt i = 0; i < p->n; i++) {
    if (state[i] >= SPLIT_COARSE) RowWriterAdd(&writer, state[i], 1);
    else if (state[i] != SPLIT_ISOLATED) WriteWeights(&in, &sum, Distribute(&in, i, &sum), &writer);
    RowWriterEndRow(&writer);
  }
  RowSumReset(&sum);
  FreeHuge(in.total);
  PetscCall(OverlapRestore(&in.direct));
  PetscCall(MatDestroy(&direct));
  PetscCall(RowWriterFinish(&writer, pencil->comm, ncolumns, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}
