/* Ranges of the coefficients, which bound the spectrum and choose the hierarchy, and the check that the diffusion is SPD. */
#include "fem/assembly/form.h"
#include "core/sys/collective.h"

static const PetscReal maxAsymmetry = 1e-6; /* relative to the trace; more is not rounding, even in single precision */

CoefficientRanges CoefficientRangesEmpty(void)
{
  const Range nothing = EmptyRange();

  return (CoefficientRanges){
    .diffusion = nothing, .direction = {nothing, nothing, nothing}, .obliquity = nothing, .reaction = nothing, .robin = nothing};
}

static inline void Include(Range *range, PetscReal value)
{
  range->low  = PetscMin(range->low, value);
  range->high = PetscMax(range->high, value);
}

void RangeInclude(Range *range, PetscInt n, const PetscReal values[])
{
  Range even = *range, odd = *range; /* two independent chains of comparisons, which the processor overlaps */

  for (PetscInt i = 0; i < n; i += 2) {
    Include(&even, values[i]);
    Include(&odd, values[PetscMin(i + 1, n - 1)]);
  }
  *range = (Range){PetscMin(even.low, odd.low), PetscMax(even.high, odd.high)};
}

/*
  Symmetrises one tensor, widens the ranges by it, and returns what is wrong with it, or NULL. Definiteness is tested by
  Sylvester's criterion. The eigenvalues lie between 1 / trace(a^-1) and trace(a).
*/
static const char *IncludeTensor(PetscInt dim, PetscReal values[], CoefficientRanges *seen)
{
  PetscReal a[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, minor[3], trace = 0, cofactors = 0, determinant;

  for (PetscInt d = 0; d < dim; d++) trace += values[d * dim + d];
  for (PetscInt d = 0; d < dim; d++)
    for (PetscInt e = 0; e < d; e++) {
      const PetscReal skew = values[d * dim + e] - values[e * dim + d];

      if (trace > 0 && PetscAbsReal(skew) > maxAsymmetry * trace) return "is not symmetric";
      values[d * dim + e] -= skew / 2;
      values[e * dim + d] = values[d * dim + e];
    }
  for (PetscInt d = 0; d < dim; d++)
    for (PetscInt e = 0; e < dim; e++) {
      a[d][e]             = values[d * dim + e] / trace;
      seen->largest[d][e] = PetscMax(seen->largest[d][e], PetscAbsReal(values[d * dim + e]));
    }
  for (int d = 0; d < 3; d++) {
    const int e = (d + 1) % 3, f = (d + 2) % 3;

    minor[d] = a[e][e] * a[f][f] - a[e][f] * a[e][f];
    if (!(trace > 0 && a[d][d] > 0 && minor[d] > 0)) return "is not positive definite";
    Include(&seen->obliquity, 1 - minor[d] / (a[e][e] * a[f][f]));
    Include(&seen->direction[d], a[d][d]);
    if (d < dim) cofactors += minor[d];
  }
  determinant =
    a[0][0] * minor[0] - a[0][1] * (a[0][1] * a[2][2] - a[1][2] * a[0][2]) + a[0][2] * (a[0][1] * a[1][2] - a[1][1] * a[0][2]);
  if (!(determinant > 0)) return "is not positive definite";
  Include(&seen->diffusion, trace * determinant / cofactors);
  Include(&seen->diffusion, trace);
  return NULL;
}

void RangesIncludeDiffusion(CoefficientRanges *seen, const Form *form, PetscInt dim, PetscInt n, const PetscReal x[], PetscReal a[],
                            Fault *fault)
{
  const size_t width = (size_t)DiffusionWidth(form, dim);

  if (!form->tensor) RangeInclude(&seen->diffusion, n, a);
  if (!form->tensor && seen->diffusion.low > 0) return;
  for (PetscInt i = 0; i < n && !fault->message[0]; i++, a += width, x += dim) {
    const char *complaint;

    if (i > 0 && !memcmp(a, a - width, width * sizeof(*a))) continue;
    complaint = form->tensor ? IncludeTensor(dim, a, seen) : *a > 0 ? NULL : "is not positive";
    if (complaint) FaultRecord(fault, form->diffusion->name, complaint, dim, x);
  }
}

PetscErrorCode RangesReduce(MPI_Comm comm, CoefficientRanges *seen)
{
  enum {
    RANGES = 7
  };
  Range *const ranges[RANGES] = {&seen->diffusion, seen->direction, seen->direction + 1, seen->direction + 2,
                                 &seen->obliquity, &seen->reaction, &seen->robin};
  PetscReal    ends[RANGES][2];

  PetscFunctionBegin;
  for (int r = 0; r < RANGES; r++) {
    ends[r][0] = -ranges[r]->low;
    ends[r][1] = ranges[r]->high;
  }
  PetscCall(ReduceReals(comm, MPIU_MAX, 2 * RANGES, (PetscReal *)ends));
  for (int r = 0; r < RANGES; r++) *ranges[r] = (Range){-ends[r][0], ends[r][1]};
  PetscCall(ReduceReals(comm, MPIU_MAX, 9, (PetscReal *)seen->largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}
