/* Users' functions of position. A failure is recorded on its rank, and raised later by all ranks together. */
#pragma once
#include "core/sys/compat.h"
#include <fracmg.h>

enum {
  BATCH_POINTS = 16384 /* in one call: enough to hide an interpreter's overhead, and few enough to stay in cache */
};

typedef struct {
  FracMGFunction *evaluate; /* NULL for the default */
  void           *ctx;
  char            name[256];
  struct Values  *values; /* the context, if the function interpolates an array */
} Function;

Function FunctionNamed(FracMGFunction *evaluate, void *ctx, const char name[]);

/* The first thing that went wrong on this rank; the message is empty if nothing did. */
typedef struct {
  char message[512];
} Fault;

/* Records "<subject> <complaint> at (x)". */
void           FaultRecord(Fault *fault, const char subject[], const char complaint[], PetscInt dim, const PetscReal x[]);
PetscErrorCode FaultRaise(const Fault *fault, MPI_Comm comm);

/* Evaluates at n points, with `width` values each. After a fault the values are 0. */
void FunctionEvaluate(const Function *function, PetscInt dim, PetscInt n, const PetscReal x[], PetscInt width, PetscReal values[],
                      Fault *fault);
/* Its two halves: the call, and the check that the values are finite. */
void FunctionCall(const Function *function, PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], Fault *fault);
void FunctionCheck(const Function *function, PetscInt dim, PetscInt n, const PetscReal x[], PetscInt width, PetscReal values[],
                   Fault *fault);
