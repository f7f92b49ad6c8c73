/*
  The 3^dim-point stencils of Q1 elements on a box. K's come from sum factorisation, and M is a Kronecker product of
  one-dimensional mass matrices. Runs of rows with the same nonzero pattern are written together, and equal neighbouring rows are
  stored once.
*/
#include "core/sys/memory.h"
#include "fem/assembly/box.h"

enum {
  MAX_NEIGHBOURS   = 27,
  CACHE_LINE_REALS = 8,
  STATES_AT_ONCE   = 8, /* node states compared at once: they fill a word */
  MAX_SAMPLERS     = 8  /* the diffusion, the reaction and six sides */
};

/* The stencils of one grid line. Neighbour s of its i-th node is local[s / 3 * (n + 2) + i + s % 3]. */
struct Stencils {
  const Mesh  *mesh;
  Sampler     *samplers[MAX_SAMPLERS];
  PetscInt     nsamplers, n, nneighbours;
  PetscInt     first; /* the line's first node */
  size_t       stride;
  PetscScalar *k;
  PetscInt    *local;
  PetscReal (*along)[3], across[MAX_NEIGHBOURS / 3]; /* the mass matrix's factors: along x, and along y and z together */
  CoefficientRanges seen;
  NodeRow           row;
  PetscInt          neighbour[MAX_NEIGHBOURS]; /* for each entry of the row, its index in the stencil */
};

static PetscErrorCode AddSampler(Stencils *st, Integrand integrand)
{
  return integrand.function ? SamplerCreate(st->mesh, integrand, &st->samplers[st->nsamplers++]) : PETSC_SUCCESS;
}

