/* Every difference between the supported PETSc releases. */
#pragma once
#include <float.h>
#include <petscksp.h>

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *OptionItems;
#else
typedef PetscOptionItems   OptionItems;
#endif

/* Any function, as MatShellSetOperation() takes it. */
#if PETSC_VERSION_LT(3, 24, 0)
typedef void (*AnyFunction)(void);
#else
typedef PetscErrorCodeFn  *AnyFunction;
#endif

/* What a container passes to the function that releases its content. */
#if PETSC_VERSION_LT(3, 23, 0)
typedef void *ContainerContent;
  #define ContainerContentPointer(content) (content)
  #define ContainerSetRelease(container, release) PetscContainerSetUserDestroy(container, release)
#else
typedef void             **ContainerContent;
  #define ContainerContentPointer(content) (*(content))
  #define ContainerSetRelease(container, release) PetscContainerSetCtxDestroy(container, (PetscCtxDestroyFn *)(release))
#endif

/* Marks the output of a failed PC, so that KSP stops with KSP_DIVERGED_PC_FAILED. */
#if PETSC_VERSION_LT(3, 22, 0)
  #define VecFlagFailure(x) VecSetInf(x)
#else
  #define VecFlagFailure(x) VecFlag(x, 1)
#endif

/* A PC's failure on this rank alone. */
#if PETSC_VERSION_LT(3, 22, 0)
  #define PCGetLocalFailedReason(pc, reason) PCGetFailedReasonRank(pc, reason)
#else
  #define PCGetLocalFailedReason(pc, reason) PCGetFailedReason(pc, reason)
#endif

/* The function that frees the context of a convergence test. */
#if PETSC_VERSION_LT(3, 24, 0)
typedef PetscErrorCode (*ContextDestroy)(void *);
#else
typedef PetscCtxDestroyFn *ContextDestroy;
#endif

/* The object state that a PC's matrix had at its last set-up. It needs PETSc's private header. */
#if PETSC_VERSION_LT(3, 26, 0)
  #define PCSeenState(pc) ((pc)->matstate)
#else
  #define PCSeenState(pc) ((pc)->matstate.state)
#endif

/* The function of PCSetPreSolve(), which later releases lack. It needs PETSc's private header. */
#if PETSC_VERSION_LT(3, 24, 0)
  #define PCUserPreSolve(pc) ((pc)->presolve)
#else
  #define PCUserPreSolve(pc) ((PetscErrorCode(*)(PC, KSP))NULL)
#endif

/* Later releases have no -ksp_diagonal_scale. The second macro needs the private headers. */
#if PETSC_VERSION_LT(3, 26, 0)
  #define HAVE_DIAGONAL_SCALE 1
  #define KSPUsesDiagonalScale(ksp) ((ksp)->dscale || (ksp)->pc->diagonalscale || (ksp)->viewDScale)
#else
  #define HAVE_DIAGONAL_SCALE 0
  #define KSPUsesDiagonalScale(ksp) PETSC_FALSE
  #define KSPGetDiagonalScale(ksp, scales) (*(scales) = PETSC_FALSE, PETSC_SUCCESS)
#endif
