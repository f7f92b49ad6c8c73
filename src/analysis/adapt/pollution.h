/*
  The pollution effect. Where L itself is singular, at a re-entrant corner, a crack or a meeting of materials, a few cells spoil u
  everywhere. A higher order removes little of that. It is the smooth part of the difference between two orders, which L^-1 picks
  out, and it comes from where the two differ in the energy of L^-1 u.
*/
#pragma once
#include "analysis/adapt/indicators.h"
#include "problem/space/space.h"

/* A nodal vector of a space. */
typedef struct {
  Space *space;
  Vec    u;
} DiscreteFunction;

/* Adds it to the indicators' interface errors. The indicators lie on the finer mesh, and the interpolant is that of coarse.u. */
PetscErrorCode IndicatorsAddPollution(Indicators *indicators, DiscreteFunction coarse, Interpolant *coarseU, DiscreteFunction fine);
