/* Finite volume matrices on a DMDA, of the kinds that users assemble. */
#pragma once
#include "check.h"

typedef enum {
  WALL_IDENTITY,   /* Dirichlet nodes are identity rows, and the others still couple to them */
  WALL_SYMMETRIC,  /* the same, with those couplings removed */
  WALL_ELIMINATED, /* the grid holds only interior nodes, or cell centres */
  WALL_NEUMANN,
  WALL_MIRROR,
  WALL_PERIODIC
} Wall;

typedef struct {
  PetscInt  dim, n[3], dof;
  PetscInt  wall[3];
  PetscReal diffusion[3], grading[3]; /* node j lies at (j / n)^grading */
  PetscReal wind, scale, inclusion;   /* upwinded convection along x + y; the interior rows' factor; the diffusion in a ball */
} Stencil;

static inline Stencil StencilDefault(PetscInt nx, PetscInt ny, PetscInt nz)
{
  return (Stencil){nz > 1 ? 3 : ny > 1 ? 2 : 1, {nx, ny, nz}, 1, {0}, {1, 1, 1}, {1, 1, 1}, 0, 1, 1};
}

PetscErrorCode StencilCreateDMDA(MPI_Comm comm, const Stencil *stencil, DM *da);
/* Fills a matrix from DMCreateMatrix(), and attaches its null space if it has one. */
PetscErrorCode StencilAssemble(const Stencil *stencil, DM da, Mat A);

/* Solves for a known random solution with a KSP that has its operators. Gives the iterations and the relative error. */
PetscErrorCode SolveKnown(KSP ksp, PetscInt *iterations, PetscReal *error);
/* Expects that solve to be right within so many iterations. */
PetscErrorCode ExpectSolves(const char what[], KSP ksp, PetscInt most);
/* Solves with a constant right-hand side, and leaves nothing allocated even after an error. */
PetscErrorCode SolveConstant(KSP ksp, PetscScalar value, KSPConvergedReason *reason);

typedef struct {
  Stencil stencil;
  DM      da;
  Mat     A;
} System;

PetscErrorCode SystemCreate(MPI_Comm comm, Stencil stencil, System *s);
PetscErrorCode SystemDestroy(System *s);
/* Collective. The entry may be new to the pattern. */
PetscErrorCode SetEntry(Mat A, PetscInt row, PetscInt column, PetscScalar value);

/* A KSP that has read its options. */
PetscErrorCode CreateSolver(Mat A, const char prefix[], KSP *ksp);
/* The identity of a PCFRACMG's inner PCMG, which changes exactly when the hierarchy is rebuilt. */
PetscErrorCode GetHierarchyId(KSP ksp, PetscObjectId *id);
/* Expects two PCs to map a random vector alike. */
PetscErrorCode ExpectSameAction(const char what[], PC pc, PC other, PetscReal rtol);
