/* The events that -log_view shows. */
#pragma once
#include "core/sys/compat.h"

typedef struct {
  PetscLogEvent assemble, spectrum, hierarchy, descend, ascend, lineFactor, lineSweep;
  PetscLogEvent precondition, multiply; /* PETSc's own PCApply and MatMult, for the same work in modes */
} Events;

extern Events       events;
extern PetscClassId problemClassId;

PetscErrorCode EventsRegister(void);
