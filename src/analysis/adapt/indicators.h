/* How large a solution's error is, and where it arises. Sizes are relative to the solution's L2 norm. */
#pragma once
#include "fem/assembly/form.h"
#include "fem/field/interpolant.h"

typedef struct {
  PetscReal squared;               /* difference from the other solution */
  PetscReal top[3];                /* on a box, the squared size of the highest degree along each direction, in any unit */
  PetscReal interface[3], tail[3]; /* the errors of hidden.h, by the direction in which to halve; the second are squared */
  Range     jump[3];               /* on a box, encloses the coordinates at which the data jump inside the cell */
} Indicator;

/* The norms of the difference, of the interface and truncation errors that it cannot show, and of u; and the measure of Ω. */
typedef struct {
  const Mesh *mesh;
  Indicator  *cell; /* for each listed one, shape by shape and with the masked ones */
  PetscReal   difference, interface, tail, norm, volume;
} Indicators;

/* Compares u with another solution. After an error the caller still resets them. */
PetscErrorCode IndicatorsSetUp(const Mesh *mesh, Vec u, Interpolant *other, Indicators *indicators);
void           IndicatorsReset(Indicators *indicators);

/* Those of a block of the mesh's cells. */
Indicator *FirstIndicator(const Indicators *indicators, const Cells *block);

/* A cell's part of the squared error that the difference does not show, along one direction. */
static inline PetscReal HiddenError(const Indicators *indicators, const Indicator *cell, int d)
{
  return cell->tail[d] + indicators->interface * cell->interface[d];
}
