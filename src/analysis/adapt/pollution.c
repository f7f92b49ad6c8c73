/*
  The pollution effect. Where L itself is singular, at a re-entrant corner, a crack or a meeting of materials, a few cells spoil u
  everywhere. A higher order removes little of that. It is the smooth part of the difference between two orders, which L^-1 picks
  out, and it comes from where the two differ in the energy of L^-1 u. It is estimated, in the L2 norm, by
  |L^-1 (u_fine - u_coarse)| / |L^-1 u_fine|, but as no more than the whole difference.
*/
#include "analysis/adapt/adapt.h"

/* The pollution, over the part of it that one order removes. A corner needs 1, and a contrast of 100 at a crossing twice this. */
static const PetscReal weight = 3;

/* Takes another mesh's function, in some unit, off the values over a mesh's rows. */
static PetscErrorCode Subtract(const Mesh *mesh, Interpolant *other, PetscReal unit, Vec rows)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArray(rows, &values));
  for (PetscInt r = 0; r < mesh->nrows; r++) {
    PetscReal value;

    PetscCall(FracMGInterpolantEvaluate(mesh->dim, 1, mesh->x + (size_t)mesh->nodeOf[r] * mesh->dim, &value, other));
    values[r] = isnan(value) ? 0 : values[r] - value / unit;
  }
  PetscCall(VecRestoreArray(rows, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* L^-1 (u - other) / unit over the rows, where `other` may be NULL. */
static PetscErrorCode Smooth(DiscreteFunction f, Interpolant *other, PetscReal unit, Vec rows)
{
  PetscFunctionBegin;
  PetscCall(SpaceGather(f.space, f.u, rows));
  PetscCall(VecScale(rows, 1 / unit));
  if (other) PetscCall(Subtract(f.space->mesh, other, unit, rows));
  PetscCall(SpaceMultiplyMass(f.space, rows, rows));
  PetscCall(SpaceSolveStiffness(f.space, rows, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateNodal(Space *space, Vec rows, Vec *nodal)
{
  PetscFunctionBegin;
  PetscCall(SpaceCreateNodalVec(space, nodal));
  PetscCall(SpaceExpand(space, rows, NULL, *nodal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal SumOverCell(const Cells *cells, PetscInt c, const PetscScalar local[])
{
  PetscScalar sum = 0;

  for (int a = 0; a < cells->lagrange->n; a++) sum += PetscAbsScalar(local[CellNodes(cells, c)[a]]);
  return sum;
}

/* Shares an error among the cells by the energy of v, and within one as its highest degrees do. */
static PetscErrorCode Share(Space *space, Vec v, Vec scratch, PetscReal error, Indicators *indicators)
{
  const Mesh  *mesh  = space->mesh;
  PetscReal    total = 0;
  PetscScalar *local;
  Vec          nodal;

  PetscFunctionBegin;
  PetscCall(PencilMultiply(space->pencil, v, scratch, NULL));
  PetscCall(VecPointwiseMult(scratch, v, scratch));
  PetscCall(CreateNodal(space, scratch, &nodal));
  PetscCall(MeshLocalValues(mesh, nodal, &local));
  PetscCall(VecDestroy(&nodal));
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = 0; c < cells->n; c++) total += SumOverCell(cells, c, local);
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, 1, &total));
  for (const Cells *cells = mesh->cells; cells < mesh->cells + SHAPES; cells++)
    for (PetscInt c = 0; total > 0 && c < cells->n; c++) {
      Indicator      *cell = FirstIndicator(indicators, cells) + c;
      const PetscReal own = error * SumOverCell(cells, c, local) / total, tops = cell->top[0] + cell->top[1] + cell->top[2];

      for (int d = 0; d < mesh->cellDim; d++)
        cell->interface[d] += own * (tops > 0 ? cell->top[d] / tops : 1 / (PetscReal)mesh->cellDim);
    }
  FreeHuge(local);
  indicators->interface += error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A whole box with one material has no such places, and nor has a line. */
static PetscBool MayPollute(const Indicators *indicators)
{
  const Mesh *mesh = indicators->mesh;

  return (PetscBool)(mesh->cellDim > 1 && (!mesh->lattice || mesh->masked || indicators->mixed));
}

/* Two vectors are over the fine rows, and the last over the coarse ones. */
static PetscErrorCode AddPollution(Indicators *indicators, DiscreteFunction coarse, Interpolant *coarseU, DiscreteFunction fine,
                                   PetscReal unit, const Vec v[3])
{
  Interpolant *smoothed;
  Vec          nodal;
  PetscReal    whole = 0, part = 0;

  PetscFunctionBegin;
  PetscCall(Smooth(fine, coarseU, unit, v[0]));
  PetscCall(SpaceMassNorm(fine.space, v[0], v[1], &part));
  PetscCall(Smooth(coarse, NULL, unit, v[2]));
  PetscCall(Smooth(fine, NULL, unit, v[0]));
  PetscCall(SpaceMassNorm(fine.space, v[0], v[1], &whole));
  PetscCall(CreateNodal(coarse.space, v[2], &nodal));
  PetscCall(InterpolantCreateFromVec(coarse.space->mesh, nodal, &smoothed));
  PetscCall(VecDestroy(&nodal));
  PetscCall(Subtract(fine.space->mesh, smoothed, 1, v[0]));
  PetscCall(FracMGInterpolantDestroy(&smoothed));
  if (whole > 0) PetscCall(Share(fine.space, v[0], v[1], weight * PetscMin(part / whole, indicators->difference), indicators));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IndicatorsAddPollution(Indicators *indicators, DiscreteFunction coarse, Interpolant *coarseU, DiscreteFunction fine)
{
  Space *const   spaces[] = {fine.space, fine.space, coarse.space};
  Vec            v[3];
  PetscReal      unit;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(VecNorm(fine.u, NORM_INFINITY, &unit));
  if (!MayPollute(indicators) || !isnormal(unit)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceSetUpPencil(fine.space));
  PetscCall(SpaceSetUpPencil(coarse.space));
  for (int i = 0; i < 3; i++) PetscCall(SpaceGetVec(spaces[i], &v[i]));
  status = AddPollution(indicators, coarse, coarseU, fine, unit, v);
  for (int i = 0; i < 3; i++) PetscCall(SpaceRestoreVec(spaces[i], &v[i]));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
