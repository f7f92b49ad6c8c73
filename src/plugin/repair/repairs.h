/*
  The matrix that a preconditioner works on in place of its user's: diag(scales) A + pins.

  A pin sets the diagonal entry of an empty row, or doubles it at one node of each floating part. That makes the matrix regular, and
  its solution is one of A's wherever A has any.
*/
#pragma once
#include "core/sparse/parts.h"
#include "plugin/repair/statistics.h"

typedef enum {
  REPAIR_FOR_SMOOTHING, /* only pins empty rows */
  REPAIR_FOR_COARSENING
} RepairScope;

/* It starts as {0}. */
typedef struct {
  RowStatistics first;          /* of the values that it was first set up with */
  PetscBool     moved;          /* whether the values have moved away from those */
  char          flaw[96];       /* if the values cannot be repaired, why */
  Vec           scales, scaled; /* NULL if there are none; the second is for a right-hand side */
  Parts         parts;
} Repairs;

/* A new reference to a PC's preconditioning matrix as AIJ. It refuses one that is not square or has no entries. */
PetscErrorCode GetPCEntries(PC pc, Mat *A);

/* Takes a PC's first values, or new ones on the same pattern. Gives a new reference to the repaired matrix, or NULL for a flaw. */
PetscErrorCode RepairsSetUp(PC pc, RepairScope scope, Repairs *repairs, Mat *A);
PetscErrorCode RepairsReset(Repairs *repairs);

/* floating.c */
/* Collective. */
PetscErrorCode FindFloatingParts(Mat A, const RowStatistics *statistics, Parts *parts);

/* solvable.c */
/*
  For PCPreSolve(). It is `unsolvable` if b alone keeps the residual above the KSP's tolerance. If the KSP wants an error then,
  this raises one that names the rows. Collective.
*/
PetscErrorCode RepairsCheckSolvable(const Repairs *repairs, KSP ksp, Vec b, PetscBool *unsolvable);

/* scaling.c */
/* Gives a factor for each row, or NULL if all are 1. Collective. */
PetscErrorCode FindRowScales(Mat A, const RowStatistics *statistics, Vec *scales);
