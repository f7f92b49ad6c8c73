/* The bilinear form ∫ a grad u · grad v + ∫ c u v + ∫_Robin β u v, one element matrix at a time. */
#pragma once
#include "fem/element.h"

/* A term is left out if its pointer is NULL, and has the coefficient 1 if its function is the default. */
typedef struct {
  const Function *diffusion, *reaction, *robin;
  PetscBool       tensor; /* whether the diffusion is one */
} Form;

extern const Form massForm;

typedef struct {
  PetscReal low, high;
} Range;

/* What the coefficients were seen to be, on all ranks. A range of nothing has low > high. */
typedef struct {
  Range diffusion;    /* encloses the eigenvalues of a */
  Range direction[3]; /* of each diagonal entry's share of the trace of a */
  Range obliquity;    /* of a_de² / (a_dd a_ee) */
  Range reaction, robin;
} CoefficientRanges;

typedef void ElementSink(void *ctx, PetscInt ncorners, const PetscInt node[], const PetscReal matrix[]);

/* Hands each element matrix to the sink. The ranges may be NULL. */
PetscErrorCode FormVisit(const Mesh *mesh, const Form *form, ElementSink *sink, void *ctx, CoefficientRanges *seen);

/* The form's matrix on the free nodes. */
PetscErrorCode FormAssemble(const Mesh *mesh, const Form *form, Mat *A, CoefficientRanges *seen);
/* Its product with a vector over all nodes, in the rows of the free ones. */
PetscErrorCode FormMultiply(const Mesh *mesh, const Form *form, Vec nodal, Vec rows);
