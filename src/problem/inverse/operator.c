/* An Operator's life cycle, and the matrix of its potential. */
#include "problem/inverse/operator.h"
#include "fem/assembly/assembly.h"

static PetscErrorCode AssembleOnMatrices(Operator *op)
{
  Space *space = op->space;
  Vec    given = SettingsNodalTerm(space->settings, FRACMG_POTENTIAL), rows;

  PetscFunctionBegin;
  PetscCall(SpaceCheckVec(space, given, "The potential V", PETSC_TRUE));
  PetscCall(SpaceGetVec(space, &rows));
  PetscCall(SpaceGather(space, given, rows));
  PetscCall(PencilCreatePotential(space->pencil, rows, &op->V, &op->lowestV));
  PetscCall(SpaceRestoreVec(space, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssemblePotential(Operator *op)
{
  const Function   *V    = &op->space->settings->terms[FRACMG_POTENTIAL];
  PetscReal         norm = 0;
  CoefficientRanges seen;

  PetscFunctionBegin;
  PetscCall(OperatorDropPotential(op));
  if (V->evaluate && !op->space->mesh) PetscCall(AssembleOnMatrices(op));
  else if (V->evaluate) {
    PetscCall(FormAssemble(op->space->mesh, &(Form){.reaction = V}, &op->V, &seen));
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
  op->assembled = op->definite = op->hasSymbols = PETSC_FALSE;
  PetscCall(MatDestroy(&op->V));
  PetscCall(VecDestroy(&op->boundaryLoad));
  PetscCall(PetscFree(op->symbols));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorDropPowers(Operator *op)
{
  PetscFunctionBegin;
  op->definite = op->hasSymbols = PETSC_FALSE;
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
