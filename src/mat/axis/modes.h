/*
  An axis in the eigenbasis of (Ky, My). There the extension decouples into one system per mode j, coupled only by V:

    (stiffness_j K + mass_j M) y_j + V u = F,        u = Σ weight_j y_j.

  A mode has the factors 1 and p_j, where p_j is its pole. A first node without mass adds a mode with the factors 0 and 1.
*/
#pragma once
#include "mat/axis/axis.h"

enum {
  MAX_MODES = 256 /* the changes of basis cost the square of this per line */
};

typedef struct {
  PetscInt   m;
  PetscReal *stiffness, *mass, *weight;
  PetscReal *shape; /* row j is mode j at the nodes, starting with 1. A line is Σ weight_j y_j shape_j */
  PetscReal *dual;  /* row j times a line is weight_j y_j. Loads F_j on the modes are Σ F_j dual_j on the nodes */
} Modes;

/* Gives NULL if the axis is too long, or if its modes are beyond the range or the precision of double. */
PetscErrorCode ModesCreate(const Axis *axis, Modes **modes);
PetscErrorCode ModesDestroy(Modes **modes);

/* Turns n lines of the numbers weight_j y_j into values at the nodes, in place. */
void ModesToNodes(const Modes *modes, PetscInt n, PetscReal lines[]);
