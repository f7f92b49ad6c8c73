/*
  Builds a chain (a Stieltjes string) from its impedance Z(λ) = Σ weight_j / (λ + pole_j). The poles enter from the largest down,
  each as a pole at 0 that is then shifted with the others. No step subtracts, so every entry keeps its relative accuracy.
*/
#include "mat/axis/modes.h"

/* Adds weight / λ to the impedance of a chain of k nodes, which gives it one more, and a Neumann top. */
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

/* The shift and the constant give Ky nonzero row sums, which a diagonal scaling by the chain's solution at λ = 0 removes. */
void ChainShift(PetscInt k, PetscReal shift, PetscReal constant, PetscReal conductance[], PetscReal mass[])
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
    ChainShift(j + 1, pole - (j + 1 < k ? 1 / modes->mass[j + 1] : 0), 0, conductance, mass);
  }
  PetscCall(ModesDestroy(&modes));
  PetscCall(AxisDestroy(&axis));
  PetscFunctionReturn(PETSC_SUCCESS);
}
