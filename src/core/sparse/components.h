/*
  The connected components of a distributed matrix's graph. A component is floating if all its rows sum to zero, as with only
  Neumann sides: the constants on it are then a null vector.
*/
#pragma once
#include "core/sparse/halo.h"

/*
  A row sums to zero if |Σ a_j| <= ZERO_ROW_SUM Σ |a_j|. Let u = ε / 2 be the unit roundoff. If a row of m entries has the exact sum
  0, and assembly leaves a relative error of r u in each, the computed sum is at most (m - 1 + r) u Σ |a_j| to first order. So 256 ε
  is a strict bound up to m + r = 512, which covers a 27-point stencil whose entries have been printed to 15 digits (r = 45). In the
  longer rows of high orders the errors add like a random walk, to about sqrt(m + r) u. A true shift below the threshold is taken
  for zero; it would give the component a condition number above 1e13.
*/
#define ZERO_ROW_SUM (256 * PETSC_MACHINE_EPSILON)

static inline PetscBool RowSumIsZero(PetscScalar sum, PetscReal absoluteSum)
{
  return (PetscBool)(PetscAbsScalar(sum) <= ZERO_ROW_SUM * absoluteSum);
}

/* It starts as {0}, which is an empty list. */
typedef struct {
  PetscInt n, *label;     /* of those with rows on this rank; a label is the first global row if it floats, and else negative */
  PetscInt nrows, *ofRow; /* the component of each local row, or -1 if that is not listed */
  PetscInt total;         /* on all ranks */
  PetscSF  shared;        /* from each rank's copy of a component to one of its rows */
} Components;

/* Calls ForestJoin() for each coupling of local row i to a slot, and returns whether the row passes RowSumIsZero(). */
typedef PetscBool ComponentsRowFunction(const void *matrix, PetscInt i, PetscInt parent[]);

/* The halo's roots are the local rows, and its leaves the ghosts. Lists all components, or only those that float. Collective. */
PetscErrorCode ComponentsFind(PetscSF halo, ComponentsRowFunction *visit, const void *matrix, PetscBool onlyFloating,
                              Components *components);
PetscErrorCode ComponentsReset(Components *components);

static inline PetscBool ComponentFloats(const Components *components, PetscInt c)
{
  return (PetscBool)(components->label[c] >= 0);
}

/* Reduces a value for each component over the ranks that share it, by MPIU_SUM, or by MPIU_MAX if none is negative. */
PetscErrorCode ComponentsReduce(const Components *components, MPI_Op op, PetscReal values[]);
