/* The lowest eigenpairs of L^s + V, with users' vectors. */
#include "analysis/eigen/deflation.h"
#include "analysis/eigen/eigen.h"
#include "core/sys/collective.h"

/* Of the axis tolerance. An eigenvector's error is that of the operator over the relative gap, which is often a hundredth. */
static const PetscReal ofAxis = 1e-2, ofEigensolver = 1e-3, ofSolves = 1e-4;
static const PetscReal tightestSolve = 1e-13;

/*
  Without V the eigenvectors are those of L, whose solves are cheapest and whose gaps are widest. A deep and narrow well lies far
  below the eigenvalues, and narrows their gaps in the resolvent.
*/
static Resolvent ChooseResolvent(FracMG fm)
{
  const PetscReal rtol = ofSolves * fm->rtol, low = PowersAt(&fm->powers, fm->lo), shallow = 100 * low;

  if (!fm->V) return (Resolvent){fm, SinglePower(1), fm->lo, PetscMax(rtol, tightestSolve)};
  return (Resolvent){fm, .shift = low - fm->lowestV, PetscMax(rtol * shallow / PetscMax(shallow, -fm->lowestV), tightestSolve)};
}

/* The decoupled rows, each of which is an eigenvector, with this rank's in ascending order. */
typedef struct {
  PetscScalar *value;
  PetscInt    *row, next;
} Decoupled;

/* The least eigenvalue that any rank has left, and that rank. */
static PetscErrorCode FindLeastDecoupled(FracMG fm, const Decoupled *decoupled, PetscReal *least, PetscBool *own)
{
  const PetscReal value = decoupled->next < ProblemCountDecoupled(fm) ? decoupled->value[decoupled->next] : PETSC_MAX_REAL;
  PetscMPIInt     rank;
  PetscInt        owner;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(Comm(fm), &rank));
  *least = value;
  PetscCall(ReduceReals(Comm(fm), MPIU_MIN, 1, least));
  owner = value == *least ? rank : PETSC_MAX_INT;
  PetscCall(ReduceInts(Comm(fm), MPI_MIN, 1, &owner));
  *own = (PetscBool)(owner == rank);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes a vector over the rows, or else 0, and on this rank the unit vector of a decoupled row unless that is -1. */
static PetscErrorCode Deliver(FracMG fm, Vec rows, PetscInt row, Vec vector)
{
  PetscScalar *values = NULL;

  PetscFunctionBegin;
  PetscCall(rows ? VecCopy(rows, fm->work) : VecZeroEntries(fm->work));
  if (fm->matrices) PetscCall(PetscCalloc1(ProblemCountDecoupled(fm), &values));
  if (values && row >= 0) values[row] = 1 / PetscSqrtReal(fm->matrices->decoupled[row].m);
  PetscCall(ProblemDeliver(fm, NULL, &values, vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Merge(const Resolvent *resolvent, const Eigenpairs *pairs, PetscInt n, PetscReal values[], Vec vectors[])
{
  FracMG    fm        = resolvent->fm;
  Decoupled decoupled = {0};

  PetscFunctionBegin;
  PetscCall(ProblemListDecoupledSymbols(fm, &decoupled.value));
  PetscCall(PetscMalloc1(ProblemCountDecoupled(fm), &decoupled.row));
  for (PetscInt i = 0; i < ProblemCountDecoupled(fm); i++) decoupled.row[i] = i;
  if (ProblemCountDecoupled(fm)) PetscCall(PetscSortRealWithArrayInt(ProblemCountDecoupled(fm), decoupled.value, decoupled.row));
  for (PetscInt i = 0, next = 0; i < n; i++) {
    const PetscReal coupled = next < pairs->n ? ResolventEigenvalue(resolvent, pairs->theta[next]) : PETSC_MAX_REAL;
    PetscBool       own     = PETSC_FALSE, isDecoupled;

    PetscCall(FindLeastDecoupled(fm, &decoupled, &values[i], &own));
    isDecoupled = (PetscBool)(values[i] < coupled);
    values[i]   = PetscMin(values[i], coupled);
    if (vectors)
      PetscCall(Deliver(fm, isDecoupled ? NULL : pairs->vectors[next], isDecoupled && own ? decoupled.row[decoupled.next] : -1,
                        vectors[i]));
    if (!isDecoupled) next++;
    else if (own) decoupled.next++;
  }
  PetscCall(PetscFree(decoupled.value));
  PetscCall(PetscFree(decoupled.row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCount(FracMG fm, PetscInt n)
{
  PetscInt free = ProblemCountDecoupled(fm);

  PetscFunctionBegin;
  PetscCall(ReduceInts(Comm(fm), MPI_SUM, 1, &free));
  free += fm->pencil->N;
  PetscCheck(n >= 1 && n <= free, Comm(fm), PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_eigs %" PetscInt_FMT ": ask for 1 to %" PetscInt_FMT " eigenpairs, since there is one for each free node", n,
             free);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGComputeEigenpairs(FracMG fm, PetscInt n, FracMGEigensolver *find, void *ctx, PetscReal values[], Vec vectors[])
{
  Eigenpairs     pairs = {0};
  Eigensolver    eigensolver;
  Resolvent      resolvent;
  PetscErrorCode status;

  PetscFunctionBegin;
  CheckObject(fm);
  PetscCheck(
    fm->powers.exponent[0] >= 0, Comm(fm), PETSC_ERR_SUP,
    "Eigenpairs need -frac_powers without a negative exponent, which would put the lowest among the mesh's crowded short waves");
  if (!find) PetscCall(SlepcCheckAvailable(Comm(fm)));
  PetscCall(ResolventPrepare(fm, "A search for eigenpairs"));
  PetscCall(CheckCount(fm, n));
  for (PetscInt i = 0; vectors && i < n; i++) PetscCall(ProblemCheckVec(fm, vectors[i], "An eigenvector", PETSC_FALSE));
  resolvent   = ChooseResolvent(fm);
  eigensolver = (Eigensolver){find ? find : SlepcFindEigenvectors, find ? ctx : ((PetscObject)fm)->prefix,
                              resolvent.rtol * ofEigensolver / ofSolves};
  PetscCall(ResolventSetUp(&resolvent, ofAxis * fm->rtol));
  status = EigenpairsFind(&resolvent, eigensolver, PetscMin(n, fm->pencil->N), &pairs);
  if (!status) status = Merge(&resolvent, &pairs, n, values, vectors);
  PetscCall(EigenpairsReset(&pairs));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
