#include "base/base.h"
#include "sparse/writer.h"
#include "support/collective.h"
#include "support/memory.h"

PetscErrorCode BaseWriterCreate(MPI_Comm comm, PetscInt n, PetscInt64 capacity, BaseWriter *writer)
{
  Base *base;

  PetscFunctionBegin;
  CheckAll(capacity < PETSC_MAX_INT, comm, PETSC_ERR_ARG_OUTOFRANGE,
           "A base with %" PetscInt64_FMT " entries on one rank overflows PetscInt; use more ranks or 64-bit indices", capacity);
  PetscCall(PetscNew(&base));
  *base = (Base){.references = 1, .N = n, .pattern.n = n};
  PetscCall(PetscCommDuplicate(comm, &base->comm, NULL));
  PetscCall(FirstOwned(comm, n, &base->firstRow));
  PetscCall(ReduceInts(comm, MPI_SUM, 1, &base->N));
  PetscCall(CallocHuge(n, &base->pattern.kind));
  PetscCall(CallocHuge(n + 1, &base->pattern.first));
  PetscCall(CallocHuge(n, &base->pattern.ghost));
  PetscCall(CallocHuge(capacity, &base->pattern.column));
  PetscCall(CallocHuge(capacity, &base->k));
  PetscCall(CallocHuge(capacity, &base->m));
  *writer = (BaseWriter){.base = base, .capacity = (PetscInt)capacity};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BaseWriterReserve(BaseWriter *writer, PetscInt more)
{
  Base          *base   = writer->base;
  const PetscInt count  = base->pattern.first[writer->nkinds];
  PetscInt      *column = base->pattern.column;
  PetscScalar   *k = base->k, *m = base->m;

  PetscFunctionBegin;
  if (more <= writer->capacity - count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscIntCast(2 * ((PetscInt64)count + more), &writer->capacity));
  PetscCall(CallocHuge(writer->capacity, &base->pattern.column));
  PetscCall(CallocHuge(writer->capacity, &base->k));
  PetscCall(CallocHuge(writer->capacity, &base->m));
  PetscCall(PetscArraycpy(base->pattern.column, column, count));
  PetscCall(PetscArraycpy(base->k, k, count));
  PetscCall(PetscArraycpy(base->m, m, count));
  FreeHuge(column);
  FreeHuge(k);
  FreeHuge(m);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool SameAsPreviousKind(const Base *base, PetscInt kind)
{
  const Pattern *p = &base->pattern;
  const PetscInt n = p->first[kind + 1] - p->first[kind];

  if (kind == 0 || p->ghost[kind] != p->first[kind + 1]) return PETSC_FALSE;
  if (p->ghost[kind - 1] != p->first[kind] || p->first[kind] - p->first[kind - 1] != n) return PETSC_FALSE;
  for (PetscInt e = p->first[kind]; e < p->first[kind + 1]; e++)
    if (p->column[e] != p->column[e - n] || base->k[e] != base->k[e - n] || base->m[e] != base->m[e - n]) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Sorts entries by column, adds up repeats, and returns where they then end. */
static PetscInt SortEntries(Base *base, PetscInt first, PetscInt end)
{
  PetscInt *column = base->pattern.column, last = first;

  for (PetscInt e = first; e < end; e++) {
    const PetscInt    c = column[e];
    const PetscScalar k = base->k[e], m = base->m[e];
    PetscInt          at = last;

    while (at > first && column[at - 1] > c) at--;
    if (at > first && column[at - 1] == c) {
      base->k[at - 1] += k;
      base->m[at - 1] += m;
      continue;
    }
    for (PetscInt j = last++; j > at; j--) {
      column[j]  = column[j - 1];
      base->k[j] = base->k[j - 1];
      base->m[j] = base->m[j - 1];
    }
    column[at]  = c;
    base->k[at] = k;
    base->m[at] = m;
  }
  return last;
}

/* Appends the owned entries or the others, in order, at e. Returns where they end. Ghosts keep their global columns for now. */
static inline PetscInt Append(const BaseWriter *writer, PetscBool owned, PetscInt e, PetscInt n, const PetscInt columns[],
                              const PetscScalar k[], const PetscScalar m[], PetscInt *count)
{
  Base          *base  = writer->base;
  const PetscInt first = e, low = base->firstRow, high = low + base->pattern.n, shift = owned ? low + writer->row : 0;
  PetscInt       previous = -1;
  PetscBool      ascends  = PETSC_TRUE;

  for (PetscInt j = 0; j < n; j++) {
    const PetscInt column = columns[j];

    if ((column >= low && column < high) != owned) continue;
    if (column <= previous) ascends = PETSC_FALSE;
    previous                = column;
    base->pattern.column[e] = column - shift;
    base->k[e]              = k[j];
    base->m[e++]            = m[j];
  }
  *count = e - first;
  return ascends ? e : SortEntries(base, first, e);
}

void BaseWriterAddRow(BaseWriter *writer, PetscInt n, const PetscInt columns[], const PetscScalar k[], const PetscScalar m[])
{
  Pattern       *p    = &writer->base->pattern;
  const PetscInt kind = writer->nkinds;
  PetscInt       count;

  p->first[kind + 1] = p->ghost[kind] = Append(writer, PETSC_TRUE, p->first[kind], n, columns, k, m, &count);
  if (count < n) p->first[kind + 1] = Append(writer, PETSC_FALSE, p->ghost[kind], n, columns, k, m, &count);
  if (!SameAsPreviousKind(writer->base, kind)) writer->nkinds++;
  BaseWriterRepeatRow(writer);
}

void BaseWriterRepeatRow(BaseWriter *writer)
{
  Pattern *p = &writer->base->pattern;

  writer->base->nentries += p->first[writer->nkinds] - p->first[writer->nkinds - 1];
  p->kind[writer->row++] = writer->nkinds - 1;
}

PetscErrorCode BaseWriterFinish(BaseWriter *writer, Base **result)
{
  Base    *base = writer->base;
  Pattern *p    = &base->pattern;
  PetscInt n    = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < writer->nkinds; k++) n += p->first[k + 1] - p->ghost[k];
  PetscCall(PetscMalloc1(n, &base->ghosts));
  for (PetscInt k = 0; k < writer->nkinds; k++)
    for (PetscInt e = p->ghost[k]; e < p->first[k + 1]; e++) base->ghosts[p->nghosts++] = p->column[e];
  PetscCall(PetscSortRemoveDupsInt(&p->nghosts, base->ghosts));
  for (PetscInt k = 0; k < writer->nkinds; k++)
    for (PetscInt e = p->ghost[k]; e < p->first[k + 1]; e++)
      PetscCall(PetscFindInt(p->column[e], p->nghosts, base->ghosts, &p->column[e]));
  PetscCall(HaloCreate(base->comm, p->n, p->nghosts, base->ghosts, &p->halo));
  *result = base;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BaseToAIJ(const Base *base, const PetscScalar values[], Mat *A)
{
  const Pattern *p = &base->pattern;
  RowWriter      writer;

  PetscFunctionBegin;
  PetscCall(RowWriterCreate(base->comm, p->n, base->nentries, &writer));
  for (PetscInt i = 0; i < p->n; i++) {
    for (PetscInt e = p->first[p->kind[i]]; e < p->first[p->kind[i] + 1]; e++)
      RowWriterAdd(&writer, BaseColumn(base, i, e), values[e]);
    RowWriterEndRow(&writer);
  }
  PetscCall(RowWriterFinish(&writer, base->comm, p->n, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BaseGetMatrices(Base *base, Mat *K, Mat *M)
{
  PetscFunctionBegin;
  if (K && !base->K) PetscCall(BaseToAIJ(base, base->k, &base->K));
  if (M && !base->M) PetscCall(BaseToAIJ(base, base->m, &base->M));
  if (K) *K = base->K;
  if (M) *M = base->M;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BaseSetUpSchedule(Base *base)
{
  PetscFunctionBegin;
  if (!base->schedule.nsteps) PetscCall(ScheduleCreate(&base->pattern, &base->schedule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void MultiplyRows(const Base *base, const PetscScalar owned[], const PetscScalar ghost[], PetscScalar kx[],
                                PetscScalar mx[])
{
  const Pattern *p = &base->pattern;

  for (PetscInt i = 0; i < p->n; i++) {
    const PetscInt kind = p->kind[i];
    PetscScalar    k = 0, m = 0;

    for (PetscInt e = p->first[kind]; e < p->ghost[kind]; e++) {
      if (kx) k += base->k[e] * owned[i + p->column[e]];
      if (mx) m += base->m[e] * owned[i + p->column[e]];
    }
    for (PetscInt e = p->ghost[kind]; e < p->first[kind + 1]; e++) {
      k += base->k[e] * ghost[p->column[e]];
      m += base->m[e] * ghost[p->column[e]];
    }
    if (kx) kx[i] = k;
    if (mx) mx[i] = m;
  }
}

PetscErrorCode BaseMultiply(const Base *base, Vec x, Vec Kx, Vec Mx)
{
  const PetscScalar *owned;
  PetscScalar       *ghost, *kx = NULL, *mx = NULL;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(base->pattern.nghosts + 1, &ghost));
  PetscCall(VecGetArrayRead(x, &owned));
  PetscCall(HaloUpdate(base->pattern.halo, MPIU_SCALAR, owned, ghost));
  if (Kx) PetscCall(VecGetArrayWrite(Kx, &kx));
  if (Mx) PetscCall(VecGetArrayWrite(Mx, &mx));
  if (!kx) MultiplyRows(base, owned, ghost, NULL, mx); /* each case gets a loop of its own */
  else if (!mx) MultiplyRows(base, owned, ghost, kx, NULL);
  else MultiplyRows(base, owned, ghost, kx, mx);
  if (Kx) PetscCall(VecRestoreArrayWrite(Kx, &kx));
  if (Mx) PetscCall(VecRestoreArrayWrite(Mx, &mx));
  PetscCall(VecRestoreArrayRead(x, &owned));
  PetscCall(PetscFree(ghost));
  PetscCall(PetscLogFlops(2.0 * (double)base->nentries * (Kx && Mx ? 2 : 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BaseMassSums(const Base *base, Vec sums)
{
  const Pattern *p = &base->pattern;
  PetscScalar   *sum;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(sums, &sum));
  for (PetscInt i = 0; i < p->n; i++) {
    sum[i] = 0;
    for (PetscInt e = p->first[p->kind[i]]; e < p->first[p->kind[i] + 1]; e++) sum[i] += base->m[e];
  }
  PetscCall(VecRestoreArrayWrite(sums, &sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Base *BaseReference(Base *base)
{
  base->references++;
  return base;
}

PetscErrorCode BaseDestroy(Base **handle)
{
  Base *base = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!base || --base->references > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PatternReset(&base->pattern));
  PetscCall(ScheduleReset(&base->schedule));
  FreeHuge(base->k);
  FreeHuge(base->m);
  PetscCall(PetscFree(base->ghosts));
  PetscCall(GridDestroy(&base->geometry.grid));
  PetscCall(PetscFree(base->geometry.active));
  PetscCall(MatDestroy(&base->K));
  PetscCall(MatDestroy(&base->M));
  PetscCall(PetscContainerDestroy(&base->attachment));
  PetscCall(PetscCommDestroy(&base->comm));
  PetscCall(PetscFree(base));
  PetscFunctionReturn(PETSC_SUCCESS);
}
