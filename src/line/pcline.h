/* PCLINE: Gauss-Seidel or Jacobi with an exact solve on each line. */
#pragma once
#include "line/lines.h"

typedef enum {
  LINE_SWEEP_SYMMETRIC,
  LINE_SWEEP_FORWARD,
  LINE_SWEEP_BACKWARD,
  LINE_SWEEP_JACOBI
} LineSweep;

PetscErrorCode PCCreate_Line(PC pc);

PetscErrorCode PCLineSetSweep(PC pc, LineSweep sweep);
PetscErrorCode PCLineGetSweep(PC pc, LineSweep *sweep);
/* Makes pc the smoother of a multigrid level, with lines of a size (0 finds them) unless options say otherwise. */
/* `singular` says that the matrix has a null space, which a line may share. */
PetscErrorCode PCLineSetLevel(PC pc, PetscInt size, PetscBool singular);
/* Makes pc use the factors of another PCLINE, for as long as they have the same matrix and lines. */
PetscErrorCode PCLineShareFactors(PC pc, PC source);

/* One Gauss-Seidel sweep that improves x, where PCApply() starts from zero. */
PetscErrorCode PCLineImprove(PC pc, Vec b, Vec x);

/* What tells one matrix and pattern from another. */
typedef struct {
  PetscObjectId  id;
  PetscLogDouble entries;
} MatrixMark;

/* Whether a PC's set-up must start afresh: its matrix is another than the one last seen, or has a new pattern. */
PetscErrorCode PCNeedsRebuild(PC pc, MatrixMark *seen, PetscBool *rebuild);
/* Whether either of a PC's matrices has a null space attached. */
PetscErrorCode PCHasNullSpace(PC pc, PetscBool *singular);
