/*
  The FracMG object: its settings, and what is derived from them.

  The derived parts form a chain: mesh, pencil, spectrum, axis. The potential and the lift hang off the pencil. A setter drops what
  it outdates, and FracMGSetUp() rebuilds what is missing. L^s stands for any sum of powers.
*/
#pragma once
#include "core/sys/events.h"
#include "core/sys/memory.h"
#include "fem/assembly/assembly.h"
#include "mat/pencil/floor.h"
#include "mat/pencil/usermatrices.h"
#include "problem/solver/solver.h"
#include "problem/space/dm.h"
#include <petsc/private/petscimpl.h>

enum {
  TERMS          = FRACMG_INITIAL + 1,
  HIGHEST_POWER  = 100,
  MAX_LAYERS     = 1000, /* far more than rounding allows */
  MAX_AXIS_CELLS = 100000
};

/* What a Mat that we handed out is. It keeps the problem alive, and the problem lists it for as long as the Mat lives. */
typedef struct IssuedMat {
  FracMG            fm;
  FracMGMatKind     kind;
  Mat               A;
  struct IssuedMat *next;
} IssuedMat;

/* The operator that the solvers are built to invert: the problem's own, or one that a job needs for a while. */
typedef struct {
  Powers    powers;
  PetscReal shift; /* of V, if there is one */
  PetscReal rtol;  /* of the axes */
} Target;

struct FracMGObject {
  PETSCHEADER(int);

  Powers         powers;
  DM             dm;
  Resolution     resolution; /* its order is 0 until one is chosen */
  UserMatrices  *matrices;   /* the user's K and M, in place of a DM */
  PetscInt       nnull;
  Vec           *givenNull; /* the user's null vectors of K */
  PetscReal      givenLo, givenHi;
  Conditions     conditions;
  Function       terms[TERMS];
  Vec            v; /* in place of the potential's function */
  FracMGAxis     axis;
  PetscReal      rtol, height;
  PetscInt       cells;
  PetscBool      assembled, removeMean;
  PetscBool      rtolGiven;      /* by -ksp_rtol, perhaps with the default's value */
  PetscBool      looseTolerance; /* the KSP's tolerance follows the axis's however loose that is */
  SolverSettings shared;

  Mesh      *mesh;
  Pencil    *pencil;
  Spectrum   known;       /* from the assembly */
  PetscReal  lo, hi;      /* in use; 0 until found */
  PetscReal  lowest;      /* an estimate of the lowest nonzero eigenvalue; 0 until asked for */
  Vec        work, other; /* over the pencil's rows */
  NullSpace  null;
  KSP        massSolver;
  MassRange  massRange; /* 0 until noise needs it */
  Mat        V;         /* NULL if it is zero */
  Mat        shiftedV;  /* as the target has it */
  PetscReal  lowestV;
  PetscBool  haveV, checkedV;
  Vec        lift;      /* the solution of L v = constant with the boundary values and the fluxes */
  Vec        imbalance; /* the part of the fluxes' load in the null space, or NULL */
  PetscReal  fluxSize;  /* the 1-norm of that whole load */
  PetscReal  removed;   /* from f by the last solve */
  Target     target;
  Factors    factors;       /* of the target's powers */
  Solver     main;          /* for their fraction, or else for their core */
  Solver     core;          /* for that, beside a fraction */
  Solver     ordinary;      /* for K */
  Solver     complement[2]; /* for products with the powers just below each of two whole ones */
  PetscBool  freeTop;
  PetscReal  axisError;
  PetscReal  finerRtol; /* of the axis, if a solve has found rtol too coarse for V; or 0 */
  Function   source;    /* of the last solve, if it was a function */
  IssuedMat *operators;
  PetscBool  isAuxiliary; /* of another, whose order it may exceed by one */
  FracMG     auxiliary;   /* a problem that is calling our functions, on a mesh of its own */
};

#define FINEST_AXIS 1e-10 /* the least tolerance that a fit in double reaches */

extern const char *const axisNames[];

#define CheckObject(fm) PetscValidHeaderSpecific(fm, problemClassId, 1)
#define Comm(fm) PetscObjectComm((PetscObject)(fm))

