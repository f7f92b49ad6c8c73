/* What the kernels in the axis's nodes work on. Each is written once, in kernels/, and compiled for every instruction set. */
#pragma once
#include "mat/extension/extensionimpl.h"

/* The vectors of one pass. b may be NULL in a product. */
typedef struct {
  const Extension   *extension;
  Ghosted            x;
  const PetscScalar *b;
  const Transfer    *transfer;
  PetscBool          backward;
} Operands;

/* Each acts on the lines of n pencil rows. */
struct ExtensionKernels {
  /* y = A x, or b - A x */
  void (*multiply)(const Operands *op, PetscInt n, const PetscInt rows[], PetscScalar y[]);
  /* x += D^-1 (b - A x) for one batch, or with `coupled` false x = D^-1 b */
  void (*relax)(const Operands *op, PetscInt batch, PetscBool coupled);
  /* coarse += P' (b - A x) */
  void (*restrictResidual)(const Operands *op, PetscInt n, const PetscInt rows[]);
  /* x += P coarse */
  void (*prolong)(const Operands *op, PetscInt n, const PetscInt rows[]);
  /* x = 0 */
  void (*zero)(const Operands *op, PetscInt n, const PetscInt rows[]);
};

extern const ExtensionKernels extensionKernels_portable, extensionKernels_avx2, extensionKernels_avx512;
