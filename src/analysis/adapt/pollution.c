#include "analysis/adapt/pollution.h"
#include "core/sys/collective.h"

/* The pollution, over the part of it that one order removes. A corner needs 1, and a contrast of 100 at a crossing twice this. */
static const PetscReal weight = 3;

/* Replaces fm->work by L^-1 times it. */
static PetscErrorCode Smooth(FracMG fm)
{
  PetscFunctionBegin;
  PetscCall(ProblemSetUpOrdinary(fm));
  PetscCall(ProblemMultiplyMass(fm));
  PetscCall(ProblemSolveWithoutMean(fm, &fm->ordinary, "The operator L"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts a solution, in some unit, into its problem's work. */
static PetscErrorCode Take(Solved solved, PetscReal unit)
{
  PetscFunctionBegin;
  PetscCall(ProblemSetUpPencil(solved.fm));
  PetscCall(ProblemGather(solved.fm, solved.u, solved.fm->work));
  PetscCall(VecScale(solved.fm->work, 1 / unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new vector with fm->work at its nodes. */
static PetscErrorCode CreateNodal(FracMG fm, Vec *nodal)
{
  PetscFunctionBegin;
  PetscCall(FracMGCreateVec(fm, nodal));
  PetscCall(ProblemDeliver(fm, NULL, NULL, *nodal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes a function of the coarse problem's, in some unit, off the fine one's work. */
static PetscErrorCode Subtract(Interpolant *other, PetscReal unit, FracMG fine)
{
  const Mesh  *mesh = fine->mesh;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArray(fine->work, &values));
  for (PetscInt r = 0; r < mesh->nrows; r++) {
    PetscReal value;

    PetscCall(FracMGInterpolantEvaluate(mesh->dim, 1, mesh->x + (size_t)mesh->nodeOf[r] * mesh->dim, &value, other));
    values[r] = isnan(value) ? 0 : values[r] - value / unit;
  }
  PetscCall(VecRestoreArray(fine->work, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal SumOverCell(const Cells *cells, PetscInt c, const PetscScalar local[])
{
  PetscScalar sum = 0;

  for (int a = 0; a < cells->lagrange->n; a++) sum += PetscAbsScalar(local[CellNodes(cells, c)[a]]);
  return sum;
}

/* Shares a doubt among the cells by the energy of fm->work, and within one as its highest degrees do. */
static PetscErrorCode Share(FracMG fm, PetscReal doubt, Indicators *indicators)
{
  const Mesh  *mesh  = fm->mesh;
  PetscReal    total = 0;
  PetscScalar *local;
  Vec          nodal;

  PetscFunctionBegin;
  PetscCall(PencilMultiply(fm->pencil, fm->work, fm->other, NULL));
  PetscCall(VecPointwiseMult(fm->work, fm->work, fm->other));
  PetscCall(CreateNodal(fm, &nodal));
  PetscCall(MeshLocalValues(mesh, nodal, &local));
  PetscCall(VecDestroy(&nodal));
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = 0; c < cells->n; c++) total += SumOverCell(cells, c, local);
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, 1, &total));
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = 0; total > 0 && c < cells->n; c++) {
      Indicator      *cell = FirstIndicator(indicators, cells) + c;
      const PetscReal own = doubt * SumOverCell(cells, c, local) / total, tops = cell->top[0] + cell->top[1] + cell->top[2];

      for (int d = 0; d < mesh->cellDim; d++)
        cell->doubt[d] += own * (tops > 0 ? cell->top[d] / tops : 1 / (PetscReal)mesh->cellDim);
    }
  FreeHuge(local);
  indicators->doubt += doubt;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A whole box with one material has no such places, and nor has a line. */
static PetscBool MayPollute(FracMG fm)
{
  const Form form = ProblemStiffnessForm(fm);

  return (PetscBool)(fm->mesh->cellDim > 1 && (!fm->mesh->lattice || fm->mesh->masked || form.diffusion->evaluate));
}

PetscErrorCode IndicatorsAddPollution(Indicators *indicators, Solved coarse, Interpolant *coarseU, Solved fine)
{
  Interpolant *smoothed;
  Vec          nodal;
  PetscReal    unit, whole = 0, part = 0;

  PetscFunctionBegin;
  PetscCall(VecNorm(fine.u, NORM_INFINITY, &unit));
  if (!MayPollute(fine.fm) || !isnormal(unit)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Take(fine, unit));
  PetscCall(Subtract(coarseU, unit, fine.fm));
  PetscCall(Smooth(fine.fm));
  PetscCall(ProblemMassNorm(fine.fm, fine.fm->work, &part));
  PetscCall(Take(coarse, unit));
  PetscCall(Smooth(coarse.fm));
  PetscCall(Take(fine, unit));
  PetscCall(Smooth(fine.fm));
  PetscCall(ProblemMassNorm(fine.fm, fine.fm->work, &whole));
  PetscCall(CreateNodal(coarse.fm, &nodal));
  PetscCall(InterpolantCreateFromVec(coarse.fm->mesh, nodal, &smoothed));
  PetscCall(VecDestroy(&nodal));
  PetscCall(Subtract(smoothed, 1, fine.fm));
  PetscCall(FracMGInterpolantDestroy(&smoothed));
  if (whole > 0) PetscCall(Share(fine.fm, weight * part / whole, indicators));
  PetscFunctionReturn(PETSC_SUCCESS);
}
