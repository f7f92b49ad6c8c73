/* Functions of A = L^s + V that solve u' + A u = f: exp(-t A) for the initial value, and (1 - exp(-t A)) / A for the source. */
#pragma once
#include "problem/api/problem.h"

typedef enum {
  RESPONSE_TO_INITIAL,
  RESPONSE_TO_SOURCE,
  RESPONSE_TO_RESIDUAL /* to the source A L^-1 v, for an A that has only positive powers */
} Response;

/* One of the first two at an eigenvalue. */
PetscReal ResponseAt(Response response, PetscReal t, PetscReal eigenvalue);

/* Adds the function of A times v to a sum for each of n ascending times. All are over the pencil's rows, and v is overwritten. */
PetscErrorCode ProblemAddResponse(FracMG fm, Response response, Vec v, PetscInt n, const PetscReal times[], Vec sums[]);
