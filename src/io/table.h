/* What a file of values holds, before it is laid on nodes or cells. */
#pragma once
#include "core/sys/memory.h"
#include "io/contents.h"

enum {
  MAX_AXES = 6
};

/* It starts as {0}. A missing value is NaN. */
typedef struct {
  size_t     n;
  PetscReal *value;

  /* Of an array; its values are in C's order */
  int    naxes;
  size_t shape[MAX_AXES];

  /* Of text */
  long      *line;   /* of each value */
  PetscReal *x;      /* three coordinates for each value, or NULL */
  int        digits; /* the most significant ones that any coordinate has */
} Table;

static inline void TableReset(Table *table)
{
  FreeHuge(table->value);
  FreeHuge(table->line);
  FreeHuge(table->x);
}
