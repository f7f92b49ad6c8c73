/* Chooses the axis, and so the extension, that represents a sum of powers on the spectrum of L. */
#include "problem/inverse/operator.h"

/* The lowest mode decays as exp(-sqrt(lo) y), so the default height cuts off less than the elements' own error. */
static PetscErrorCode CreateFiniteElementAxis(const Space *space, PetscReal s, PetscBool neumannTop, Axis **axis)
{
  const Settings *settings = space->settings;
  const Grading   grading  = settings->axis == FRACMG_AXIS_UNIFORM  ? GRADING_UNIFORM
                             : settings->axis == FRACMG_AXIS_GRADED ? GRADING_GRADED
                                                                    : GRADING_MODIFIED;
  const PetscInt  cells    = settings->cells ? settings->cells : space->mesh && space->mesh->grid ? space->mesh->maxCells : 64;
  const PetscReal height =
    settings->height > 0 ? settings->height : (1 + PetscLogReal((PetscReal)cells)) / PetscSqrtReal(space->lo);

  PetscFunctionBegin;
  PetscCheck((PetscInt64)space->pencil->N * cells < PETSC_MAX_INT, space->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_axis_cells %" PetscInt_FMT " on %" PetscInt_FMT " nodes overflows PetscInt; use fewer, or 64-bit indices",
             cells, space->pencil->N);
  PetscCall(AxisCreateGraded(grading, s, cells, height, neumannTop, axis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Where the power 1 far outweighs the others, the symbol nearly vanishes at 0, and the extension is as singular as K. What the fit
  has left of the tolerance then pays for a constant term.
*/
static void KeepRegular(const Powers *sum, PetscReal lo, PetscReal hi, PetscReal rtol, Axis *axis)
{
  const PetscReal constant = (rtol - AxisError(axis, sum, lo, hi)) / 4 * AxisSymbol(axis, lo);

  if (AxisSymbol(axis, 0) < constant) ChainShift(axis->m, 0, constant, axis->conductance, axis->mass);
}

PetscErrorCode SolverSetPowers(Solver *solver, Space *space, const Powers *sum, PetscReal rtol, PetscBool neumannTop,
                               PetscReal *error)
{
  const Settings *settings = space->settings;
  const PetscBool fitted   = (PetscBool)(settings->axis == FRACMG_AXIS_FITTED);
  const PetscReal s = PetscAbsReal(PowersHighest(sum)), lo = space->lo, hi = space->hi;
  Axis           *axis   = NULL;
  PetscErrorCode  status = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(SolverReset(solver));
  solver->settings = &settings->solver;
  solver->name     = "L^s";
  solver->fallback = space->fallback;
  *error           = 0;
  if (sum->exponent[0] >= 0 && !PowersBetween(sum, 0, 1, 0).n)
    PetscFunctionReturn(
      SolverSetStiffness(solver, space->pencil, PowersWeight(sum, 1), PowersWeight(sum, 0), neumannTop ? NULL : &space->null));
  PetscCheck(fitted || PowersAreSingle(sum), space->comm, PETSC_ERR_SUP, "A sum of powers needs the fitted axis, not -frac_axis %s",
             axisNames[settings->axis]);
  PetscCall(fitted ? AxisCreateFitted(sum, lo, hi, rtol, neumannTop, &axis) : CreateFiniteElementAxis(space, s, neumannTop, &axis));
  if (fitted && !neumannTop && space->null.n) KeepRegular(sum, lo, hi, rtol, axis);
  axis->lo   = lo;
  axis->hi   = hi;
  axis->rtol = settings->rtol;
  *error     = AxisError(axis, sum, lo, hi);
  if (*error <= (fitted ? rtol : PETSC_MAX_REAL / 2)) status = SolverSetAxis(solver, space->pencil, axis);
  PetscCall(AxisDestroy(&axis));
  PetscCall(status);
  PetscCheck(solver->A || fitted, space->comm, PETSC_ERR_FP,
             "-frac_axis: the entries of this axis overflow for the power %.6g; use the fitted one", (double)s);
  PetscCheck(solver->A, space->comm, PETSC_ERR_FP,
             "-frac_axis_rtol %.6g: on the spectrum [%.6g, %.6g] the fitted axis reaches only %.1e", (double)rtol, (double)lo,
             (double)hi, (double)*error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
