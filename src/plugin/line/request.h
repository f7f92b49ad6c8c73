/* The axis or size of lines that a user asks of PCLINE or PCFRACMG. */
#pragma once
#include "core/sys/compat.h"
#include <fracmg.h>

typedef struct {
  PCLineAxis axis;
  PetscInt   size; /* 0 if not given */
} LineRequest;

/* A direction replaces a size, and a size a direction. Errors are raised on pc's communicator. */
PetscErrorCode LineRequestSetAxis(PC pc, LineRequest *request, PCLineAxis axis);
PetscErrorCode LineRequestSetSize(PC pc, LineRequest *request, PetscInt size);
/* Reads <stem>_axis and <stem>_size, whose setters are <setter>Axis and <setter>Size. */
PetscErrorCode LineRequestSetFromOptions(LineRequest *request, const char stem[], const char setter[],
                                         OptionItems PetscOptionsObject);
PetscErrorCode LineRequestView(LineRequest request, PetscViewer viewer);

static inline PetscBool LineRequestEqual(LineRequest a, LineRequest b)
{
  return (PetscBool)(a.axis == b.axis && a.size == b.size);
}
