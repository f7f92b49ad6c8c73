/*
  A hierarchy of extensions on one axis, stored in that axis's modes (mat/axis/modes.h), with the steps of a V-cycle on it.

  The change of basis makes each line's block diagonal, or diagonal plus rank one with a potential, so line Gauss-Seidel needs no
  factors. It is the same system as in the axis's nodes. All numbers are scaled to order one, so that the lines can be floats.
*/
#pragma once
#include "mat/extension/extension.h"

typedef struct Modal Modal;

/* Solves on the coarsest level, in the axis's nodes. */
typedef struct {
  PetscErrorCode (*solve)(PC mg, Vec b, Vec x);
  PC  mg;
  Vec b, x;
} CoarseSolve;

/* modal.c */
/*
  Level 0 is the coarsest, and transfer[l] interpolates to level l. The Mats and transfers must outlive the result, and the axis
  must have modes. After an error the result must still be destroyed.
*/
PetscErrorCode ModalCreate(PetscInt nlevels, const Mat A[], Transfer *const transfer[], PetscBool floats, Modal **modal);
PetscErrorCode ModalDestroy(Modal **modal);
PetscInt       ModalCountLevels(const Modal *modal);
/* Whether its lines have this precision, and a lane for a potential exactly if one is asked for. */
PetscBool ModalHasFormat(const Modal *modal, PetscBool floats, PetscBool potential);
/* Takes the levels' present potentials, and the settings of the next cycles. */
PetscErrorCode ModalSetUp(Modal *modal, PetscInt sweeps, CoarseSolve coarse);

/* sweep.c, on the levels' own vectors */
/* Forward sweeps from x = 0 on level l, and then P' (b - A x) as the b of level l - 1. */
PetscErrorCode ModalDescend(Modal *modal, PetscInt l);
PetscErrorCode ModalSolveCoarsest(Modal *modal);
/* Adds P times the x of level l - 1 to that of level l, and sweeps backward. */
PetscErrorCode ModalAscend(Modal *modal, PetscInt l);

/* precision.c */
/* For an extension that has modes. Gives NULL if floats are accurate enough, and otherwise says why they are not. */
PetscErrorCode ModalFindObstacleToFloats(Mat A, const char *obstacle[]);
/* Whether even modes in double would lose accuracy, so that the solve must run in the axis's nodes. */
PetscBool ModalLosesAccuracy(const ExtensionParts *parts);
