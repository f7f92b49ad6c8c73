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

static PetscErrorCode LoadAndSolve(FracMG fm, Inverse *inverse, const Function *source, RightHandSide f, Vec u)
{
  Space *space = &fm->space;

  PetscFunctionBegin;
  if (source) PetscCall(MeshLoad(space->mesh, source, f.load));
  else PetscCall(f.isLoad ? GatherLoad(space, f.nodal, f.load) : SpaceLoadNodal(space, f.nodal, f.load));
  PetscCall(OperatorAddLiftLoad(&fm->op, -1, f.load));
  PetscCall(CheckCompatibility(&fm->op, f, &fm->last.removed));
  PetscCall(InverseSolve(inverse, f.load, f.load));
  PetscCall(OperatorActOnDecoupled(&fm->op, f.isLoad ? FRACMG_WEAK_INVERSE : FRACMG_INVERSE, f.nodal, u));
  PetscCall(SpaceExpand(space, f.load, space->lift.v, u));
  if (source && !source->values) fm->last.source = *source;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* f is the function, or else the nodal vector. */
static PetscErrorCode Solve(FracMG fm, const Function *source, RightHandSide f, Vec u)
{
  Inverse       *inverse;
  PetscErrorCode status;

  PetscFunctionBegin;
  if (!source) PetscCall(ProblemCheckVec(fm, f.nodal, f.name, PETSC_TRUE));
  PetscCall(ProblemGetInverse(fm, &inverse));
  PetscCall(ProblemCheckVec(fm, u, "The solution u", PETSC_FALSE));
  PetscCall(SpaceGetVec(&fm->space, &f.load));
  status = LoadAndSolve(fm, inverse, source, f, u);
  PetscCall(SpaceRestoreVec(&fm->space, &f.load));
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

/* A negative power is an inverse, and asks of u what a solve asks of f. */
static PetscErrorCode Apply(FracMG fm, Vec u, Vec rows, Vec scratch, Vec f)
{
  Space    *space = &fm->space;
  Operator *op    = &fm->op;

  PetscFunctionBegin;
  PetscCall(SpaceGatherUnlifted(space, u, rows));
  if (op->powers.exponent[0] < 0) {
    PetscCall(SpaceMultiplyMass(space, rows, scratch));
    PetscCall(
      CheckCompatibility(op, (RightHandSide){"The function u, under a negative power,", scratch, .nodal = u}, &fm->last.removed));
  }
  PetscCall(OperatorApply(op, rows, rows));
  if (space->lift.imbalance || (space->lift.v && (op->V || PowersAt(&op->powers, 0) > 0))) {
    PetscCall(VecZeroEntries(scratch));
    PetscCall(OperatorAddLiftLoad(op, 1, scratch));
    PetscCall(SpaceSolveMass(space, scratch, scratch));
    PetscCall(VecAXPY(rows, 1, scratch));
  }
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
