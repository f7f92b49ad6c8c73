/*
  The extension A = K ⊗ My + M ⊗ Ky + V ⊗ e0 e0' as a matrix-free Mat. K and M are the pencil, and Ky and My the axis.

  The unknowns above one pencil node form a line, and are contiguous. The Mat multiplies, converts to AIJ, and offers PCLINE its
  sweeps. Multigrid can also ask it for sweeps that do a grid transfer in the same pass over memory.
*/
#pragma once
#include "core/sys/processor.h"
#include "mat/axis/modes.h"
#include "mat/pencil/pencil.h"

/* References the pencil and copies the axis. */
PetscErrorCode ExtensionCreate(Pencil *pencil, const Axis *axis, Instructions instructions, Mat *A);

/* References V, whose pattern must lie within the pencil's. NULL removes it. */
PetscErrorCode ExtensionSetPotential(Mat A, Mat V);
/* Gives a coarse level P' V P, for the interpolation P that made its pencil. Its parts then name the V of the finest level. */
PetscErrorCode ExtensionCoarsenPotential(Mat A, Mat P, Mat coarse);

/* What multigrid is to do with an extension on which it has been slow. It starts as {0}. */
typedef struct {
  enum {
    FALLBACK_UNDECIDED,
    FALLBACK_DECLINED, /* factoring would be slower still */
    FALLBACK_DIRECT,   /* one factorisation per pole */
    FALLBACK_WHOLE,    /* one of the whole extension, which has V as it is */
    FALLBACK_TOO_LARGE /* the factors would not fit in memory */
  } choice;
  PetscReal flopBudget; /* of a pole's factor on the coarsest level, if the nodes of sliver cells are to stay coarse points; or 0 */
} Fallback;

static inline PetscBool FallbackFactors(Fallback fallback)
{
  return (PetscBool)(fallback.choice == FALLBACK_DIRECT || fallback.choice == FALLBACK_WHOLE);
}

/* It holds from the next hierarchy on. */
PetscErrorCode ExtensionSetFallback(Mat A, Fallback fallback);

typedef struct {
  Pencil      *pencil; /* NULL if the matrix is not an extension */
  const Axis  *axis;
  Mat          V;
  Instructions instructions;
  Fallback     fallback;
} ExtensionParts;

PetscErrorCode ExtensionGetParts(Mat A, ExtensionParts *parts);

/* V's entries along the pencil's pattern: those of row i start at value[first[i]]. Both are NULL without a potential. */
PetscErrorCode ExtensionGetAlignedPotential(Mat A, const PetscInt *first[], const PetscScalar *value[]);

/* The axis's modes, or NULL if ModesCreate() gives none. */
PetscErrorCode ExtensionGetModes(Mat A, const Modes **modes);

/* Turns lines of the numbers weight_j y_j into values at the nodes. The first of each is set to u, which is their sum. */
PetscErrorCode ExtensionModesToNodes(Mat A, Vec u, Vec x);

/* The diagonals of K, M and V, summarised over all ranks. */
typedef struct {
  PetscReal smallest[2], largest[2]; /* of K and M */
  PetscReal largestV, meanV;         /* V over M */
  PetscBool definite;                /* every line is positive definite */
} Diagonals;

PetscErrorCode ExtensionGetDiagonals(Mat A, Diagonals *diagonals);

/* Sets or reads the first entry of each line. The values are over the pencil's rows. */
PetscErrorCode ExtensionSetTrace(Vec values, Vec extended);
PetscErrorCode ExtensionGetTrace(Vec extended, Vec values);

/* The interpolation P ⊗ I, for a pencil interpolation P. */
typedef struct {
  Mat     P;
  Rows    rows;
  PetscSF halo;
  Ghosted coarse;
} Transfer;

PetscErrorCode TransferCreate(Mat P, PetscInt m, Transfer **transfer);
PetscErrorCode TransferDestroy(Transfer **transfer);

/* Forward sweeps from x = 0, and then coarse = P' (b - A x). */
PetscErrorCode ExtensionDescend(Mat A, Transfer *transfer, PetscInt sweeps, Vec b, Vec x, Vec coarse);
/* x += P coarse, and then backward sweeps. */
PetscErrorCode ExtensionAscend(Mat A, Transfer *transfer, PetscInt sweeps, Vec b, Vec x, Vec coarse);
