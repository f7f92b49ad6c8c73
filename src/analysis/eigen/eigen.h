/* What the two eigensolvers share. */
#pragma once
#include "problem/api/problem.h"

/* slepc.c */
/* Refuses at once if there is none. */
PetscErrorCode SlepcCheckAvailable(MPI_Comm comm);
/* Its context is the prefix of its options. */
FracMGEigensolver SlepcFindEigenvectors;
