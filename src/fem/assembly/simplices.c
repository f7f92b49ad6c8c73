#include "fem/assembly/simplices.h"
#include "core/sys/memory.h"
#include "core/sys/processor.h"

/* The gradients are constant on a simplex, so only the mean of the diffusion counts. A cell has as many points as corners. */
PetscErrorCode SimplicesKeep(Simplices *s, const CellBatch *batch, const PetscReal diffusion[], const PetscReal reaction[])
{
  const Element *element = batch->element;
  const PetscInt n = element->ncorners, width = DiffusionWidth(s->form, s->mesh->dim);

  PetscFunctionBegin;
  if (diffusion) PetscCall(ReserveHuge((size_t)s->cells->n * width, &s->diffusion));
  for (size_t c = batch->first; diffusion && c < (size_t)batch->next; c++)
    for (PetscInt q = 0; q < n; q++, diffusion += width)
      for (PetscInt i = 0; i < width; i++) s->diffusion[c * width + i] += 1 / (PetscReal)n * diffusion[i];
  if (!reaction) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReserveHuge((size_t)s->cells->n * n, &s->reaction));
  PetscCall(PetscArraycpy(s->reaction + (size_t)batch->first * n, reaction, batch->n * n));
  for (PetscInt q = 0; q < n; q++) {
    const PetscReal *value = element->basis[q].value;

    for (PetscInt a = 0; a < n; a++)
      for (PetscInt b = 0; b < n; b++) s->mass[a][b][q] = element->weight[q] * (value[a] * value[b]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SimplicesReset(Simplices *s)
{
  FreeHuge(s->diffusion);
  FreeHuge(s->reaction);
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
INLINE void Flux(const Simplices *s, PetscInt dim, PetscInt c, const PetscReal gradient[3], PetscReal flux[3])
{
  const PetscReal volume = s->cells->measure[c] * (dim == 3 ? 1.0 / 6 : 1.0 / (PetscReal)dim);

  if (!s->form->tensor) {
    for (PetscInt d = 0; d < dim; d++) flux[d] = (s->diffusion ? volume * s->diffusion[c] : volume) * gradient[d];
    return;
  }
  for (PetscInt d = 0; d < dim; d++) {
    flux[d] = 0;
    for (PetscInt e = 0; e < dim; e++) flux[d] += volume * s->diffusion[((size_t)c * dim + e) * dim + d] * gradient[e];
  }
}

static inline PetscReal Reaction(const Simplices *s, PetscInt n, PetscInt c, PetscInt a, PetscInt b)
{
  PetscReal sum = 0;

  for (PetscInt q = 0; q < n; q++) sum += s->mass[a][b][q] * s->reaction[(size_t)c * n + q];
  return sum * s->cells->measure[c];
}

/* Every row sees the same gradients on a cell, so that rounding leaves K symmetric however thin the cell is. */
INLINE void Gather(const Simplices *s, PetscInt dim, PetscInt node, NodeRow *result, PetscInt place[])
{
  const PetscReal scale = dim == 3 ? 1.0 / 120 : dim == 2 ? 1.0 / 24 : 1.0 / 6; /* of an off-diagonal mass: 1 / (dim + 2)! */
  const PetscInt  end = s->uses->start[node + 1], n = dim + 1;
  NodeRow         row  = *result; /* a copy stays in registers */
  PetscReal       ownK = 0, ownM = 0;

  for (PetscInt u = s->uses->start[node]; u < end; u++) {
    const size_t    use = (size_t)s->uses->row[u];
    const PetscInt  c = (PetscInt)(use / n), a = (PetscInt)(use % n);
    const PetscReal mass   = scale * s->cells->measure[c];
    const PetscInt *corner = s->cells->node + (use - a);
    PetscReal       gradient[4][3], flux[3], k[4] = {0, 0, 0, 0};

    if (s->form->diffusion) {
      Gradients(s->mesh, dim, corner, gradient);
      Flux(s, dim, c, gradient[a], flux);
      for (PetscInt b = 0; b < n; b++)
        for (PetscInt d = 0; d < dim; d++) k[b] += flux[d] * gradient[b][d];
    }
    for (PetscInt b = 0; s->reaction && b < n; b++) k[b] += Reaction(s, n, c, a, b);
    ownK += k[a];
    ownM += 2 * mass;
    for (PetscInt other = 0; other < dim; other++) {
      const PetscInt b = other + (other >= a), at = NodeRowEntry(&row, place, corner[b]);

      row.k[at] += k[b];
      row.m[at] += mass;
    }
  }
  row.k[0] += ownK;
  row.m[0] += ownM;
  result->n = row.n;
}

/* The dimension is a constant in each inlined copy. */
void SimplicesGather(const Simplices *s, PetscInt node, NodeRow *row, PetscInt place[])
{
  if (s->mesh->dim == 3) Gather(s, 3, node, row, place);
  else if (s->mesh->dim == 2) Gather(s, 2, node, row, place);
  else Gather(s, 1, node, row, place);
}
