/*
  P1 elements on simplices of the space's own dimension d. With barycentric coordinates λ and the mean ā of the diffusion,

    K_ij = |T| ā grad λ_i · grad λ_j + ∫ c λ_i λ_j,    M_ij = |T| (1 + δ_ij) / ((d + 1) (d + 2)).

  These are cheap enough to compute again for each row, so only the coefficients are stored.
*/
#include "core/sys/memory.h"
#include "core/sys/processor.h"
#include "fem/assembly/gather.h"

/* Stores the diffusion's mean on each cell, and the reaction at the quadrature points, of which there are as many as corners. */
static PetscErrorCode Store(GatherBlock *block, CellBatch *batch, const PetscReal diffusion[], const PetscReal reaction[])
{
  const Element *element = batch->element;
  const PetscInt n = element->ncorners, width = DiffusionWidth(&block->form, block->mesh->dim);

  PetscFunctionBegin;
  if (diffusion) PetscCall(ReserveHuge((size_t)block->cells->n * width, &block->diffusion));
  for (size_t c = batch->first; diffusion && c < (size_t)batch->next; c++)
    for (PetscInt q = 0; q < n; q++, diffusion += width)
      for (PetscInt i = 0; i < width; i++) block->diffusion[c * width + i] += 1 / (PetscReal)n * diffusion[i];
  if (!reaction) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReserveHuge((size_t)block->cells->n * n, &block->reaction));
  PetscCall(PetscArraycpy(block->reaction + (size_t)batch->first * n, reaction, batch->n * n));
  for (PetscInt q = 0; q < n; q++) {
    const PetscReal *value = element->basis[q].value;

    for (PetscInt a = 0; a < n; a++)
      for (PetscInt b = 0; b < n; b++) block->mass[a][b][q] = element->weight[q] * (value[a] * value[b]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The gradients of a cell's basis functions. */
INLINE void Gradients(const Mesh *mesh, PetscInt dim, const PetscInt node[], PetscReal gradient[4][3])
{
  const PetscReal *origin     = mesh->x + (size_t)node[0] * dim;
  PetscReal        edge[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, scale;

  for (PetscInt r = 0; r < dim; r++)
    for (PetscInt d = 0; d < dim; d++) edge[r][d] = mesh->x[(size_t)node[r + 1] * dim + d] - origin[d];
  Cross(edge[1], edge[2], gradient[1]);
  Cross(edge[2], edge[0], gradient[2]);
  Cross(edge[0], edge[1], gradient[3]);
  scale = 1 / Dot(edge[0], gradient[1]);
  for (PetscInt d = 0; d < dim; d++) {
    gradient[0][d] = 0;
    for (PetscInt r = 1; r <= dim; r++) {
      gradient[r][d] *= scale;
      gradient[0][d] -= gradient[r][d];
    }
  }
}

/* The integral over cell c of the diffusion times a vector. */
INLINE void Flux(const GatherBlock *block, PetscInt dim, PetscInt c, const PetscReal gradient[3], PetscReal flux[3])
{
  const PetscReal volume = block->cells->measure[c] * (dim == 3 ? 1.0 / 6 : 1.0 / (PetscReal)dim);

  if (!block->form.tensor) {
    for (PetscInt d = 0; d < dim; d++) flux[d] = (block->diffusion ? volume * block->diffusion[c] : volume) * gradient[d];
    return;
  }
  for (PetscInt d = 0; d < dim; d++) {
    flux[d] = 0;
    for (PetscInt e = 0; e < dim; e++) flux[d] += volume * block->diffusion[((size_t)c * dim + e) * dim + d] * gradient[e];
  }
}

static inline PetscReal Reaction(const GatherBlock *block, PetscInt n, PetscInt c, PetscInt a, PetscInt b)
{
  PetscReal sum = 0;

  for (PetscInt q = 0; q < n; q++) sum += block->mass[a][b][q] * block->reaction[(size_t)c * n + q];
  return sum * block->cells->measure[c];
}

/*
  Every row computes a cell's gradients by the same operations, so that K stays symmetric under rounding however thin the cell is.
*/
INLINE void GatherInDimension(const GatherBlock *block, PetscInt dim, PetscInt node, NodeRow *result, PetscInt slot[])
{
  const PetscReal scale = dim == 3 ? 1.0 / 120 : dim == 2 ? 1.0 / 24 : 1.0 / 6; /* of an off-diagonal mass: 1 / (dim + 2)! */
  const PetscInt  end = block->uses.start[node + 1], n = dim + 1;
  NodeRow         row  = *result; /* a copy stays in registers */
  PetscReal       ownK = 0, ownM = 0;

  for (PetscInt u = block->uses.start[node]; u < end; u++) {
    const size_t    use = (size_t)block->uses.row[u];
    const PetscInt  c = (PetscInt)(use / n), a = (PetscInt)(use % n);
    const PetscReal mass   = scale * block->cells->measure[c];
    const PetscInt *corner = block->cells->node + (use - a);
    PetscReal       gradient[4][3], flux[3], k[4] = {0, 0, 0, 0};

    if (block->form.diffusion) {
      Gradients(block->mesh, dim, corner, gradient);
      Flux(block, dim, c, gradient[a], flux);
      for (PetscInt b = 0; b < n; b++)
        for (PetscInt d = 0; d < dim; d++) k[b] += flux[d] * gradient[b][d];
    }
    for (PetscInt b = 0; block->reaction && b < n; b++) k[b] += Reaction(block, n, c, a, b);
    ownK += k[a];
    ownM += 2 * mass;
    for (PetscInt other = 0; other < dim; other++) {
      const PetscInt b = other + (other >= a), at = NodeRowEntry(&row, slot, corner[b]);

      row.k[at] += k[b];
      row.m[at] += mass;
    }
  }
  row.k[0] += ownK;
  row.m[0] += ownM;
  result->n = row.n;
}

/* The dimension is a constant in each inlined copy. */
static void Gather(const GatherBlock *block, PetscInt node, NodeRow *row, PetscInt slot[])
{
  if (block->mesh->dim == 3) GatherInDimension(block, 3, node, row, slot);
  else if (block->mesh->dim == 2) GatherInDimension(block, 2, node, row, slot);
  else GatherInDimension(block, 1, node, row, slot);
}

const GatherOps gatherSimplices = {Store, Gather};
