/* The boundary conditions that the options ask for. */
#pragma once
#include "cli/box.h"
#include "core/sys/options.h"
#include <fracmg.h>

enum {
  MAX_GROUPS = LONGEST_TEXT / 2
};

typedef struct {
  PetscInt       nsides, ngroups;
  FracMGBoundary sides[6], ofGroup[MAX_GROUPS], edge;
  const char    *groups[MAX_GROUPS]; /* they point into the text */
  char           text[LONGEST_TEXT + 2];
} ConditionOptions;

/* Makes the box periodic where they are. It is NULL for a mesh. */
PetscErrorCode ConditionsRead(OptionItems PetscOptionsObject, Box *box, ConditionOptions *conditions);
PetscErrorCode ConditionsApply(const ConditionOptions *conditions, FracMG fm);
PetscBool      ConditionsInclude(const ConditionOptions *conditions, FracMGBoundary kind);
