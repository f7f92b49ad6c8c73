/*
  Sorts the entries of an AIJ matrix into the bands of its lines. A tile of lines is read together, node by node, which follows
  the order of the rows in memory. The term of each entry is predicted from the node before, so the hash table is seldom searched.
*/
#include "mat/banded/reader.h"
#include "core/sparse/rows.h"
#include "core/sys/memory.h"

enum {
  MAX_TERMS    = 512,  /* of a line; a box stencil with 14 unknowns per node has fewer */
  PREDICTIONS  = 54,   /* entries of a row that have their own prediction, among its owned columns and among its ghosts */
  TILE_NUMBERS = 8192, /* in one band of each line of a tile, which must stay in cache */
  /* Bands are faster than CSR while they hold at most so many numbers, zeros included: */
  PER_ENTRY = 2,
  PER_ROW   = 16,
  PER_RANK  = 65536
};

/*
  Entry e of a row nearly always belongs to the same term as entry e of the same component's row at the node before. If so, its
  column in the line's row k is origin + step[k].
*/
typedef struct {
  PetscInt        origin;
  const PetscInt *step;
  PetscScalar    *band;
} Prediction;

/* For one component of one line. The last of each array serves all further entries. */
typedef struct {
  Prediction owned[PREDICTIONS + 1], ghost[PREDICTIONS + 1];
} Predictions;

struct BandedReader {
  const LineMap  *map;
  const PetscInt *target;
  PetscInt       *ghostTarget;
  PetscInt       *steps; /* the map's offsets, and then 0 to m - 1. Before, between and after those, m that match no column */
  Rows            rows;
  PetscInt        next, tile, dof;
  PetscInt64      room; /* how many more numbers the bands may hold */
  PetscScalar    *bands;
  TermSum         sum[TILE_LINES];
  Predictions    *predictions; /* a tile of them for each component */
};

static PetscErrorCode ListSteps(BandedReader *reader)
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

