/* What the command line asks of the executable. The FracMG object reads its own options. */
#pragma once
#include "driver/expression.h"
#include "driver/probes.h"
#include "io/geometry.h"

typedef char Text[LONGEST_TEXT + 2];

typedef struct {
  Box            box;
  PetscInt       nsides;
  FracMGBoundary sides[6];
  Probes         probes;
  Text           mesh, sourceFile, output, report;
  Expression     source, exact, reaction, potential, robin, boundaryValue, domain;
  Tensor         diffusion;
} Request;

PetscErrorCode RequestRead(Request *request);
/* Parses the expressions, and hands them and the boundary conditions to the problem. */
PetscErrorCode RequestApply(Request *request, PetscInt dim, FracMG fm);
PetscErrorCode RequestReset(Request *request);
