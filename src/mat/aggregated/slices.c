/*
  Cuts a matrix's rows into slices for SIMD. As in list scheduling, each row joins the first batch that has room and follows those
  of its earlier neighbours. So coupled rows keep their order, and with it their factorisation. Unlike whole wavefronts, batches of
  a few slices stay close to the rows' own order in memory. Each is sorted by the lengths of its rows, which saves padding.
*/
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "mat/aggregated/aggregatedimpl.h"

enum {
  BATCH_ROWS = 64,
  LENGTHS    = 16, /* of a row's triangle, that the sort tells apart */
  SHAPES     = LENGTHS * LENGTHS
};

typedef struct {
  int32_t batch; /* before the row is placed, the first that it may join */
  int32_t lower, upper;
} RowPlace;

typedef struct {
  RowPlace *place;
  int32_t   n, *size, *open; /* `open` leads from a full batch towards a later one that is not */
} Batches;

static inline int32_t FirstOpen(int32_t open[], int32_t batch)
{
  while (open[batch]) {
    if (open[open[batch]]) open[batch] = open[open[batch]];
    batch = open[batch];
  }
  return batch;
}

/* A row holds back its later neighbours too, since they need not couple to it. */
static void FormBatches(const Rows *rows, Batches *b)
{
  const PetscInt    *start = rows->owned.start, *column = rows->owned.column;
  const PetscScalar *value = rows->owned.value;
  RowPlace          *place = b->place;

  for (PetscInt i = 0; i < rows->n; i++) {
    RowPlace own = place[i];
    PetscInt e   = start[i];

    for (; e < start[i + 1] && column[e] < i; e++) {
      if (value[e] == 0) continue;
      own.batch = PetscMax(own.batch, place[column[e]].batch + 1);
      own.lower++;
    }
    own.batch = FirstOpen(b->open, own.batch);
    if (++b->size[own.batch] == BATCH_ROWS) b->open[own.batch] = own.batch + 1;
    b->n = PetscMax(b->n, own.batch + 1);
    for (e += e < start[i + 1] && column[e] == i; e < start[i + 1]; e++) {
      if (value[e] == 0) continue;
      place[column[e]].batch = PetscMax(place[column[e]].batch, own.batch + 1);
      own.upper++;
    }
    if (rows->nghosts)
      for (e = rows->ghost.start[i]; e < rows->ghost.start[i + 1]; e++) own.lower += rows->ghost.value[e] != 0;
    place[i] = own;
  }
}

/* The upper lengths rise and fall in turn, so that neighbours in the order are alike in both. */
static inline int ShapeOf(RowPlace place)
{
  const int lower = PetscMin(place.lower, LENGTHS - 1), upper = PetscMin(place.upper, LENGTHS - 1);

  return lower * LENGTHS + (upper ^ (lower % 2 * (LENGTHS - 1)));
}

