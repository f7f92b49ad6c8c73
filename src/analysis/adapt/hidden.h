/*
  Errors on which two orders may agree. They arise where the data jump inside a cell, or are symmetric in it.

  A jump in a coefficient, or a mask's edge, is misplaced by about the nodes' spacing. Its doubt is the share of Ω that is
  misplaced, times the relative size of the jump. A jump in f has a tail of degrees beyond the elements', which L^s damps but
  little.
*/
#pragma once
#include "analysis/adapt/indicators.h"
#include "mat/axis/powers.h"

/* Of the solution whose error is wanted. */
typedef struct {
  PetscReal     degree; /* the gaps between its nodes that span one of the indicators' cells */
  const Powers *powers;
  PetscReal     s;          /* the one power that those are like */
  PetscReal     lo, leastV; /* what L and V are at least */
  Form          form;
} Solution;

/* A jump counts against the coefficient's own size plus `scale`. */
PetscErrorCode IndicatorsAddTerm(Indicators *indicators, const Solution *solution, const Function *term, PetscInt width,
                                 PetscReal scale);
PetscErrorCode IndicatorsAddMask(Indicators *indicators, const Solution *solution, const Function *mask);
PetscErrorCode IndicatorsAddSource(Indicators *indicators, const Solution *solution, const Function *f);
