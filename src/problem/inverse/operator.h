/* The operator L^s + V + shift on a Space, with homogeneous boundary conditions. Its vectors are as space.h describes them. */
#pragma once
#include "problem/space/space.h"

/* It starts with only its space. */
typedef struct {
  Space    *space;
  Powers    powers;
  Mat       V;       /* NULL if it is zero */
  PetscReal lowestV; /* its least value */
  PetscReal shift;   /* only beside a V; otherwise it is the term with the exponent 0 */
  /* What has been derived, and is not copied: */
  PetscBool    assembled; /* V is current */
  PetscBool    definite;  /* that has been checked */
  PetscBool    hasSymbols;
  PetscScalar *symbols;       /* its value on each decoupled row */
  Vec          boundaryLoad;  /* of V times the boundary values */
  Solver       complement[2]; /* for products with the powers just below each of two whole ones */
} Operator;

/* operator.c */
/* Sets up the space, and takes the powers and V of its settings. */
PetscErrorCode OperatorSetUp(Operator *op);
/* Drop what depends on V, and on the powers or the axis. */
PetscErrorCode OperatorDropPotential(Operator *op);
PetscErrorCode OperatorDropPowers(Operator *op);
/* Other powers plus the same V plus a shift. It borrows V, and needs no reset. */
Operator OperatorShifted(const Operator *op, const Powers *powers, PetscReal shift);
/* Refuses a V beside powers that one solve cannot take. */
PetscErrorCode OperatorCheckPowers(const Operator *op);

/* No eigenvalue is lower, but for the shift. */
static inline PetscReal OperatorLowerBound(const Operator *op)
{
  return op->V ? op->lowestV : PowersAt(&op->powers, 0);
}

/* apply.c: from values to values. */
PetscErrorCode OperatorApply(Operator *op, Vec u, Vec f);
/* From a load to values: the positive powers, each divided by L. An rtol of 0 is the settings'; another needs a new operator. */
PetscErrorCode OperatorApplyOverL(Operator *op, PetscReal rtol, Vec load, Vec f);

/* lifted.c */
/* Adds a multiple of the load of (L^s + V) v, for a lift v. */
PetscErrorCode OperatorAddLiftLoad(Operator *op, const Lift *lift, PetscReal factor, Vec load);

typedef struct {
  PetscErrorCode (*solve)(void *ctx, const Lift *lift, PetscInt first, PetscInt count); /* puts u - v into some of the results */
  void     *ctx;
  PetscInt  n;
  Vec      *rows;     /* the results */
  PetscBool bySource; /* only f can cancel the lift, so the job must solve to the lift's rtol */
  PetscReal error;    /* on return 0, or the relative error that is left in that case */
} LiftedJob;

/* Gives the values of u, to an accuracy that is relative to u. */
PetscErrorCode OperatorSolveLifted(Operator *op, LiftedJob *job);

/* decoupled.c */
PetscErrorCode OperatorSetUpSymbols(Operator *op);
/* Applies a kind of matrix to a nodal vector, on the decoupled rows alone. */
PetscErrorCode OperatorActOnDecoupled(const Operator *op, FracMGMatKind kind, Vec x, Vec y);

/* compatibility.c */
typedef struct {
  const char *name;
  Vec         load;   /* over the rows */
  Vec         nodal;  /* the user's own vector, for the decoupled rows */
  PetscBool   isLoad; /* that holds a load, and not values */
} RightHandSide;

/*
  Refuses an f that is not in the range of a singular operator, unless the settings allow its projection. Gives the value of the
  part outside the range that is largest in size.
*/
PetscErrorCode CheckCompatibility(const Operator *op, RightHandSide f, PetscReal *removed);

/* axes.c */
/* Gives a solver the extension for a sum of powers, as AxisCreateFitted() takes it, and says how far that errs. */
PetscErrorCode SolverSetPowers(Solver *solver, Space *space, const Powers *sum, PetscReal rtol, PetscBool neumannTop,
                               PetscReal *error);

/* product.c: solves and multiplications by L, which act one after another. It bounds the error that they compound. */
typedef struct {
  Space   *space;
  PetscInt n;
  Solver  *factor[HIGHEST_POWER + 3]; /* a solve, or with NULL a multiplication by L */
} PowerProduct;

/* Appends L^power. The space's solver for K must be set up for a negative one. */
void ProductAddPower(PowerProduct *product, PetscInt power);

static inline void ProductAddSolve(PowerProduct *product, Solver *solver)
{
  product->factor[product->n++] = solver;
}

/* Takes a load or values, and gives values. */
PetscErrorCode ProductApply(const PowerProduct *product, Tolerance tolerance, PetscBool isLoad, Vec x, Vec u);

/* Half the logarithm of a' b, which is positive. It neither overflows nor underflows. */
PetscErrorCode LogNorm(Vec a, Vec b, PetscReal *result);
/* The exponential of such a logarithm, up to a ratio that is as bad as any. */
static inline PetscReal CappedExp(PetscReal logarithm)
{
  return PetscExpReal(PetscMin(logarithm, 100));
}
