/*
  The problem of examples/graded.c on n by n lines of m nodes, without its Dirichlet nodes, with a unit flux at the bottom. It is
  solved to 1e-8 by PETSc's CG on an AIJ matrix, or with -pfmg by hypre's CG and PFMG on their own symmetric storage.

  -isotropic makes the layers even, and -vary multiplies the conductances by a smooth function of x and y. With -again the values
  are then scaled, and the system solved once more. It prints its figures as JSON.
*/
#include <HYPRE_struct_ls.h>
#include <malloc.h>
#include <petscdmda.h>
#include <petscksp.h>

typedef struct {
  PetscInt   n, m;
  PetscReal  s;
  PetscBool  isotropic, vary;
  PetscReal *across, *up; /* the conductances of each layer */
} Problem;

typedef struct {
  PetscLogDouble seconds, setUp, again, matrixBytes, pcBytes;
  PetscInt       iterations;
  PetscReal      sum, norm; /* of the solution */
} Figures;

static const PetscReal rtol = 1e-8;

static PetscReal Height(const Problem *p, PetscInt l)
{
  const PetscReal share = (PetscReal)PetscMax(l, 0) / (PetscReal)p->m;

  return p->isotropic ? share : 2 * PetscPowReal(share, 1.5 / p->s + 0.1);
}

static PetscErrorCode FindLayers(Problem *p)
{
  const PetscReal e = 2 * p->s, area = 1 / PetscSqr((PetscReal)p->n + 1);

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(p->m, &p->across, p->m, &p->up));
  for (PetscInt l = 0; l < p->m; l++) {
    const PetscReal below = Height(p, l - 1), y = Height(p, l), above = Height(p, l + 1);

    p->across[l] = (PetscPowReal((y + above) / 2, 2 - e) - PetscPowReal((below + y) / 2, 2 - e)) / (2 - e);
    p->up[l]     = area * e / (PetscPowReal(above, e) - PetscPowReal(y, e));
  }
  PetscFunctionReturn(0);
}

/* The conductance from a node to the next one in direction d. */
static PetscReal Conductance(const Problem *p, const PetscInt at[3], int d)
{
  const PetscReal x = ((PetscReal)at[0] + (d == 0 ? 0.5 : 0)) / (PetscReal)p->n;
  const PetscReal y = ((PetscReal)at[1] + (d == 1 ? 0.5 : 0)) / (PetscReal)p->n;

  if (at[2] < 0) return 0;
  return (d == 2 ? p->up : p->across)[at[2]] * (p->vary ? 1 + x * x + x * y : 1);
}

/* A row's entries: on the diagonal, then towards the low and the high side of each direction. Returns its load. */
static PetscReal GetRow(const Problem *p, const PetscInt at[3], PetscScalar values[7])
{
  values[0] = 0;
  for (int side = 0; side < 6; side++) {
    const int d        = side / 2;
    PetscInt  lower[3] = {at[0], at[1], at[2]};
    PetscReal c;

    lower[d] -= !(side % 2);
    c = Conductance(p, lower, d);
    values[0] += c;
    values[1 + side] = lower[d] >= 0 && lower[d] + 1 < (d == 2 ? p->m : p->n) ? -c : 0;
  }
  return at[2] ? 0 : 1 / PetscSqr((PetscReal)p->n + 1);
}

static PetscErrorCode SetRow(const Problem *p, const PetscInt at[3], Mat A, PetscScalar *load)
{
  MatStencil  columns[7] = {{.i = at[0], .j = at[1], .k = at[2]}};
  PetscScalar values[7];
  PetscInt    n = 1;

  PetscFunctionBeginUser;
  *load = GetRow(p, at, values);
  for (int side = 0; side < 6; side++) {
    PetscInt next[3] = {at[0], at[1], at[2]};

    if (values[1 + side] == 0) continue;
    next[side / 2] += side % 2 ? 1 : -1;
    columns[n]  = (MatStencil){.i = next[0], .j = next[1], .k = next[2]};
    values[n++] = values[1 + side];
  }
  PetscCall(MatSetValuesStencil(A, 1, columns, n, columns, values, INSERT_VALUES));
  PetscFunctionReturn(0);
}

