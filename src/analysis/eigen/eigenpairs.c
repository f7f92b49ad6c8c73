/* The lowest eigenpairs of L^s + V, with users' vectors. */
#include "analysis/eigen/eigen.h"
#include "core/sys/collective.h"

/* Of the axis tolerance. An eigenvector's error is that of the operator over the relative gap, which is often a hundredth. */
static const PetscReal ofAxis = 1e-2, ofEigensolver = 1e-3, ofSolves = 1e-4;
static const PetscReal tightestSolve = 1e-13;
/* Of the diagonal of a user's K. Weak links give it eigenvalues so low that rounding would spoil solves that are shifted by no
 * more. */
static const PetscReal leastShift = 1e-8;

/*
  Without V the eigenvectors are those of L, whose solves are cheapest and whose gaps are widest. A deep and narrow well lies far
  below the eigenvalues, and narrows their gaps in the resolvent.
*/
static Resolvent ChooseResolvent(const Operator *op, PetscReal lo)
{
  const PetscReal rtol = ofSolves * op->space->settings->rtol, low = PowersAt(&op->powers, lo), shallow = 100 * low;

  if (!op->V) return (Resolvent){op, SinglePower(1), lo, .rtol = PetscMax(rtol, tightestSolve)};
  return (Resolvent){op, .shift = low - op->lowestV,
                     .rtol = PetscMax(rtol * shallow / PetscMax(shallow, -op->lowestV), tightestSolve)};
}

/* The least of the ranks' values, and whether this rank is the first that has it. */
static PetscErrorCode FindLeast(MPI_Comm comm, PetscReal value, PetscReal *least, PetscBool *own)
{
  PetscMPIInt rank;
  PetscInt    owner;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  *least = value;
  PetscCall(ReduceReals(comm, MPIU_MIN, 1, least));
  owner = value == *least ? rank : PETSC_MAX_INT;
  PetscCall(ReduceInts(comm, MPI_MIN, 1, &owner));
  *own = (PetscBool)(owner == rank);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes a vector over the rows, or else 0, and on this rank the unit vector of a decoupled row unless that is -1. */
static PetscErrorCode WriteVector(const Space *space, Vec rows, PetscInt decoupled, Vec vector)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(vector));
  PetscCall(VecGetArray(vector, &values));
  if (decoupled >= 0) values[space->decoupled[decoupled].node] = 1 / PetscSqrtReal(space->decoupled[decoupled].m);
  PetscCall(VecRestoreArray(vector, &values));
  PetscCall(SpaceExpand(space, rows, NULL, vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each decoupled row is an eigenvector too. They are merged in ascending order with the pairs of the coupled rows. */
static PetscErrorCode Merge(const Resolvent *resolvent, const Eigenpairs *pairs, PetscInt n, PetscReal values[], Vec vectors[])
{
  const Space   *space = resolvent->op->space;
  const PetscInt count = SpaceCountFreeDecoupled(space);
  PetscReal     *symbol;
  PetscInt      *row;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(count, &symbol, count, &row));
  PetscCall(PetscArraycpy(symbol, resolvent->op->symbols, count));
  for (PetscInt i = 0; i < count; i++) row[i] = i;
  if (count) PetscCall(PetscSortRealWithArrayInt(count, symbol, row));
  for (PetscInt i = 0, next = 0, taken = 0; i < n; i++) {
    const PetscReal coupled   = next < pairs->n ? ResolventEigenvalue(resolvent, pairs->theta[next]) : PETSC_MAX_REAL;
    PetscBool       own       = PETSC_FALSE;
    Vec             rows      = NULL;
    PetscInt        decoupled = -1;

    PetscCall(FindLeast(space->comm, taken < count ? symbol[taken] : PETSC_MAX_REAL, &values[i], &own));
    if (values[i] >= coupled) rows = pairs->vectors[next++];
    else if (own) decoupled = row[taken++];
    values[i] = PetscMin(values[i], coupled);
    if (vectors) PetscCall(WriteVector(space, rows, decoupled, vectors[i]));
  }
  PetscCall(PetscFree2(symbol, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCount(const Space *space, PetscInt n)
{
  PetscInt free = SpaceCountFreeDecoupled(space);

  PetscFunctionBegin;
  PetscCall(ReduceInts(space->comm, MPI_SUM, 1, &free));
  free += space->pencil->N;
  PetscCheck(n >= 1 && n <= free, space->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_eigs %" PetscInt_FMT ": ask for 1 to %" PetscInt_FMT " eigenpairs, since there is one for each free node", n,
             free);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGComputeEigenpairs(FracMG fm, PetscInt n, FracMGEigensolver *find, void *ctx, PetscReal values[], Vec vectors[])
{
  Eigenpairs     pairs = {0};
  Eigensolver    eigensolver;
  Resolvent      resolvent;
  PetscReal      diagonal = 0;
  PetscErrorCode status;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(fm->settings.powers.exponent[0] >= 0, Comm(fm), PETSC_ERR_SUP,
             "Eigenpairs need -frac_powers without a negative exponent, which would give the lowest eigenvalues to the mesh's "
             "shortest waves");
  if (!find) PetscCall(SlepcCheckAvailable(Comm(fm)));
  PetscCall(ResolventPrepare(fm, "A search for eigenpairs"));
  PetscCall(CheckCount(&fm->space, n));
  for (PetscInt i = 0; vectors && i < n; i++) PetscCall(ProblemCheckVec(fm, vectors[i], "An eigenvector", PETSC_FALSE));
  if (fm->settings.matrices) PetscCall(PencilMeanDiagonal(fm->space.pencil, &diagonal));
  resolvent   = ChooseResolvent(&fm->op, PetscMax(fm->space.lo, leastShift * diagonal));
  eigensolver = (Eigensolver){find ? find : SlepcFindEigenvectors, find ? ctx : ((PetscObject)fm)->prefix,
                              resolvent.rtol * ofEigensolver / ofSolves};
  PetscCall(ResolventSetUp(&resolvent, fm, ofAxis * fm->settings.rtol));
  status = EigenpairsFind(&resolvent, eigensolver, PetscMin(n, fm->space.pencil->N), &pairs);
  if (!status) status = Merge(&resolvent, &pairs, n, values, vectors);
  PetscCall(EigenpairsReset(&pairs));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
