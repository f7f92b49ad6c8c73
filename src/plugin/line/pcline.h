/* The constructor of PCLINE, and what multigrid needs of it beyond the public interface. */
#pragma once
#include "core/sys/compat.h"

PetscErrorCode PCCreate_Line(PC pc);

/* These need PCs of type PCLINE. */

/*
  Makes pc the smoother of a level, with lines of a size (0 finds them) unless options say otherwise. `singular` says that the
  matrix has a null space, which a line may share.
*/
PetscErrorCode LineSmootherSetLevel(PC pc, PetscInt size, PetscBool singular);
/* Whether pc, which has a matrix, will use that matrix's own sweeps. */
PetscErrorCode LineSmootherIsNative(PC pc, PetscBool *native);
/* Makes pc use the factors of another PCLINE, for as long as they have the same matrix and lines. */
PetscErrorCode LineSmootherShareFactors(PC pc, PC source);
/* One Gauss-Seidel sweep that improves x, where PCApply() starts from zero. */
PetscErrorCode LineSmootherImprove(PC pc, Vec b, Vec x);
