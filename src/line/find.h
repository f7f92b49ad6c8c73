/* Finding the lines of a matrix, in the way that the user asks for or that the matrix allows. */
#pragma once
#include "line/lines.h"
#include "line/request.h"

/* Finds the lines of a PC's preconditioning matrix. They keep a copy of it, so that the PC can be reused after it changes. */
PetscErrorCode LinesCreate(PC pc, LineRequest request, LineUse use, Lines **lines);
