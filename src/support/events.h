/* The events that -log_view shows. */
#pragma once
#include "support/compat.h"

typedef struct {
  PetscLogEvent assemble, spectrum, hierarchy, descend, ascend, lineFactor, lineSweep;
} Events;

extern Events       events;
extern PetscClassId problemClassId;

PetscErrorCode EventsRegister(void);
