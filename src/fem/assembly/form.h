/* The bilinear form ∫ a grad u · grad v + ∫ c u v + ∫_Robin β u v, and the ranges of its coefficients. */
#pragma once
#include "fem/nodes/mesh.h"

/* A term is left out if its pointer is NULL, and has the coefficient 1 if its function is the default. */
typedef struct {
  const Function *diffusion, *reaction, *robin;
  PetscBool       tensor; /* whether the diffusion is a tensor */
} Form;

/* The number of values that the diffusion has at a point. */
static inline PetscInt DiffusionWidth(const Form *form, PetscInt dim)
{
  return form->tensor ? dim * dim : 1;
}

typedef struct {
  PetscReal low, high;
} Range;

static inline Range EmptyRange(void)
{
  return (Range){PETSC_MAX_REAL, PETSC_MIN_REAL};
}

/* The ranges of the coefficients over the quadrature points of all ranks. An empty range has low > high. */
typedef struct {
  Range     diffusion;    /* encloses the eigenvalues of a */
  Range     direction[3]; /* of a_dd / trace(a) */
  Range     obliquity;    /* of a_de² / (a_dd a_ee) */
  Range     reaction, robin;
  PetscReal largest[3][3]; /* of each |a_de| in a tensor */
} CoefficientRanges;

CoefficientRanges CoefficientRangesEmpty(void);
void              RangeInclude(Range *range, PetscInt n, const PetscReal values[]);
/* Widens the ranges by the diffusion at n points, and notes a fault where it is not positive definite. Symmetrises a tensor. */
void RangesIncludeDiffusion(CoefficientRanges *seen, const Form *form, PetscInt dim, PetscInt n, const PetscReal x[], PetscReal a[],
                            Fault *fault);
/* Takes the union over the ranks. */
PetscErrorCode RangesReduce(MPI_Comm comm, CoefficientRanges *seen);

/* This rank's part of one node's row of the form (k) and of the mass matrix (m). Columns are local nodes, fixed ones included. */
typedef struct {
  PetscInt     n, *node;
  PetscScalar *k, *m;
} NodeRow;
