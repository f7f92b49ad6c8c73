/* The peer of the fitted axis: the same rational function in partial fractions, u = Σ w_j (K + p_j M)^-1 F. */
#pragma once
#include <fracmg.h>

typedef struct Poles Poles;

/* One solver for each pole of fm's axis. With `keep`, their set-ups outlast a load. */
PetscErrorCode PolesCreate(FracMG fm, PetscBool keep, Poles **poles);
PetscErrorCode PolesDestroy(Poles **poles);
/* Replaces a load over the pencil's rows by its solution. */
PetscErrorCode PolesSolve(Poles *poles, Vec v, double *seconds);