PetscErrorCode StencilsCreate(const Mesh *mesh, const Form *form, Stencils **stencils)
{
  const Lattice *box = mesh->box;
  const PetscInt n   = box->end[0] - box->begin[0];
  Stencils      *st;

  PetscFunctionBegin;
  PetscCall(PetscNew(&st));
  *st = (Stencils){.mesh = mesh, .n = n, .nneighbours = PetscPowInt(3, mesh->dim), .first = -n, .seen = CoefficientRangesEmpty()};
  /* An odd number of cache lines, so that a row's entries share no cache set. */
  st->stride = CACHE_LINE_REALS * ((size_t)PetscCeilInt(n, CACHE_LINE_REALS) | 1);
  PetscCall(CallocHuge(st->stride * st->nneighbours, &st->k));
  PetscCall(CallocHuge((size_t)(n + 2) * st->nneighbours / 3, &st->local));
  PetscCall(CallocHuge(n, &st->along));
  PetscCall(PetscMalloc3(MAX_NEIGHBOURS, &st->row.node, MAX_NEIGHBOURS, &st->row.k, MAX_NEIGHBOURS, &st->row.m));
  for (PetscInt i = 0; i < n; i++) LatticeMassFactor(box, 0, box->begin[0] + i, st->along[i]);
  PetscCall(AddSampler(st, (Integrand){INTEGRAL_DIFFUSION, form->diffusion, NO_SIDE, .form = form, .seen = &st->seen}));
  PetscCall(AddSampler(st, (Integrand){INTEGRAL_MASS, form->reaction, NO_SIDE, .range = &st->seen.reaction}));
  for (int side = 0; side < 2 * mesh->dim; side++)
    if (box->side[side / 2][side % 2] == FRACMG_ROBIN)
      PetscCall(AddSampler(st, (Integrand){INTEGRAL_MASS, form->robin, side, .range = &st->seen.robin}));
  *stencils = st;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MoveToLineOf(Stencils *st, PetscInt node)
{
  const Lattice *box = st->mesh->box;
  const PetscInt dim = st->mesh->dim;
  PetscInt       place[3], first;
  PetscBool      repeats;
  PetscReal      y[3], z[3];

  LatticeOwnedNode(box, node, place);
  first   = node - (place[0] - box->begin[0]);
  repeats = (PetscBool)(place[1] > box->begin[1] && first == st->first + st->n);
  for (PetscInt s = 0; repeats && s < st->nsamplers; s++) repeats = SamplerRepeatsLine(st->samplers[s], place[1], place[2]);
  if (!repeats) memset(st->k, 0, st->stride * st->nneighbours * sizeof(*st->k));
  for (PetscInt s = 0; !repeats && s < st->nsamplers; s++) SamplerAddLine(st->samplers[s], place[1], place[2], st->stride, st->k);
  st->first = first;
  LatticeMassFactor(box, 1, place[1], y);
  LatticeMassFactor(box, 2, place[2], z);
  for (PetscInt l = 0; l < st->nneighbours / 3; l++) {
    const PetscInt b = dim > 1 ? l % 3 : 1, c = dim > 2 ? l / 3 : 1;

    st->across[l] = y[b] * z[c];
    LatticeNumberLine(box, place[1] + b - 1, place[2] + c - 1, st->local + (size_t)l * (st->n + 2));
  }
}

const NodeRow *StencilsRow(Stencils *st, PetscInt node)
{
  NodeRow *row = &st->row;
  PetscInt i, n = 0;

  if (node >= st->first + st->n) MoveToLineOf(st, node);
  i = node - st->first;
  for (PetscInt l = 0; l < st->nneighbours / 3; l++)
    for (PetscInt a = 0; a < 3; a++) {
      row->node[n]     = st->local[(size_t)l * (st->n + 2) + i + a];
      row->k[n]        = st->k[(3 * l + a) * st->stride + i];
      row->m[n]        = st->along[i][a] * st->across[l];
      st->neighbour[n] = 3 * l + a;
      n += row->node[n] >= 0;
    }
  row->n = n;
  return row;
}

PetscErrorCode StencilsFinish(Stencils **stencils, CoefficientRanges *seen)
{
  Stencils *st    = *stencils;
  MPI_Comm  comm  = st->mesh->comm;
  Fault     fault = {""};

  PetscFunctionBegin;
  for (PetscInt s = 0; s < st->nsamplers; s++) PetscCall(SamplerFinish(&st->samplers[s], &fault));
  *seen = st->seen;
  FreeHuge(st->k);
  FreeHuge(st->local);
  FreeHuge(st->along);
  PetscCall(PetscFree3(st->row.node, st->row.k, st->row.m));
  PetscCall(PetscFree(*stencils));
  PetscCall(FaultRaise(&fault, comm));
  PetscCall(RangesReduce(comm, seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row's entries in the columns of free nodes. */
typedef struct {
  PetscInt    n, column[MAX_NEIGHBOURS], neighbour[MAX_NEIGHBOURS];
  PetscScalar k[MAX_NEIGHBOURS], m[MAX_NEIGHBOURS];
  PetscBool   owned; /* all of these nodes are, so that the columns ascend */
} FreeRow;

static void TakeRow(Stencils *st, PetscInt node, const PetscInt unknown[], FreeRow *kept)
{
  const NodeRow *row = StencilsRow(st, node);

  kept->n     = 0;
  kept->owned = PETSC_TRUE;
  for (PetscInt e = 0; e < row->n; e++) {
    if (unknown[row->node[e]] < 0) continue;
    if (row->node[e] >= st->mesh->nowned) kept->owned = PETSC_FALSE;
    kept->column[kept->n]    = unknown[row->node[e]];
    kept->neighbour[kept->n] = st->neighbour[e];
    kept->k[kept->n]         = row->k[e];
    kept->m[kept->n++]       = row->m[e];
  }
}

/* How many nodes after the line's i-th have the same pattern of free neighbours. The line's two ends are never counted. */
static PetscInt CountSamePattern(const Stencils *st, PetscInt i)
{
  PetscInt last = st->n - 1; /* among the neighbours */

  if (i == 0) return 0;
  for (PetscInt l = 0; l < st->nneighbours / 3; l++) {
    const PetscInt       first = st->local[(size_t)l * (st->n + 2) + 1];
    const unsigned char *state = st->mesh->state + PetscMax(first, 0);
    PetscInt             end   = i;

    if (first < 0) continue;
    while (end + STATES_AT_ONCE <= last && !memcmp(state + end - 1, state + end, STATES_AT_ONCE)) end += STATES_AT_ONCE;
    while (end <= last && state[end] == state[i - 1]) end++;
    last = end - 1;
  }
  return PetscMax(last - 1 - i, 0);
}

/* Writes the rows of the `count` nodes after the line's i-th, which have its pattern. Its row is the last one written. */
static void WriteSamePattern(const Stencils *st, PetscInt i, PetscInt count, FreeRow *row, PencilWriter *writer)
{
  const PetscScalar *k[MAX_NEIGHBOURS];
  PetscBool          allSame = (PetscBool)!memcmp(st->along + i, st->along + i + 1, count * sizeof(*st->along));

  for (PetscInt e = 0; e < row->n; e++) {
    k[e] = st->k + row->neighbour[e] * st->stride;
    if (allSame && memcmp(k[e] + i, k[e] + i + 1, count * sizeof(**k)) != 0) allSame = PETSC_FALSE;
  }
  for (PetscInt j = 0; allSame && j < count; j++) PencilWriterRepeatRow(writer);
  for (PetscInt j = i + 1; !allSame && j <= i + count; j++) {
    const PetscReal *along = st->along[j], *before = st->along[j - 1];
    const PetscBool  sameMass = (PetscBool)(along[0] == before[0] && along[1] == before[1] && along[2] == before[2]);
    PetscInt         same     = 0;

    while (sameMass && same < row->n && k[same][j] == k[same][j - 1]) same++;
    if (same == row->n) {
      PencilWriterRepeatRow(writer);
      continue;
    }
    for (PetscInt e = 0; !sameMass && e < row->n; e++) row->m[e] = along[row->neighbour[e] % 3] * st->across[row->neighbour[e] / 3];
    PencilWriterAddShiftedRow(writer, k, j, row->m);
  }
}

PetscErrorCode LatticeAssemblePencil(const Mesh *mesh, const Form *form, Pencil **pencil, CoefficientRanges *seen,
                                     PetscScalar ratio[])
{
  PetscInt    *unknown;
  Stencils    *st;
  PencilWriter writer;
  FreeRow      row;

  PetscFunctionBegin;
  PetscCall(PencilWriterCreate(mesh->comm, mesh->nrows, (PetscInt64)mesh->nrows * PetscPowInt(3, mesh->dim), &writer));
  PetscCall(MeshNumberUnknowns(mesh, &unknown));
  PetscCall(StencilsCreate(mesh, form, &st));
  for (PetscInt r = 0, node = -1; r < mesh->nrows;) {
    const PetscScalar *diagonal = st->k + st->nneighbours / 2 * st->stride;
    PetscInt           i, run;

    node = MeshRowNode(mesh, r, node);
    TakeRow(st, node, unknown, &row);
    PencilWriterAddRow(&writer, row.n, row.column, row.k, row.m);
    i   = node - st->first;
    run = row.owned ? CountSamePattern(st, i) : 0;
    WriteSamePattern(st, i, run, &row, &writer);
    for (PetscInt j = i; j <= i + run; j++) ratio[r++] = diagonal[j] / (st->along[j][1] * st->across[st->nneighbours / 6]);
    node += run;
  }
  FreeHuge(unknown);
  PetscCall(PencilWriterFinish(&writer, pencil));
  PetscCall(StencilsFinish(&st, seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}