/* Two stable counting sorts, by shape and then by batch. Leaves in `size` where each batch ends. */
static PetscErrorCode SortRows(Sliced *a, Batches *b)
{
  int32_t *byShape, next[SHAPES + 1] = {0};

  PetscFunctionBegin;
  PetscCall(CallocScratch(a->n, &byShape));
  PetscCall(CallocHuge(a->n + SLICE_ROWS, &a->row));
  for (int32_t i = 0; i < a->n; i++) next[ShapeOf(b->place[i]) + 1]++;
  for (int shape = 0; shape < SHAPES; shape++) next[shape + 1] += next[shape];
  for (int32_t i = 0; i < a->n; i++) byShape[next[ShapeOf(b->place[i])]++] = i;
  for (int32_t batch = 0, first = 0; batch < b->n; batch++) {
    const int32_t size = b->size[batch];

    a->slices.n += (size + SLICE_ROWS - 1) / SLICE_ROWS;
    b->size[batch] = first;
    first += size;
  }
  for (int32_t k = 0; k < a->n; k++) a->row[b->size[b->place[byShape[k]].batch]++] = byShape[k];
  FreeHuge(byShape);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CutSlices(Sliced *a, const Batches *b)
{
  PetscInt64 nonzeros = 0;
  int32_t    batch    = 0;

  PetscFunctionBegin;
  PetscCall(CallocHuge(a->slices.n + 1, &a->slices.slice));
  for (Slice *s = a->slices.slice; s < a->slices.slice + a->slices.n; s++) {
    const int32_t end   = PetscMin(s->slot + SLICE_ROWS, b->size[batch]);
    int32_t       lower = 0, upper = 0;

    for (int32_t slot = s->slot; slot < end; slot++) {
      const RowPlace place = b->place[a->row[slot]];

      lower = PetscMax(lower, place.lower);
      upper = PetscMax(upper, place.upper);
      nonzeros += place.lower + place.upper;
    }
    batch += end == b->size[batch];
    s[1] = (Slice){end, {s->step[LOWER] + lower, s->step[UPPER] + upper}};
  }
  a->nonzeros = nonzeros;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One block holds all the large arrays, so that nearly all of it lies on huge pages. */
static PetscErrorCode Allocate(Sliced *a)
{
  Slices      *slices = &a->slices;
  const Slice  end    = slices->slice[slices->n];
  const size_t lower = end.step[LOWER] * StepBytes(a->floats), upper = end.step[UPPER] * StepBytes(a->floats),
               nslots = 1 + (size_t)(a->n + a->nghosts) + SLICE_ROWS;

  PetscFunctionBegin;
  PetscCall(CallocHuge(lower + upper + 3 * nslots * sizeof(PetscScalar), &a->storage));
  slices->ghosted      = (PetscBool)(a->nghosts > 0);
  slices->steps[LOWER] = a->storage;
  slices->steps[UPPER] = a->storage + lower;
  slices->diagonal     = (PetscScalar *)(a->storage + lower + upper);
  slices->inverse      = slices->diagonal + nslots + 1;
  slices->x            = slices->inverse + nslots;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicedLocateRows(const Sliced *a, RowSlot *at[])
{
  PetscFunctionBegin;
  PetscCall(CallocScratch(a->n, at));
  for (int32_t s = 0; s < a->slices.n; s++)
    for (int32_t slot = a->slices.slice[s].slot, end = a->slices.slice[s + 1].slot; slot < end; slot++)
      (*at)[a->row[slot]] = (RowSlot){slot, s};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Asks the rows' owners for their slots. */
PetscErrorCode SlicedCreateHalo(const Sliced *a, PetscInt nleaves, const PetscInt rows[], PetscSF *halo)
{
  PetscInt *slots;

  PetscFunctionBegin;
  PetscCall(CallocScratch(a->n + nleaves, &slots));
  for (PetscInt slot = 0; slot < a->n; slot++) slots[a->row[slot]] = a->firstRow + slot;
  PetscCall(HaloCreate(a->comm, a->n, nleaves, rows, halo));
  PetscCall(HaloUpdate(*halo, MPIU_INT, slots, slots + a->n));
  PetscCall(PetscSFDestroy(halo));
  PetscCall(HaloCreate(a->comm, a->n, nleaves, slots + a->n, halo));
  FreeHuge(slots);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicedLayOut(Sliced *a, const Rows *rows)
{
  Batches     batches = {0};
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCall(CallocScratch(a->n, &batches.place));
  PetscCall(CallocScratch(a->n + 1, &batches.size));
  PetscCall(CallocScratch(a->n + 1, &batches.open));
  FormBatches(rows, &batches);
  PetscCall(SortRows(a, &batches));
  PetscCall(CutSlices(a, &batches));
  FreeHuge(batches.place);
  FreeHuge(batches.size);
  FreeHuge(batches.open);
  PetscCall(Allocate(a));
  PetscCallMPI(MPI_Comm_size(a->comm, &size));
  if (size > 1) PetscCall(SlicedCreateHalo(a, a->nghosts, a->ghosts, &a->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}
