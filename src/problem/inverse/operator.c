/*
  An Operator's life cycle, and the matrix of its potential.

  Nodal values v, whose least is above -c for some c >= 0, give R M R - c M with R = diag(sqrt(v + c)). That is symmetric, exact for
  a constant v or a diagonal M, and never below min(v) M, however v jumps.
*/
#include "problem/inverse/operator.h"
#include "fem/assembly/assembly.h"

/* The diagonal of R at all nodes. It also finds the least value. */
static PetscErrorCode CreateRoots(Operator *op, Vec *roots)
{
  Vec filled;

  PetscFunctionBegin;
  PetscCall(SpaceFillGaps(op->space, op->space->settings->v, &filled));
  PetscCall(VecMin(filled, NULL, &op->lowestV));
  PetscCall(VecDuplicate(filled, roots));
  PetscCall(VecCopy(filled, *roots));
  PetscCall(VecDestroy(&filled));
  PetscCall(VecShift(*roots, -PetscMin(op->lowestV, 0)));
  PetscCall(VecSqrtAbs(*roots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleNodal(Operator *op)
{
  Space *space = op->space;
  Vec    roots, R;
  Mat    M;

  PetscFunctionBegin;
  PetscCall(SpaceCheckVec(space, space->settings->v, "The potential V", PETSC_TRUE));
  PetscCall(CreateRoots(op, &roots));
  PetscCall(SpaceGetVec(space, &R));
  PetscCall(SpaceGather(space, roots, R));
  PetscCall(VecDestroy(&roots));
  PetscCall(PencilGetMatrices(space->pencil, NULL, &M));
  PetscCall(MatDuplicate(M, MAT_COPY_VALUES, &op->V));
  PetscCall(MatDiagonalScale(op->V, R, R));
  PetscCall(SpaceRestoreVec(space, &R));
  if (op->lowestV < 0) PetscCall(MatAXPY(op->V, op->lowestV, M, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssemblePotential(Operator *op)
{
  const Settings   *settings = op->space->settings;
  PetscReal         norm     = 0;
  CoefficientRanges seen;

  PetscFunctionBegin;
  PetscCall(OperatorDropPotential(op));
  if (settings->v) PetscCall(AssembleNodal(op));
  else if (settings->terms[FRACMG_POTENTIAL].evaluate) {
    PetscCall(FormAssemble(op->space->mesh, &(Form){.reaction = &settings->terms[FRACMG_POTENTIAL]}, &op->V, &seen));
    op->lowestV = seen.reaction.low;
  }
  if (op->V) PetscCall(MatNorm(op->V, NORM_INFINITY, &norm));
  if (norm == 0) PetscCall(MatDestroy(&op->V));
  op->assembled = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorSetUp(Operator *op)
{
  PetscFunctionBegin;
  op->powers = op->space->settings->powers;
  PetscCall(SpaceSetUpPencil(op->space));
  if (!op->assembled) PetscCall(AssemblePotential(op));
  PetscCall(SpaceSetUpSpectrum(op->space));
  PetscCall(OperatorSetUpSymbols(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorDropPotential(Operator *op)
{
  PetscFunctionBegin;
  op->assembled = op->definite = PETSC_FALSE;
  PetscCall(MatDestroy(&op->V));
  PetscCall(VecDestroy(&op->liftLoad));
  PetscCall(PetscFree(op->symbols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorDropPowers(Operator *op)
{
  PetscFunctionBegin;
  op->definite = PETSC_FALSE;
  PetscCall(PetscFree(op->symbols));
  for (int i = 0; i < 2; i++) PetscCall(SolverDestroy(&op->complement[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shift joins V, where it cannot cancel against it, or else the sum of powers, which costs the solves nothing. */
Operator OperatorShifted(const Operator *op, const Powers *powers, PetscReal shift)
{
  Operator shifted = {op->space, *powers, op->V, op->lowestV, .shift = op->V ? shift : 0};

  if (!op->V && shift != 0) PowersAdd(&shifted.powers, 0, shift);
  return shifted;
}

PetscErrorCode OperatorCheckPowers(const Operator *op)
{
  const PetscReal lowest = op->powers.exponent[0], highest = PowersHighest(&op->powers);

  PetscFunctionBegin;
  if (!op->V || (lowest >= 0 && highest <= 1)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!PowersAreSingle(&op->powers) || lowest < 0, op->space->comm, PETSC_ERR_SUP,
             "-frac_s %.6g: a potential V is supported only for s <= 1", (double)highest);
  SETERRQ(op->space->comm, PETSC_ERR_SUP,
          "-frac_powers: a potential V is supported only with exponents from 0 to 1, and one is %.6g",
          (double)(lowest < 0 ? lowest : highest));
}

/* The load of V times a nodal vector. */
static PetscErrorCode PotentialLoad(Operator *op, Vec nodal, Vec load)
{
  Space          *space    = op->space;
  const Settings *settings = space->settings;
  Vec             roots, scaled, part;

  PetscFunctionBegin;
  if (!settings->v)
    PetscFunctionReturn(FormMultiply(space->mesh, &(Form){.reaction = &settings->terms[FRACMG_POTENTIAL]}, nodal, load));
  PetscCall(CreateRoots(op, &roots));
  PetscCall(VecDuplicate(nodal, &scaled));
  PetscCall(SpaceGetVec(space, &part));
  PetscCall(VecPointwiseMult(scaled, roots, nodal));
  PetscCall(MeshMultiplyMass(space->mesh, scaled, load));
  PetscCall(SpaceGather(space, roots, part));
  PetscCall(VecPointwiseMult(load, load, part));
  PetscCall(MeshMultiplyMass(space->mesh, nodal, part));
  PetscCall(VecAXPY(load, PetscMin(op->lowestV, 0), part));
  PetscCall(VecDestroy(&roots));
  PetscCall(VecDestroy(&scaled));
  PetscCall(SpaceRestoreVec(space, &part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where L v is a constant m, each positive power of L gives that m, and the power 0 gives v. */
PetscErrorCode OperatorAddLiftLoad(Operator *op, PetscReal factor, Vec load)
{
  const Lift     *lift     = &op->space->lift;
  const PetscReal constant = PowersAt(&op->powers, 0);
  const Powers    positive = PowersBetween(&op->powers, 0, PETSC_MAX_REAL, 0);
  PetscErrorCode  status   = PETSC_SUCCESS;
  Vec             Mv;

  PetscFunctionBegin;
  if (lift->imbalance) PetscCall(VecAXPY(load, -factor * PowersAt(&positive, 1), lift->imbalance));
  if (lift->v && constant > 0) {
    PetscCall(SpaceGetVec(op->space, &Mv));
    PetscCall(MeshMultiplyMass(op->space->mesh, lift->v, Mv));
    PetscCall(VecAXPY(load, factor * constant, Mv));
    PetscCall(SpaceRestoreVec(op->space, &Mv));
  }
  if (!lift->v || !op->V) PetscFunctionReturn(PETSC_SUCCESS);
  if (!op->liftLoad) {
    PetscCall(SpaceCreateVec(op->space, &op->liftLoad));
    status = PotentialLoad(op, lift->v, op->liftLoad);
  }
  if (status) PetscCall(VecDestroy(&op->liftLoad));
  PetscCall(status);
  PetscCall(VecAXPY(load, factor, op->liftLoad));
  PetscFunctionReturn(PETSC_SUCCESS);
}
