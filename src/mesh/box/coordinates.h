/* A DMDA's coordinates, as those of a box. */
#pragma once
#include "mesh/box/lattice.h"

/*
  Gives a lattice that has the DMDA's grid its coordinates and its cells' widths, and checks them. Without coordinates a direction
  is uniform, and spans its period or else the unit interval. Collective.
*/
PetscErrorCode LatticeReadCoordinates(DM da, Lattice *box);
