/*
  The pencil (K, M) of a mesh, and what its coefficients and cells tell at little cost: whether a geometric hierarchy suits it, and
  bounds on the eigenvalues of M^-1 K.
*/
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/assembly/assembly.h"
#include "fem/assembly/box.h"

/* Past these limits, multilinear interpolation takes clearly more iterations than an algebraic hierarchy. */
static const PetscReal maxContrast         = 100; /* of the diffusion over the box */
static const PetscReal maxJump             = 2;   /* of the diffusion between neighbours, above a mild contrast */
static const PetscReal mildContrast        = 3;   /* up to this, jumps do no harm */
static const PetscReal maxAnisotropyChange = 3;   /* of a tensor's a_dd / trace(a) over the box */
static const PetscReal maxObliquity        = 0.4; /* of a tensor's a_de² / (a_dd a_ee) */
static const PetscReal maxGrading          = 2;   /* of the cells' widths in one direction */

/* Up to this ratio of widths, an algebraic hierarchy needs no special treatment of thin cells either. */
static const PetscReal mildGrading = 20;

/*
  Past these contrasts, the lower bound from a coefficient's minimum lengthens the axis by more than an eigenvalue estimate costs.
*/
static const PetscReal boundedDiffusion = 1e4, boundedReaction = 100;

/* The energy of the constants, 1'K1, relative to Σ |K_ij|, below which it is rounding error. */
static const PetscReal minEnergy = 1e-13;

static Range WidthRange(const Direction *along)
{
  Range range = {PETSC_MAX_REAL, 0};

  for (PetscInt i = 0; i <= along->n; i++)
    if (along->width[i] > 0) range = (Range){PetscMin(range.low, along->width[i]), PetscMax(range.high, along->width[i])};
  return range;
}

