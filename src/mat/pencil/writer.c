/*
  Writes a pencil row by row: sorts each row, adds up its repeated columns, and stores it only if it differs from the one before.
*/
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "mat/pencil/pencil.h"

/* Grows the arrays to a number of entries. Every row has an entry, so there are no more kinds than that. */
static PetscErrorCode Allocate(Pencil *pencil, PetscInt capacity)
{
  const PetscInt nkinds = PetscMin(pencil->pattern.n, capacity);

  PetscFunctionBegin;
  PetscCall(ReserveHuge(nkinds + 1, &pencil->pattern.first));
  PetscCall(ReserveHuge(nkinds, &pencil->pattern.ghost));
  PetscCall(ReserveHuge(capacity, &pencil->pattern.column));
  PetscCall(ReserveHuge(capacity, &pencil->k));
  PetscCall(ReserveHuge(capacity, &pencil->m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilWriterCreate(MPI_Comm comm, PetscInt n, PetscInt64 capacity, PencilWriter *writer)
{
  Pencil *pencil;

  PetscFunctionBegin;
  CheckAll(capacity < PETSC_MAX_INT, comm, PETSC_ERR_ARG_OUTOFRANGE,
           "A pencil with %" PetscInt64_FMT " entries on one rank overflows PetscInt; use more ranks or 64-bit indices", capacity);
  PetscCall(PetscNew(&pencil));
  *pencil = (Pencil){.references = 1, .N = n, .pattern.n = n};
  PetscCall(PetscCommDuplicate(comm, &pencil->comm, NULL));
  PetscCall(FirstOwned(comm, n, &pencil->firstRow));
  PetscCall(ReduceInts(comm, MPI_SUM, 1, &pencil->N));
  PetscCall(CallocHuge(n, &pencil->pattern.kind));
  PetscCall(Allocate(pencil, (PetscInt)capacity));
  *writer = (PencilWriter){.pencil = pencil, .capacity = (PetscInt)capacity};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilWriterReserve(PencilWriter *writer, PetscInt more)
{
  const PetscInt count = writer->pencil->pattern.first[writer->nkinds];

  PetscFunctionBegin;
  if (more <= writer->capacity - count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscIntCast(2 * ((PetscInt64)count + more), &writer->capacity));
  PetscCall(Allocate(writer->pencil, writer->capacity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool SameAsPreviousKind(const Pencil *pencil, PetscInt kind)
{
  const Pattern *p = &pencil->pattern;
  const PetscInt n = p->first[kind + 1] - p->first[kind];

  if (kind == 0 || p->ghost[kind] != p->first[kind + 1]) return PETSC_FALSE;
  if (p->ghost[kind - 1] != p->first[kind] || p->first[kind] - p->first[kind - 1] != n) return PETSC_FALSE;
  for (PetscInt e = p->first[kind]; e < p->first[kind + 1]; e++)
    if (p->column[e] != p->column[e - n] || pencil->k[e] != pencil->k[e - n] || pencil->m[e] != pencil->m[e - n])
      return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Sorts entries by column, adds up repeats, and returns where they then end. */
static PetscInt SortEntries(Pencil *pencil, PetscInt first, PetscInt end)
{
  PetscInt *column = pencil->pattern.column, last = first;

  for (PetscInt e = first; e < end; e++) {
    const PetscInt    c = column[e];
    const PetscScalar k = pencil->k[e], m = pencil->m[e];
    PetscInt          at = last;

    while (at > first && column[at - 1] > c) at--;
    if (at > first && column[at - 1] == c) {
      pencil->k[at - 1] += k;
      pencil->m[at - 1] += m;
      continue;
    }
    for (PetscInt j = last++; j > at; j--) {
      column[j]    = column[j - 1];
      pencil->k[j] = pencil->k[j - 1];
      pencil->m[j] = pencil->m[j - 1];
    }
    column[at]    = c;
    pencil->k[at] = k;
    pencil->m[at] = m;
  }
  return last;
}

/* Appends the owned entries or the ghosts, in order, at e, and returns where they end. Ghosts keep their global columns. */
static inline PetscInt Append(const PencilWriter *writer, PetscBool owned, PetscInt e, PetscInt n, const PetscInt columns[],
                              const PetscScalar k[], const PetscScalar m[], PetscInt *count)
{
  Pencil        *pencil = writer->pencil;
  const PetscInt first = e, low = pencil->firstRow, high = low + pencil->pattern.n, shift = owned ? low + writer->row : 0;
  PetscInt       previous = -1;
  PetscBool      ascends  = PETSC_TRUE;

  for (PetscInt j = 0; j < n; j++) {
    const PetscInt column = columns[j];

    if ((column >= low && column < high) != owned) continue;
    if (column <= previous) ascends = PETSC_FALSE;
    previous                  = column;
    pencil->pattern.column[e] = column - shift;
    pencil->k[e]              = k[j];
    pencil->m[e++]            = m[j];
  }
  *count = e - first;
  return ascends ? e : SortEntries(pencil, first, e);
}

void PencilWriterAddRow(PencilWriter *writer, PetscInt n, const PetscInt columns[], const PetscScalar k[], const PetscScalar m[])
{
  Pattern       *p    = &writer->pencil->pattern;
  const PetscInt kind = writer->nkinds;
  PetscInt       count;

  p->first[kind + 1] = p->ghost[kind] = Append(writer, PETSC_TRUE, p->first[kind], n, columns, k, m, &count);
  if (count < n) p->first[kind + 1] = Append(writer, PETSC_FALSE, p->ghost[kind], n, columns, k, m, &count);
  if (!SameAsPreviousKind(writer->pencil, kind)) writer->nkinds++;
  PencilWriterRepeatRow(writer);
}

PetscErrorCode PencilWriterFinish(PencilWriter *writer, Pencil **result)
{
  Pencil *pencil = writer->pencil;

  PetscFunctionBegin;
  PetscCall(PatternNumberGhosts(pencil->comm, writer->nkinds, &pencil->pattern, &pencil->ghosts));
  *result = pencil;
  PetscFunctionReturn(PETSC_SUCCESS);
}
