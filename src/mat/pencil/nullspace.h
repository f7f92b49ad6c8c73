/*
  The null space of K. A null vector stays one when it is cut down to a connected part of the pencil, so one vector can hold a null
  vector for every part. On each part such a layer is either 0, or of unit mass and orthogonal to the other layers.
*/
#pragma once
#include "core/sparse/parts.h"
#include "mat/pencil/pencil.h"

/* It starts as {0}. */
typedef struct {
  Pencil   *pencil;
  Parts     parts; /* none if the pencil is known to be connected */
  PetscInt  n;
  Vec      *z, *Mz;
  Vec      *plain;     /* the same space, orthonormal without M; unused for the constants alone */
  PetscBool constant;  /* on each part */
  PetscBool global;    /* it is just the constants on the whole pencil */
  PetscReal noise;     /* above the size that rounding may have given the null vectors' eigenvalues */
  PetscReal tolerance; /* the share of a load in it that its own errors may account for */
} NullSpace;

PetscErrorCode NullSpaceReset(NullSpace *null);

/* A new array, for PetscFree(), of a' b on each part. */
PetscErrorCode NullSpaceDots(const NullSpace *null, Vec a, Vec b, PetscReal *dots[]);
/* Multiplies each part of v by its own factor. */
PetscErrorCode NullSpaceScaleParts(const NullSpace *null, const PetscReal factors[], Vec v);
/* Scales each part of v, and of its image under M or the identity, so that their product is 1 or 0. */
PetscErrorCode NullSpaceNormalise(const NullSpace *null, Vec v, Vec image);
/* Two new arrays: on each part, v' K v and the same with only the diagonal of K. */
PetscErrorCode NullSpaceMeasure(const NullSpace *null, Vec v, Vec scratch, PetscReal *energy[], PetscReal *diagonal[]);

/* Adds a layer, which must be orthogonal to the others. It overwrites v. */
PetscErrorCode NullSpaceAppend(NullSpace *null, PetscBool constant, Vec v);
/* Adds what is new in a user's vector, which it overwrites. Refuses one that is not a null vector. */
PetscErrorCode NullSpaceInclude(NullSpace *null, PetscInt number, Vec v);

/* Removes the part in the null space from nodal values, or from a load the part that does work on it. */
PetscErrorCode NullSpaceRemove(const NullSpace *null, PetscBool load, Vec v);
/* That part of a load, as nodal values. */
PetscErrorCode NullSpaceProject(const NullSpace *null, Vec load, Vec part);
/* For PETSc's solvers. It must not outlive ours. */
PetscErrorCode NullSpaceCreatePETSc(const NullSpace *null, MatNullSpace *result);

static inline PetscInt NullSpaceCountParts(const NullSpace *null)
{
  return null->parts.total > 1 ? null->parts.n : 1;
}
