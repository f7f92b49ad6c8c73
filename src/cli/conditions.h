/* The boundary conditions that the options ask for. */
#pragma once
#include "cli/box.h"
#include "core/sys/options.h"
#include <fracmg.h>

enum {
  MOST_GROUPS = LONGEST_TEXT / 2
};

typedef struct {
  PetscInt       nsides, ngroups;
  FracMGBoundary sides[6], ofGroup[MOST_GROUPS], edge;
  const char    *groups[MOST_GROUPS]; /* they point into the text */
  char           text[LONGEST_TEXT + 2];
} Conditions;

/* Makes the box periodic where they are. It is NULL for a mesh. */
PetscErrorCode ConditionsRead(OptionItems PetscOptionsObject, Box *box, Conditions *conditions);
PetscErrorCode ConditionsApply(const Conditions *conditions, FracMG fm);
PetscBool      ConditionsInclude(const Conditions *conditions, FracMGBoundary kind);
