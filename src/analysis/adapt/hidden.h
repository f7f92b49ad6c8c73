/*
  Errors from unresolved data (data oscillation), on which the solutions of two orders may agree. They arise where the data jump
  inside a cell, or are symmetric in it.

  The interface error: a jump in a coefficient, or a mask's edge, is misplaced by about the nodes' spacing. The error is the
  fraction of Ω that is misplaced, times the relative size of the jump. The truncation error: f has a tail of polynomial degrees
  beyond the elements', which L^(-s) damps only a little.
*/
#pragma once
#include "analysis/adapt/indicators.h"
#include "mat/axis/powers.h"

/* Of the solution whose error is wanted. */
typedef struct {
  PetscReal     degree; /* the intervals between its nodes that span one of the indicators' cells */
  const Powers *powers;
  PetscReal     s;          /* the single power that stands for their sum */
  PetscReal     lo, leastV; /* lower bounds on L and on V */
  Form          form;
} Solution;

/* A jump counts against the coefficient's own size plus `scale`. */
PetscErrorCode IndicatorsAddTerm(Indicators *indicators, const Solution *solution, const Function *term, PetscInt width,
                                 PetscReal scale);
PetscErrorCode IndicatorsAddMask(Indicators *indicators, const Solution *solution, const Function *mask);
PetscErrorCode IndicatorsAddSource(Indicators *indicators, const Solution *solution, const Function *f);
