/* The public solves and products, with users' vectors and boundary values. */
#include "fem/assembly/assembly.h"
#include "fem/field/values.h"
#include "problem/api/problem.h"

static const char sourceName[] = "The source f";

/* The loads at periodic images count towards the nodes that they are joined to. */
static PetscErrorCode GatherLoad(const Space *space, Vec nodal, Vec load)
{
  const Mesh  *mesh = space->mesh;
  PetscScalar *shares;

  PetscFunctionBegin;
  if (!mesh || !mesh->links) PetscFunctionReturn(SpaceGather(space, nodal, load));
  PetscCall(MeshLocalValues(mesh, nodal, &shares));
  PetscCall(PetscArrayzero(shares + mesh->nowned, mesh->nnodes - mesh->nowned));
  PetscCall(MeshSumIntoRows(mesh, &shares, load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  FracMG          fm;
  Inverse        *inverse;
  const Function *source;
  RightHandSide   f;
} SolveJob;

static PetscErrorCode LoadAndSolve(void *ctx, const Lift *lift, PetscInt first, PetscInt count)
{
  SolveJob           *job   = ctx;
  const RightHandSide f     = job->f;
  Space              *space = &job->fm->space;

  PetscFunctionBegin;
  if (job->source) PetscCall(MeshLoad(space->mesh, job->source, f.load));
  else PetscCall(f.isLoad ? GatherLoad(space, f.nodal, f.load) : SpaceLoadNodal(space, f.nodal, f.load));
  PetscCall(OperatorAddLiftLoad(&job->fm->op, lift, -1, f.load));
  PetscCall(CheckCompatibility(&job->fm->op, f, &job->fm->last.removed));
  if (lift->rtol == 0 || lift->residual) PetscFunctionReturn(InverseSolve(job->inverse, f.load, f.load));
  PetscCall(ProblemGetInverseOf(job->fm, &job->fm->op, lift->rtol, &job->inverse));
  PetscCall(InverseSolveTo(job->inverse, lift->rtol / 100, space->settings->rtol, f.load, f.load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A whole power has no axis, and so cancels the lift exactly. */
static PetscErrorCode CheckCancellation(const Operator *op, PetscReal accuracy, PetscReal error)
{
  const PetscReal leniency = 10, s = PowersHighest(&op->powers);

  PetscFunctionBegin;
  if (op->powers.n == 1 && s == PetscFloorReal(s)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(accuracy == 0 || error <= leniency * accuracy, op->space->comm, PETSC_ERR_NOT_CONVERGED,
             "The solve did not converge: f so nearly cancels the boundary data that the finest axis leaves an error of %.1e in u. "
             "Loosen -frac_axis_rtol, or give a -ksp_rtol to accept that",
             (double)error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAndExpand(SolveJob *job, Vec u)
{
  FracMG    fm     = job->fm;
  LiftedJob lifted = {LoadAndSolve, job, 1, .rows = &job->f.load,
                      .bySource = (PetscBool)(!fm->op.V && fm->op.powers.exponent[0] > 0)};

  PetscFunctionBegin;
  PetscCall(OperatorSolveLifted(&fm->op, &lifted));
  if (lifted.bySource) PetscCall(CheckCancellation(&fm->op, job->inverse->tolerance.accuracy, lifted.error));
  if (job->source) PetscCall(SpaceEvaluateDecoupled(&fm->space, job->source, u));
  PetscCall(
    OperatorActOnDecoupled(&fm->op, job->f.isLoad ? FRACMG_WEAK_INVERSE : FRACMG_INVERSE, job->source ? u : job->f.nodal, u));
  PetscCall(SpaceExpand(&fm->space, job->f.load, fm->space.lift.boundary, u));
  if (job->source && !job->source->values) fm->last.source = *job->source;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* f is the function, or else the nodal vector. */
static PetscErrorCode Solve(FracMG fm, const Function *source, RightHandSide f, Vec u)
{
  SolveJob       job = {fm, .source = source, .f = f};
  PetscErrorCode status;

  PetscFunctionBegin;
  if (!source) PetscCall(ProblemCheckVec(fm, f.nodal, f.name, PETSC_TRUE));
  PetscCall(ProblemGetInverse(fm, &job.inverse));
  PetscCall(ProblemCheckVec(fm, u, "The solution u", PETSC_FALSE));
  PetscCall(SpaceGetVec(&fm->space, &job.f.load));
  status = SolveAndExpand(&job, u);
  PetscCall(SpaceRestoreVec(&fm->space, &job.f.load));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSolve(FracMG fm, Vec f, Vec u)
{
  const Function *source;

  PetscFunctionBegin;
  CheckObject(fm);
  source = &fm->settings.terms[FRACMG_SOURCE];
  PetscCheck(f || source->evaluate, Comm(fm), PETSC_ERR_ARG_WRONGSTATE, "There is no f: give one, or set the term FRACMG_SOURCE");
  if (!f) f = SettingsNodalTerm(&fm->settings, FRACMG_SOURCE);
  PetscCall(Solve(fm, f ? NULL : source, (RightHandSide){f ? sourceName : source->name, .nodal = f}, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSolveLoad(FracMG fm, Vec load, Vec u)
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(Solve(fm, NULL, (RightHandSide){"The load", .nodal = load, .isLoad = PETSC_TRUE}, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSolveFunction(FracMG fm, FracMGFunction *f, void *ctx, const char name[], Vec u)
{
  const Function source = FunctionNamed(f, ctx, name ? name : sourceName);

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(f && !fm->settings.matrices, Comm(fm), PETSC_ERR_ARG_WRONG,
             "FracMGSolveFunction() needs a function, and a DM in place of K and M");
  PetscCall(Solve(fm, &source, (RightHandSide){.name = source.name}, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u is its own lift, so that no large parts cancel. */
static PetscErrorCode ApplyWithData(Operator *op, Vec rows, Vec scratch)
{
  Space         *space = op->space;
  Lift           own   = space->lift;
  Vec            load;
  PetscErrorCode status;

  PetscFunctionBegin;
  own.v = rows;
  PetscCall(PencilMultiply(space->pencil, rows, scratch, NULL));
  PetscCall(VecAXPY(scratch, -1, own.load));
  PetscCall(OperatorApplyOverL(op, 0, scratch, scratch));
  PetscCall(SpaceCreateVec(space, &load));
  status = OperatorAddLiftLoad(op, &own, 1, load);
  if (!status) status = SpaceSolveMass(space, load, rows);
  PetscCall(VecDestroy(&load));
  PetscCall(status);
  PetscCall(VecAXPY(rows, 1, scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A negative power is an inverse, and asks of u what a solve asks of f. */
static PetscErrorCode Apply(FracMG fm, Vec u, Vec rows, Vec scratch, Vec f)
{
  Space    *space = &fm->space;
  Operator *op    = &fm->op;

  PetscFunctionBegin;
  PetscCall(SpaceGather(space, u, rows));
  if (op->powers.exponent[0] < 0) {
    PetscCall(SpaceMultiplyMass(space, rows, scratch));
    PetscCall(
      CheckCompatibility(op, (RightHandSide){"The function u, under a negative power,", scratch, .nodal = u}, &fm->last.removed));
  }
  PetscCall(space->lift.v ? ApplyWithData(op, rows, scratch) : OperatorApply(op, rows, rows));
  PetscCall(OperatorActOnDecoupled(op, FRACMG_OPERATOR, u, f));
  PetscCall(SpaceExpand(space, rows, NULL, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGApply(FracMG fm, Vec u, Vec f)
{
  Vec            rows, scratch;
  PetscErrorCode status;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(ProblemCheckVec(fm, u, "The function u", PETSC_TRUE));
  PetscCall(ProblemCheckVec(fm, f, "The result", PETSC_FALSE));
  PetscCall(ProblemSetUpProducts(fm));
  PetscCall(SpaceGetVec(&fm->space, &rows));
  PetscCall(SpaceCreateVec(&fm->space, &scratch));
  status = Apply(fm, u, rows, scratch, f);
  PetscCall(VecDestroy(&scratch));
  PetscCall(SpaceRestoreVec(&fm->space, &rows));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGGetRemovedMean(FracMG fm, PetscReal *mean)
{
  PetscFunctionBegin;
  CheckObject(fm);
  *mean = fm->last.removed;
  PetscFunctionReturn(PETSC_SUCCESS);
}