typedef enum {
  STALE_MESH,
  STALE_PENCIL,
  STALE_SPECTRUM,
  STALE_AXIS
} Stale;

/* Tells the Mats that we handed out that their values have changed. */
PetscErrorCode ProblemNoteChange(FracMG fm);
/* Drops one link of the chain and all after it. */
PetscErrorCode ProblemOutdate(FracMG fm, Stale stale);
PetscErrorCode ProblemSetUpMesh(FracMG fm);
/* The same, but it refuses a problem without a DM, and names what needs one. */
PetscErrorCode ProblemNeedMesh(FracMG fm, const char what[]);
/* The mesh of the DM as it is, for the caller to destroy; or NULL if that is the problem's own. */
PetscErrorCode ProblemCreatePlainMesh(FracMG fm, Mesh **plain);
/* The values of a term that was given at the problem's own nodes, or NULL. */
Vec ProblemNodalTerm(FracMG fm, FracMGTerm term);
/* Readies a term that is given by values for the problem's mesh. */
PetscErrorCode ProblemBindValues(FracMG fm, const Function *function);
PetscErrorCode ProblemSetUpPencil(FracMG fm);
Form           ProblemStiffnessForm(FracMG fm);
PetscErrorCode ProblemSetUpSpectrum(FracMG fm);
/* Looks for null vectors that are not constant. It overwrites fm->work and fm->other. */
PetscErrorCode ProblemFindNullSpace(FracMG fm);
/*
  The lowest nonzero eigenvalue of L, from above and to a few percent. Its first call for a pencil overwrites fm->work and
  fm->other.
*/
PetscErrorCode ProblemEstimateLowest(FracMG fm, PetscReal *lowest);
/* All that comes before the axis. */
PetscErrorCode ProblemSetUpOperator(FracMG fm);
/* Refuses a V beside powers that one solve cannot take. */
PetscErrorCode ProblemCheckPotential(FracMG fm);
/* Readies ProblemSolve() for a definite operator in place of the problem's own, until the next set-up. */
PetscErrorCode ProblemSetUpFor(FracMG fm, const Target *target);
/* Gives the target's factors their axes, unless they have them. */
PetscErrorCode ProblemSetAxes(FracMG fm);
PetscErrorCode ProblemSetUpSolvers(FracMG fm);
/* All that applying the operator needs. Unlike FracMGSetUp(), it does not ask for L^s + V to be definite. */
PetscErrorCode ProblemSetUpProducts(FracMG fm);
/* Readies a solver whose inverse symbol is a sum with exponents between -1 and 0. */
PetscErrorCode ProblemSetUpComplement(FracMG fm, const Powers *sum, Solver *solver);
PetscErrorCode ProblemSetUpOrdinary(FracMG fm);
/* Makes that one solve with K + shift M, until it is reset. */
PetscErrorCode ProblemSetUpShifted(FracMG fm, PetscReal shift);

PetscErrorCode ProblemSetUpPotential(FracMG fm);
PetscErrorCode ProblemShiftPotential(FracMG fm);
/* The loads of V times the lift, which last until either changes. */
PetscErrorCode ProblemGetLiftLoad(FracMG fm, Vec *load);
PetscErrorCode ProblemSetUpLift(FracMG fm);
PetscErrorCode ProblemDropLift(FracMG fm);
/* Adds a multiple of the load that the lift accounts for, which is that of (L^s + V) v, to fm->work. */
PetscErrorCode ProblemAddLiftLoad(FracMG fm, PetscReal factor);

/* Refuses a load in fm->work that L cannot match, or notes what the solve will remove. `decoupled` is that part of f on decoupled
 * rows. */
PetscErrorCode CheckCompatibility(FracMG fm, const char name[], PetscReal decoupled);

