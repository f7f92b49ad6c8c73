/*
  The discretisation of L = M^-1 K on Ω, with all that depends on neither the powers nor V.

  It is built in stages: mesh, pencil, spectrum. A user's vector is nodal: it has a value at every node. All others are over the
  pencil's rows, which leave out the nodes that are fixed, joined by periodic links, or decoupled. Such a vector holds either values
  or a load, which is M times values. The input and the output of a function may be one vector.
*/
#pragma once
#include "core/sys/memory.h"
#include "fem/assembly/assembly.h"
#include "fem/field/locate.h"
#include "mat/pencil/spectrum.h"
#include "problem/space/settings.h"

enum {
  SPARE_VECTORS = 2 /* as many as a plain solve has in use at once */
};

/* A function that has the boundary values and the fluxes; see lift.c. Its vectors are NULL if there are neither. */
typedef struct {
  Vec       boundary;  /* nodal: its values on the Dirichlet sides, and 0 elsewhere */
  Vec       v;         /* its values at the rows */
  Vec       load;      /* b, but for the imbalance */
  Vec       imbalance; /* the part of the fluxes' load in the null space, or NULL */
  PetscReal fluxSize;  /* the 1-norm of that whole load */
  Vec       residual;  /* b - K v, or NULL if that is 0 */
  PetscReal rtol;      /* of what is computed from it; 0 for the usual */
} Lift;

typedef struct {
  MPI_Comm        comm;
  const Settings *settings;
  Mesh           *mesh; /* NULL for the user's matrices */
  Locator         locator;
  Pencil         *pencil;
  NullSpace       null;
  Spectrum        known;    /* from the assembly */
  PetscReal       lo, hi;   /* the bounds in use; 0 until found */
  PetscReal       lowest;   /* an estimate of the lowest nonzero eigenvalue; 0 until asked for */
  Fallback        fallback; /* what K alone has called for, from which every solver starts */
  Solver          stiffness;
  KSP             mass;
  MassRange       massRange; /* 0 until noise needs it */
  Lift            lift;
  PetscInt        ndecoupled;   /* on this rank */
  DecoupledRow   *decoupled;    /* by ascending node */
  PetscBool       hasDecoupled; /* on any rank */
  Vec             spare[SPARE_VECTORS];
} Space;

typedef enum {
  SPACE_MESH,
  SPACE_PENCIL,
  SPACE_SPECTRUM
} SpaceStage;

/* space.c: each set-up builds what is missing of its stage and of those before it. */
Space SpaceFromSettings(MPI_Comm comm, const Settings *settings);
/* Drops a stage and all after it. */
PetscErrorCode SpaceReset(Space *space, SpaceStage stage);
PetscErrorCode SpaceSetUpMesh(Space *space);
PetscErrorCode SpaceSetUpPencil(Space *space);
/* Readies the terms that are given by arrays for the mesh. */
PetscErrorCode SpaceBindTerms(const Space *space);
/* The mesh of order 1 on the DM as it is, for the caller to destroy; or NULL if that is the space's own. */
PetscErrorCode SpaceCreatePlainMesh(const Space *space, Mesh **plain);

/* spectrum.c */
PetscErrorCode SpaceSetUpSpectrum(Space *space);
/* The lowest nonzero eigenvalue of L, from above and to a few percent. */
PetscErrorCode SpaceEstimateLowest(Space *space, PetscReal *lowest);

/* nullspace.c: adds the null vectors of the user's K that are not constant; with `separated` only if a gap lies above them. */
PetscErrorCode SpaceFindNullSpace(Space *space, PetscBool separated);

/* lift.c */
PetscErrorCode SpaceSetUpLift(Space *space);
/* Replaces `shifted` by a lift for the same data that decays away from the boundary; or for no shift, by one to full accuracy. */
PetscErrorCode SpaceShiftLift(Space *space, PetscReal shift, Lift *shifted);
PetscErrorCode LiftReset(Lift *lift);

