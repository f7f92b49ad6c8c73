/*
  A matrix whose lines all have one size, stored as block CSR with one block row for each line. Each block is stored by its
  diagonals, which are called bands: see terms.h.

  A sweep then reads one index per band, and the rest is SIMD arithmetic. Bands that are each other's transposes, as in a
  symmetric matrix, are stored once. The Mat has its own line sweeps, and its diagonal blocks are factored as they are written.

  A node is fixed if its row has only a diagonal entry, as a Dirichlet row has. Fixed nodes take no part in coarse-grid
  corrections.
*/
#pragma once
#include "mat/banded/terms.h"

/* A Mat of n local lines, which are yet to be written. */
PetscErrorCode BandedCreate(MPI_Comm comm, PetscInt n, LineShape shape, Mat *A);
PetscErrorCode IsBanded(Mat A, PetscBool *banded);

/* Begins to write all the lines in order, for the first time or again. A fixed node without a diagonal entry gets 1. */
PetscErrorCode BandedBegin(Mat A, PetscBool allowSingular);
PetscErrorCode BandedAddLine(Mat A, Terms terms);
/* Adds a line that repeats the last, in the sense of TermsRepeat(). The two share their bands and factors. */
PetscErrorCode BandedRepeatLine(Mat A);
/* Says whether any rank has a singular line. Collective. */
PetscErrorCode BandedEnd(Mat A, PetscBool *singular);

/* Sets v to 0 at the fixed nodes, and to 1 elsewhere. */
PetscErrorCode BandedMarkFree(Mat A, Vec v);

/* Q' A Q, where Q is P ⊗ I without the rows of fixed nodes. If *coarse exists it is written again. */
PetscErrorCode BandedGalerkin(Mat A, Mat P, Mat *coarse, PetscBool *singular);
