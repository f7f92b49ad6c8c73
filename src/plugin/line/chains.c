/*
  Numbers the rows of a rank along their links, by breadth-first search from one end of each line, as Cuthill and McKee do.

  Bands also need each layer to have the same place in every line. So a line starts at the end that lies on the larger surface of
  ends, such as an ocean's top and not its ragged floor, and short lines are padded at their other end.
*/
#include "core/sparse/components.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "core/sys/sys.h"
#include "plugin/line/lines.h"

/* Lines are padded only while that at most doubles their rows. */
static const PetscReal maxPadded = 2;
/* The priority of a row that couples to none. */
static const PetscReal decoupled = -1;

typedef struct {
  Rows     rows;
  uint8_t *isEnd; /* by slot */
} LineEnds;

static PetscBool JoinEnds(const void *matrix, PetscInt i, PetscInt parent[])
{
  const LineEnds *ends = matrix;

  for (PetscInt k = 0; ends->isEnd[i] && k < RowsLength(&ends->rows, i); k++)
    if (ends->isEnd[RowsEntry(&ends->rows, i, k).slot]) ForestJoin(parent, i, RowsEntry(&ends->rows, i, k).slot);
  return (PetscBool)ends->isEnd[i];
}

/* An end's priority is the size of its surface, plus a fraction that prefers the surface with the lowest row. */
PetscErrorCode LinksPrioritiseEnds(Mat A, Mat links, PetscReal priority[])
{
  Components surfaces = {0};
  PetscReal *size;
  LineEnds   ends;
  PetscInt   N;
  PetscSF    halo;
  Rows       linked;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &N, NULL));
  PetscCall(RowsGet(A, &ends.rows));
  PetscCall(RowsGet(links, &linked));
  PetscCall(CallocScratch(ends.rows.n + ends.rows.nghosts, &ends.isEnd));
  for (PetscInt i = 0; i < linked.n; i++) {
    ends.isEnd[i] = RowsLength(&linked, i) == 1;
    priority[i]   = !RowsLength(&linked, i) && RowsIsIsolated(&ends.rows, i) ? decoupled : 0;
  }
  PetscCall(HaloCreateFromRows(A, &ends.rows, &halo));
  PetscCall(HaloUpdate(halo, MPI_UNSIGNED_CHAR, ends.isEnd, ends.isEnd + linked.n));
  PetscCall(ComponentsFind(halo, JoinEnds, &ends, PETSC_TRUE, &surfaces));
  PetscCall(CallocScratch(surfaces.n, &size));
  for (PetscInt i = 0; i < linked.n; i++)
    if (ends.isEnd[i]) size[surfaces.ofRow[i]]++;
  if (surfaces.total) PetscCall(ComponentsReduce(&surfaces, MPIU_SUM, size));
  for (PetscInt i = 0; i < linked.n; i++)
    if (ends.isEnd[i]) priority[i] = size[surfaces.ofRow[i]] - (PetscReal)surfaces.label[surfaces.ofRow[i]] / (PetscReal)N;
  FreeHuge(size);
  FreeHuge(ends.isEnd);
  PetscCall(ComponentsReset(&surfaces));
  PetscCall(PetscSFDestroy(&halo));
  PetscCall(RowsRestore(&linked));
  PetscCall(RowsRestore(&ends.rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists each row's owned neighbours, whichever of the two holds the link. */
static PetscErrorCode ListLinked(const Rows *rows, Groups *linked)
{
  const PetscInt *start = rows->owned.start, *column = rows->owned.column;
  PetscInt       *next;

  PetscFunctionBegin;
  PetscCall(CallocScratch(rows->n + 2, &linked->start));
  PetscCall(CallocScratch(2 * (size_t)start[rows->n], &linked->row));
  next = linked->start + 1;
  for (PetscInt e = 0; e < start[rows->n]; e++) next[column[e] + 1]++;
  for (PetscInt i = 0; i < rows->n; i++) next[i + 1] += next[i] + start[i + 1] - start[i];
  for (PetscInt i = 0; i < rows->n; i++)
    for (PetscInt e = start[i]; e < start[i + 1]; e++) {
      linked->row[next[i]++]         = column[e];
      linked->row[next[column[e]]++] = i;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the rows that `from` reaches, and raises their count of visits by one. Returns their number. */
static PetscInt Search(Groups linked, PetscInt from, uint8_t visits[], PetscInt found[])
{
  const uint8_t before = visits[from]++;
  PetscInt      n      = 1;

  found[0] = from;
  for (PetscInt k = 0; k < n; k++)
    for (PetscInt e = linked.start[found[k]], end = linked.start[found[k] + 1]; e < end; e++) {
      if (visits[linked.row[e]] != before) continue;
      visits[linked.row[e]]++;
      found[n++] = linked.row[e];
    }
  return n;
}

/* Lists the rows line by line. A first search finds an end of the line. */
static PetscErrorCode ListLines(const Rows *rows, const PetscReal priority[], PetscInt order[], Lines *lines)
{
  uint8_t *visits;
  Groups   linked;

  PetscFunctionBegin;
  PetscCall(ListLinked(rows, &linked));
  PetscCall(CallocScratch(rows->n, &visits));
  PetscCall(PetscMalloc1(rows->n + 1, &lines->start));
  lines->start[0] = 0;
  for (PetscInt i = 0; i < rows->n; i++) {
    PetscInt *line = order + lines->start[lines->n], n, head, tail;

    if (visits[i]) continue;
    n    = Search(linked, i, visits, line);
    head = line[n - 1];
    tail = line[Search(linked, head, visits, line) - 1];
    if (priority && priority[tail] != priority[head] ? priority[tail] > priority[head] : tail < head)
      for (PetscInt k = 0; k < n / 2; k++) {
        const PetscInt row = line[k];

        line[k]         = line[n - 1 - k];
        line[n - 1 - k] = row;
      }
    lines->start[lines->n + 1] = lines->start[lines->n] + n;
    lines->n++;
  }
  FreeHuge(visits);
  PetscCall(GroupsReset(&linked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool IsDecoupled(const Lines *lines, const PetscReal priority[], const PetscInt order[], PetscInt i)
{
  return (PetscBool)(lines->start[i + 1] - lines->start[i] == 1 && priority[order[lines->start[i]]] == decoupled);
}

/* Gives all lines the size m, unless that takes too much padding. Decoupled rows are packed into lines of their own. */
static PetscErrorCode Pad(MPI_Comm comm, const PetscReal priority[], const PetscInt order[], PetscInt m, Lines *lines,
                          PetscInt place[])
{
  PetscInt  nsingle = 0, n;
  PetscReal counts[2];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < lines->n; i++) nsingle += IsDecoupled(lines, priority, order, i) ? 1 : 0;
  n         = lines->n - nsingle + (nsingle + m - 1) / m;
  counts[0] = (PetscReal)lines->start[lines->n];
  counts[1] = (PetscReal)n * (PetscReal)m;
  PetscCall(ReduceReals(comm, MPIU_SUM, 2, counts));
  if (counts[1] > PetscMin(maxPadded * counts[0], (PetscReal)PETSC_MAX_INT / (PetscReal)lines->dof))
    PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0, first = 0, single = (lines->n - nsingle) * m; i < lines->n; i++) {
    if (IsDecoupled(lines, priority, order, i)) place[order[lines->start[i]]] = single++;
    else {
      for (PetscInt k = lines->start[i]; k < lines->start[i + 1]; k++) place[order[k]] = first + k - lines->start[i];
      first += m;
    }
  }
  lines->padded = PETSC_TRUE;
  PetscCall(PetscFree(lines->start));
  PetscCall(LinesSetUniform(lines, n, m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinksOrder(Mat links, const PetscReal priority[], Lines *lines, PetscInt target[], LineCounts *counts)
{
  MPI_Comm  comm      = PetscObjectComm((PetscObject)links);
  PetscInt  bounds[2] = {0, -PETSC_MAX_INT}; /* the longest, and minus the shortest */
  PetscInt *order, first;
  Rows      rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(links, &rows));
  PetscCall(CallocScratch(rows.n, &order));
  PetscCall(ListLines(&rows, priority, order, lines));
  *counts = (LineCounts){0};
  for (PetscInt i = 0; i < lines->n; i++) {
    const PetscInt size = lines->start[i + 1] - lines->start[i];

    bounds[0] = PetscMax(bounds[0], size);
    bounds[1] = PetscMax(bounds[1], -size);
    counts->lines += size > 1;
    counts->rows += size > 1 ? size : 0;
  }
  PetscCall(ReduceInts(comm, MPI_MAX, 2, bounds));
  PetscCall(ReduceInts(comm, MPI_SUM, 2, (PetscInt *)counts));
  for (PetscInt k = 0; k < rows.n; k++) target[order[k]] = k;
  if (bounds[0] == -bounds[1]) lines->size = bounds[0];
  else if (priority && bounds[0]) PetscCall(Pad(comm, priority, order, bounds[0], lines, target));
  PetscCall(FirstOwned(comm, lines->start[lines->n], &first));
  for (PetscInt i = 0; i < rows.n; i++) target[i] += first;
  FreeHuge(order);
  PetscCall(RowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
