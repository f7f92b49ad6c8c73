/* PCLINE: Gauss-Seidel or Jacobi with an exact solve on each line. */
#pragma once
#include "sparse/sweep.h"

PetscErrorCode PCCreate_Line(PC pc);

PetscErrorCode PCLineSetSweep(PC pc, PCLineSweep sweep);
PetscErrorCode PCLineGetSweep(PC pc, PCLineSweep *sweep);
/* Makes pc the smoother of a multigrid level, with lines of a size (0 finds them) unless options say otherwise. */
/* `singular` says that the matrix has a null space, which a line may share. */
PetscErrorCode PCLineSetLevel(PC pc, PetscInt size, PetscBool singular);
/* Makes pc use the factors of another PCLINE, for as long as they have the same matrix and lines. */
PetscErrorCode PCLineShareFactors(PC pc, PC source);

/* One Gauss-Seidel sweep that improves x, where PCApply() starts from zero. */
PetscErrorCode PCLineImprove(PC pc, Vec b, Vec x);