static PetscErrorCode Assemble(const Problem *p, Mat *A, Vec *b)
{
  PetscScalar ***load;
  DMDALocalInfo  grid;
  DM             da;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate3d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, p->n, p->n,
                         p->m, PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, NULL, &da));
  PetscCall(DMSetFromOptions(da));
  PetscCall(DMSetUp(da));
  PetscCall(DMCreateMatrix(da, A));
  PetscCall(DMCreateGlobalVector(da, b));
  PetscCall(DMDAGetLocalInfo(da, &grid));
  PetscCall(DMDAVecGetArray(da, *b, &load));
  for (PetscInt k = grid.zs; k < grid.zs + grid.zm; k++)
    for (PetscInt j = grid.ys; j < grid.ys + grid.ym; j++)
      for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++) PetscCall(SetRow(p, (PetscInt[]){i, j, k}, *A, &load[k][j][i]));
  PetscCall(DMDAVecRestoreArray(da, *b, &load));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(DMDestroy(&da));
  PetscFunctionReturn(0);
}

/* Gives the time of the set-up, and of the set-up and solve. */
static PetscErrorCode TimeSolve(KSP ksp, Vec b, Vec u, PetscLogDouble *setUp, PetscLogDouble *seconds)
{
  double start;

  PetscFunctionBeginUser;
  PetscCall(PetscBarrier((PetscObject)ksp));
  start = MPI_Wtime();
  PetscCall(KSPSetUp(ksp));
  *setUp = MPI_Wtime() - start;
  PetscCall(KSPSolve(ksp, b, u));
  *seconds = MPI_Wtime() - start;
  PetscFunctionReturn(0);
}

/* The PC's memory is what the process has gained after the solve, less CG's three vectors. */
static PetscErrorCode SolveByPETSc(const Problem *p, PetscBool again, Figures *f)
{
  PetscLogDouble before, seconds;
  PetscInt       n;
  MatInfo        info;
  KSP            ksp;
  Mat            A;
  Vec            b, u;

  PetscFunctionBeginUser;
  PetscCall(Assemble(p, &A, &b));
  PetscCall(VecDuplicate(b, &u));
  PetscCall(VecCopy(b, u));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_NATURAL));
  PetscCall(KSPSetTolerances(ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, 200));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  (void)malloc_trim(0);
  PetscCall(PetscMemoryGetCurrentUsage(&before));
  PetscCall(TimeSolve(ksp, b, u, &f->setUp, &f->seconds));
  PetscCall(PetscMemoryGetCurrentUsage(&f->pcBytes));
  PetscCall(MatGetLocalSize(A, &n, NULL));
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  f->pcBytes -= before + 3.0 * (double)n * sizeof(PetscScalar);
  f->matrixBytes = info.nz_used * (sizeof(PetscScalar) + sizeof(PetscInt)) + (double)n * sizeof(PetscInt);
  PetscCall(KSPGetIterationNumber(ksp, &f->iterations));
  PetscCall(VecSum(u, &f->sum));
  PetscCall(VecNorm(u, NORM_2, &f->norm));
  if (again) PetscCall(MatScale(A, 1.5));
  if (again) PetscCall(KSPSetOperators(ksp, A, A));
  if (again) PetscCall(TimeSolve(ksp, b, u, &f->again, &seconds));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(0);
}

typedef struct {
  HYPRE_Int           low[3], high[3];
  HYPRE_StructGrid    grid;
  HYPRE_StructStencil stencil;
  HYPRE_StructMatrix  A;
  HYPRE_StructVector  b, u;
} Structured;

static void CreateStructured(const Problem *p, Structured *h)
{
  HYPRE_Int offsets[4][3] = {{0, 0, 0}, {-1, 0, 0}, {0, -1, 0}, {0, 0, -1}};

  *h = (Structured){.high = {(HYPRE_Int)p->n - 1, (HYPRE_Int)p->n - 1, (HYPRE_Int)p->m - 1}};
  HYPRE_StructGridCreate(MPI_COMM_SELF, 3, &h->grid);
  HYPRE_StructGridSetExtents(h->grid, h->low, h->high);
  HYPRE_StructGridAssemble(h->grid);
  HYPRE_StructStencilCreate(3, 4, &h->stencil);
  for (int e = 0; e < 4; e++) HYPRE_StructStencilSetElement(h->stencil, e, offsets[e]);
  HYPRE_StructMatrixCreate(MPI_COMM_SELF, h->grid, h->stencil, &h->A);
  HYPRE_StructMatrixSetSymmetric(h->A, 1);
  HYPRE_StructMatrixInitialize(h->A);
  HYPRE_StructVectorCreate(MPI_COMM_SELF, h->grid, &h->b);
  HYPRE_StructVectorCreate(MPI_COMM_SELF, h->grid, &h->u);
  HYPRE_StructVectorInitialize(h->b);
  HYPRE_StructVectorInitialize(h->u);
}

