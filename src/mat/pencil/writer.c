/* Writing a base row by row. */
#include "mat/pencil/pencil.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"

/* Every row has an entry, so there are no more kinds than entries. */
static PetscErrorCode Allocate(Base *base, PetscInt capacity)
{
  const PetscInt nkinds = PetscMin(base->pattern.n, capacity);

  PetscFunctionBegin;
  PetscCall(CallocHuge(nkinds + 1, &base->pattern.first));
  PetscCall(CallocHuge(nkinds, &base->pattern.ghost));
  PetscCall(CallocHuge(capacity, &base->pattern.column));
  PetscCall(CallocHuge(capacity, &base->k));
  PetscCall(CallocHuge(capacity, &base->m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  PetscCall(Allocate(base, (PetscInt)capacity));
  *writer = (BaseWriter){.base = base, .capacity = (PetscInt)capacity};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Grow(BaseWriter *writer, PetscInt count)
{
  Base *base = writer->base, old = *base;

  PetscFunctionBegin;
  PetscCall(Allocate(base, writer->capacity));
  PetscCall(PetscArraycpy(base->pattern.first, old.pattern.first, writer->nkinds + 1));
  PetscCall(PetscArraycpy(base->pattern.ghost, old.pattern.ghost, writer->nkinds));
  PetscCall(PetscArraycpy(base->pattern.column, old.pattern.column, count));
  PetscCall(PetscArraycpy(base->k, old.k, count));
  PetscCall(PetscArraycpy(base->m, old.m, count));
  FreeHuge(old.pattern.first);
  FreeHuge(old.pattern.ghost);
  FreeHuge(old.pattern.column);
  FreeHuge(old.k);
  FreeHuge(old.m);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BaseWriterReserve(BaseWriter *writer, PetscInt more)
{
  const PetscInt count = writer->base->pattern.first[writer->nkinds];

  PetscFunctionBegin;
  if (more <= writer->capacity - count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscIntCast(2 * ((PetscInt64)count + more), &writer->capacity));
  PetscCall(Grow(writer, count));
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

PetscErrorCode BaseWriterFinish(BaseWriter *writer, Base **result)
{
  Base *base = writer->base;

  PetscFunctionBegin;
  PetscCall(PatternNumberGhosts(base->comm, writer->nkinds, &base->pattern, &base->ghosts));
  *result = base;
  PetscFunctionReturn(PETSC_SUCCESS);
}
