#include "fem/discretise.h"
#include "support/collective.h"

/* Past these limits, multilinear interpolation takes clearly more iterations than an algebraic hierarchy. */
static const PetscReal mostContrast  = 100; /* of the diffusion over the box */
static const PetscReal mostJump      = 2;   /* of the diffusion between neighbours; see the next */
static const PetscReal mildContrast  = 3;   /* up to here no jump does harm */
static const PetscReal mostReshaping = 3;   /* how far a direction's share of a tensor may vary */
static const PetscReal mostObliquity = 0.4; /* of a tensor's off-diagonal entries against its diagonal */
static const PetscReal mostGrading   = 2;   /* of the cells' widths in one direction */

/* Past these ratios of a coefficient's extremes, a bound from the least value would cost the axis more than an estimate does. */
static const PetscReal boundedDiffusion = 1e4, boundedReaction = 100;

/* The constants' energy, against the size of K's entries, below which it is rounding error. */
static const PetscReal leastEnergy = 1e-13;

static Range WidthRange(const Direction *along)
{
  Range range = {PETSC_MAX_REAL, 0};

  for (PetscInt i = 0; i <= along->n; i++)
    if (along->width[i] > 0) range = (Range){PetscMin(range.low, along->width[i]), PetscMax(range.high, along->width[i])};
  return range;
}

