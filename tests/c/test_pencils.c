/* Coarse pencils, against PETSc's products of AIJ matrices. */
#include "check.h"
#include "core/grid/coarsening.h"
#include "core/sparse/galerkin.h"
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "mat/pencil/galerkin.h"
#include "mat/pencil/usermatrices.h"
#include "plugin/coarsen/pencils.h"

typedef struct {
  PetscInt    dim, n[3];
  const char *ends; /* for each direction: d for Dirichlet, n for Neumann, p for periodic */
  PetscReal   grading;
} Box;

static const Box boxes[] = {{1, {301}, "d", 1.001},         {1, {256}, "p", 1},          {2, {63, 63}, "dd", 1},
                            {2, {50, 37}, "nd", 1.01},      {2, {36, 41}, "pn", 1},      {2, {2, 150}, "np", 1},
                            {3, {17, 14, 12}, "dnd", 1.02}, {3, {12, 13, 16}, "ppn", 1}, {3, {30, 1, 30}, "ddn", 1}};

static PetscErrorCode CreateGrid(const Box *box, Grid **grid)
{
  PetscInt    nranks[3] = {1, 1, 1};
  PetscMPIInt size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  nranks[0] = size % 2 ? 1 : 2;
  nranks[box->dim - 1] *= size / nranks[0];
  PetscCall(GridCreate(PETSC_COMM_WORLD, box->dim, box->n, nranks, grid));
  for (PetscInt d = 0; d < box->dim; d++) {
    Direction *along = &(*grid)->along[d];

    for (PetscInt i = 0; i <= along->n; i++) along->width[i] = 0.1 * (PetscReal)(d + 2) * PetscPowRealInt(box->grading, i);
    if (box->ends[d] == 'n') along->width[0] = along->width[along->n] = 0;
    along->periodic = (PetscBool)(box->ends[d] == 'p');
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A copy with the same pattern, scaled on both sides by noise if it is to vary. */
static PetscErrorCode Vary(Mat A, PetscBool vary, Mat *B)
{
  Vec scale;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, B));
  PetscCall(MatCreateVecs(A, &scale, NULL));
  PetscCall(FillWithNoise(scale));
  PetscCall(VecShift(scale, 9));
  if (vary) PetscCall(MatDiagonalScale(*B, scale, scale));
  PetscCall(VecDestroy(&scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pencil on the box that is not flagged as a Laplacian. */
static PetscErrorCode CreatePencil(const Box *box, PetscBool vary, Pencil **pencil)
{
  Pencil      *laplacian;
  PencilWriter writer;
  Grid        *grid;
  Mat          K, varied;
  Aligned      k;

  PetscFunctionBeginUser;
  PetscCall(CreateGrid(box, &grid));
  PetscCall(PencilCreateLaplacian(grid, &laplacian));
  PetscCall(PencilGetMatrices(laplacian, &K, NULL));
  PetscCall(Vary(K, vary, &varied));
  PetscCall(PencilAlign(laplacian, varied, &k));
  PetscCall(PencilWriterCreate(PETSC_COMM_WORLD, laplacian->pattern.n, 0, &writer));
  for (PetscInt i = 0; i < laplacian->pattern.n; i++) {
    const PetscInt first = laplacian->pattern.first[laplacian->pattern.kind[i]], n = k.first[i + 1] - k.first[i];
    PetscInt       columns[27];

    for (PetscInt j = 0; j < n; j++) columns[j] = PencilColumn(laplacian, i, first + j);
    PetscCall(PencilWriterReserve(&writer, n));
    PencilWriterAddRow(&writer, n, columns, k.value + k.first[i], laplacian->m + first);
  }
  PetscCall(PencilWriterFinish(&writer, pencil));
  (*pencil)->geometry = (PencilGeometry){.grid = grid, .diffusion = {1, 1, 1}, .smooth = PETSC_TRUE};
  FreeHuge(k.first);
  FreeHuge(k.value);
  PetscCall(MatDestroy(&varied));
  PetscCall(PencilDestroy(&laplacian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks coarse x = P' fine P x for a random x. */
static PetscErrorCode ExpectProduct(const char what[], Mat fine, Mat P, Mat coarse)
{
  PetscReal size, difference, pNorms[2];
  Vec       x, expected, actual, up, image;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(P, &expected, &up));
  PetscCall(VecDuplicate(expected, &actual));
  PetscCall(VecDuplicate(up, &image));
  PetscCall(CreateNoise(expected, &x));
  PetscCall(MatMult(P, x, up));
  PetscCall(MatMult(fine, up, image));
  PetscCall(MatMultTranspose(P, image, expected));
  PetscCall(MatMult(coarse, x, actual));
  PetscCall(VecAXPY(actual, -1, expected));
  PetscCall(VecNorm(actual, NORM_INFINITY, &difference));
  PetscCall(MatNorm(fine, NORM_INFINITY, &size));
  PetscCall(MatNorm(P, NORM_1, &pNorms[0]));
  PetscCall(MatNorm(P, NORM_INFINITY, &pNorms[1]));
  size *= pNorms[0] * pNorms[1];
  Expect(difference < 1e-14 * size, "%s: the product is off by %g", what, (double)(difference / size));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&expected));
  PetscCall(VecDestroy(&actual));
  PetscCall(VecDestroy(&up));
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares the product of a third matrix along the pattern with that of its AIJ form, which it checks too. */
static PetscErrorCode ExpectAlignedProduct(Pencil *fine, Mat P, Pencil *coarse)
{
  Aligned aligned[3];
  Mat     M, V, product = NULL;

  PetscFunctionBeginUser;
  PetscCall(PencilGetMatrices(fine, NULL, &M));
  PetscCall(Vary(M, PETSC_TRUE, &V));
  PetscCall(Galerkin(V, P, &product));
  PetscCall(ExpectProduct("V", V, P, product));
  PetscCall(PencilAlign(fine, V, &aligned[0]));
  PetscCall(PencilGalerkinAligned(fine, aligned[0], P, coarse, &aligned[1]));
  PetscCall(PencilAlign(coarse, product, &aligned[2]));
  for (PetscInt i = 0; i < coarse->pattern.n; i++) {
    PetscReal size = 0, difference = 0;

    for (PetscInt e = aligned[2].first[i]; e < aligned[2].first[i + 1]; e++) {
      size += PetscAbsScalar(aligned[2].value[e]);
      difference += PetscAbsScalar(aligned[1].value[e] - aligned[2].value[e]);
    }
    Expect(difference < 1e-13 * size, "Row %" PetscInt_FMT " of the aligned product is off by %g", i, (double)(difference / size));
  }
  for (int a = 0; a < 3; a++) {
    FreeHuge(aligned[a].first);
    FreeHuge(aligned[a].value);
  }
  PetscCall(MatDestroy(&V));
  PetscCall(MatDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coarsen(Pencil *pencil, PetscBool geometric, PetscReal flopBudget, const CoarsePencils **pencils)
{
  HierarchyOptions options = {0};

  PetscFunctionBeginUser;
  PetscCall(PCCreate(PETSC_COMM_WORLD, &options.owner));
  PetscCall(CoarsePencilsGet(pencil, geometric, flopBudget, &options, pencils));
  PetscCall(PCDestroy(&options.owner));
  Expect((*pencils)->n > 0, "There is no coarse level");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectLevels(Pencil *pencil, PetscBool geometric)
{
  const CoarsePencils *pencils;

  PetscFunctionBeginUser;
  PetscCall(Coarsen(pencil, geometric, 0, &pencils));
  for (PetscInt l = 0; l < pencils->n; pencil = pencils->pencil[l++]) {
    Mat fine[2], coarse[2];

    PetscCall(PencilGetMatrices(pencil, &fine[0], &fine[1]));
    PetscCall(PencilGetMatrices(pencils->pencil[l], &coarse[0], &coarse[1]));
    PetscCall(ExpectProduct("K", fine[0], pencils->P[l], coarse[0]));
    PetscCall(ExpectProduct("M", fine[1], pencils->P[l], coarse[1]));
    PetscCall(ExpectAlignedProduct(pencil, pencils->P[l], pencils->pencil[l]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoarsePencilsAreGalerkinProducts(void)
{
  PetscFunctionBeginUser;
  for (size_t b = 0; b < sizeof(boxes) / sizeof(*boxes); b++)
    for (int vary = 0; vary < 2; vary++) {
      Pencil *pencil;

      PetscCall(CreatePencil(&boxes[b], (PetscBool)vary, &pencil));
      PetscCall(ExpectLevels(pencil, PETSC_TRUE));
      PetscCall(ExpectLevels(pencil, PETSC_FALSE));
      pencil->geometry.laplacian = (PetscBool)!vary; /* its coarse levels are then discretised afresh, which tests P */
      if (!vary) PetscCall(ExpectLevels(pencil, PETSC_TRUE));
      PetscCall(PencilDestroy(&pencil));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConstantStencilsStaySharedAndMirrored(void)
{
  const CoarsePencils *pencils;
  Pencil              *pencil;

  PetscFunctionBeginUser;
  PetscCall(CreatePencil(&(Box){2, {255, 255}, "dd", 1}, PETSC_FALSE, &pencil));
  PetscCall(Coarsen(pencil, PETSC_TRUE, 0, &pencils));
  for (PetscInt l = 0; l < 2; l++) {
    const Pencil    *level = pencils->pencil[l];
    const Pattern   *p     = &level->pattern;
    const Direction *along = level->geometry.grid->along;
    const PetscInt   nx = DirectionEnd(&along[0]) - DirectionBegin(&along[0]), middle = p->n / nx / 2 * nx + nx / 2;

    Expect(p->kind[middle + nx / 4] == p->kind[middle - nx / 4], "Level %" PetscInt_FMT " shares no rows", l);
    for (PetscInt e = p->first[p->kind[middle]]; e < p->first[p->kind[middle] + 1]; e += 3)
      Expect(level->k[e] == level->k[e + 2] && level->m[e] == level->m[e + 2], "Level %" PetscInt_FMT " is not mirrored", l);
  }
  PetscCall(PencilDestroy(&pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without Dirichlet sides the constants have no energy, so every level must interpolate them. */
static PetscErrorCode ClassicalLevelsShrinkAndKeepConstants(void)
{
  const CoarsePencils *pencils;
  Pencil              *pencil;
  PetscInt             total = 0;

  PetscFunctionBeginUser;
  PetscCall(CreatePencil(&(Box){2, {90, 70}, "nn", 1.03}, PETSC_FALSE, &pencil));
  PetscCall(Coarsen(pencil, PETSC_FALSE, 0, &pencils));
  for (PetscInt l = 0; l < pencils->n; l++) {
    Vec ones, image, expected;

    PetscCall(MatCreateVecs(pencils->P[l], &ones, &image));
    PetscCall(VecDuplicate(image, &expected));
    PetscCall(VecSet(ones, 1));
    PetscCall(VecSet(expected, 1));
    PetscCall(MatMult(pencils->P[l], ones, image));
    PetscCall(ExpectClose("P 1", image, expected, 1e-9));
    PetscCall(VecDestroy(&ones));
    PetscCall(VecDestroy(&image));
    PetscCall(VecDestroy(&expected));
    total += pencils->pencil[l]->N;
  }
  Expect(total < pencil->N && pencils->pencil[pencils->n - 1]->N <= SMALL_LEVEL, "The coarse levels have %" PetscInt_FMT " nodes",
         total);
  PetscCall(PencilDestroy(&pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The five-point Laplacian with M = I. On every fifth line, three adjacent nodes also carry the stiffness c v v' with v = (1, -2,
  1), which is that of a triangle whose angle at the middle node is nearly 180°.
*/
static PetscErrorCode CreateSliverPencil(Pencil **pencil)
{
  const PetscInt  side = 30, N = side * side, corner = 10;
  const PetscReal c = 100, v[] = {1, -2, 1};
  PetscInt        n = PETSC_DECIDE, first, total = N;
  PencilWriter    writer;

  PetscFunctionBeginUser;
  PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &n, &total));
  PetscCall(FirstOwned(PETSC_COMM_WORLD, n, &first));
  PetscCall(PencilWriterCreate(PETSC_COMM_WORLD, n, 8 * (PetscInt64)n, &writer));
  for (PetscInt i = first; i < first + n; i++) {
    const PetscInt x = i % side, y = i / side, vertex = x - corner;
    const PetscInt neighbours[] = {x > 0 ? i - 1 : -1, x < side - 1 ? i + 1 : -1, i - side, y < side - 1 ? i + side : -1};
    PetscInt       columns[8] = {i}, count = 1;
    PetscScalar    k[8] = {4}, m[8] = {1};

    for (int j = 0; j < 4; j++) {
      columns[count] = neighbours[j];
      k[count]       = -1;
      count += neighbours[j] >= 0;
    }
    for (PetscInt j = 0; y % 5 == 2 && vertex >= 0 && vertex < 3 && j < 3; j++) {
      columns[count] = i - vertex + j;
      k[count++]     = c * v[vertex] * v[j];
    }
    PencilWriterAddRow(&writer, count, columns, k, m);
  }
  PetscCall(PencilWriterFinish(&writer, pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectLevelsOfNewPencil(const CoarsePencils *actual, PetscReal flopBudget)
{
  const CoarsePencils *expected;
  Pencil              *pencil;

  PetscFunctionBeginUser;
  PetscCall(CreateSliverPencil(&pencil));
  PetscCall(Coarsen(pencil, PETSC_FALSE, flopBudget, &expected));
  Expect(actual->n == expected->n, "A budget of %g gives another number of levels", (double)flopBudget);
  for (PetscInt l = 0; l < actual->n; l++) {
    PetscBool equal = (PetscBool)(actual->pencil[l]->N == expected->pencil[l]->N);

    if (equal) PetscCall(MatEqual(actual->P[l], expected->P[l], &equal));
    Expect(equal, "A budget of %g gives another interpolation on level %" PetscInt_FMT, (double)flopBudget, l);
  }
  PetscCall(PencilDestroy(&pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sequence has every change between no budget, one that is too small and one that suffices. */
static PetscErrorCode LevelsDependOnTheLastBudgetAlone(void)
{
  const PetscReal      scant = 1, ample = 1e12, budgets[] = {0, ample, 0, scant, ample, scant, 0};
  const CoarsePencils *pencils;
  Pencil              *pencil;

  PetscFunctionBeginUser;
  PetscCall(CreateSliverPencil(&pencil));
  for (size_t b = 0; b < PETSC_STATIC_ARRAY_LENGTH(budgets); b++) {
    PetscObjectId before, after;

    PetscCall(Coarsen(pencil, PETSC_FALSE, budgets[b], &pencils));
    Expect(pencil->slivers && !pencil->thin, "The pencil must have a few slivers, whatever the budget");
    Expect(pencils->report.nslivers == (budgets[b] == ample ? 18 : 0) && pencils->report.sweeps == (budgets[b] == scant ? 2 : 1),
           "A budget of %g keeps %" PetscInt_FMT " sliver nodes", (double)budgets[b], pencils->report.nslivers);
    PetscCall(ExpectLevelsOfNewPencil(pencils, budgets[b]));
    PetscCall(PetscObjectGetId((PetscObject)pencils->P[0], &before));
    PetscCall(Coarsen(pencil, PETSC_FALSE, budgets[b], &pencils));
    PetscCall(PetscObjectGetId((PetscObject)pencils->P[0], &after));
    Expect(before == after, "An unchanged budget of %g must keep the levels", (double)budgets[b]);
  }
  PetscCall(PencilDestroy(&pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A ring with couplings at a distance of `reach`, and one-sided entries of size `skew` all over. The second rank has no row. */
static PetscErrorCode CreateRing(PetscInt reach, PetscReal skew, Mat *A)
{
  PetscInt first, end, N;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PetscGlobalRank == 1 ? 0 : 20, PetscGlobalRank == 1 ? 0 : 20, PETSC_DETERMINE,
                         PETSC_DETERMINE, 4, NULL, 4, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  PetscCall(MatGetSize(*A, &N, NULL));
  for (PetscInt i = first; i < end; i++)
    PetscCall(MatSetValues(*A, 1, &i, 4, (PetscInt[]){i, (i + reach) % N, (i + N - reach) % N, (7 * i + reach) % N},
                           (PetscScalar[]){(PetscReal)(3 + i % 4), -1, -1, skew}, ADD_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UserMatricesAreSymmetrisedOrRefused(void)
{
  Mat           given[2], stored[2], skewed, sum;
  UserMatrices *user;
  PetscReal     difference;

  PetscFunctionBeginUser;
  for (int a = 0; a < 2; a++) PetscCall(CreateRing(a + 1, 1e-7, &given[a]));
  PetscCall(UserMatricesCreate(given[0], given[1], NULL, &user));
  PetscCall(PencilGetMatrices(user->pencil, &stored[0], &stored[1]));
  for (int a = 0; a < 2; a++) {
    PetscCall(MatTranspose(given[a], MAT_INITIAL_MATRIX, &sum));
    PetscCall(MatAXPY(sum, 1, given[a], DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatAXPY(sum, -2, stored[a], DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatNorm(sum, NORM_INFINITY, &difference));
    Expect(difference == 0, "The symmetric part is off by %g", (double)difference);
    PetscCall(MatDestroy(&sum));
  }
  PetscCall(UserMatricesDestroy(&user));
  PetscCall(CreateRing(1, 1e-4, &skewed));
  ExpectError(UserMatricesCreate(skewed, given[1], NULL, &user), "K is not symmetric");
  ExpectError(UserMatricesCreate(given[0], skewed, NULL, &user), "M is not symmetric");
  PetscCall(MatDestroy(&skewed));
  for (int a = 0; a < 2; a++) PetscCall(MatDestroy(&given[a]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(CoarsePencilsAreGalerkinProducts), PROPERTY(ClassicalLevelsShrinkAndKeepConstants),
           PROPERTY(LevelsDependOnTheLastBudgetAlone), PROPERTY(UserMatricesAreSymmetrisedOrRefused),
           PROPERTY(ConstantStencilsStaySharedAndMirrored))
