/* What the user has set. Nothing here is derived from anything else. L^s stands for any sum of powers. */
#pragma once
#include "fem/assembly/form.h"
#include "mat/pencil/usermatrices.h"
#include "problem/solver/solver.h"
#include "problem/space/dm.h"

enum {
  TERMS          = FRACMG_INITIAL + 1,
  HIGHEST_POWER  = 100,
  MAX_LAYERS     = 1000, /* far more than rounding allows */
  MAX_AXIS_CELLS = 100000
};

#define FINEST_AXIS 1e-10 /* the least tolerance that a fit in double reaches */

typedef struct {
  /* Ω and L, by a DM or by the user's matrices: */
  DM            dm;
  Resolution    resolution; /* its order is 0 until one is chosen */
  Conditions    conditions;
  UserMatrices *matrices;
  PetscInt      nnull;
  Vec          *null;   /* null vectors of K */
  PetscReal     lo, hi; /* bounds on the spectrum, or 0 */
  /* The equation: */
  Powers    powers;
  Function  terms[TERMS];
  PetscBool removeMean;
  /* The axis and the solves: */
  FracMGAxis     axis;
  PetscReal      rtol, height;
  PetscInt       cells;
  SolverSettings solver;
  PetscBool      rtolGiven;      /* by -ksp_rtol, perhaps with the default's value */
  PetscBool      looseTolerance; /* the KSP's tolerance follows the axis's however loose that is */
  PetscBool      auxiliary;      /* of another problem's error estimate, so its order may exceed the limit */
} Settings;

extern const char *const axisNames[];

/*
  A copy with all but the KSP, for a problem on a DM. Its arrays of values become functions of position, which suit every mesh of Ω;
  they must be bound. After an error the caller still resets it.
*/
PetscErrorCode SettingsCopy(const Settings *settings, Settings *copy);
PetscErrorCode SettingsReset(Settings *settings);
/* Drops the DM or the matrices. */
PetscErrorCode SettingsDropDomain(Settings *settings);
PetscErrorCode SettingsSetGroups(Settings *settings, PetscInt n, const char *const groups[], const FracMGBoundary conditions[]);

/* The values of a term that was given at the problem's own nodes, or NULL. */
Vec  SettingsNodalTerm(const Settings *settings, FracMGTerm term);
Form SettingsStiffnessForm(const Settings *settings);

/* The KSP's tolerance unless the user sets one. */
static inline PetscReal SettingsDefaultRtol(const Settings *settings)
{
  return settings->looseTolerance ? settings->rtol / 10 : PetscMin(1e-8, settings->rtol / 10);
}

/* That of an ordinary solve. A tolerance of the user's is the whole stopping test, so the accuracy is then 0. */
PetscErrorCode SettingsGetTolerance(const Settings *settings, Tolerance *tolerance);

static inline PetscInt SettingsOrder(const Settings *settings)
{
  return PetscMax(settings->resolution.order, 1);
}
