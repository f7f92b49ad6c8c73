/* The default eigensolver, if the library is built with SLEPc. */
#pragma once
#include "problem/api/problem.h"

/* Refuses at once if there is none. */
PetscErrorCode SlepcCheckAvailable(MPI_Comm comm);
/* Its context is the prefix of its options. */
FracMGEigensolver SlepcFindEigenvectors;
