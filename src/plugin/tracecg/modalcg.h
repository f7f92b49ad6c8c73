/* The steps of preconditioned CG in an axis's modes, for a load on the trace. */
#pragma once
#include "mat/modal/modal.h"

/* The scalars of one solve. Its vectors belong to the Modal. */
typedef struct {
  Modal    *modal;
  Vec       whole;              /* NULL, or takes weight_j y_j for each mode */
  PetscReal loadScale;          /* the load was divided by this, and u is in its units */
  PetscReal scale;              /* r and B r are divided by this too */
  PetscReal lastScale, lastRho; /* of the direction; lastRho is 0 before the first */
} ModalCG;

/* Makes a load over the pencil's rows the residual r, and 0 the solution. r will not need to fall by more than rtol. */
PetscErrorCode ModalCGStart(ModalCG *state, Modal *modal, Vec load, Vec whole, PetscReal rtol);
/* Applies the cycle B to r, and gives r' B r in units of ModalCGUnit() squared. */
PetscErrorCode ModalCGPrecondition(const ModalCG *state, PetscReal *rho);
/* Updates the direction p. Then updates the solution and r, if the `energy` p' A p is positive and no rank has asked to `stop`. */
PetscErrorCode ModalCGStep(ModalCG *state, PetscReal rho, PetscBool *stop, PetscReal *energy);

/* The natural norm of a residual whose rho is 1. */
PetscReal ModalCGUnit(const ModalCG *state);
/* The trace u of the solution so far. */
PetscErrorCode ModalCGGetTrace(const ModalCG *state, Vec u);
/* max |trace(B r)| / max |u|, which is about the relative error of u; at most 1. */
PetscErrorCode ModalCGEstimateError(const ModalCG *state, PetscReal *error);
