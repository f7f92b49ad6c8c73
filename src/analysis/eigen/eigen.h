/* The lowest eigenpairs of L^s + V. */
#pragma once
#include "analysis/function/resolvent.h"

typedef struct {
  FracMGEigensolver *find;
  void              *ctx;
  PetscReal          rtol;
} Eigensolver;

/* It starts as {0}. */
typedef struct {
  PetscInt   n;
  PetscReal *theta;   /* the resolvent's eigenvalues, from the largest down */
  Vec       *vectors; /* over the rows, M-orthonormal, and each with a sign that does not depend on the ranks */
} Eigenpairs;

/* deflation.c: finds at least n, with all their repeats. The caller resets the pairs, after an error too. */
PetscErrorCode EigenpairsFind(const Resolvent *resolvent, Eigensolver eigensolver, PetscInt n, Eigenpairs *pairs);
PetscErrorCode EigenpairsReset(Eigenpairs *pairs);

/* slepc.c */
/* Refuses at once if there is none. */
PetscErrorCode SlepcCheckAvailable(MPI_Comm comm);
/* Its context is the prefix of its options. */
FracMGEigensolver SlepcFindEigenvectors;
