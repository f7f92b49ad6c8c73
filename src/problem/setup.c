/* Builds what is derived from the settings. */
#include "fem/integrate.h"
#include "mg/pcfracmg.h"
#include "problem/problem.h"

PetscErrorCode ProblemOutdate(FracMG fm, Stale stale)
{
  PetscFunctionBegin;
  PetscCall(SolverReset(&fm->main));
  PetscCall(SolverReset(&fm->complement));
  fm->source.evaluate = NULL;
  fm->checkedV        = PETSC_FALSE;
  if (stale <= STALE_SPECTRUM) fm->lo = fm->hi = 0;
  if (stale > STALE_BASE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SolverReset(&fm->ordinary));
  PetscCall(KSPDestroy(&fm->massSolver));
  PetscCall(MatDestroy(&fm->V));
  PetscCall(VecDestroy(&fm->lift));
  PetscCall(VecDestroy(&fm->work));
  PetscCall(VecDestroy(&fm->other));
  PetscCall(VecDestroy(&fm->weights));
  PetscCall(BaseDestroy(&fm->base));
  fm->haveV = PETSC_FALSE;
  if (stale == STALE_MESH) PetscCall(MeshDestroy(&fm->mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUpMesh(FracMG fm)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCheck(fm->dm || fm->K, Comm(fm), PETSC_ERR_ARG_WRONGSTATE, "Call FracMGSetDM() or FracMGSetMatrices() first");
  for (int t = 0; fm->K && t < TERMS; t++)
    PetscCheck(!fm->terms[t].evaluate, Comm(fm), PETSC_ERR_SUP,
               "%s is a function of position, which needs a DM in place of K and M", fm->terms[t].name);
  PetscCheck(fm->dm || !fm->nsides, Comm(fm), PETSC_ERR_SUP, "Boundary conditions need a DM; K and M already hold their own");
  if (fm->mesh || fm->K) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(events.assemble, fm, 0, 0, 0));
  status = MeshCreate(fm->dm, fm->nsides, fm->sides, &fm->terms[FRACMG_DOMAIN], &fm->mesh);
  PetscCall(PetscLogEventEnd(events.assemble, fm, 0, 0, 0));
  if (status) PetscCall(MeshDestroy(&fm->mesh));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Form StiffnessForm(FracMG fm)
{
  const Function *terms  = fm->terms;
  const PetscBool tensor = (PetscBool)(terms[FRACMG_DIFFUSION_TENSOR].evaluate != NULL);

  return (Form){&terms[tensor ? FRACMG_DIFFUSION_TENSOR : FRACMG_DIFFUSION],
                terms[FRACMG_REACTION].evaluate ? &terms[FRACMG_REACTION] : NULL, &terms[FRACMG_ROBIN_WEIGHT], tensor};
}

static PetscErrorCode SetUpBase(FracMG fm)
{
  const Form     form = StiffnessForm(fm);
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(ProblemSetUpMesh(fm));
  if (fm->base) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(events.assemble, fm, 0, 0, 0));
  status = fm->mesh ? BaseCreateFromMesh(fm->mesh, &form, &fm->base, &fm->known)
                    : BaseCreateFromUserMatrices(fm->K, fm->M, &fm->base, &fm->known);
  PetscCall(PetscLogEventEnd(events.assemble, fm, 0, 0, 0));
  PetscCall(status);
  PetscCall(VecCreateHuge(Comm(fm), fm->base->pattern.n, fm->base->N, &fm->work));
  PetscCall(VecDuplicate(fm->work, &fm->other));
  if (!fm->known.singular) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(fm->work, &fm->weights));
  PetscCall(BaseMassSums(fm->base, fm->weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  PetscCall(PCFracMGFollow(pc, leader));
  PetscCall(SolverSetUp(helper, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUpOrdinary(FracMG fm)
{
  PetscFunctionBegin;
  if (!fm->ordinary.A) PetscCall(SolverSetStiffness(&fm->ordinary, fm->base, fm->known.singular, fm->known.hi));
  PetscCall(SetUpHelper(fm, &fm->ordinary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lowest mode decays as exp(-sqrt(lo) y), so the default height cuts off less than the elements' own error. */
static PetscErrorCode CreateMeshAxis(FracMG fm, PetscReal s, PetscBool freeTop, Axis **axis)
{
  const Grading  grading = fm->axis == FRACMG_AXIS_UNIFORM  ? GRADING_UNIFORM
                           : fm->axis == FRACMG_AXIS_GRADED ? GRADING_GRADED
                                                            : GRADING_MODIFIED;
  const PetscInt cells   = fm->cells ? fm->cells : fm->mesh && fm->mesh->grid ? fm->mesh->mostCells : 64;

  PetscFunctionBegin;
  PetscCheck((PetscInt64)fm->base->N * cells < PETSC_MAX_INT, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_axis_cells %" PetscInt_FMT " on %" PetscInt_FMT " nodes overflows PetscInt; use fewer, or 64-bit indices",
             cells, fm->base->N);
  PetscCall(AxisCreateGraded(
    grading, s, cells, fm->height > 0 ? fm->height : (1 + PetscLogReal((PetscReal)cells)) / PetscSqrtReal(fm->lo), freeTop, axis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetAxis(FracMG fm, PetscReal s, PetscBool freeTop, Solver *solver, PetscReal *error)
{
  const PetscBool fitted = (PetscBool)(fm->axis == FRACMG_AXIS_FITTED);
  Axis           *axis   = NULL;
  PetscErrorCode  status = PETSC_SUCCESS;

  PetscFunctionBegin;
  *error = 0;
  if (s == 1) PetscFunctionReturn(SolverSetStiffness(solver, fm->base, (PetscBool)(fm->known.singular && !freeTop), fm->known.hi));
  PetscCall(fitted ? AxisCreateFitted(s, fm->lo, fm->hi, fm->rtol, freeTop, &axis) : CreateMeshAxis(fm, s, freeTop, &axis));
  *error = AxisError(axis, fm->lo, fm->hi);
  if (*error <= (fitted ? fm->rtol : PETSC_MAX_REAL / 2)) status = SolverSetAxis(solver, fm->base, axis);
  PetscCall(AxisDestroy(&axis));
  PetscCall(status);
  PetscCheck(solver->A || fitted, Comm(fm), PETSC_ERR_FP,
             "-frac_axis: the entries of this axis overflow for the power %.6g; use the fitted one", (double)s);
  PetscCheck(solver->A, Comm(fm), PETSC_ERR_FP,
             "-frac_axis_rtol %.6g: on the spectrum [%.6g, %.6g] the fitted axis reaches only %.1e", (double)fm->rtol,
             (double)fm->lo, (double)fm->hi, (double)*error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetUpComplement(FracMG fm)
{
  PetscReal error;

  PetscFunctionBegin;
  if (!fm->complement.A) PetscCall(SetAxis(fm, 1 - ProblemFraction(fm), PETSC_FALSE, &fm->complement, &error));
  PetscCall(SetUpHelper(fm, &fm->complement));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* L v = 0, with v equal to the boundary values on the Dirichlet sides. */
static PetscErrorCode ComputeLift(FracMG fm, Vec lift)
{
  const Form form = StiffnessForm(fm);

  PetscFunctionBegin;
  PetscCall(MeshInterpolate(fm->mesh, &fm->terms[FRACMG_BOUNDARY_VALUE], NODE_DIRICHLET, lift));
  PetscCall(FormMultiply(fm->mesh, &form, lift, fm->work));
  PetscCall(VecScale(fm->work, -1));
  PetscCall(ProblemSetUpOrdinary(fm));
  PetscCall(SolverSolve(&fm->ordinary, "The operator L", fm->work));
  PetscCall(ProblemScatter(fm, fm->work, lift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpLift(FracMG fm)
{
  const Function *g = &fm->terms[FRACMG_BOUNDARY_VALUE];
  PetscErrorCode  status;

  PetscFunctionBegin;
  if (fm->lift || !g->evaluate) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(fm->mesh->hasFixed, Comm(fm), PETSC_ERR_SUP, "%s needs a Dirichlet side, and there is none", g->name);
  PetscCheck(!fm->mesh->masked, Comm(fm), PETSC_ERR_SUP, "%s is not supported on a masked domain, outside which u = 0", g->name);
  PetscCall(FracMGCreateVec(fm, &fm->lift));
  status = ComputeLift(fm, fm->lift);
  if (status) PetscCall(VecDestroy(&fm->lift));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG meets a negative direction, if there is one, before it converges on a random load. */
static PetscErrorCode CheckDefinite(FracMG fm)
{
  PetscFunctionBegin;
  if (!fm->checkedV && fm->V && fm->lowestV < 0 && (fm->known.singular || -fm->lowestV >= PetscPowReal(fm->lo, fm->s))) {
    PetscCall(VecSetNoise(fm->work));
    PetscCall(SolverSolve(&fm->main, "The operator L^s + V", fm->work));
  }
  fm->checkedV = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetUp(FracMG fm)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(SetUpBase(fm));
  PetscCall(ProblemSetUpPotential(fm));
  PetscCheck(!fm->V || fm->s <= 1, Comm(fm), PETSC_ERR_SUP, "-frac_s %.6g: a potential V is supported only for s <= 1",
             (double)fm->s);
  PetscCall(ProblemSetUpSpectrum(fm));
  if (fm->freeTop != (fm->known.singular && fm->V)) PetscCall(SolverReset(&fm->main));
  fm->freeTop = (PetscBool)(fm->known.singular && fm->V); /* V couples the constants to the rest, so their symbol must be 0 */
  if (!fm->main.A) PetscCall(SetAxis(fm, ProblemFraction(fm), fm->freeTop, &fm->main, &fm->axisError));
  PetscCall(SolverSetPotential(&fm->main, fm->V));
  PetscCall(SolverSetUp(&fm->main, fm->assembled));
  if (fm->s > 1) PetscCall(ProblemSetUpOrdinary(fm));
  PetscCall(CheckDefinite(fm));
  PetscCall(SetUpLift(fm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
