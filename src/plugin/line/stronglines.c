/*
  Lines found from a matrix alone, as in line-implicit smoothers on unstructured meshes: chains of rows on one rank, each linked
  to neighbours whose couplings dominate all its others.
*/
#include "core/sys/collective.h"
#include "plugin/line/lines.h"

/* On a very stretched Q1 cell the strong coupling is only 4 times the next. */
static const PetscReal dominance = 2.5;
/* Lines that hold no more than this fraction of the rows do not pay for reordering every vector. */
static const PetscReal fewRows = 0.02;

/* Row i's two strongest owned neighbours if they dominate the third, or else -1. */
static void StrongNeighbours(const Rows *rows, PetscInt i, PetscInt neighbour[2])
{
  const PetscReal sign    = RowsDiagonal(rows, i) < 0 ? 1 : -1;
  Entry           best[3] = {{.slot = -1}, {.slot = -1}, {.slot = -1}};

  for (PetscInt k = 0; k < RowsLength(rows, i); k++) {
    Entry entry = RowsEntry(rows, i, k);

    entry.value *= sign;
    for (int place = 0; place < 3 && entry.slot != i; place++) {
      const Entry displaced = best[place];

      if (!(entry.value > displaced.value)) continue;
      best[place] = entry;
      entry       = displaced;
    }
  }
  for (int place = 0; place < 2; place++)
    neighbour[place] = best[place].slot < rows->n && best[place].value > dominance * best[2].value ? best[place].slot : -1;
}

/* A linked neighbour of i that has no place yet, or -1, and the number of those. A link must be strong from both its ends. */
static PetscInt NextInChain(PetscInt (*neighbours)[2], const PetscInt place[], PetscInt i, int *count)
{
  PetscInt next = -1;

  *count = 0;
  for (int side = 0; side < 2; side++) {
    const PetscInt j = neighbours[i][side];

    if (j < 0 || place[j] >= 0 || (neighbours[j][0] != i && neighbours[j][1] != i)) continue;
    next = j;
    ++*count;
  }
  return next;
}

/* Whether row i couples to a row placed in [begin, end), which would widen the line's band. */
static PetscBool Touches(const Rows *rows, PetscInt i, const PetscInt place[], PetscInt begin, PetscInt end)
{
  for (PetscInt e = rows->owned.start[i]; e < rows->owned.start[i + 1]; e++)
    if (place[rows->owned.column[e]] >= begin && place[rows->owned.column[e]] < end) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Follows chains from their ends, and then cuts open the rings that remain. */
static void FollowChains(const Rows *rows, PetscInt (*neighbours)[2], Lines *lines)
{
  PetscInt *place = lines->target, placed = 0;
  int       links;

  for (PetscInt i = 0; i < rows->n; i++) place[i] = -1;
  for (int rings = 0; rings < 2; rings++)
    for (PetscInt first = 0; first < rows->n; first++) {
      (void)NextInChain(neighbours, place, first, &links);
      if (place[first] >= 0 || (links == 2 && !rings)) continue;
      lines->start[lines->n++] = placed;
      for (PetscInt i = first; i >= 0; i = NextInChain(neighbours, place, i, &links)) {
        if (Touches(rows, i, place, lines->start[lines->n - 1], placed - 1)) lines->start[lines->n++] = placed;
        place[i] = placed++;
      }
    }
  lines->start[lines->n] = placed;
}

static PetscErrorCode FindCommonSize(MPI_Comm comm, Lines *lines)
{
  PetscInt bounds[2] = {0, -PETSC_MAX_INT}; /* the longest, and minus the shortest */

  PetscFunctionBegin;
  for (PetscInt i = 0; i < lines->n; i++) {
    bounds[0] = PetscMax(bounds[0], lines->start[i + 1] - lines->start[i]);
    bounds[1] = PetscMax(bounds[1], lines->start[i] - lines->start[i + 1]);
  }
  PetscCall(ReduceInts(comm, MPI_MAX, 2, bounds));
  if (bounds[0] == -bounds[1]) lines->size = bounds[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesFromCouplings(Mat A, Lines *lines)
{
  enum {
    ALL_ROWS,
    LONG_LINES, /* of several rows */
    ROWS_IN_THOSE,
    COUNTS
  };
  PetscInt(*neighbours)[2], counts[COUNTS] = {0};
  Rows rows;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &rows));
  PetscCall(PetscMalloc1(rows.n, &neighbours));
  PetscCall(PetscMalloc1(rows.n + 1, &lines->start));
  PetscCall(PetscMalloc1(rows.n + 1, &lines->target));
  for (PetscInt i = 0; i < rows.n; i++) StrongNeighbours(&rows, i, neighbours[i]);
  FollowChains(&rows, neighbours, lines);
  counts[ALL_ROWS] = rows.n;
  for (PetscInt i = 0; i < lines->n; i++) {
    const PetscInt size = lines->start[i + 1] - lines->start[i];

    counts[LONG_LINES] += size > 1;
    counts[ROWS_IN_THOSE] += size > 1 ? size : 0;
  }
  PetscCall(ReduceInts(PetscObjectComm((PetscObject)A), MPI_SUM, COUNTS, counts));
  if ((PetscReal)counts[ROWS_IN_THOSE] <= fewRows * (PetscReal)counts[ALL_ROWS]) {
    for (PetscInt i = 0; i <= rows.n; i++) lines->start[i] = lines->target[i] = i;
    lines->n    = rows.n;
    lines->size = 1;
    PetscCall(PetscStrncpy(lines->description, "none found, so single rows", sizeof(lines->description)));
  } else {
    PetscCall(FindCommonSize(PetscObjectComm((PetscObject)A), lines));
    PetscCall(PetscSNPrintf(lines->description, sizeof(lines->description),
                            "%" PetscInt_FMT " found from strong couplings, with %.0f%% of the rows", counts[LONG_LINES],
                            100 * (double)counts[ROWS_IN_THOSE] / (double)counts[ALL_ROWS]));
  }
  for (PetscInt i = 0; i < rows.n; i++) lines->target[i] += rows.firstColumn;
  PetscCall(PetscFree(neighbours));
  PetscCall(RowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
