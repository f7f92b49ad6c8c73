/* Making a base from a mesh or from a user's matrices, with what can be known cheaply about its spectrum. */
#pragma once
#include "base/base.h"
#include "base/form.h"

typedef struct {
  PetscBool singular; /* L annihilates the constants */
  PetscReal lo, hi;   /* bounds on its other eigenvalues; lo is 0 if nothing good is known */
} Spectrum;

PetscErrorCode BaseCreateFromMesh(const Mesh *mesh, const Form *form, Base **base, Spectrum *spectrum);

/* Checks a user's matrices and copies them as AIJ. A NULL M becomes the identity. */
PetscErrorCode PairCopy(Mat K, Mat M, Mat *copyK, Mat *copyM);
/* From such copies. */
PetscErrorCode BaseCreateFromPair(Mat K, Mat M, Base **base, Spectrum *spectrum);

/* Gershgorin's bound on the eigenvalues of diag(M)^-1 K. */
PetscErrorCode BaseRowBound(const Base *base, PetscReal *bound);

/* Solves with a mass matrix, to rounding. */
PetscErrorCode MassSolverCreate(Mat M, KSP *ksp);
