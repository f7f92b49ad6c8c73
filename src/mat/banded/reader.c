#include "mat/banded/reader.h"
#include "core/sparse/rows.h"
#include "core/sys/memory.h"

enum {
  MAX_TERMS    = 512,  /* of a line; a box stencil with 14 unknowns per node has fewer */
  GUESSES      = 54,   /* for each line's owned columns, and for its ghosts */
  TILE_NUMBERS = 8192, /* in one band of each line of a tile, which must stay in cache */
  /* Bands may hold so many numbers, and still be quicker than compressed rows: */
  PER_ENTRY = 2,
  PER_ROW   = 16,
  PER_RANK  = 65536
};

/*
  Entry e of a line's row is nearly always of the same term as entry e of the same component's row in the node before. In the line's
  row k, its column is origin + step[k].
*/
typedef struct {
  PetscInt        origin;
  const PetscInt *step;
  PetscScalar    *band;
} Guess;

/* For one component of one line. The last of each is for all further entries. */
typedef struct {
  Guess owned[GUESSES + 1], ghost[GUESSES + 1];
} Guesses;

struct Reader {
  const LineMap  *map;
  const PetscInt *target;
  PetscInt       *ghostTarget;
  PetscInt       *steps; /* the map's offsets, and then 0 to m - 1. Before, between and after those, m that match no column */
  Rows            rows;
  PetscInt        next, tile, dof;
  PetscInt64      room; /* for further numbers in bands */
  PetscScalar    *bands;
  TermSum         sum[TILE_LINES];
  Guesses        *guesses; /* a tile of them for each component */
};