/* decoupled.c */
PetscErrorCode SpaceFindDecoupled(Space *space);
/* Sets a nodal vector to a function at the decoupled nodes of a mesh, and may overwrite its other values. */
PetscErrorCode SpaceEvaluateDecoupled(const Space *space, const Function *term, Vec nodal);
/* A new array, for PetscFree(), of their values in a nodal vector, or else of a term. A missing value is 0. */
PetscErrorCode SpaceGatherDecoupled(const Space *space, Vec given, const Function *term, PetscScalar *values[]);

/* solvers.c */
PetscErrorCode SpaceMultiplyMass(Space *space, Vec values, Vec load);
PetscErrorCode SpaceLoadNodal(Space *space, Vec f, Vec load);
PetscErrorCode SpaceSolveMass(Space *space, Vec load, Vec values);
/* The L2 norm of values, and their load. */
PetscErrorCode SpaceMassNorm(const Space *space, Vec values, Vec load, PetscReal *norm);
PetscErrorCode SpaceSetUpStiffness(Space *space);
/* SolverSolve() on the orthogonal complement of the null space, unless the solver has a potential. */
PetscErrorCode SpaceSolve(const Space *space, Solver *solver, Tolerance tolerance, Vec load, Vec values);
/* That with K, to the usual tolerance. */
PetscErrorCode SpaceSolveStiffness(Space *space, Vec load, Vec values);

/* vectors.c */
/* A new zero vector over the rows. */
PetscErrorCode SpaceCreateVec(const Space *space, Vec *v);
/* As DMGetGlobalVector(), one with any values that is the caller's until it is restored. That saves its pages' first touch. */
PetscErrorCode SpaceGetVec(Space *space, Vec *v);
PetscErrorCode SpaceRestoreVec(Space *space, Vec *v);
PetscErrorCode SpaceCreateNodalVec(const Space *space, Vec *v);
/* Refuses a nodal vector of the wrong size, or with `values` one that is not finite in Ω. */
PetscErrorCode SpaceCheckVec(const Space *space, Vec nodal, const char name[], PetscBool values);
/* Copy between all nodes and the rows. Scattering leaves the other nodes as they are. */
PetscErrorCode SpaceGather(const Space *space, Vec nodal, Vec rows);
PetscErrorCode SpaceScatter(const Space *space, Vec rows, Vec nodal);
/* The nodal vector with these values and boundary values, either of which may be NULL. It leaves the decoupled nodes as they are.
 */
PetscErrorCode SpaceExpand(const Space *space, Vec rows, Vec boundary, Vec nodal);
/* A new vector with a user's values, and those beyond a mask filled in; or another reference to theirs. */
PetscErrorCode SpaceFillGaps(const Space *space, Vec given, Vec *filled);

/* normals.c: standard normal numbers that depend only on a seed, a number and a node's place in the user's order. */
PetscErrorCode SpaceDrawNormals(const Space *space, PetscInt64 seed, PetscInt number, Vec nodal);

/* On this rank, once the mesh is set up. */
static inline PetscInt SpaceCountNodes(const Space *space)
{
  return space->mesh ? space->mesh->nowned : space->settings->matrices->n;
}

/* The node of a row of the pencil, given that of the row before, or -1. */
static inline PetscInt SpaceRowNode(const Space *space, PetscInt row, PetscInt previous)
{
  return space->mesh ? MeshRowNode(space->mesh, row, previous) : space->settings->matrices->nodeOf[row];
}

/* This rank's decoupled nodes that are free. Those of a mesh are not, since they have no mass. */
static inline PetscInt SpaceCountFreeDecoupled(const Space *space)
{
  return space->settings->matrices ? space->settings->matrices->ndecoupled : 0;
}

/* An array may have gaps at the decoupled nodes of a mesh. */
static inline PetscScalar FiniteOrZero(PetscScalar value)
{
  return isfinite(value) ? value : 0;
}
