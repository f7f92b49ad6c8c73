/*
  The FracMG object. Its Settings give a Space, that an Operator, and that an Inverse; each knows only those before it. A setter
  drops what it outdates, and FracMGSetUp() rebuilds what is missing.
*/
#pragma once
#include "core/sys/events.h"
#include "problem/inverse/inverse.h"
#include <petsc/private/petscimpl.h> /* for PETSCHEADER, which every PETSc class needs */

/* A Mat that we handed out. It keeps the problem alive, and the problem lists it for as long as the Mat lives. */
typedef struct IssuedMat {
  FracMG            fm;
  FracMGMatKind     kind;
  Mat               A;
  struct IssuedMat *next;
} IssuedMat;

/* What the queries need of the last solve. */
typedef struct {
  Function  source;  /* its f, if that was a function and nothing has changed since */
  PetscReal removed; /* from its f */
} LastSolve;

struct FracMGObject {
  PETSCHEADER(int);
  Settings   settings;
  Space      space;
  Operator   op;
  Inverse   *inverse; /* the one in use: that of op, or of the last analysis's operator; or NULL */
  Solver     solver;  /* has the user's KSP, and is lent to that Inverse */
  IssuedMat *issued;
  LastSolve  last;
  FracMG     auxiliary; /* a problem that is calling our functions, on a mesh of its own */
};

#define CheckObject(fm) PetscValidHeaderSpecific(fm, problemClassId, 1)
#define Comm(fm) PetscObjectComm((PetscObject)(fm))

/* The first thing that a change outdates. The last two leave the axis alone. */
typedef enum {
  STALE_MESH     = SPACE_MESH,
  STALE_PENCIL   = SPACE_PENCIL,
  STALE_SPECTRUM = SPACE_SPECTRUM,
  STALE_AXIS,
  STALE_POTENTIAL,
  STALE_LIFT
} Stale;

/* setup.c */
PetscErrorCode ProblemOutdate(FracMG fm, Stale stale);
/* Sets up the mesh. It refuses a problem without a DM, and names what needs one. */
PetscErrorCode ProblemNeedMesh(FracMG fm, const char what[]);
/* All that applying the operator needs. Unlike FracMGSetUp(), it does not ask for L^s + V to be definite. */
PetscErrorCode ProblemSetUpProducts(FracMG fm);
/*
  An Inverse that is ready for solves: the problem's own, or that of an analysis's definite operator with a tolerance for its axis.
  It has the user's KSP, and lasts until the next set-up.
*/
PetscErrorCode ProblemGetInverse(FracMG fm, Inverse **inverse);
PetscErrorCode ProblemGetInverseOf(FracMG fm, const Operator *op, PetscReal rtol, Inverse **inverse);

/* vectors.c */
PetscErrorCode ProblemCheckComm(FracMG fm, PetscObject object, const char name[]);
/* SpaceCheckVec() for what may not even be a Vec of this communicator. */
PetscErrorCode ProblemCheckVec(FracMG fm, Vec v, const char name[], PetscBool values);
