/* A Stieltjes function with a discrete measure, Z(λ) = Σ weight_i / (pole_i + λ). It is accurate for λ from 1 / hi to hi. */
#pragma once
#include "mat/axis/powers.h"

typedef struct {
  PetscInt   n;
  PetscReal *pole, *weight; /* the poles ascend */
} Measure;

/* For a sum whose exponents lie between -1 and 0, with an error far below rtol. */
PetscErrorCode MeasureCreate(const Powers *sum, PetscReal hi, PetscReal rtol, Measure *measure);
PetscErrorCode MeasureReset(Measure *measure);

PetscReal MeasureAt(const Measure *measure, PetscReal lambda);
/* Turns Z(λ) into Z(1 / λ) / λ. */
void MeasureReflect(Measure *measure);
/* Turns Z(λ) into 1 / (λ Z(λ)). */
PetscErrorCode MeasureInvert(Measure *measure);
