/* The poles go in from the largest down, each as a pole at 0 that then moves up with the others. No step subtracts. */
#include "mat/axis/axis.h"
#include "mat/axis/modes.h"

/* Adds weight / λ to the impedance of k links, which gives them one more node, and a free top. */
static void AddPoleAtZero(PetscInt k, PetscReal weight, PetscReal conductance[], PetscReal mass[])
{
  PetscReal scale = 1;

  for (PetscInt l = 0; l < k; l++) {
    const PetscReal next = scale + weight * mass[l];

    mass[l] /= scale * next;
    conductance[l] /= next * next;
    scale = next;
  }
  mass[k]        = 1 / (scale * weight);
  conductance[k] = 0;
}

/*
  Replaces λ by λ + shift, and adds a constant to the symbol. That ties nodes to the top, and scaling them by the chain's static
  shape unties them.
*/
static void Untie(PetscInt k, PetscReal shift, PetscReal constant, PetscReal conductance[], PetscReal mass[])
{
  PetscReal scale = 1, flux = constant;

  for (PetscInt l = 0; l < k; l++) {
    const PetscReal link = conductance[l];

    flux += shift * mass[l] * scale;
    mass[l] *= scale * scale;
    conductance[l] = scale * (link * scale + flux);
    if (l + 1 < k) scale += flux / link;
  }
}

void ChainAddConstant(PetscInt k, PetscReal constant, PetscReal conductance[], PetscReal mass[])
{
  if (constant > 0) Untie(k, 0, constant, conductance, mass);
}

PetscErrorCode ChainReflect(PetscInt k, PetscReal conductance[], PetscReal mass[])
{
  Modes *modes;
  Axis  *axis;

  PetscFunctionBegin;
  PetscCall(AxisCreate(k, &axis));
  PetscCall(PetscArraycpy(axis->conductance, conductance, k));
  PetscCall(PetscArraycpy(axis->mass, mass, k));
  PetscCall(ModesCreate(axis, &modes));
  for (PetscInt j = 0; modes && j < k; j++) {
    const PetscReal pole = 1 / modes->mass[j];

    AddPoleAtZero(j, modes->weight[j] * pole, conductance, mass);
    Untie(j + 1, pole - (j + 1 < k ? 1 / modes->mass[j + 1] : 0), 0, conductance, mass);
  }
  PetscCall(ModesDestroy(&modes));
  PetscCall(AxisDestroy(&axis));
  PetscFunctionReturn(PETSC_SUCCESS);
}
