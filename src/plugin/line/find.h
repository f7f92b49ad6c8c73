/* Finding the lines of a matrix, in the way that the user asks for or that the matrix allows. */
#pragma once
#include "plugin/line/lines.h"
#include "plugin/line/request.h"

/* Finds the lines of a PC's preconditioning matrix, whose entries the AIJ matrix A holds. */
PetscErrorCode LinesCreate(PC pc, Mat A, LineRequest request, LineUse use, Lines **lines);
