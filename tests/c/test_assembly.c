/* Assembly against a plain element loop, the sharing of equal rows, and the upper bound against the dense spectrum. */
#include "check.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "fem/assembly/assembly.h"
#include "fem/nodes/nodes.h"
#include "problem/space/dm.h"
#include <petscdmplex.h>

static PetscErrorCode Wave(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  for (PetscInt i = 0; i < n; i++) {
    values[i] = 4;
    for (PetscInt d = 0; d < dim; d++) values[i] += PetscSinReal((PetscReal)(7 + 3 * d) * x[i * dim + d] + x[i * dim]);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Twisted(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  for (PetscInt i = 0; i < n; i++, x += dim)
    for (PetscInt d = 0; d < dim; d++)
      for (PetscInt e = 0; e < dim; e++) *values++ = (d == e ? 3 + (PetscReal)d : 0) + PetscSinReal(5 * (x[d] + x[e]));
  return PETSC_SUCCESS;
}

static PetscErrorCode Constant(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  for (PetscInt i = 0; i < n; i++) values[i] = 0.7;
  return PETSC_SUCCESS;
}

/* Most lines of nodes see the same values as the line before. */
static PetscErrorCode Step(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  for (PetscInt i = 0; i < n; i++) values[i] = 1 + x[i * dim] + (x[i * dim + dim / 2] > 0.53) + (x[i * dim + dim - 1] > 0.7);
  return PETSC_SUCCESS;
}

static PetscErrorCode Holed(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx)
{
  for (PetscInt i = 0; i < n; i++) {
    values[i] = -0.11;
    for (PetscInt d = 0; d < dim; d++) values[i] += PetscSqr(x[i * dim + d] - 0.3);
  }
  return PETSC_SUCCESS;
}

static const Function none, wave = {.evaluate = Wave}, twisted = {.evaluate = Twisted}, constant = {.evaluate = Constant},
                            holed = {.evaluate = Holed}, stepped = {.evaluate = Step};

static PetscReal ValueOf(const Function *f, PetscInt dim, const PetscReal x[])
{
  PetscReal value = 1;

  if (f->evaluate) (void)f->evaluate(dim, 1, x, &value, NULL);
  return value;
}

/* Sums over all nodes: the matrices of the form and of the mass, and the load of its Robin weight as a source. */
typedef struct {
  const Mesh *mesh;
  Form        form;
  PetscInt    N, *global, *unknown;
  PetscReal  *K, *M, *load;
} Truth;

/* Adds one quadrature point of a cell, or with a side that of its facet there. */
static void AddPoint(Truth *t, const Corners *map, const PetscReal point[3], PetscReal weight, PetscBool facet)
{
  const PetscInt   dim = t->mesh->dim, ncorners = shapes[map->shape].ncorners;
  PetscReal        x[3], a[9] = {0}, gradient[MAX_CORNERS][3] = {{0}}, c;
  Basis            functions;
  Frame            frame;
  const PetscReal *basis = functions.value;

  BasisEvaluate(map->shape, point, &functions);
  FrameSet(map, &functions, &frame);
  CornersMapPoint(map, &functions, x);
  weight *= frame.measure;
  if (t->form.tensor) (void)Twisted(dim, 1, x, a, NULL);
  for (PetscInt d = 0; !t->form.tensor && d < dim; d++) a[d * dim + d] = ValueOf(t->form.diffusion, dim, x);
  c = facet ? ValueOf(t->form.robin, dim, x) : t->form.reaction ? ValueOf(t->form.reaction, dim, x) : 0;
  for (PetscInt i = 0; i < ncorners; i++)
    for (int e = 0; e < 9; e++) gradient[i][e % 3] += functions.slope[i][e / 3] * frame.dual[e / 3][e % 3];
  for (PetscInt i = 0; i < ncorners; i++) {
    if (!facet) t->load[t->global[map->node[i]]] += weight * basis[i] * ValueOf(t->form.robin, dim, x);
    for (PetscInt j = 0; j < ncorners; j++) {
      const PetscInt at = t->global[map->node[i]] * t->N + t->global[map->node[j]];

      t->K[at] += weight * c * basis[i] * basis[j];
      if (facet) continue;
      t->M[at] += weight * basis[i] * basis[j];
      for (PetscInt e = 0; e < dim * dim; e++) t->K[at] += weight * gradient[i][e / dim] * a[e] * gradient[j][e % dim];
    }
  }
}

/* A cell's points, pressed onto a side, cover the facet's rule twice with half the weight. */
static void AddBoxFacets(Truth *t, const Element *element, PetscInt c, const Corners *map)
{
  const Lattice *box = t->mesh->box;
  PetscInt       lowest[3];

  LatticeOwnedNode(box, c, lowest);
  for (PetscInt d = 0; d < t->mesh->dim; d++)
    for (int end = 0; end < 2; end++) {
      if (box->side[d][end] != FRACMG_ROBIN || lowest[d] != end * (box->whole->along[d].n - 2)) continue;
      for (PetscInt q = 0; q < element->npoints; q++) {
        PetscReal point[3] = {element->point[q][0], element->point[q][1], element->point[q][2]};

        point[d] = end;
        AddPoint(t, map, point, element->weight[q] / (box->x[d][lowest[d] + 1] - box->x[d][lowest[d]]), PETSC_TRUE);
      }
    }
}

static PetscErrorCode AddListedFacets(Truth *t, const Cells *facets)
{
  Element e;
  Corners map;

  PetscFunctionBeginUser;
  PetscCall(ElementSetUp(facets->lagrange, RULE_ASSEMBLY, &e));
  for (PetscInt c = 0; c < facets->n; c++) {
    ListedCorners(t->mesh, facets, c, &map);
    for (PetscInt q = 0; q < e.npoints; q++) AddPoint(t, &map, e.point[q], e.weight[q], PETSC_TRUE);
  }
  PetscCall(ElementReset(&e));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumElements(Truth *t)
{
  const Mesh *mesh = t->mesh;
  Element     e    = {0};
  Corners     map;

  PetscFunctionBeginUser;
  for (PetscInt c = 0; c < MeshCountCells(mesh); c++) {
    if (!MeshGetCorners(mesh, c, &map)) continue;
    if (e.shape != map.shape) PetscCall(ElementReset(&e));
    if (!e.value) PetscCall(ElementSetUp(&mesh->lagrange[map.shape], RULE_ASSEMBLY, &e));
    for (PetscInt q = 0; q < e.npoints; q++) AddPoint(t, &map, e.point[q], e.weight[q], PETSC_FALSE);
    if (mesh->box) AddBoxFacets(t, &e, c, &map);
  }
  PetscCall(ElementReset(&e));
  for (int s = 0; s < SHAPES; s++) PetscCall(AddListedFacets(t, &mesh->robin[s]));
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, (int)(t->N * t->N), t->K));
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, (int)(t->N * t->N), t->M));
  PetscCall(ReduceReals(mesh->comm, MPIU_SUM, (int)t->N, t->load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TruthSetUp(Truth *t)
{
  const Mesh *mesh = t->mesh;
  PetscInt    first, *unknown;

  PetscFunctionBeginUser;
  t->N = mesh->nowned;
  PetscCall(ReduceInts(mesh->comm, MPI_SUM, 1, &t->N));
  PetscCall(FirstOwned(mesh->comm, mesh->nowned, &first));
  PetscCall(PetscCalloc5(mesh->nnodes + 1, &t->global, t->N, &t->unknown, t->N * t->N, &t->K, t->N * t->N, &t->M, t->N, &t->load));
  PetscCall(MeshNumberUnknowns(mesh, &unknown));
  for (PetscInt i = 0; i < mesh->nowned; i++) {
    t->global[i]          = first + i;
    t->unknown[first + i] = unknown[i];
  }
  FreeHuge(unknown);
  PetscCall(ReduceInts(mesh->comm, MPI_SUM, (int)t->N, t->unknown));
  PetscCall(HaloUpdate(mesh->halo, MPIU_INT, t->global, t->global + mesh->nowned));
  PetscCall(SumElements(t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const PetscReal rounding = 1e-13;

/* Compares a vector over the rows with a dense matrix times sin(node), or without a matrix with the load. */
static PetscErrorCode ExpectRows(const char what[], const Truth *t, const PetscReal A[], PetscBool withFixed, Vec rows)
{
  Vec expected;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(rows, &expected));
  for (PetscInt node = 0; node < t->mesh->nowned; node++) {
    const PetscInt i   = t->global[node];
    PetscReal      sum = A ? 0 : t->load[i];

    for (PetscInt j = 0; A && j < t->N; j++)
      if (withFixed || t->unknown[j] >= 0) sum += A[i * t->N + j] * PetscSinReal((PetscReal)(j * j + 1));
    if (t->unknown[i] >= 0) PetscCall(VecSetValue(expected, t->unknown[i], sum, INSERT_VALUES));
  }
  PetscCall(VecAssemblyBegin(expected));
  PetscCall(VecAssemblyEnd(expected));
  PetscCall(ExpectClose(what, rows, expected, rounding));
  PetscCall(VecDestroy(&expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectProducts(const Truth *t, Pencil *pencil)
{
  const Mesh       *mesh = t->mesh;
  CoefficientRanges seen;
  PetscScalar      *all, *unfixed;
  Vec               nodal, x, y;
  Mat               A[3];

  PetscFunctionBeginUser;
  PetscCall(PencilGetMatrices(pencil, &A[0], &A[1]));
  PetscCall(FormAssemble(mesh, &t->form, &A[2], &seen));
  PetscCall(MatCreateVecs(A[0], &x, &y));
  PetscCall(VecCreateMPI(mesh->comm, mesh->nowned, t->N, &nodal));
  PetscCall(VecGetArray(nodal, &all));
  PetscCall(VecGetArray(x, &unfixed));
  for (PetscInt i = 0; i < mesh->nowned; i++) {
    all[i] = PetscSinReal((PetscReal)(t->global[i] * t->global[i] + 1));
    if (t->unknown[t->global[i]] >= 0) unfixed[t->unknown[t->global[i]] - pencil->firstRow] = all[i];
  }
  PetscCall(VecRestoreArray(x, &unfixed));
  PetscCall(VecRestoreArray(nodal, &all));
  for (int i = 0; i < 3; i++) {
    PetscCall(MatMult(A[i], x, y));
    PetscCall(ExpectRows((const char *[]){"K", "M", "the form's matrix"}[i], t, i == 1 ? t->M : t->K, PETSC_FALSE, y));
  }
  PetscCall(FormMultiply(mesh, &t->form, nodal, y));
  PetscCall(ExpectRows("the form's product", t, t->K, PETSC_TRUE, y));
  PetscCall(MeshMultiplyMass(mesh, nodal, y));
  PetscCall(ExpectRows("the mass product", t, t->M, PETSC_TRUE, y));
  PetscCall(MeshLoad(mesh, t->form.robin, y));
  PetscCall(ExpectRows("the load", t, NULL, PETSC_TRUE, y));
  PetscCall(MatDestroy(&A[2]));
  PetscCall(VecDestroy(&nodal));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By Sylvester's law, as many eigenvalues lie above the shift as K - shift M has positive pivots. */
static PetscErrorCode CountEigenvaluesAbove(const Truth *t, PetscInt n, PetscReal shift, PetscInt *count)
{
  PetscReal *A;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(n * n, &A));
  for (PetscInt at = 0; at < t->N * t->N; at++) {
    const PetscInt i = t->unknown[at / t->N], j = t->unknown[at % t->N];

    if (i >= 0 && j >= 0) A[i * n + j] = t->K[at] - shift * t->M[at];
  }
  *count = 0;
  for (PetscInt p = 0; p < n; p++) {
    *count += !(A[p * n + p] < 0);
    for (PetscInt i = p + 1; i < n; i++)
      for (PetscInt j = p + 1; j < n; j++) A[i * n + j] -= A[i * n + p] / A[p * n + p] * A[p * n + j];
  }
  PetscCall(PetscFree(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMesh(DM dm, PetscInt nsides, const FracMGBoundary sides[], const Function *domain, Mesh **mesh)
{
  Conditions conditions = {.nsides = nsides};

  for (PetscInt i = 0; i < nsides; i++) conditions.sides[i] = sides[i];
  return MeshCreate(dm, (Resolution){1, 0}, &conditions, domain, mesh);
}

/* The bound may exceed the largest eigenvalue by the factor `slack`. */
static PetscErrorCode ExpectAssembly(DM dm, PetscInt nsides, const FracMGBoundary sides[], const Function *domain, Form form,
                                     PetscReal slack)
{
  Truth    truth = {.form = form};
  Mesh    *mesh;
  Pencil  *pencil;
  Spectrum spectrum;
  PetscInt above = 0;

  PetscFunctionBeginUser;
  PetscCall(CreateMesh(dm, nsides, sides, domain, &mesh));
  PetscCall(PencilCreateFromMesh(mesh, &form, &pencil, &spectrum));
  truth.mesh = mesh;
  PetscCall(TruthSetUp(&truth));
  PetscCall(ExpectProducts(&truth, pencil));
  PetscCall(CountEigenvaluesAbove(&truth, pencil->N, spectrum.hi * (1 + rounding), &above));
  Expect(above == 0, "%" PetscInt_FMT " eigenvalues lie above the bound %g", above, (double)spectrum.hi);
  PetscCall(CountEigenvaluesAbove(&truth, pencil->N, spectrum.hi / slack, &above));
  Expect(above > 0, "the bound %g is over %g times too high", (double)spectrum.hi, (double)slack);
  PetscCall(PetscFree5(truth.global, truth.unknown, truth.K, truth.M, truth.load));
  PetscCall(PencilDestroy(&pencil));
  PetscCall(MeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateBox(PetscInt dim, const PetscInt n[3], const FracMGBoundary sides[6], PetscBool graded, DM *da)
{
  DMBoundaryType type[3];
  PetscInt       size;
  PetscScalar   *x;
  Vec            coordinates;

  PetscFunctionBeginUser;
  for (int d = 0; d < 3; d++) type[d] = d < dim && sides[2 * d] == FRACMG_PERIODIC ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
  PetscCall(DMDACreate(PETSC_COMM_WORLD, da));
  PetscCall(DMSetDimension(*da, dim));
  PetscCall(DMDASetSizes(*da, n[0], dim > 1 ? n[1] : 1, dim > 2 ? n[2] : 1));
  PetscCall(DMDASetBoundaryType(*da, type[0], type[1], type[2]));
  PetscCall(DMDASetDof(*da, 1));
  PetscCall(DMDASetStencilWidth(*da, 0));
  PetscCall(DMSetUp(*da));
  PetscCall(DMDASetUniformCoordinates(*da, 0, 1, 0, 0.9, 0, 1.2));
  PetscCall(DMGetCoordinates(*da, &coordinates));
  PetscCall(VecGetLocalSize(coordinates, &size));
  PetscCall(VecGetArray(coordinates, &x));
  for (PetscInt i = 0; graded && i < size; i++) x[i] *= (1 + x[i]) / 2;
  PetscCall(VecRestoreArray(coordinates, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define D FRACMG_DIRICHLET
#define N FRACMG_NEUMANN
#define R FRACMG_ROBIN
#define P FRACMG_PERIODIC
static const FracMGBoundary mixtures[][6] = {
  {D, D, D, D, D, D}, {R, D, N, R, R, R}, {P, P, R, D, P, P}, {N, R, P, P, D, N}, {N, N, N, N, N, N}};
#undef D
#undef N
#undef R
#undef P

static const Form forms[] = {{&none, NULL, &wave, PETSC_FALSE},
                             {&wave, &wave, &wave, PETSC_FALSE},
                             {&twisted, NULL, &constant, PETSC_TRUE},
                             {&stepped, &constant, &stepped, PETSC_FALSE}};

static PetscErrorCode BoxesMatchTheElementLoop(void)
{
  const PetscInt sizes[][3] = {{13, 1, 1}, {14, 11, 1}, {5, 9, 4}, {2, 9, 2}};
  DM             da;

  PetscFunctionBeginUser;
  for (int size = 0; size < 4; size++)
    for (size_t mix = size < 3 ? 0 : 1; mix < PETSC_STATIC_ARRAY_LENGTH(mixtures); mix++) {
      const PetscInt dim = PetscMin(size + 1, 3);

      PetscCall(CreateBox(dim, sizes[size], mixtures[mix], (PetscBool)((mix + size) % 2), &da));
      for (int i = 0; i < 8; i++) PetscCall(ExpectAssembly(da, 2 * dim, mixtures[mix], i % 2 ? &holed : &none, forms[i / 2], 10));
      PetscCall(DMDestroy(&da));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TheBoundIsSharpOnAUniformBox(void)
{
  DM da;

  PetscFunctionBeginUser;
  for (PetscInt dim = 1; dim <= 3; dim++) {
    PetscCall(CreateBox(dim, (PetscInt[]){6, 5, 4}, mixtures[4], PETSC_FALSE, &da));
    PetscCall(ExpectAssembly(da, 1, mixtures[4], &none, (Form){&constant, &constant, &constant, PETSC_FALSE}, 1 + rounding));
    PetscCall(DMDestroy(&da));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cube of n^dim boxes with shaken nodes. Each box has a simplex for each order of stepping along the directions. */
static PetscErrorCode CreateSimplices(PetscInt dim, PetscInt n, PetscBool faces, DM *dm)
{
  const int        orders[6][3] = {{0, 1, 2}, {1, 0, 2}, {0, 2, 1}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};
  const PetscInt   nnodes = PetscGlobalRank ? 0 : PetscPowInt(n + 1, dim), stride[3] = {1, n + 1, (n + 1) * (n + 1)};
  PetscInt        *corners, ncorners                                                 = 0;
  PetscReal       *x;
  PetscPartitioner partitioner;
  DM               distributed;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(24 * nnodes, &corners, dim * nnodes, &x));
  for (PetscInt i = 0; i < nnodes; i++) {
    PetscBool lowest = PETSC_TRUE;

    for (PetscInt d = 0; d < dim; d++) {
      x[i * dim + d] = ((PetscReal)(i / stride[d] % (n + 1)) + 0.15 * PetscSinReal((PetscReal)(i * i + d))) / (PetscReal)n;
      if (i / stride[d] % (n + 1) == n) lowest = PETSC_FALSE;
    }
    for (int order = 0; lowest && order < (dim == 3 ? 6 : dim); order++) {
      corners[ncorners++] = i;
      for (PetscInt d = 0; d < dim; d++, ncorners++) corners[ncorners] = corners[ncorners - 1] + stride[orders[order][d]];
    }
  }
  PetscCall(
    DMPlexCreateFromCellListPetsc(PETSC_COMM_WORLD, dim, ncorners / (dim + 1), nnodes, dim + 1, faces, corners, dim, x, dm));
  PetscCall(PetscFree2(corners, x));
  PetscCall(DMPlexGetPartitioner(*dm, &partitioner));
  PetscCall(PetscPartitionerSetType(partitioner, PETSCPARTITIONERSIMPLE));
  PetscCall(DMPlexDistribute(*dm, 0, NULL, &distributed));
  if (!distributed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDestroy(dm));
  *dm = distributed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A node on the cube's surface is within the shaking of it. */
static PetscErrorCode ExpectSurface(DM dm, PetscInt n)
{
  PetscInt nfacets, dim;
  Mesh    *mesh;

  PetscFunctionBeginUser;
  PetscCall(CreateMesh(dm, 0, NULL, &none, &mesh));
  dim = mesh->dim;
  for (PetscInt i = 0; i < mesh->nnodes; i++) {
    PetscReal depth = 1;

    for (PetscInt d = 0; d < dim; d++) depth = PetscMin(depth, 0.5 - PetscAbsReal(mesh->x[i * dim + d] - 0.5));
    Expect((depth < 0.5 / (PetscReal)n) == (mesh->state[i] == NODE_DIRICHLET), "a node at depth %g is misjudged", (double)depth);
  }
  PetscCall(MeshDestroy(&mesh));
  PetscCall(CreateMesh(dm, 1, (FracMGBoundary[]){FRACMG_ROBIN}, &none, &mesh));
  nfacets = mesh->robin[dim - 1].n; /* points, segments or triangles */
  PetscCall(ReduceInts(mesh->comm, MPI_SUM, 1, &nfacets));
  Expect(nfacets == (dim == 3 ? 12 * n * n : dim == 2 ? 4 * n : 2), "the surface has %" PetscInt_FMT " facets", nfacets);
  PetscCall(MeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SimplicesMatchTheElementLoop(void)
{
  DM dm;

  PetscFunctionBeginUser;
  for (PetscInt dim = 1; dim <= 3; dim++)
    for (int faces = 0; faces < 2; faces++) {
      PetscCall(CreateSimplices(dim, 12 / dim, (PetscBool)faces, &dm));
      PetscCall(ExpectSurface(dm, 12 / dim));
      for (FracMGBoundary side = FRACMG_DIRICHLET; side <= FRACMG_ROBIN; side++)
        for (int i = 0; i < 6; i++) PetscCall(ExpectAssembly(dm, 1, &side, i % 2 ? &holed : &none, forms[i / 2], 4));
      PetscCall(DMDestroy(&dm));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows with a whole stencil on this rank are all equal, are their own mirror images, and share a kind with their like. */
static PetscErrorCode ExpectOneStencil(const Pencil *pencil, PetscInt size)
{
  const Pattern *p     = &pencil->pattern;
  PetscInt       model = -1, shared = 0;

  PetscFunctionBeginUser;
  for (PetscInt i = 0, previous = -2; i < p->n; i++) {
    const PetscInt first = p->first[p->kind[i]];

    if (p->ghost[p->kind[i]] - first < size) continue;
    if (model < 0) model = first;
    for (PetscInt e = 0; e < size; e++)
      for (PetscInt step = 1; step < size; step *= 3) {
        const PetscInt mirror = model + e + 2 * (1 - e / step % 3) * step;

        Expect(pencil->k[first + e] == pencil->k[mirror] && pencil->m[first + e] == pencil->m[mirror],
               "row %" PetscInt_FMT " differs", i);
      }
    if (previous == i - 1 && !memcmp(p->column + first, p->column + p->first[p->kind[previous]], size * sizeof(*p->column))) {
      Expect(p->kind[i] == p->kind[previous], "row %" PetscInt_FMT " is stored again", i);
      shared++;
    }
    previous = i;
  }
  PetscCall(ReduceInts(pencil->comm, MPI_SUM, 1, &shared));
  Expect(shared > pencil->N / 4, "only %" PetscInt_FMT " rows are shared", shared);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These boxes take several batches of points. */
static PetscErrorCode ConstantCoefficientsShareOneStencil(void)
{
  const Form form = {&constant, &constant, &constant, PETSC_FALSE};
  Spectrum   spectrum;
  Mesh      *mesh;
  Pencil    *pencil;
  DM         da;

  PetscFunctionBeginUser;
  for (PetscInt dim = 1; dim <= 3; dim++)
    for (int masked = 0; masked < 2; masked++) {
      PetscCall(CreateBox(dim, (PetscInt[]){301, 37, 11}, mixtures[1], PETSC_FALSE, &da));
      PetscCall(CreateMesh(da, 2 * dim, mixtures[1], masked ? &holed : &none, &mesh));
      PetscCall(PencilCreateFromMesh(mesh, &form, &pencil, &spectrum));
      PetscCall(ExpectOneStencil(pencil, PetscPowInt(3, dim)));
      PetscCall(PencilDestroy(&pencil));
      PetscCall(MeshDestroy(&mesh));
      PetscCall(DMDestroy(&da));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(BoxesMatchTheElementLoop), PROPERTY(TheBoundIsSharpOnAUniformBox), PROPERTY(SimplicesMatchTheElementLoop),
           PROPERTY(ConstantCoefficientsShareOneStencil))
