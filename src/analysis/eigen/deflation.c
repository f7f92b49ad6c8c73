/*
  Explicit deflation. A Krylov method sees one vector of each eigenspace, and finds others only through rounding. So each round
  projects out the pairs that are known, and searches the rest from a new start, until what it finds there no longer belongs among
  the lowest.
*/
#include "analysis/eigen/eigen.h"

/* The solves' errors are relative to a round's largest theta. One that is this much smaller waits for a later round. */
static const PetscReal widestRound = 100;
/* Times the eigensolver's tolerance: the residual at which its answer is refused, and the gap below which thetas are equal. */
static const PetscReal maxResidual = 1e3, leastGap = 10;

typedef struct {
  const Resolvent *resolvent;
  Space           *space;
  Eigensolver      eigensolver;
  Eigenpairs      *known;
  Mat              W, M;
  Vec              positive;    /* fixes the signs of the vectors */
  Vec              load, image; /* scratch of RayleighQuotient() and Keep() */
  PetscInt         round, nfound;
  Vec             *found; /* by this round's search */
  PetscReal       *theta;
} EigenSearch;

/* Projects the known vectors out of values or a load. */
static PetscErrorCode Deflate(const EigenSearch *s, PetscBool isLoad, Vec v)
{
  const Eigenpairs *known = s->known;
  PetscReal        *overlaps;
  Vec               w;

  PetscFunctionBegin;
  if (!known->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(known->n, &overlaps));
  PetscCall(SpaceGetVec(s->space, &w));
  if (!isLoad) PetscCall(PencilMultiply(s->space->pencil, v, NULL, w));
  PetscCall(VecMDot(isLoad ? v : w, known->n, known->vectors, overlaps));
  PetscCall(VecZeroEntries(w));
  PetscCall(VecMAXPY(w, known->n, overlaps, known->vectors));
  PetscCall(VecScale(w, -1));
  PetscCall(isLoad ? MatMultAdd(s->M, w, v, v) : VecAXPY(v, 1, w));
  PetscCall(SpaceRestoreVec(s->space, &w));
  PetscCall(PetscFree(overlaps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Deflated(Mat W, Vec load, Vec u)
{
  EigenSearch *s;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(W, &s));
  PetscCall(VecCopy(load, u));
  PetscCall(Deflate(s, PETSC_TRUE, u));
  PetscCall(ResolventApply(s->resolvent, 1, u, u));
  PetscCall(Deflate(s, PETSC_FALSE, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Noise with the same share in every mode, however small its cells. */
static PetscErrorCode DrawStart(EigenSearch *s, Vec start)
{
  const Pencil *pencil = s->space->pencil;
  PetscScalar  *values;
  Vec           nodal;

  PetscFunctionBegin;
  PetscCall(SpaceCreateNodalVec(s->space, &nodal));
  PetscCall(SpaceDrawNormals(s->space, 0, s->round++, nodal));
  PetscCall(SpaceGather(s->space, nodal, start));
  PetscCall(VecDestroy(&nodal));
  PetscCall(VecCopy(start, s->positive));
  PetscCall(VecAbs(s->positive));
  PetscCall(VecGetArray(start, &values));
  for (PetscInt i = 0; i < pencil->pattern.n; i++) values[i] /= PetscSqrtReal(PencilMassDiagonal(pencil, i));
  PetscCall(VecRestoreArray(start, &values));
  PetscCall(Deflate(s, PETSC_FALSE, start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One more product measures a vector's theta and residual, and takes the vector's place, since it is smoother. */
static PetscErrorCode RayleighQuotient(EigenSearch *s, Vec x, PetscReal *theta, PetscReal *residual)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(SpaceMassNorm(s->space, x, s->load, &norm));
  PetscCheck(isnormal(norm), s->space->comm, PETSC_ERR_NOT_CONVERGED, "The eigensolver gave a vector that is zero or not finite");
  PetscCall(VecScale(x, 1 / norm));
  PetscCall(VecScale(s->load, 1 / norm));
  PetscCall(MatMult_Deflated(s->W, s->load, s->image));
  PetscCall(VecDot(s->load, s->image, theta));
  PetscCall(VecAYPX(x, -*theta, s->image));
  PetscCall(SpaceMassNorm(s->space, x, s->load, residual));
  PetscCall(VecCopy(s->image, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inserts a pair in its place, and takes over the vector. Its product with a positive vector is made positive. */
static PetscErrorCode Keep(EigenSearch *s, PetscReal theta, Vec *x)
{
  Eigenpairs *known = s->known;
  PetscInt    place = known->n;
  PetscReal   before, after, sign;

  PetscFunctionBegin;
  PetscCall(SpaceMassNorm(s->space, *x, s->load, &before));
  PetscCall(VecCopy(*x, s->image));
  PetscCall(Deflate(s, PETSC_FALSE, s->image));
  PetscCall(SpaceMassNorm(s->space, s->image, s->load, &after));
  if (after < before / 2) PetscFunctionReturn(PETSC_SUCCESS); /* it came twice */
  PetscCall(VecDot(s->load, s->positive, &sign));
  PetscCall(VecAXPBY(*x, (sign < 0 ? -1 : 1) / after, 0, s->image));
  PetscCall(ReserveHuge(known->n + 1, &known->theta));
  PetscCall(ReserveHuge(known->n + 1, &known->vectors));
  for (; place > 0 && known->theta[place - 1] < theta; place--) {
    known->theta[place]   = known->theta[place - 1];
    known->vectors[place] = known->vectors[place - 1];
  }
  known->theta[place]   = theta;
  known->vectors[place] = *x;
  known->n++;
  *x = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Asks for s->nfound more pairs, and gives the largest theta among them. */
static PetscErrorCode RunRound(EigenSearch *s, PetscReal *largest)
{
  PetscReal worst = 0, residual = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < s->nfound; i++)
    if (!s->found[i]) PetscCall(VecDuplicate(s->positive, &s->found[i]));
  PetscCall(DrawStart(s, s->found[0]));
  PetscCall(s->eigensolver.find(s->W, s->M, s->nfound, s->eigensolver.rtol, s->found, s->eigensolver.ctx));
  *largest = 0;
  for (PetscInt i = 0; i < s->nfound; i++) {
    PetscCall(RayleighQuotient(s, s->found[i], &s->theta[i], &residual));
    *largest = PetscMax(*largest, s->theta[i]);
    worst    = PetscMax(worst, residual);
  }
  PetscCheck(*largest > 0 && worst <= maxResidual * s->eigensolver.rtol * *largest, s->space->comm, PETSC_ERR_NOT_CONVERGED,
             "The eigensolver did not converge: it left a relative residual of %.1e",
             (double)(worst / PetscMax(*largest, DBL_MIN)));
  for (PetscInt i = 0; i < s->nfound; i++)
    if (s->theta[i] >= *largest / widestRound) PetscCall(Keep(s, s->theta[i], &s->found[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nothing that is left lies above a round's largest theta, so the known pairs down to that are certain. */
static PetscErrorCode Run(EigenSearch *s, PetscInt n)
{
  const Eigenpairs *known   = s->known;
  const PetscInt    N       = s->space->pencil->N;
  PetscInt          certain = 0;

  PetscFunctionBegin;
  while (certain < n && known->n < N) {
    const PetscBool checks  = (PetscBool)(known->n >= n && s->nfound > 1);
    PetscReal       largest = 0;

    s->nfound = checks ? 1 : PetscMin(n - (known->n < n ? known->n : certain), N - known->n);
    PetscCall(RunRound(s, &largest));
    while (certain < known->n && known->theta[certain] >= largest * (1 - leastGap * s->eigensolver.rtol)) certain++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EigenpairsFind(const Resolvent *resolvent, Eigensolver eigensolver, PetscInt n, Eigenpairs *pairs)
{
  Pencil        *pencil = resolvent->op->space->pencil;
  EigenSearch    s      = {resolvent, resolvent->op->space, eigensolver, .known = pairs};
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(PencilGetMatrices(pencil, NULL, &s.M));
  PetscCall(MatCreateShell(pencil->comm, pencil->pattern.n, pencil->pattern.n, pencil->N, pencil->N, &s, &s.W));
  PetscCall(MatShellSetOperation(s.W, MATOP_MULT, (AnyFunction)MatMult_Deflated));
  PetscCall(MatSetOption(s.W, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(SpaceCreateVec(s.space, &s.positive));
  PetscCall(SpaceCreateVec(s.space, &s.load));
  PetscCall(SpaceCreateVec(s.space, &s.image));
  PetscCall(PetscCalloc2(n, &s.found, n, &s.theta));
  status = Run(&s, n);
  for (PetscInt i = 0; i < n; i++) PetscCall(VecDestroy(&s.found[i]));
  PetscCall(PetscFree2(s.found, s.theta));
  PetscCall(VecDestroy(&s.positive));
  PetscCall(VecDestroy(&s.load));
  PetscCall(VecDestroy(&s.image));
  PetscCall(MatDestroy(&s.W));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EigenpairsReset(Eigenpairs *pairs)
{
  PetscFunctionBegin;
  for (; pairs->n > 0; pairs->n--) PetscCall(VecDestroy(&pairs->vectors[pairs->n - 1]));
  FreeHuge(pairs->theta);
  FreeHuge(pairs->vectors);
  PetscFunctionReturn(PETSC_SUCCESS);
}
