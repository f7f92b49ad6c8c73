/* Sums the rows of one aggregate at a time, by the aggregates of their columns. */
#pragma once
#include "core/sys/memory.h"
#include "mat/aggregated/aggregated.h"

enum {
  SUM_SLACK = 8 /* items after the lists of members and of columns, which may be read or written */
};

typedef struct {
  PetscScalar value;
  ptrdiff_t   fresh; /* 0 once it is listed, and else 1 */
} SumItem;

typedef struct {
  PetscInt *start, *member; /* aggregate k has the members start[k] to start[k + 1] - 1 */
  ptrdiff_t n;
  PetscInt *column;
  SumItem  *item; /* by aggregate. The rows of none add to item[-1], which is never listed */
} AggregateSum;

PetscErrorCode AggregateSumCreate(PetscInt nrows, Aggregates aggregates, AggregateSum *sum);
void           AggregateSumReset(AggregateSum *sum);

/* The row of member p. The members jump about in the matrix, so this fetches a later one's entries. */
static inline PetscInt AggregateSumMember(const AggregateSum *sum, Block owned, PetscInt p)
{
  const PetscInt later = owned.start[sum->member[p + SUM_SLACK]];

  __builtin_prefetch(owned.column + later);
  __builtin_prefetch(owned.value + later);
  __builtin_prefetch(owned.value + later + 7);
  return sum->member[p];
}

/* It has no branch, because no processor could predict which columns are new. */
static inline void AggregateSumAdd(AggregateSum *sum, PetscInt k, PetscScalar value)
{
  SumItem *item = &sum->item[k];

  sum->column[sum->n] = k;
  sum->n += item->fresh;
  *item = (SumItem){item->value + value, 0};
}

/* Reads a listed column and empties it. The caller sets n to 0 once all are taken. */
static inline PetscScalar AggregateSumTake(AggregateSum *sum, PetscInt k)
{
  const PetscScalar value = sum->item[k].value;

  sum->item[k] = (SumItem){0, 1};
  return value;
}
