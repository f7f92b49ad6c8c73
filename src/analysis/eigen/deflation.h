/* The lowest eigenpairs on the pencil's rows, with all their repeats, from an eigensolver that may miss some. */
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
  Vec       *vectors; /* M-orthonormal, and each with a sign that does not depend on the ranks */
} Eigenpairs;

/* Finds at least n. The caller resets the pairs, after an error too. */
PetscErrorCode EigenpairsFind(const Resolvent *resolvent, Eigensolver eigensolver, PetscInt n, Eigenpairs *pairs);
PetscErrorCode EigenpairsReset(Eigenpairs *pairs);
