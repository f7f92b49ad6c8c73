/*
  The null space of K. The restriction of a null vector to a connected component of the pencil is a null vector too, so one Vec
  stores a basis vector for every component. On each component the basis vectors that are not 0 are M-orthonormal.
*/
#pragma once
#include "core/sparse/components.h"
#include "mat/pencil/pencil.h"

/* It starts as {0}. */
typedef struct {
  Pencil    *pencil;
  Components components; /* empty if the pencil is known to be connected */
  PetscInt   n;
  Vec       *z, *Mz;    /* the n basis vectors, and their products with M */
  Vec       *euclidean; /* a basis that is orthonormal in the Euclidean product; unused if `global` */
  PetscBool  constant;  /* the null vectors are constant on each component */
  PetscBool  global;    /* the null space is the constants on the whole pencil */
  PetscReal  noise;     /* a bound on the eigenvalues that rounding may have given the null vectors */
  PetscReal  tolerance; /* the fraction of a load in the null space that errors in the basis or the load may explain */
} NullSpace;

PetscErrorCode NullSpaceReset(NullSpace *null);

/* A new array, for PetscFree(), of a' b on each component. */
PetscErrorCode NullSpaceDots(const NullSpace *null, Vec a, Vec b, PetscReal *dots[]);
/* Likewise of the 1-norm of v. */
PetscErrorCode NullSpaceNorms(const NullSpace *null, Vec v, PetscReal *norms[]);
/* Multiplies v by a factor on each component. */
PetscErrorCode NullSpaceScaleComponents(const NullSpace *null, const PetscReal factors[], Vec v);
/* Scales v, and its image under M or the identity, so that their product on each component is 1 or 0. */
PetscErrorCode NullSpaceNormalise(const NullSpace *null, Vec v, Vec image);
/* Two new arrays, of v' K v and v' diag(K) v on each component. */
PetscErrorCode NullSpaceMeasure(const NullSpace *null, Vec v, Vec scratch, PetscReal *energy[], PetscReal *diagonal[]);

/* Adds a basis vector, which must be M-orthogonal to the others. It overwrites v. */
PetscErrorCode NullSpaceAppend(NullSpace *null, PetscBool constant, Vec v);
/* Orthogonalises a user's vector in place, and adds what remains. Refuses one that is not a null vector. */
PetscErrorCode NullSpaceInclude(NullSpace *null, PetscInt number, Vec v);

/* With the basis Z, applies I - Z Z' M to nodal values, or its transpose to a load. */
PetscErrorCode NullSpaceRemove(const NullSpace *null, PetscBool load, Vec v);
/* The same to full accuracy, however little is left. What is only rounding error on a component becomes 0. */
PetscErrorCode NullSpaceProjectOnRange(const NullSpace *null, PetscBool load, Vec v);
/* Z Z' load: the nodal values of a load's projection on the null space. */
PetscErrorCode NullSpaceProject(const NullSpace *null, Vec load, Vec part);
/* The same space for PETSc's solvers. The result must not outlive `null`. */
PetscErrorCode NullSpaceCreatePETSc(const NullSpace *null, MatNullSpace *result);

static inline PetscInt NullSpaceCountComponents(const NullSpace *null)
{
  return null->components.total > 1 ? null->components.n : 1;
}

/* constants.c: both start a null space with the constants on the floating components of K, and overwrite `scratch`. */
/* For a pencil that is known to be one floating component. */
PetscErrorCode NullSpaceSetConstants(Pencil *pencil, Vec scratch, NullSpace *null);

/* Where the entries of K come from. */
typedef enum {
  ENTRIES_ASSEMBLED, /* the library's assembly */
  ENTRIES_GIVEN,     /* the user; they may have been rounded to single precision and then scaled */
  ENTRIES_ROUNDED    /* the user, and they are all single-precision numbers */
} Entries;

/*
  Finds the connected components, and which of them float. Where a user's rows sum to zero only to single precision, it corrects
  the diagonal of K so that they do in double.
*/
PetscErrorCode NullSpaceFindConstants(Pencil *pencil, Entries entries, Vec scratch, NullSpace *null);
