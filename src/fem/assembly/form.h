/* The bilinear form ∫ a grad u · grad v + ∫ c u v + ∫_Robin β u v, and what its coefficients are seen to be. */
#pragma once
#include "fem/nodes/mesh.h"

/* A term is left out if its pointer is NULL, and has the coefficient 1 if its function is the default. */
typedef struct {
  const Function *diffusion, *reaction, *robin;
  PetscBool       tensor; /* whether the diffusion is one */
} Form;

/* The values that the diffusion has at a point. */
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

/* What the coefficients were seen to be, on all ranks. A range of nothing has low > high. */
typedef struct {
  Range     diffusion;    /* encloses the eigenvalues of a */
  Range     direction[3]; /* of each diagonal entry's share of the trace of a */
  Range     obliquity;    /* of a_de² / (a_dd a_ee) */
  Range     reaction, robin;
  PetscReal largest[3][3]; /* of each |a_de| in a tensor */
} CoefficientRanges;

CoefficientRanges RangesOfNothing(void);
void              RangeInclude(Range *range, PetscInt n, const PetscReal values[]);
/* Widens the ranges by the diffusion at n points, and notes where it is not positive. A tensor loses the asymmetry of rounding. */
void RangesIncludeDiffusion(CoefficientRanges *seen, const Form *form, PetscInt dim, PetscInt n, const PetscReal x[], PetscReal a[],
                            Fault *fault);
/* Joins the ranks' ranges. */
PetscErrorCode RangesReduce(MPI_Comm comm, CoefficientRanges *seen);

/* What this rank's cells give to one node's row of the form and of the mass matrix, by local node, with the fixed ones. */
typedef struct {
  PetscInt     n, *node;
  PetscScalar *k, *m;
} NodeRow;

/* A node's entry in a row, which is made if need be. For each local node, place[] has 1 more than its entry's index, or 0. */
static inline PetscInt NodeRowEntry(NodeRow *row, PetscInt place[], PetscInt node)
{
  const PetscInt known = place[node], fresh = known == 0;
  const PetscInt at = known - 1 + (-fresh & (row->n + 1)); /* row->n if it is fresh; a branch would often be mispredicted */

  place[node]   = at + 1;
  row->node[at] = node;
  row->n += fresh;
  return at;
}