static PetscErrorCode FindGhostTargets(Mat A, Reader *reader)
{
  PetscSF halo;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(reader->rows.nghosts, &reader->ghostTarget));
  if (!reader->target) PetscFunctionReturn(PetscArraycpy(reader->ghostTarget, reader->rows.ghosts, reader->rows.nghosts));
  PetscCall(HaloCreateFromRows(A, &reader->rows, &halo));
  PetscCall(HaloUpdate(halo, MPIU_INT, reader->target, reader->ghostTarget));
  PetscCall(PetscSFDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListSteps(Reader *reader)
{
  const LineMap *map = reader->map;
  const size_t   m   = (size_t)map->m;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(5 * m, &reader->steps));
  for (size_t k = 0; k < 5 * m; k++) reader->steps[k] = PETSC_MAX_INT;
  for (PetscInt k = 0; k < map->m; k++) {
    reader->steps[m + k]     = map->first ? map->offset[k] : k;
    reader->steps[3 * m + k] = k;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderCreate(Mat A, const LineMap *map, const PetscInt target[], PetscInt dof, LineShape shape, Reader **result)
{
  Reader  *reader;
  PetscInt capacity;
  size_t   apart;

  PetscFunctionBegin;
  PetscCall(PetscNew(&reader));
  *result        = reader;
  reader->map    = map;
  reader->target = target;
  reader->dof    = dof;
  reader->tile   = PetscClipInterval(PetscMin(TILE_NUMBERS / shape.stride, map->n), 1, TILE_LINES);
  PetscCall(RowsGet(A, &reader->rows));
  PetscCall(FindGhostTargets(A, reader));
  PetscCall(ListSteps(reader));
  PetscCall(PetscMalloc1(dof * reader->tile, &reader->guesses));
  reader->room = PER_ENTRY * (PetscInt64)RowsEntries(&reader->rows) + PER_ROW * (PetscInt64)reader->rows.n + PER_RANK;
  capacity     = (PetscInt)PetscMin(MAX_TERMS, 1 + reader->room / shape.m);
  apart        = (size_t)reader->tile * shape.stride;
  PetscCall(CallocHuge((capacity + 1) * apart, &reader->bands));
  for (PetscInt t = 0; t < reader->tile; t++)
    PetscCall(TermSumCreate(capacity, shape.stride, reader->bands + (size_t)t * shape.stride, apart, &reader->sum[t]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderDestroy(Reader **handle)
{
  Reader *reader = *handle;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < reader->tile; t++) PetscCall(TermSumReset(&reader->sum[t]));
  FreeHuge(reader->bands);
  PetscCall(RowsRestore(&reader->rows));
  PetscCall(PetscFree(reader->ghostTarget));
  PetscCall(PetscFree(reader->steps));
  PetscCall(PetscFree(reader->guesses));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The term of an entry in node k's row, from its column's number in line order. */
static Guess FindTerm(TermSum *sum, const PetscInt steps[], PetscInt m, PetscInt k, PetscInt column, PetscInt target)
{
  const PetscInt node = target % m;

  return (Guess){column - steps[node], steps + node - k, TermSumBand(sum, target / m, node - k)};
}

/* A ghost's place on its rank is unknown, so its number in line order stands in for its column. */
static void ReadGhosts(Reader *reader, Guess guesses[], PetscInt t, PetscInt k, PetscInt r)
{
  const Block   *ghost = &reader->rows.ghost;
  const PetscInt m     = reader->map->m;

  for (PetscInt e = ghost->start[r]; e < ghost->start[r + 1]; e++) {
    const PetscInt target = reader->ghostTarget[ghost->column[e]];
    Guess         *guess  = &guesses[PetscMin(e - ghost->start[r], GUESSES)];

    if (ghost->value[e] == 0) continue;
    if (target - guess->origin != guess->step[k])
      *guess = FindTerm(&reader->sum[t], reader->steps + 3 * (size_t)m, m, k, target, target);
    guess->band[k] = ghost->value[e];
  }
}

static inline void ReadOwned(Reader *reader, Guess guesses[], PetscInt t, PetscInt k, PetscInt r)
{
  const PetscInt     first = reader->rows.owned.start[r], n = reader->rows.owned.start[r + 1] - first, m = reader->map->m;
  const PetscInt    *column = reader->rows.owned.column + first;
  const PetscScalar *value  = reader->rows.owned.value + first;

  for (PetscInt e = 0; e < n; e++) {
    Guess *guess = &guesses[PetscMin(e, GUESSES)];

    if (PetscUnlikely(column[e] - guess->origin != guess->step[k])) {
      const PetscInt target = reader->target ? reader->target[column[e]] : reader->rows.firstColumn + column[e];

      if (value[e] == 0) continue;
      *guess = FindTerm(&reader->sum[t], reader->steps + m, m, k, column[e], target);
    }
    guess->band[k] = value[e];
  }
}

static void ForgetGuesses(const Reader *reader, Guess guesses[])
{
  for (int g = 0; g <= GUESSES; g++) guesses[g] = (Guess){.step = reader->steps};
}

static void ReadTile(Reader *reader)
{
  const LineMap *map   = reader->map;
  const Block    owned = reader->rows.owned;
  const PetscInt count = PetscMin(reader->tile, map->n - reader->next), m = map->m, *offset = reader->steps + m;
  PetscInt       first[TILE_LINES];

  for (PetscInt t = 0; t < count; t++) {
    first[t] = LineMapRow(map, reader->next + t, 0);
    TermSumClear(&reader->sum[t]);
  }
  for (Guesses *g = reader->guesses; g < reader->guesses + reader->dof * reader->tile; g++) {
    ForgetGuesses(reader, g->owned);
    if (reader->rows.nghosts) ForgetGuesses(reader, g->ghost);
  }
  for (PetscInt k = 0; k < m; k++) {
    const PetscInt soon = offset[PetscMin(k + 1, m - 1)], later = offset[PetscMin(k + 2, m - 1)];
    Guesses       *guesses = reader->guesses + k % reader->dof * reader->tile;

    for (PetscInt t = 0; t < count; t++) { /* the processor cannot foresee the jump to the next layer */
      __builtin_prefetch(owned.start + first[t] + later);
      __builtin_prefetch(owned.column + owned.start[first[t] + soon]);
      __builtin_prefetch(owned.value + owned.start[first[t] + soon]);
      ReadOwned(reader, guesses[t].owned, t, k, first[t] + offset[k]);
    }
    for (PetscInt t = 0; reader->rows.nghosts && t < count; t++) ReadGhosts(reader, guesses[t].ghost, t, k, first[t] + offset[k]);
  }
}

Terms ReaderNext(Reader *reader)
{
  const TermSum *sum = &reader->sum[reader->next % reader->tile];

  if (reader->next % reader->tile == 0) ReadTile(reader);
  reader->next++;
  reader->room = sum->overflowed ? -1 : reader->room - (PetscInt64)sum->terms.n * reader->map->m;
  return sum->terms;
}

PetscBool ReaderRepeats(const Reader *reader)
{
  const PetscInt t = (reader->next - 1) % reader->tile;

  return (PetscBool)(t > 0 && TermsRepeat(reader->sum[t - 1].terms, reader->sum[t].terms, reader->map->m));
}

PetscBool ReaderFits(const Reader *reader)
{
  return (PetscBool)(reader->room >= 0);
}
