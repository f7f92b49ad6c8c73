/* Gives each of the problem's solvers its axis. */
#include "plugin/fracmg/pcfracmg.h"
#include "problem/api/problem.h"

/* A helper takes the main solver's hierarchy and tolerance, but none of its other options. */
static PetscErrorCode SetUpHelper(FracMG fm, Solver *helper)
{
  PetscReal rtol;
  PC        pc, leader;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(fm->main.ksp, &rtol, NULL, NULL, NULL));
  PetscCall(KSPSetTolerances(helper->ksp, rtol, 0, PETSC_DEFAULT, 1000));
  PetscCall(KSPSetOptionsPrefix(helper->ksp, ((PetscObject)fm)->prefix));
  PetscCall(KSPAppendOptionsPrefix(helper->ksp, "frac_helper_"));
  PetscCall(KSPGetPC(helper->ksp, &pc));
  PetscCall(KSPGetPC(fm->main.ksp, &leader));
  PetscCall(MultigridFollow(pc, leader));
  PetscCall(SolverSetUp(helper, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUpOrdinary(FracMG fm)
{
  PetscFunctionBegin;
  if (!fm->ordinary.A) PetscCall(SolverSetStiffness(&fm->ordinary, fm->pencil, 1, 0, &fm->null));
  PetscCall(SetUpHelper(fm, &fm->ordinary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUpShifted(FracMG fm, PetscReal shift)
{
  PetscFunctionBegin;
  PetscCall(SolverReset(&fm->ordinary));
  PetscCall(SolverSetStiffness(&fm->ordinary, fm->pencil, 1, shift, NULL));
  PetscCall(SetUpHelper(fm, &fm->ordinary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lowest mode decays as exp(-sqrt(lo) y), so the default height cuts off less than the elements' own error. */
static PetscErrorCode CreateMeshAxis(FracMG fm, PetscReal s, PetscBool freeTop, Axis **axis)
{
  const Grading  grading = fm->axis == FRACMG_AXIS_UNIFORM  ? GRADING_UNIFORM
                           : fm->axis == FRACMG_AXIS_GRADED ? GRADING_GRADED
                                                            : GRADING_MODIFIED;
  const PetscInt cells   = fm->cells ? fm->cells : fm->mesh && fm->mesh->grid ? fm->mesh->maxCells : 64;

  PetscFunctionBegin;
  PetscCheck((PetscInt64)fm->pencil->N * cells < PETSC_MAX_INT, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_axis_cells %" PetscInt_FMT " on %" PetscInt_FMT " nodes overflows PetscInt; use fewer, or 64-bit indices",
             cells, fm->pencil->N);
  PetscCall(AxisCreateGraded(
    grading, s, cells, fm->height > 0 ? fm->height : (1 + PetscLogReal((PetscReal)cells)) / PetscSqrtReal(fm->lo), freeTop, axis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives a solver the extension for a sum of powers, as AxisCreateFitted() takes it, and says how far that errs. */
static PetscErrorCode SetAxis(FracMG fm, const Powers *sum, PetscReal rtol, PetscBool freeTop, Solver *solver, PetscReal *error)
{
  const PetscBool fitted = (PetscBool)(fm->axis == FRACMG_AXIS_FITTED);
  const PetscReal s      = PetscAbsReal(PowersHighest(sum));
  Axis           *axis   = NULL;
  PetscErrorCode  status = PETSC_SUCCESS;

  PetscFunctionBegin;
  *error = 0;
  if (sum->exponent[0] >= 0 && !PowersBetween(sum, 0, 1, 0).n)
    PetscFunctionReturn(
      SolverSetStiffness(solver, fm->pencil, PowersWeight(sum, 1), PowersWeight(sum, 0), freeTop ? NULL : &fm->null));
  PetscCheck(fitted || PowersAreSingle(sum), Comm(fm), PETSC_ERR_SUP, "A sum of powers needs the fitted axis, not -frac_axis %s",
             axisNames[fm->axis]);
  PetscCall(fitted ? AxisCreateFitted(sum, fm->lo, fm->hi, rtol, freeTop, &axis) : CreateMeshAxis(fm, s, freeTop, &axis));
  axis->lo   = fm->lo;
  axis->hi   = fm->hi;
  axis->rtol = fm->rtol;
  *error     = AxisError(axis, sum, fm->lo, fm->hi);
  if (*error <= (fitted ? rtol : PETSC_MAX_REAL / 2)) status = SolverSetAxis(solver, fm->pencil, axis);
  PetscCall(AxisDestroy(&axis));
  PetscCall(status);
  PetscCheck(solver->A || fitted, Comm(fm), PETSC_ERR_FP,
             "-frac_axis: the entries of this axis overflow for the power %.6g; use the fitted one", (double)s);
  PetscCheck(solver->A, Comm(fm), PETSC_ERR_FP,
             "-frac_axis_rtol %.6g: on the spectrum [%.6g, %.6g] the fitted axis reaches only %.1e", (double)rtol, (double)fm->lo,
             (double)fm->hi, (double)*error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The errors of two axes add up. */
PetscErrorCode ProblemSetAxes(FracMG fm)
{
  const Powers    fraction = SinglePower(fm->factors.fraction), *core = &fm->factors.core;
  const PetscReal rtol      = fm->target.rtol;
  PetscReal       coreError = 0;

  PetscFunctionBegin;
  if (fm->main.A) PetscFunctionReturn(PETSC_SUCCESS);
  if (fm->factors.fraction == 0) PetscFunctionReturn(SetAxis(fm, core, rtol, fm->freeTop, &fm->main, &fm->axisError));
  PetscCall(SolverReset(&fm->core));
  PetscCall(SetAxis(fm, core, rtol / 2, PETSC_FALSE, &fm->core, &coreError));
  PetscCall(SetAxis(fm, &fraction, rtol - coreError, PETSC_FALSE, &fm->main, &fm->axisError));
  fm->axisError += coreError;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUpSolvers(FracMG fm)
{
  PetscFunctionBegin;
  PetscCall(SolverSetUp(&fm->main, fm->assembled));
  if (fm->core.A) PetscCall(SetUpHelper(fm, &fm->core));
  if (fm->factors.whole > 0) PetscCall(ProblemSetUpOrdinary(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUpComplement(FracMG fm, const Powers *sum, Solver *solver)
{
  PetscReal error;

  PetscFunctionBegin;
  if (!solver->A) PetscCall(SetAxis(fm, sum, fm->target.rtol, PETSC_FALSE, solver, &error));
  PetscCall(SetUpHelper(fm, solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}
