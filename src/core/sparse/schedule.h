/*
  An order in which to relax the rows of a distributed graph, so that a sweep is exact Gauss-Seidel on any number of ranks.

  Interface rows, which couple to another rank, are coloured into a few phases. No two coupled rows of different ranks share a
  phase, and each ghost value is sent once per sweep, after its phase. Interior rows are relaxed a cache-sized tile at a time
  while the first phase's messages are in flight. A phase or a tile is a step. The rows of a step are coloured again and cut into
  batches of uncoupled rows for SIMD, so all colours are relaxed in one pass over memory.
*/
#pragma once
#include "core/sparse/rows.h"

/*
  A sparsity pattern in CSR form, in which rows with the same stencil may be stored once, as one kind. Row i has the entries
  first[k] to first[k + 1] - 1, where k = kind[i]. For an entry before ghost[k], `column` is the owned column minus i; for the
  others it is the index of a ghost.
*/
typedef struct {
  PetscInt  n, nghosts;
  PetscInt *kind, *first, *ghost, *column;
  PetscSF   halo;
} Pattern;

/* Kinds are numbered in the order of their rows. */
static inline PetscInt PatternCountKinds(const Pattern *p)
{
  return p->n ? p->kind[p->n - 1] + 1 : 0;
}

/* The number of entries that are stored. */
static inline PetscInt PatternCountStored(const Pattern *p)
{
  return p->n ? p->first[PatternCountKinds(p)] : 0;
}

/* Row i's entries run from `first` to `end` - 1. It is a copy, so that a loop which stores integers need not read it again. */
typedef struct {
  PetscInt        i, n, first, ghost, end;
  const PetscInt *column;
} PatternRow;

static inline PatternRow PatternGetRow(const Pattern *p, PetscInt i)
{
  const PetscInt k = p->kind[i];

  return (PatternRow){i, p->n, p->first[k], p->ghost[k], p->first[k + 1], p->column};
}

/* The place of entry e's column in an array that holds the owned rows and then the ghosts. */
static inline PetscInt PatternRowSlot(PatternRow row, PetscInt e)
{
  return row.column[e] + (e < row.ghost ? row.i : row.n);
}

/* Allocates n rows, each of its own kind, with room for so many entries. */
PetscErrorCode PatternCreate(PetscInt n, PetscInt64 capacity, Pattern *pattern);
/* Replaces the global ghost columns of nkinds kinds by indices into the new array `ghosts`, and makes the halo. Collective. */
PetscErrorCode PatternNumberGhosts(MPI_Comm comm, PetscInt nkinds, Pattern *pattern, PetscInt *ghosts[]);
PetscErrorCode PatternReset(Pattern *pattern);

enum {
  INTERIOR = -2, /* in place of a phase */
  BATCH    = 8   /* rows in a full batch: the lanes of the widest vector unit */
};

typedef struct {
  PetscInt  nphases, ntiles, nsteps; /* the steps are phase 0, the tiles, and the other phases */
  Groups    batches;
  PetscInt *firstBatch; /* of each step */
  Groups    opened;     /* the rows that each step is the first to read */
  Groups    closed;     /* the rows that each step is the last to read; group nsteps holds the interface */
  PetscSF  *exchanges;  /* the part of the halo that each phase changes */
} Schedule;

PetscErrorCode ScheduleCreate(const Pattern *pattern, Schedule *schedule);
PetscErrorCode ScheduleReset(Schedule *schedule);

/* Makes only the phases and their exchanges, and gives each row's phase, or INTERIOR. */
PetscErrorCode ScheduleCreatePhases(const Pattern *pattern, PetscInt phase[], Schedule *schedule);

/* Splits another halo among the phases, for vectors that are not exchanged in units of one row. */
PetscErrorCode ScheduleSetExchanges(Schedule *schedule, PetscSF halo, PetscInt nghosts, const PetscInt ghostPhase[]);

/* A step's phase, or -1 for a tile. */
static inline PetscInt SchedulePhase(const Schedule *schedule, PetscInt step)
{
  return step == 0 ? 0 : step > schedule->ntiles ? step - schedule->ntiles : -1;
}

/* Where a step's rows start in batches.row. */
static inline PetscInt ScheduleStart(const Schedule *schedule, PetscInt step)
{
  return schedule->batches.start[schedule->firstBatch[step]];
}

/* A vector's owned rows and their ghosts, in units of one row. */
typedef struct {
  MPI_Datatype unit;
  PetscScalar *owned, *ghost;
} Ghosted;

typedef void StepFunction(void *ctx, PetscInt step);

/* Runs the steps, keeping x's ghosts current through one exchange per phase. They must be current on entry. */
PetscErrorCode ScheduleSweep(const Schedule *schedule, PetscBool backward, Ghosted x, StepFunction *relax, void *ctx);
