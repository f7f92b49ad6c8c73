/*
  The matrix that a preconditioner works on in place of its user's: diag(scales) (A + pins).

  A pin is a diagonal entry: 1 in an empty row, or a second copy of A_ii at one node of each floating component. The pins make the
  matrix nonsingular, and its solution solves A x = b whenever that system is consistent.
*/
#pragma once
#include "core/sparse/components.h"
#include "plugin/repair/statistics.h"

typedef enum {
  REPAIR_FOR_SMOOTHING, /* only pins empty rows */
  REPAIR_FOR_COARSENING
} RepairScope;

/* It starts as {0}. */
typedef struct {
  RowStatistics first;          /* of the values that it was first set up with; its arrays are NULL before that */
  PetscBool     moved;          /* whether the values differ so much from those that the set-up must start afresh */
  PetscBool     symmetric;      /* the present values, as in RowStatistics */
  char          flaw[96];       /* if the values cannot be repaired, why */
  Vec           scales, scaled; /* NULL if there are none; the second is for a right-hand side */
  Components    floating;
} Repairs;

/* A new reference to a PC's preconditioning matrix as AIJ. It refuses one that is not square or has no entries. */
PetscErrorCode GetPCEntries(PC pc, Mat *A);

/*
  Takes a PC's first values, or new ones on the same pattern. Gives a new reference to the repaired matrix, or NULL if an entry is
  not finite.
*/
PetscErrorCode RepairsSetUp(PC pc, RepairScope scope, Repairs *repairs, Mat *A);
PetscErrorCode RepairsReset(Repairs *repairs);

/* solvable.c */
/*
  For PCPreSolve(). The system is `unsolvable` if the part of b outside the range of A exceeds the KSP's tolerance. Under
  -ksp_error_if_not_converged that raises an error which names the rows. Collective.
*/
PetscErrorCode RepairsCheckSolvable(const Repairs *repairs, KSP ksp, Vec b, PetscBool *unsolvable);

/* scaling.c */
/* Gives a factor for each row, or NULL if all are 1. Collective. */
PetscErrorCode FindRowScales(Mat A, const RowStatistics *statistics, Vec *scales);
