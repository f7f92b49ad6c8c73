/* Finding the lines of a matrix, in the way that the user asks for or that the matrix allows. */
#pragma once
#include "line/lines.h"
#include <fracmg.h>

/* What the user asked for. */
typedef struct {
  PCLineAxis axis;
  PetscInt   size; /* 0 if not given */
} LineRequest;

/* Reads <stem>_axis and <stem>_size. */
PetscErrorCode LineRequestSetFromOptions(LineRequest *request, const char stem[], OptionItems PetscOptionsObject);

/* Finds the lines of a PC's preconditioning matrix. They keep a copy of it, so that the PC can be reused after it changes. */
PetscErrorCode LinesCreate(PC pc, LineRequest request, LineUse use, Lines **lines);
