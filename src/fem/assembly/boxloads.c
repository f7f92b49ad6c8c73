/* Loads and products with the mass matrix for Q1 elements on a box, one grid line of nodes at a time. */
#include "core/sys/memory.h"
#include "fem/assembly/assembly.h"
#include "fem/assembly/box.h"

/* Copies the values at the free nodes of line (j, k), and returns the end of the copy. */
static PetscScalar *KeepFree(const Mesh *mesh, PetscInt j, PetscInt k, const PetscScalar line[], PetscScalar *row)
{
  const Lattice       *box   = mesh->box;
  const unsigned char *state = mesh->state + LatticeLocalNode(box, (PetscInt[]){box->begin[0], j, k});

  for (PetscInt i = 0; i < box->end[0] - box->begin[0]; i++)
    if (state[i] == NODE_FREE) *row++ = line[i];
  return row;
}

PetscErrorCode LatticeLoad(const Mesh *mesh, const Function *f, int side, Vec rows)
{
  const Lattice *box = mesh->box;
  const PetscInt n   = box->end[0] - box->begin[0];
  PetscScalar   *line, *load, *row;
  Sampler       *sampler;
  Fault          fault = {""};

  PetscFunctionBegin;
  PetscCall(SamplerCreate(mesh, (Integrand){.integral = INTEGRAL_LOAD, .function = f, .side = side}, &sampler));
  PetscCall(CallocHuge(n, &line));
  PetscCall(VecGetArrayWrite(rows, &load));
  row = load;
  for (PetscInt k = box->begin[2]; k < box->end[2]; k++)
    for (PetscInt j = box->begin[1]; j < box->end[1]; j++) {
      if (j == box->begin[1] || !SamplerRepeatsLine(sampler, j, k)) {
        PetscCall(PetscArrayzero(line, n));
        SamplerAddLine(sampler, j, k, 0, line);
      }
      row = KeepFree(mesh, j, k, line, row);
    }
  PetscCall(VecRestoreArrayWrite(rows, &load));
  FreeHuge(line);
  PetscCall(SamplerFinish(&sampler, &fault));
  PetscCall(FaultRaise(&fault, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const PetscScalar *owned;
  PetscScalar       *ghost;
} NodalArrays;

static const PetscScalar *ValueAt(const Mesh *mesh, NodalArrays values, PetscInt i, PetscInt j, PetscInt k)
{
  const PetscInt node = LatticeLocalNode(mesh->box, (PetscInt[]){i, j, k});

  return node < mesh->nowned ? values.owned + node : values.ghost + (node - mesh->nowned);
}

/* Applies the one-dimensional mass matrices of y and z to the lines around (j, k). sums[0] is for the node before the owned. */
static void MultiplyAcross(const Mesh *mesh, NodalArrays values, PetscInt j, PetscInt k, PetscScalar sums[restrict])
{
  const Lattice *box   = mesh->box;
  const PetscInt begin = box->begin[0], end = box->end[0], n = end - begin;
  PetscReal      y[3], z[3];

  LatticeMassFactor(box, 1, j, y);
  LatticeMassFactor(box, 2, k, z);
  for (PetscInt i = 0; i < n + 2; i++) sums[i] = 0;
  for (PetscInt c = PetscMax(k - 1, box->low[2]); c < PetscMin(k + 2, box->high[2]); c++)
    for (PetscInt b = PetscMax(j - 1, box->low[1]); b < PetscMin(j + 2, box->high[1]); b++) {
      const PetscReal    weight = y[b - j + 1] * z[c - k + 1];
      const PetscScalar *line   = ValueAt(mesh, values, begin, b, c);

      if (box->low[0] < begin) sums[0] += weight * *ValueAt(mesh, values, begin - 1, b, c);
      for (PetscInt i = 0; i < n; i++) sums[i + 1] += weight * line[i];
      if (box->high[0] > end) sums[n + 1] += weight * *ValueAt(mesh, values, end, b, c);
    }
}

/* The mass matrix on all nodes is the Kronecker product of the one-dimensional ones. */
PetscErrorCode LatticeMultiplyMass(const Mesh *mesh, Vec nodal, PetscBool whole, Vec rows)
{
  const Lattice   *box   = mesh->box;
  const PetscInt   n     = box->end[0] - box->begin[0];
  const PetscReal *width = box->whole->along[0].width + box->begin[0];
  PetscScalar     *sums, *line, *product, *row;
  NodalArrays      values;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(mesh->nnodes - mesh->nowned, &values.ghost, n + 2, &sums, n, &line));
  PetscCall(VecGetArrayRead(nodal, &values.owned));
  PetscCall(HaloUpdate(mesh->halo, MPIU_SCALAR, values.owned, values.ghost));
  PetscCall(VecGetArrayWrite(rows, &product));
  row = product;
  for (PetscInt k = box->begin[2]; k < box->end[2] && n > 0; k++)
    for (PetscInt j = box->begin[1]; j < box->end[1]; j++) {
      MultiplyAcross(mesh, values, j, k, sums);
      for (PetscInt i = 0; i < n; i++)
        line[i] = (width[i] * (sums[i] + 2 * sums[i + 1]) + width[i + 1] * (2 * sums[i + 1] + sums[i + 2])) * (1.0 / 6);
      row = whole ? (PetscScalar *)memcpy(row, line, n * sizeof(*line)) + n : KeepFree(mesh, j, k, line, row);
    }
  PetscCall(VecRestoreArrayWrite(rows, &product));
  PetscCall(VecRestoreArrayRead(nodal, &values.owned));
  PetscCall(PetscFree3(values.ghost, sums, line));
  PetscFunctionReturn(PETSC_SUCCESS);
}
