/* Copies an interpolation matrix, with the rows of ghost lines, into the arrays that the banded cycle and product read. */
#include "core/sparse/overlap.h"
#include "mat/banded/bandedimpl.h"

PetscErrorCode WeightsCreate(Mat P, PetscInt ncopies, const PetscInt copies[], Weights *w)
{
  PetscInt n, nentries, count = 0;
  Overlap  overlap;

  PetscFunctionBegin;
  PetscCall(OverlapGet(P, ncopies, copies, &overlap));
  *w       = (Weights){.ncoarse = overlap.rows.ncolumns, .nghosts = overlap.rows.nghosts};
  n        = overlap.rows.n + ncopies;
  nentries = RowsEntries(&overlap.rows) + overlap.start[ncopies];
  PetscCall(PetscMalloc4(nentries, &w->weight, n + 1, &w->start, nentries, &w->slot, overlap.nslots + 1, &w->global));
  for (PetscInt slot = 0; slot < overlap.nslots; slot++) w->global[slot] = OverlapColumn(&overlap, slot);
  w->start[0] = 0;
  for (PetscInt i = 0; i < n; w->start[++i] = count) {
    Segment   segments[2];
    const int nsegments = OverlapRow(&overlap, i, segments);

    for (const Segment *s = segments; s < segments + nsegments; s++)
      for (PetscInt e = 0; e < s->n; e++) {
        w->slot[count]   = s->index[e] + s->shift;
        w->weight[count] = s->value[e];
        count += s->value[e] != 0;
      }
  }
  PetscCall(OverlapRestore(&overlap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WeightsReset(Weights *w)
{
  return PetscFree4(w->weight, w->start, w->slot, w->global);
}
