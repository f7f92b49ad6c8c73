/* What the command line asks of the executable. The FracMG object reads its own options. */
#pragma once
#include "driver/expression.h"
#include "io/geometry.h"

typedef char Text[LONGEST_TEXT + 2];

typedef struct {
  Box            box;
  PetscInt       nsides;
  FracMGBoundary sides[6];
  PetscInt       nprobe;
  PetscReal      probe[3];
  Text           mesh, sourceFile, output, report;
  Expression     source, exact, reaction, potential, robin, boundaryValue, domain;
  Tensor         diffusion;
} Request;

/* PETSc would read an expression such as -x as the name of an option. This returns arguments that it reads as meant. */
char **ProtectExpressions(int argc, char **argv);

PetscErrorCode RequestRead(Request *request);
/* Refuses any -frac_ option that nothing has read. */
PetscErrorCode RequestCheckSpelling(void);
/* Parses the expressions, and hands them and the boundary conditions to the problem. */
PetscErrorCode RequestApply(Request *request, PetscInt dim, FracMG fm);
void           RequestReset(Request *request);

/* Makes later errors name an option and the value that it was given. */
PetscErrorCode BlameOption(const char option[]);
