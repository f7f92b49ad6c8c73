/*
  The order in which a sweep takes the lines of an AIJ matrix: a Schedule of the quotient graph, which has a vertex for each line.
*/
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "plugin/line/lines.h"

/* Lists the lines that each line couples to. lineOf holds each slot's line: a local one, or n plus the index of a ghost line. */
static PetscErrorCode ListNeighbours(const Lines *lines, const Rows *rows, const PetscInt lineOf[], Pattern *p)
{
  PetscInt *seenBy, count = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(p->n + p->nghosts, &seenBy));
  for (PetscInt i = 0; i < p->n; i++) {
    for (int ghosts = 0; ghosts < 2; ghosts++) {
      const Block *block = ghosts ? &rows->ghost : &rows->owned;

      if (ghosts) p->ghost[i] = count;
      for (PetscInt e = block->start[lines->start[i]]; e < block->start[lines->start[i + 1]]; e++) {
        const PetscInt j = lineOf[block->column[e] + (ghosts ? rows->n : 0)];

        if (seenBy[j] != i + 1) p->column[count++] = j - (ghosts ? p->n : i);
        seenBy[j] = i + 1;
      }
    }
    p->first[i + 1] = count;
  }
  PetscCall(PetscFree(seenBy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLinePattern(const Lines *lines, const Rows *rows, PetscSF halo, PetscInt lineOf[], Pattern *p)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)halo);
  PetscInt *ghostLines, first;

  PetscFunctionBegin;
  PetscCall(PatternCreate(lines->n, RowsEntries(rows), p));
  PetscCall(FirstOwned(comm, p->n, &first));
  for (PetscInt i = 0; i < p->n; i++)
    for (PetscInt r = lines->start[i]; r < lines->start[i + 1]; r++) lineOf[r] = first + i;
  PetscCall(HaloUpdate(halo, MPIU_INT, lineOf, lineOf + rows->n));
  PetscCall(PetscMalloc1(rows->nghosts, &ghostLines));
  for (PetscInt r = 0; r < rows->n; r++) lineOf[r] -= first;
  for (PetscInt g = rows->n; g < rows->n + rows->nghosts; g++) { /* ghosts are sorted, so a line's are adjacent */
    if (!p->nghosts || ghostLines[p->nghosts - 1] != lineOf[g]) ghostLines[p->nghosts++] = lineOf[g];
    lineOf[g] = p->n + p->nghosts - 1;
  }
  PetscCall(HaloCreate(comm, p->n, p->nghosts, ghostLines, &p->halo));
  PetscCall(PetscFree(ghostLines));
  PetscCall(ListNeighbours(lines, rows, lineOf, p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesCreateSchedule(const Lines *lines, const Rows *rows, PetscSF halo, Schedule *schedule)
{
  PetscInt *work;
  Pattern   pattern;

  PetscFunctionBegin;
  PetscCall(CallocHuge(rows->n + rows->nghosts, &work));
  PetscCall(CreateLinePattern(lines, rows, halo, work, &pattern));
  PetscCall(ScheduleCreate(&pattern, schedule));
  PetscCall(PatternReset(&pattern));
  for (PetscInt step = 0; step < schedule->nsteps; step++) /* each row gets the phase of its line */
    for (PetscInt j = ScheduleStart(schedule, step); j < ScheduleStart(schedule, step + 1); j++) {
      const PetscInt i = schedule->batches.row[j];

      for (PetscInt r = lines->start[i]; r < lines->start[i + 1]; r++) work[r] = SchedulePhase(schedule, step);
    }
  PetscCall(HaloUpdate(halo, MPIU_INT, work, work + rows->n));
  PetscCall(ScheduleSetExchanges(schedule, halo, rows->nghosts, work + rows->n));
  FreeHuge(work);
  PetscFunctionReturn(PETSC_SUCCESS);
}