/* The largest ratio of K_ii / M_ii between neighbours, which shows jumps in the diffusion. */
static PetscErrorCode LargestJump(const Base *base, PetscReal *jump)
{
  const Pattern     *p = &base->pattern;
  const PetscScalar *ratio;
  PetscScalar       *ghost;
  Vec                k, m;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(base->K, &k, &m));
  PetscCall(MatGetDiagonal(base->K, k));
  PetscCall(MatGetDiagonal(base->M, m));
  PetscCall(VecPointwiseDivide(k, k, m));
  PetscCall(VecGetArrayRead(k, &ratio));
  PetscCall(PetscMalloc1(p->nghosts, &ghost));
  PetscCall(HaloUpdate(p->halo, MPIU_SCALAR, ratio, ghost));
  *jump = 1;
  for (PetscInt i = 0; i < p->n; i++)
    for (PetscInt kind = p->kind[i], e = p->first[kind]; e < p->first[kind + 1]; e++)
      *jump = PetscMax(*jump, (e < p->ghost[kind] ? ratio[i + p->column[e]] : ghost[p->column[e]]) / ratio[i]);
  PetscCall(ReduceReals(base->comm, MPIU_MAX, 1, jump));
  PetscCall(PetscFree(ghost));
  PetscCall(VecRestoreArrayRead(k, &ratio));
  PetscCall(VecDestroy(&k));
  PetscCall(VecDestroy(&m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multilinear interpolation needs a diffusion that is continuous, of moderate contrast, and of one shape along the grid. */
static PetscErrorCode JudgeDiffusion(Base *base, PetscBool tensor, const CoefficientRanges *seen)
{
  Geometry *geometry = &base->geometry;
  PetscReal contrast = seen->diffusion.high / seen->diffusion.low, smallest = 1, jump = 1;

  PetscFunctionBegin;
  for (PetscInt d = 0; tensor && d < geometry->grid->dim; d++) {
    const Range share = seen->direction[d];

    geometry->diffusion[d] = PetscSqrtReal(share.low * share.high);
    smallest               = PetscMin(smallest, share.low);
    if (share.high > mostReshaping * share.low) geometry->smooth = PETSC_FALSE;
  }
  contrast *= smallest; /* anisotropy is not contrast */
  if (tensor && seen->obliquity.high > mostObliquity) geometry->smooth = PETSC_FALSE;
  if (contrast > mildContrast) PetscCall(LargestJump(base, &jump));
  if (contrast > mostContrast || jump > mostJump) geometry->smooth = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeBox(const Mesh *mesh, Base *base)
{
  Geometry *geometry = &base->geometry;

  PetscFunctionBegin;
  *geometry = (Geometry){.diffusion = {1, 1, 1}, .smooth = (PetscBool)!mesh->masked};
  PetscCall(GridDuplicate(mesh->grid, &geometry->grid));
  if (!mesh->masked) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(GridLocalSize(mesh->grid) + 1, &geometry->active));
  for (PetscInt i = 0, j = 0; i < mesh->nowned; i++)
    if (!(mesh->state[i] & NODE_DIRICHLET)) geometry->active[j++] = mesh->state[i] == NODE_FREE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleBase(const Mesh *mesh, const Form *form, Base **base, CoefficientRanges *seen)
{
  Mat K, M;

  PetscFunctionBegin;
  PetscCall(FormAssemble(mesh, form, &K, seen));
  PetscCall(FormAssemble(mesh, &massForm, &M, NULL));
  PetscCall(BaseCreateFromMatrices(K, M, base));
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&M));
  if (mesh->grid) PetscCall(DescribeBox(mesh, *base));
  if (mesh->grid) PetscCall(JudgeDiffusion(*base, form->tensor, seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares the form with the Laplacian's, whose lowest eigenvalue the mesh bounds. */
static void BoundBelow(const Mesh *mesh, const CoefficientRanges *seen, Spectrum *spectrum)
{
  const Range c = seen->reaction.low <= seen->reaction.high ? seen->reaction : (Range){0, 0};

  spectrum->singular = (PetscBool)(!mesh->hasFixed && c.low == 0 && c.high == 0 && seen->robin.low >= 0 && seen->robin.high <= 0);
  spectrum->lo       = (mesh->hasFixed || spectrum->singular ? seen->diffusion.low * mesh->lowest : 0) + c.low;
  /* A bound that is negative, nearly cancels, or may be far too low is not worth having. */
  if (seen->robin.low < 0 || spectrum->lo < -c.low || seen->diffusion.high > boundedDiffusion * seen->diffusion.low)
    spectrum->lo = 0;
  if (!mesh->hasFixed && !spectrum->singular && (seen->robin.high > 0 || c.high > boundedReaction * c.low)) spectrum->lo = 0;
}

/* Without fixed nodes, only c and β give the constants any energy. It must stand clear of the rounding in K's other terms. */
static PetscErrorCode CheckConstantsResolved(MPI_Comm comm, Base **base)
{
  const Pattern *p       = &(*base)->pattern;
  PetscReal      sums[2] = {0, 0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->n; i++) {
    PetscReal row = 0;

    for (PetscInt e = p->first[p->kind[i]]; e < p->first[p->kind[i] + 1]; e++) {
      row += (*base)->k[e];
      sums[1] += PetscAbsScalar((*base)->k[e]);
    }
    sums[0] += row;
  }
  PetscCall(ReduceReals(comm, MPIU_SUM, 2, sums));
  if (sums[0] > leastEnergy * sums[1]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BaseDestroy(base));
  SETERRQ(comm, PETSC_ERR_USER_INPUT,
          "The operator L is not positive definite: with no Dirichlet side, the reaction and the Robin weight are negative or so "
          "small that rounding hides them");
}

PetscErrorCode BaseCreateFromMesh(const Mesh *mesh, const Form *form, Base **base, Spectrum *spectrum)
{
  PetscBool general = (PetscBool)(!mesh->grid || mesh->masked || mesh->robin.n > 0 || form->diffusion->evaluate || form->reaction);
  CoefficientRanges seen  = {.diffusion = {1, 1}};
  PetscReal         exact = 0;

  PetscFunctionBegin;
  PetscCall(ReduceAny(mesh->comm, &general));
  PetscCall(general ? AssembleBase(mesh, form, base, &seen) : BaseCreateLaplacian(mesh->grid, base));
  for (PetscInt d = 0; mesh->grid && d < mesh->dim; d++) {
    const Range width = WidthRange(&mesh->grid->along[d]);

    exact += 12 / PetscSqr(width.low);
    if (mesh->dim > 1 && width.high > mostGrading * width.low) (*base)->geometry.smooth = PETSC_FALSE;
  }
  BoundBelow(mesh, &seen, spectrum);
  if (!mesh->hasFixed && !spectrum->singular) PetscCall(CheckConstantsResolved(mesh->comm, base));
  /* An element's mass matrix is at least half its diagonal on a simplex, and 2^-dim of it on a box. */
  PetscCall(BaseRowBound(*base, &spectrum->hi));
  spectrum->hi *= mesh->simplex ? 2 : 1 << mesh->dim;
  if (!general) spectrum->hi = exact;
  PetscFunctionReturn(PETSC_SUCCESS);
}
