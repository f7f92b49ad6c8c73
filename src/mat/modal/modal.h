/*
  A hierarchy of extensions on one axis, in that axis's modes: the V-cycle, and the passes over memory that CG makes around it.

  It is the same system as in the axis's nodes, and its lines are solved exactly too. All numbers are scaled to order one, so that
  the lines can be floats.
*/
#pragma once
#include "mat/extension/extension.h"

typedef struct Modal Modal;

/* What the cycle runs on; the Mats and transfers must outlive it. Levels are listed from the finest. */
typedef struct {
  PetscInt         n;
  const Mat       *A;
  Transfer *const *transfer;
} ModalLevels;

/* Solves on the coarsest level, in the axis's nodes. */
typedef struct {
  PetscErrorCode (*solve)(void *ctx, Vec b, Vec x);
  void *ctx;
  Vec   b, x;
} CoarseSolve;

/* The finest level's axis must have modes. */
PetscErrorCode ModalCreate(ModalLevels levels, PetscBool floats, Modal **modal);
PetscErrorCode ModalDestroy(Modal **modal);

/* Whether it has this precision, and room for the finest level's potential, and so need not be made again. */
PetscBool ModalSuits(const Modal *modal, PetscBool floats, PetscBool potential);
/* Takes the levels' present potentials, and the settings of the next cycles. */
PetscErrorCode ModalPrepare(Modal *modal, PetscInt sweeps, CoarseSolve coarse);

/*
  Makes a load over the pencil's rows the residual, and 0 the solution. `whole` is NULL, or takes weight_j y_j for each mode. The
  residual will not need to fall by more than rtol.
*/
PetscErrorCode ModalStart(Modal *modal, Vec load, Vec whole, PetscReal rtol);
/* Applies the cycle to the residual r, and gives r' B r in units of ModalUnit() squared. */
PetscErrorCode ModalPrecondition(Modal *modal, PetscReal *rho);
/*
  Turns the direction towards B r, and steps to the least energy along it. It does not step unless that direction's `energy` is
  positive and no rank has asked to `stop`.
*/
PetscErrorCode ModalAdvance(Modal *modal, PetscReal rho, PetscBool *stop, PetscReal *energy);

/* The natural norm of a residual whose rho is 1. */
PetscReal ModalUnit(const Modal *modal);
/* The trace of the solution so far. */
PetscErrorCode ModalGetTrace(const Modal *modal, Vec u);
/* The largest value in the trace of B r over the largest in that, which is about its relative error; at most 1. */
PetscErrorCode ModalEstimateError(Modal *modal, PetscReal *error);

/* Replaces a load by the trace of one cycle on it. */
PetscErrorCode ModalApply(Modal *modal, Vec v);
