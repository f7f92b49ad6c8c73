/* The context of an extension's shell matrix. */
#pragma once
#include "core/sparse/sweep.h"
#include "mat/extension/extension.h"

typedef struct Extension        Extension;
typedef struct ExtensionKernels ExtensionKernels;

/* The name of the function by which a Mat gives its Extension. */
#define MAT_GET_EXTENSION "MatGetExtension_C"

/*
  The factors of a batch of lines are m + 2 rows of BATCH lanes: K_ii, M_ii, the first pivot less V_ii, and the other
  pivots' inverses.
*/
enum {
  FACTOR_K,
  FACTOR_M,
  FACTOR_PIVOTS
};

struct Extension {
  Pencil                 *pencil;
  Axis                   *axis;
  Modes                  *modes;
  PetscBool               triedModes;
  Diagonals               diagonals;
  PetscObjectState        diagonalsState; /* the Mat's when they were found, plus 1 */
  Fallback                fallback;
  Instructions            instructions;
  const ExtensionKernels *kernels;
  PetscInt                m, stride; /* a work line has stride entries: BATCH of padding, and m rounded up to two full vectors */
  PetscInt                reach;     /* the largest column offset of a typical row, for prefetching */
  MPI_Datatype            line;
  PetscScalar            *ghost;
  PetscScalar            *block;                         /* holds the work lines that follow */
  PetscScalar            *conductance, *mass, *coupling; /* the axis, with zeros around it */
  PetscScalar            *kx, *mx, *transposed;          /* BATCH lines each: K x, M x, and a batch's unknowns side by side */
  PetscBool               lumped;                        /* My is diagonal */
  Mat                     V;
  PetscInt               *vFirst; /* row i of V starts at v[vFirst[i]], and follows the pattern */
  PetscScalar            *v, *vDiagonal;
  PetscScalar            *factors;  /* NULL until the lines are factored */
  PetscInt               *factorOf; /* for each batch; equal batches share their factors */
};

/* Factors the lines on first use. Collective. */
PetscErrorCode ExtensionFactor(Extension *extension);

PetscErrorCode ExtensionResetPotential(Extension *extension);
PetscErrorCode ExtensionCopyPotential(const Extension *from, Mat A);
PetscLogDouble ExtensionProductFlops(const Extension *extension);

/* K_ii and M_ii. */
void ExtensionPencilDiagonal(const Extension *extension, PetscInt i, PetscScalar *k, PetscScalar *m);

PetscErrorCode MatLineSweep_Extension(Mat A, PCLineSweep sweep, PetscBool transpose, PetscBool zeroGuess, Vec b, Vec x);
