/*
  An order in which to relax the rows of a distributed graph, so that a sweep is exact Gauss-Seidel on any number of ranks.

  Interface rows, which couple to another rank, fall into a few phases. No two coupled rows of different ranks share a phase,
  and each ghost value travels once per sweep, after its phase. The other rows are taken a tile at a time while the first
  phase's messages travel. A phase or a tile is a step. A step's rows are coloured and cut into batches of uncoupled rows, so
  all colours are done in one pass over memory.
*/
#pragma once
#include "core/sparse/rows.h"

/*
  The couplings of row i are entries first[k] to first[k + 1] - 1, where k = kind[i]; rows that look alike share a kind.
  An entry before ghost[k] is an owned column less i. The others are ghost slots of the halo.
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

/* The entries of all kinds. */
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

/* Turns the global ghost columns of so many kinds into slots, lists each slot's column, and makes the halo. Collective. */
PetscErrorCode PatternNumberGhosts(MPI_Comm comm, PetscInt nkinds, Pattern *pattern, PetscInt *ghosts[]);
PetscErrorCode PatternReset(Pattern *pattern);

/* Rows sorted into groups: group g is row[start[g]] to row[start[g + 1] - 1]. */
typedef struct {
  PetscInt *start, *row;
} Groups;

PetscErrorCode GroupsCreate(PetscInt n, const PetscInt group[], PetscInt ngroups, Groups *groups);
PetscErrorCode GroupsReset(Groups *groups);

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
