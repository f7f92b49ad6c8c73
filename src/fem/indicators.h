/* How large a solution's error is, and where it arises. Sizes are relative to the solution's L2 norm. */
#pragma once
#include "fem/interpolant.h"

typedef struct {
  PetscReal squared;  /* difference from the other solution */
  PetscReal top[3];   /* on a box, the squared size of the highest degree along each direction, in any unit */
  PetscReal doubt[3]; /* by the direction in which halving the cell would lessen it */
} Indicator;

/*
  A jump in a coefficient, or a mask's edge, that passes through a cell is misplaced by about the nodes' spacing. Two orders may
  agree on that, so a doubt stands for it: the share of Ω that is misplaced, times the relative size of the jump.
*/
typedef struct {
  const Mesh *mesh;
  Indicator  *cell; /* for each listed one, shape by shape and with the masked ones */
  PetscReal   difference, doubt, volume;
} Indicators;

/* Compares u with another solution. After an error the caller still resets them. */
PetscErrorCode IndicatorsSetUp(const Mesh *mesh, Vec u, Interpolant *other, Indicators *indicators);
void           IndicatorsReset(Indicators *indicators);

/* `spacing` is that of the nodes, against the cells. A jump counts against the coefficient's own size plus `scale`. */
PetscErrorCode IndicatorsDoubtTerm(Indicators *indicators, const Function *term, PetscInt width, PetscReal scale, PetscReal spacing);
PetscErrorCode IndicatorsDoubtMask(Indicators *indicators, const Function *mask, PetscReal spacing);