PetscErrorCode BandedReaderCreate(Mat A, const LineMap *map, const PetscInt target[], PetscInt dof, LineShape shape,
                                  BandedReader **result)
{
  BandedReader *reader;
  PetscInt      capacity;
  size_t        apart;

  PetscFunctionBegin;
  PetscCall(PetscNew(&reader));
  *result      = reader;
  *reader      = (BandedReader){.map = map, .target = target, .dof = dof};
  reader->tile = PetscClipInterval(PetscMin(TILE_NUMBERS / shape.stride, map->n), 1, TILE_LINES);
  PetscCall(RowsGet(A, &reader->rows));
  PetscCall(PetscMalloc1(reader->rows.nghosts, &reader->ghostTarget));
  if (target) PetscCall(RowsUpdateGhosts(A, &reader->rows, MPIU_INT, target, reader->ghostTarget));
  else PetscCall(PetscArraycpy(reader->ghostTarget, reader->rows.ghosts, reader->rows.nghosts));
  PetscCall(ListSteps(reader));
  PetscCall(PetscMalloc1(dof * reader->tile, &reader->predictions));
  reader->room = PER_ENTRY * (PetscInt64)RowsEntries(&reader->rows) + PER_ROW * (PetscInt64)reader->rows.n + PER_RANK;
  capacity     = (PetscInt)PetscMin(MAX_TERMS, 1 + reader->room / shape.m);
  apart        = (size_t)reader->tile * shape.stride;
  PetscCall(CallocHuge((capacity + 1) * apart, &reader->bands));
  for (PetscInt t = 0; t < reader->tile; t++)
    PetscCall(TermSumCreate(capacity, shape.stride, reader->bands + (size_t)t * shape.stride, apart, &reader->sum[t]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandedReaderDestroy(BandedReader **handle)
{
  BandedReader *reader = *handle;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < reader->tile; t++) PetscCall(TermSumReset(&reader->sum[t]));
  FreeHuge(reader->bands);
  PetscCall(RowsRestore(&reader->rows));
  PetscCall(PetscFree(reader->ghostTarget));
  PetscCall(PetscFree(reader->steps));
  PetscCall(PetscFree(reader->predictions));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The term of an entry in node k's row, from its column's number in line order. */
static Prediction FindTerm(TermSum *sum, const PetscInt steps[], PetscInt m, PetscInt k, PetscInt column, PetscInt target)
{
  const PetscInt node = target % m;

  return (Prediction){column - steps[node], steps + node - k, TermSumBand(sum, target / m, node - k)};
}

/* A ghost's place on its rank is unknown, so its number in line order stands in for its column. */
static void ReadGhosts(BandedReader *reader, Prediction predictions[], PetscInt t, PetscInt k, PetscInt r)
{
  const Block   *ghost = &reader->rows.ghost;
  const PetscInt m     = reader->map->m;

  for (PetscInt e = ghost->start[r]; e < ghost->start[r + 1]; e++) {
    const PetscInt target     = reader->ghostTarget[ghost->column[e]];
    Prediction    *prediction = &predictions[PetscMin(e - ghost->start[r], PREDICTIONS)];

    if (ghost->value[e] == 0) continue;
    if (target - prediction->origin != prediction->step[k])
      *prediction = FindTerm(&reader->sum[t], reader->steps + 3 * (size_t)m, m, k, target, target);
    prediction->band[k] = ghost->value[e];
  }
}

static inline void ReadOwned(BandedReader *reader, Prediction predictions[], PetscInt t, PetscInt k, PetscInt r)
{
  const PetscInt     first = reader->rows.owned.start[r], n = reader->rows.owned.start[r + 1] - first, m = reader->map->m;
  const PetscInt    *column = reader->rows.owned.column + first;
  const PetscScalar *value  = reader->rows.owned.value + first;

  for (PetscInt e = 0; e < n; e++) {
    Prediction *prediction = &predictions[PetscMin(e, PREDICTIONS)];

    if (PetscUnlikely(column[e] - prediction->origin != prediction->step[k])) {
      const PetscInt target = reader->target ? reader->target[column[e]] : reader->rows.firstColumn + column[e];

      if (value[e] == 0) continue;
      *prediction = FindTerm(&reader->sum[t], reader->steps + m, m, k, column[e], target);
    }
    prediction->band[k] = value[e];
  }
}

static void ClearPredictions(const BandedReader *reader, Prediction predictions[])
{
  for (int g = 0; g <= PREDICTIONS; g++) predictions[g] = (Prediction){.step = reader->steps};
}

static void ReadTile(BandedReader *reader)
{
  const LineMap *map   = reader->map;
  const Block    owned = reader->rows.owned;
  const PetscInt count = PetscMin(reader->tile, map->n - reader->next), m = map->m, *offset = reader->steps + m;
  PetscInt       first[TILE_LINES];

  for (PetscInt t = 0; t < count; t++) {
    first[t] = LineMapRow(map, reader->next + t, 0);
    TermSumClear(&reader->sum[t]);
  }
  for (Predictions *g = reader->predictions; g < reader->predictions + reader->dof * reader->tile; g++) {
    ClearPredictions(reader, g->owned);
    if (reader->rows.nghosts) ClearPredictions(reader, g->ghost);
  }
  for (PetscInt k = 0; k < m; k++) {
    const PetscInt soon = offset[PetscMin(k + 1, m - 1)], later = offset[PetscMin(k + 2, m - 1)];
    Predictions   *predictions = reader->predictions + k % reader->dof * reader->tile;

    for (PetscInt t = 0; t < count; t++) { /* the hardware prefetcher does not follow the jump to the next node */
      __builtin_prefetch(owned.start + first[t] + later);
      __builtin_prefetch(owned.column + owned.start[first[t] + soon]);
      __builtin_prefetch(owned.value + owned.start[first[t] + soon]);
      ReadOwned(reader, predictions[t].owned, t, k, first[t] + offset[k]);
    }
    for (PetscInt t = 0; reader->rows.nghosts && t < count; t++)
      ReadGhosts(reader, predictions[t].ghost, t, k, first[t] + offset[k]);
  }
}

Terms BandedReaderNext(BandedReader *reader)
{
  const TermSum *sum = &reader->sum[reader->next % reader->tile];

  if (reader->next % reader->tile == 0) ReadTile(reader);
  reader->next++;
  reader->room = sum->overflowed ? -1 : reader->room - (PetscInt64)sum->terms.n * reader->map->m;
  return sum->terms;
}

PetscBool BandedReaderRepeats(const BandedReader *reader)
{
  const PetscInt t = (reader->next - 1) % reader->tile;

  return (PetscBool)(t > 0 && TermsRepeat(reader->sum[t - 1].terms, reader->sum[t].terms, reader->map->m));
}

PetscBool BandedReaderFits(const BandedReader *reader)
{
  return (PetscBool)(reader->room >= 0);
}
