/*
  A function sampled on patches, which are boxes in a cell's reference cube; a simplex counts as a cube with collapsed sides. Beside
  Gauss's points each has probes just inside its sides. They show a jump wherever it lies, also where all those points miss it.
*/
#pragma once
#include "fem/assembly/form.h"
#include "fem/nodes/corners.h"

enum {
  MAX_GAUSS = MAX_ALONG + 1 /* points along a direction */
};

typedef struct {
  PetscInt  cell;
  PetscReal low[3], width[3];
  PetscReal miss[3];           /* along each direction, by how much the polynomial through the points misses the probes */
  Range     range;             /* of the values at the points */
  PetscReal volume, length[3]; /* the lengths are those of one line along each direction */
  PetscBool thin[3];           /* rounding leaves no room to halve it */
} Patch;

static inline Patch WholeCell(PetscInt c)
{
  return (Patch){.cell = c, .width = {1, 1, 1}};
}

/* Of its cell's cube. */
static inline PetscReal PatchShare(const Patch *patch)
{
  return patch->width[0] * patch->width[1] * patch->width[2];
}

static inline PetscReal PatchMiss(const Patch *patch)
{
  return PetscMax(PetscMax(patch->miss[0], patch->miss[1]), patch->miss[2]);
}

int PatchRoughestDirection(const Patch *patch);
/* Whether it misses by more than this share of its variation, and than rounding. */
PetscBool PatchIsRough(const Patch *patch, PetscReal share);

/* The samples of a batch of patches. Each has its Gauss points, and then its probes. */
typedef struct {
  const Mesh     *mesh;
  const Cells    *cells;
  const Function *function;
  PetscInt        width;           /* values at a point */
  PetscInt        along, nlines;   /* Gauss points on a line, and a patch's lines in one direction */
  PetscInt        ngauss, npoints; /* in a patch, without and with the probes */
  PetscInt        capacity;        /* patches in a batch */
  PetscReal       gauss[MAX_GAUSS], gaussWeight[MAX_GAUSS];
  PetscReal       toEnd[MAX_GAUSS]; /* the polynomial of each point along a line, at the low probe */
  PetscReal       top[MAX_GAUSS];   /* Legendre's of the highest degree at each, with a mean square of 1 */
  PetscReal       unit[BATCH_POINTS][3], unitWeight[BATCH_POINTS]; /* a patch's points in the unit cube */
  PetscReal       point[BATCH_POINTS][3], weight[BATCH_POINTS];    /* in the reference cell, and with the real cell's measure */
  PetscReal       x[3 * BATCH_POINTS], values[9 * BATCH_POINTS];
  PetscInt        list[BATCH_POINTS]; /* the cells that are sampled */
  Fault          *fault;
} Survey;

/* For FreeHuge(). The cells may include masked ones. */
PetscErrorCode SurveyCreate(const Mesh *mesh, const Cells *cells, const Function *function, PetscInt width, Fault *fault,
                            Survey **survey);
/* Samples up to survey->capacity patches, and measures them. */
void SurveyPatches(Survey *survey, PetscInt n, Patch patches[]);
/* The mean square of the highest degree along d that the points of the i-th patch show, in some unit. */
PetscReal SurveyTopDegree(const Survey *survey, PetscInt i, int d, PetscReal unit);
/* The neighbours that differ most on one of its lines along d, by their numbers in the patch. Returns that difference. */
PetscReal SurveySteepest(const Survey *survey, PetscInt i, int d, PetscInt line, PetscInt ends[2]);

/* Samples so many points in each cell of the list. The caller has set their places and weights, in the cube. */
void SurveyPoints(Survey *survey, PetscInt ncells, PetscInt each);
/* At a point. A tensor's entries count with different weights, so that their jumps hardly cancel. */
PetscReal SurveyValue(const Survey *survey, PetscInt point);
/* Adds the integrals over n points of cell c to the loads of its nodes. */
void SurveyAddLoads(const Survey *survey, PetscInt c, PetscInt first, PetscInt n, PetscScalar load[]);
