/* The benchmarks' problem: f = 1 on a box or on a mesh of the unit square, with the coefficients that options switch on. */
#pragma once
#include "problem/problem.h"

typedef struct {
  PetscBool variable, potential;
  DM        dm;
} Setting;

/* Reads -cells, -unstructured, -variable and -potential, and makes the DM. */
PetscErrorCode BenchCreate(Setting *setting);
/* A FracMG object for it, with its options read but nothing built. */
PetscErrorCode BenchPose(const Setting *setting, FracMG *fm);

/* A solver puts its answer, over the base's rows, in fm->work; and says what it cost. */
typedef struct {
  double   seconds;
  PetscInt iterations;
} Cost;

/* CG with BoomerAMG on each of the axis's poles, or with a potential, CG around that. */
PetscErrorCode SolveByPoles(FracMG fm, Cost *cost);

FracMGFunction One;