/* The largest ratio of K_ii / M_ii between neighbours, which shows jumps in the diffusion. */
static PetscErrorCode LargestJump(const Pencil *pencil, const PetscScalar ratio[], PetscReal *jump)
{
  const Pattern *p = &pencil->pattern;
  PetscScalar   *ghost;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(p->nghosts, &ghost));
  PetscCall(HaloUpdate(p->halo, MPIU_SCALAR, ratio, ghost));
  *jump = 1;
  for (PetscInt i = 0; i < p->n; i++) {
    const PetscInt kind = p->kind[i];
    PetscReal      most = ratio[i], least = ratio[i];

    /* The pattern is symmetric, so the owned columns before the diagonal meet every owned pair. */
    for (PetscInt e = p->first[kind]; p->column[e] < 0; e++) {
      most  = PetscMax(most, ratio[i + p->column[e]]);
      least = PetscMin(least, ratio[i + p->column[e]]);
    }
    for (PetscInt e = p->ghost[kind]; e < p->first[kind + 1]; e++) most = PetscMax(most, ghost[p->column[e]]);
    *jump = PetscMax(*jump, PetscMax(most / ratio[i], ratio[i] / least));
  }
  PetscCall(ReduceReals(pencil->comm, MPIU_MAX, 1, jump));
  PetscCall(PetscFree(ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multilinear interpolation needs a diffusion that is continuous, of moderate contrast, and of fixed anisotropy along the grid. */
static PetscErrorCode AssessDiffusion(Pencil *pencil, PetscBool tensor, const CoefficientRanges *seen, const PetscScalar ratio[])
{
  PencilGeometry *geometry = &pencil->geometry;
  PetscReal       contrast = seen->diffusion.high / seen->diffusion.low, smallest = 1, jump = 1;

  PetscFunctionBegin;
  for (PetscInt d = 0; tensor && d < geometry->grid->dim; d++) {
    const Range share = seen->direction[d];

    geometry->diffusion[d] = PetscSqrtReal(share.low * share.high);
    smallest               = PetscMin(smallest, share.low);
    if (share.high > maxAnisotropyChange * share.low) geometry->smooth = PETSC_FALSE;
  }
  contrast *= smallest; /* anisotropy is not contrast */
  if (tensor && seen->obliquity.high > maxObliquity) geometry->smooth = PETSC_FALSE;
  if (contrast > mildContrast) PetscCall(LargestJump(pencil, ratio, &jump));
  if (contrast > maxContrast || jump > maxJump) geometry->smooth = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeBox(const Mesh *mesh, Pencil *pencil)
{
  PencilGeometry *geometry = &pencil->geometry;

  PetscFunctionBegin;
  *geometry = (PencilGeometry){.diffusion = {1, 1, 1}, .smooth = (PetscBool)!mesh->masked};
  PetscCall(GridDuplicate(mesh->grid, &geometry->grid));
  if (!mesh->masked) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(GridLocalSize(mesh->grid) + 1, &geometry->active));
  for (PetscInt i = 0, j = 0; i < mesh->nowned; i++)
    if (!(mesh->state[i] & NODE_DIRICHLET)) geometry->active[j++] = mesh->state[i] == NODE_FREE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleBox(const Mesh *mesh, const Form *form, Pencil **pencil, CoefficientRanges *seen)
{
  PetscScalar   *ratio;
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nrows, &ratio));
  status = LatticeAssemblePencil(mesh, form, pencil, seen, ratio);
  if (!status) status = DescribeBox(mesh, *pencil);
  if (!status) status = AssessDiffusion(*pencil, form->tensor, seen, ratio);
  FreeHuge(ratio);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether some cell has far wider ones on both sides along d. A side of the box counts as a wide cell, unless it is Dirichlet. */
static PetscBool HasThinLayers(const Lattice *box, PetscInt d)
{
  const PetscInt n      = LatticeCells(box, d);
  PetscInt       widest = 0;

  for (PetscInt c = 0; c < n; c++)
    if (LatticeCellWidth(box, d, c) > LatticeCellWidth(box, d, widest)) widest = c;
  for (int end = 0; end < 2; end++) {
    PetscReal outer = box->side[d][end] == FRACMG_DIRICHLET ? 0 : LatticeCellWidth(box, d, widest);

    for (PetscInt c = end * (n - 1); c != widest; c += end ? -1 : 1) {
      if (outer > mildGrading * LatticeCellWidth(box, d, c)) return PETSC_TRUE;
      outer = PetscMax(outer, LatticeCellWidth(box, d, c));
    }
  }
  return PETSC_FALSE;
}

static PetscBool HasRobinSide(const Lattice *box)
{
  for (PetscInt d = 0; d < box->whole->dim; d++)
    if (box->side[d][0] == FRACMG_ROBIN || box->side[d][1] == FRACMG_ROBIN) return PETSC_TRUE;
  return PETSC_FALSE;
}

/*
  An upper bound from the inverse and trace inequalities: on a cell of width h, ∫ u'² <= 12 / h² ∫ u², and u² <= 4 / h ∫ u² at
  either end. The Gauss rule integrates these exactly, so the coefficients enter by their largest values at its points.
*/
static PetscReal BoundBox(const Mesh *mesh, PetscBool tensor, const CoefficientRanges *seen)
{
  PetscReal bound = PetscMax(seen->reaction.high, 0), h[3];

  for (PetscInt d = 0; d < mesh->dim; d++) h[d] = WidthRange(&mesh->grid->along[d]).low;
  for (PetscInt d = 0; d < mesh->dim; d++) {
    if (!tensor) bound += 12 / PetscSqr(h[d]) * seen->diffusion.high;
    for (PetscInt e = 0; tensor && e < mesh->dim; e++) bound += 12 / (h[d] * h[e]) * seen->largest[d][e];
    for (int end = 0; end < 2; end++)
      if (mesh->box->side[d][end] == FRACMG_ROBIN) bound += 4 / h[d] * PetscMax(seen->robin.high, 0);
  }
  return bound;
}

/* A factor with M >= floor diag(M): 1/2 for P1, 2^-dim for Q1 on a box, and 1 under collocation. Other meshes need an estimate. */
static PetscErrorCode FindMassFloor(const Mesh *mesh, const Pencil *pencil, PetscReal *floor)
{
  PetscBool others = (PetscBool)(mesh->order > 1);
  MassRange range;

  PetscFunctionBegin;
  if (mesh->lattice) {
    *floor = MeshIsCollocated(mesh) ? 1 : 1.0 / (1 << mesh->dim);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  *floor = 0.5;
  for (int s = 0; s < SHAPES; s++)
    if (mesh->cells[s].n && !ShapeIsSimplex((Shape)s)) others = PETSC_TRUE;
  PetscCall(ReduceAny(mesh->comm, &others));
  if (!others) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilFindMassRange(pencil, &range));
  *floor = range.lo;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  BoundBox() is sharp on a uniform box. With a few small cells Gershgorin's bound is better, and on listed cells it is the only
  one. It also detects entries that overflow.
*/
static PetscErrorCode BoundAbove(const Mesh *mesh, const Form *form, const Pencil *pencil, const CoefficientRanges *seen,
                                 PetscReal *hi)
{
  PetscBool uniform = (PetscBool)(mesh->box != NULL);
  PetscReal volume  = 1, byRows, floor;

  PetscFunctionBegin;
  *hi = mesh->box ? BoundBox(mesh, form->tensor, seen) : INFINITY;
  for (PetscInt d = 0; mesh->box && d < mesh->dim; d++) {
    const Range width = WidthRange(&mesh->grid->along[d]);

    volume *= width.high;
    if (width.low < width.high) uniform = PETSC_FALSE;
  }
  if (pencil->geometry.laplacian || (uniform && isfinite(*hi * volume) && seen->reaction.low >= 0))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilRowBound(pencil, &byRows));
  PetscCall(FindMassFloor(mesh, pencil, &floor));
  byRows /= floor;
  if (!isfinite(byRows) || !(*hi <= byRows)) *hi = byRows;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By the Rayleigh quotient, the lowest eigenvalue is at least min(a) λ + min(c), where the mesh bounds the Laplacian's λ. */
static void BoundBelow(const Mesh *mesh, const CoefficientRanges *seen, Spectrum *spectrum)
{
  const Range     c = seen->reaction.low <= seen->reaction.high ? seen->reaction : (Range){0, 0}, robin = seen->robin;
  const PetscBool noReaction = (PetscBool)(c.low == 0 && c.high == 0), noRobin = (PetscBool)(robin.low >= 0 && robin.high <= 0);
  PetscBool       byReaction; /* λ = 0, with the constants, so that only c gives a bound */

  spectrum->singular = (PetscBool)(!mesh->hasFixed && noReaction && noRobin);
  byReaction         = (PetscBool)(!mesh->hasFixed && !spectrum->singular);
  spectrum->lo       = (byReaction ? 0 : seen->diffusion.low * mesh->lowest) + c.low;
  /* A bound that is negative, nearly cancels, or may be far too low is dropped. */
  if (robin.low < 0 || spectrum->lo < -c.low) spectrum->lo = 0;
  if (seen->diffusion.high > boundedDiffusion * seen->diffusion.low) spectrum->lo = 0;
  if (byReaction && (robin.high > 0 || c.high > boundedReaction * c.low)) spectrum->lo = 0;
}

/* Without fixed nodes, only c and β give the constants any energy. It must exceed the rounding errors of K's other terms. */
static PetscErrorCode CheckConstantsResolved(MPI_Comm comm, Pencil **pencil)
{
  const Pattern *p       = &(*pencil)->pattern;
  PetscReal      sums[2] = {0, 0}; /* of K's entries, and of their magnitudes */

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->n; i++) {
    PetscReal row = 0;

    for (PetscInt e = p->first[p->kind[i]]; e < p->first[p->kind[i] + 1]; e++) {
      row += (*pencil)->k[e];
      sums[1] += PetscAbsScalar((*pencil)->k[e]);
    }
    sums[0] += row;
  }
  PetscCall(ReduceReals(comm, MPIU_SUM, 2, sums));
  if (sums[0] > minEnergy * sums[1]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilDestroy(pencil));
  SETERRQ(comm, PETSC_ERR_USER_INPUT,
          "The operator L is not positive definite: with no Dirichlet side, the reaction and the Robin weight are negative or so "
          "small that rounding hides them");
}

PetscErrorCode PencilCreateFromMesh(const Mesh *mesh, const Form *form, Pencil **pencil, Spectrum *spectrum)
{
  const Lattice    *box  = mesh->box;
  CoefficientRanges seen = {.diffusion = {1, 1}};

  PetscFunctionBegin;
  if (!box) PetscCall(ListedAssemblePencil(mesh, form, pencil, &seen));
  else if (mesh->masked || HasRobinSide(box) || form->diffusion->evaluate || form->reaction)
    PetscCall(AssembleBox(mesh, form, pencil, &seen));
  else PetscCall(PencilCreateLaplacian(mesh->grid, pencil));
  for (PetscInt d = 0; box && mesh->dim > 1 && d < mesh->dim; d++) {
    const Range width = WidthRange(&mesh->grid->along[d]);

    if (width.high > maxGrading * width.low) (*pencil)->geometry.smooth = PETSC_FALSE;
  }
  for (PetscInt d = 0; mesh->lattice && d < mesh->dim; d++)
    if (HasThinLayers(mesh->lattice, d)) (*pencil)->gradedCells = PETSC_TRUE;
  if ((*pencil)->gradedCells) (*pencil)->geometry.smooth = PETSC_FALSE;
  BoundBelow(mesh, &seen, spectrum);
  if (!mesh->hasFixed && !spectrum->singular) PetscCall(CheckConstantsResolved(mesh->comm, pencil));
  PetscCall(BoundAbove(mesh, form, *pencil, &seen, &spectrum->hi));
  PetscFunctionReturn(PETSC_SUCCESS);
}
