/* Random numbers that depend only on a seed, a number and a node's place in the user's order, and so not on the ranks. */
#pragma once
#include "problem/api/problem.h"

/* Fills a nodal vector with independent standard normal numbers. */
PetscErrorCode ProblemDrawNormals(FracMG fm, PetscInt64 seed, PetscInt number, Vec nodal);