/* The work array has five numbers for each node. */
static void FillStructured(const Problem *p, Structured *h, PetscScalar work[])
{
  const PetscInt N = p->n * p->n * p->m;

  for (PetscInt r = 0; r < N; r++) {
    PetscScalar values[7];

    work[4 * N + r] = GetRow(p, (PetscInt[]){r % p->n, r / p->n % p->n, r / p->n / p->n}, values);
    for (int e = 0; e < 4; e++) work[4 * r + e] = values[e ? 2 * e - 1 : 0];
  }
  HYPRE_StructMatrixSetBoxValues(h->A, h->low, h->high, 4, (HYPRE_Int[]){0, 1, 2, 3}, work);
  HYPRE_StructVectorSetBoxValues(h->b, h->low, h->high, work + 4 * N);
  HYPRE_StructMatrixAssemble(h->A);
  HYPRE_StructVectorAssemble(h->b);
  HYPRE_StructVectorAssemble(h->u);
}

/* Red-black Gauss-Seidel, on coarse operators that keep the stencil, is PFMG's fastest setting here. */
static void TimePFMG(const Structured *h, Figures *f)
{
  const double       start = MPI_Wtime();
  HYPRE_StructSolver cg, pfmg;
  HYPRE_Int          iterations;

  HYPRE_StructPFMGCreate(MPI_COMM_SELF, &pfmg);
  HYPRE_StructPFMGSetRelaxType(pfmg, 2);
  HYPRE_StructPFMGSetRAPType(pfmg, 1);
  HYPRE_StructPFMGSetMaxIter(pfmg, 1);
  HYPRE_StructPFMGSetTol(pfmg, 0);
  HYPRE_StructPFMGSetZeroGuess(pfmg);
  HYPRE_StructPCGCreate(MPI_COMM_SELF, &cg);
  HYPRE_StructPCGSetTol(cg, rtol);
  HYPRE_StructPCGSetMaxIter(cg, 200);
  HYPRE_StructPCGSetPrecond(cg, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, pfmg);
  HYPRE_StructPCGSetup(cg, h->A, h->b, h->u);
  f->setUp = MPI_Wtime() - start;
  HYPRE_StructPCGSolve(cg, h->A, h->b, h->u);
  f->seconds = MPI_Wtime() - start;
  HYPRE_StructPCGGetNumIterations(cg, &iterations);
  f->iterations = iterations;
  HYPRE_StructPCGDestroy(cg);
  HYPRE_StructPFMGDestroy(pfmg);
}

static PetscErrorCode SolveByPFMG(const Problem *p, Figures *f)
{
  const PetscInt N = p->n * p->n * p->m;
  PetscScalar   *work;
  Structured     h;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(5 * (size_t)N, &work));
  HYPRE_Init();
  CreateStructured(p, &h);
  FillStructured(p, &h, work);
  TimePFMG(&h, f);
  HYPRE_StructVectorGetBoxValues(h.u, h.low, h.high, work);
  for (PetscInt r = 0; r < N; r++) {
    f->sum += work[r];
    f->norm += work[r] * work[r];
  }
  f->norm = PetscSqrtReal(f->norm);
  HYPRE_StructVectorDestroy(h.u);
  HYPRE_StructVectorDestroy(h.b);
  HYPRE_StructMatrixDestroy(h.A);
  HYPRE_StructStencilDestroy(h.stencil);
  HYPRE_StructGridDestroy(h.grid);
  PetscCall(PetscFree(work));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  Problem   p = {.n = 127, .m = 64, .s = 0.15};
  Figures   f = {0};
  PetscBool pfmg, again;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &p.n, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-m", &p.m, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-s", &p.s, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-isotropic", &p.isotropic));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-vary", &p.vary));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pfmg", &pfmg));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-again", &again));
  if (p.isotropic) p.s = 0.5;
  PetscCall(FindLayers(&p));
  PetscCall(pfmg ? SolveByPFMG(&p, &f) : SolveByPETSc(&p, again, &f));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "{\"seconds\": %e, \"set_up\": %e, \"again\": %e, \"iterations\": %" PetscInt_FMT ", \"matrix_bytes\": %e, "
                        "\"pc_bytes\": %e, \"sum\": %.15e, \"norm\": %.15e}\n",
                        f.seconds, f.setUp, f.again, f.iterations, f.matrixBytes, f.pcBytes, (double)f.sum, (double)f.norm));
  PetscCall(PetscFree2(p.across, p.up));
  PetscCall(PetscFinalize());
  return 0;
}
