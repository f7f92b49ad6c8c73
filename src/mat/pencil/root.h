/* A square root of the mass matrix, which gives white noise its covariance. */
#pragma once
#include "mat/pencil/floor.h"

/* Multiplies x by R = D^1/2 (D^-1/2 M D^-1/2)^1/2 to a relative error of rtol, where D = diag(M). So R R' = M. */
PetscErrorCode BaseMultiplyMassRoot(const Base *base, MassRange range, PetscReal rtol, Vec x);