/* The decoupled rows on this rank, and a new array, for PetscFree(), of the number that L^s + V is on each. */
PetscInt       ProblemCountDecoupled(FracMG fm);
PetscErrorCode ProblemListDecoupledSymbols(FracMG fm, PetscScalar *symbols[]);
/* Such an array of an operator applied to a nodal vector on the decoupled rows of K and M. */
PetscErrorCode ProblemActOnDecoupled(FracMG fm, FracMGMatKind kind, Vec x, PetscScalar *result[]);
/* Writes such an array to those rows, and frees it. */
PetscErrorCode ProblemPutDecoupled(FracMG fm, PetscScalar *values[], Vec y);
/* Refuses a decoupled row on which L^s + V is negative. */
PetscErrorCode ProblemCheckDecoupled(FracMG fm);
/* The value of f that is largest in size on the decoupled rows that L^s + V annihilates, given f or its load. */
PetscErrorCode ProblemFindDecoupledExcess(FracMG fm, PetscBool load, Vec data, PetscReal *excess);

/* The KSP's, for a tolerance of the axis. */
static inline PetscReal DefaultSolverTolerance(FracMG fm, PetscReal rtol)
{
  return fm->looseTolerance ? rtol / 10 : PetscMin(1e-8, rtol / 10);
}

static inline PetscInt ProblemOrder(FracMG fm)
{
  return PetscMax(fm->resolution.order, 1);
}

/* The node of a row of the pencil, given that of the row before, or -1. */
static inline PetscInt ProblemRowNode(FracMG fm, PetscInt row, PetscInt previous)
{
  return fm->mesh ? MeshRowNode(fm->mesh, row, previous) : fm->matrices->nodeOf[row];
}

/* Whether the target takes just the main solver. */
static inline PetscBool ProblemHasOneFactor(FracMG fm)
{
  return (PetscBool)(fm->factors.whole == 0 && fm->factors.fraction == 0);
}

PetscErrorCode ProblemCountNodes(FracMG fm, PetscInt *n);
PetscErrorCode ProblemCheckComm(FracMG fm, PetscObject object, const char name[]);
/* Refuses a user's vector of the wrong size, or with `values` one that is not finite in Ω. */
PetscErrorCode ProblemCheckVec(FracMG fm, Vec v, const char name[], PetscBool values);
/* Moves values between all nodes and the pencil's rows. Scattering leaves the fixed nodes as they are. */
PetscErrorCode ProblemGather(FracMG fm, Vec nodal, Vec rows);
PetscErrorCode ProblemScatter(FracMG fm, Vec rows, Vec nodal);
/* A new vector with a user's values, and those beyond a mask filled in; or another reference to theirs. */
PetscErrorCode ProblemFillGaps(FracMG fm, Vec given, Vec *filled);

/* Puts the load of nodal values in fm->work. */
PetscErrorCode ProblemLoadNodal(FracMG fm, Vec f);
/* Writes the values in fm->work to their nodes, adds any lift, and sets the nodes that are not rows. It frees the decoupled values.
 */
PetscErrorCode ProblemDeliver(FracMG fm, Vec lift, PetscScalar *decoupled[], Vec u);
/* Puts the rows of u, less the lift, in fm->work. */
PetscErrorCode ProblemGatherUnlifted(FracMG fm, Vec u);

/* The L2 norm of a vector over the rows. It leaves its load in fm->other. */
PetscErrorCode ProblemMassNorm(FracMG fm, Vec v, PetscReal *norm);

/* These act on fm->work in place, with homogeneous boundary conditions. */
PetscErrorCode ProblemMultiplyMass(FracMG fm);
PetscErrorCode ProblemSolveMass(FracMG fm);
PetscErrorCode ProblemSolveWithoutMean(FracMG fm, Solver *solver, const char what[]); /* where L has a null space */
PetscErrorCode ProblemSolve(FracMG fm);                                               /* from a load to nodal values */
PetscErrorCode ProblemPrecondition(FracMG fm);                                        /* nearly that */
PetscErrorCode ProblemApply(FracMG fm);                                               /* from nodal values to nodal values */
/* ProblemSolve() with other tolerances for the residual and for u. It never loosens one that the user gave the KSP. */
PetscErrorCode ProblemSolveTo(FracMG fm, PetscReal rtol, PetscReal accuracy);

/* normals.c: random numbers that depend only on a seed, a number and a node's place in the user's order, and so not on the ranks.
 */
/* Fills a nodal vector with independent standard normal numbers. */
PetscErrorCode ProblemDrawNormals(FracMG fm, PetscInt64 seed, PetscInt number, Vec nodal);
