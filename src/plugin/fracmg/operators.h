/* The matrices that a PCMG's solvers work on: a level's own, a copy of its entries, or the Amat of the PCMG's owner. */
#pragma once
#include "plugin/coarsen/hierarchy.h"

/* It starts with the first four, which it borrows, and zeros. */
typedef struct {
  PC               owner, mg;
  const Hierarchy *hierarchy;
  PetscBool        singular;
  Mat              entries[MAX_LEVELS]; /* AIJ copies of the levels, for solvers that need them; numbered as in PCMG */
  Mat              userAmat, amat;      /* under -pc_use_amat: the owner's, and the same in the numbering of the lines */
} Operators;

/* Gives all the solvers the hierarchy's current values. */
PetscErrorCode OperatorsUpdate(Operators *operators);
/* Gives changed solvers the matrices that they need, or refuses the change. */
PetscErrorCode OperatorsFollowChanges(Operators *operators);
PetscErrorCode OperatorsReset(Operators *operators);

/* The owner's Amat, if the finest level is to take its residuals with it, or else NULL. A single level takes none. */
PetscErrorCode OperatorsGetWantedAmat(const Operators *operators, Mat *wanted);
