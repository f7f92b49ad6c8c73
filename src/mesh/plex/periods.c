/* The translations and the rotation that map a mesh's periodic faces onto each other, and the images of a point under them. */
#include "mesh/element/element.h"
#include "mesh/plex/plex.h"

/* Relative to a face or a period: what coordinates in single precision leave of a difference that should be 0. */
static const PetscReal noise = 1e-3;

static const PetscReal *PairCorner(const CellList *list, const PeriodicFaces *pair, int side, int a)
{
  return CellListPoint(list, pair->corner[side][a]);
}

static void Subtract(const PetscReal a[3], const PetscReal b[3], PetscReal difference[3])
{
  for (int d = 0; d < 3; d++) difference[d] = a[d] - b[d];
}

static void Normalise(PetscReal v[3])
{
  const PetscReal length = PetscSqrtReal(Dot(v, v));

  for (int d = 0; d < 3 && length > 0; d++) v[d] /= length;
}

static PetscBool IsTranslation(const CellList *list, const PeriodicFaces *pair)
{
  for (int a = 1; a < shapes[pair->shape].ncorners; a++) {
    PetscReal edge[2][3];

    for (int side = 0; side < 2; side++) Subtract(PairCorner(list, pair, side, a), PairCorner(list, pair, side, 0), edge[side]);
    if (SquaredDistance(edge[0], edge[1]) > PetscSqr(noise) * Dot(edge[0], edge[0])) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* That of the simplex whose edges are the first n translations. */
static Frame SpanFrame(const Periods *periods, int n)
{
  Corners simplex = {.shape = n == 1 ? FRACMG_SEGMENT : n == 2 ? FRACMG_TRIANGLE : FRACMG_TETRAHEDRON};
  Basis   basis;
  Frame   frame;

  memcpy(simplex.x[1], periods->shift, n * sizeof(*periods->shift));
  BasisEvaluate(simplex.shape, (PetscReal[3]){0}, &basis);
  FrameSet(&simplex, &basis, &frame);
  return frame;
}

/* Adds the shortest translation that is independent of those before, if there is one. A hexagon has three, but needs two. */
static PetscBool AddTranslation(const CellList *list, Periods *periods)
{
  const Periodicity *periodicity = &list->periodicity;
  const int          n           = periods->nshifts;
  const PetscReal    spanned     = n ? SpanFrame(periods, n).measure : 1;
  PetscReal          shortest    = PETSC_MAX_REAL;
  Periods            trial       = *periods;

  for (const PeriodicFaces *pair = periodicity->pairs; pair < periodicity->pairs + periodicity->npairs; pair++) {
    PetscReal length;

    Subtract(PairCorner(list, pair, 1, 0), PairCorner(list, pair, 0, 0), trial.shift[n]);
    length = PetscSqrtReal(Dot(trial.shift[n], trial.shift[n]));
    if (length >= shortest || !IsTranslation(list, pair) || !(SpanFrame(&trial, n + 1).measure > noise * length * spanned))
      continue;
    shortest      = length;
    trial.nshifts = n + 1;
    *periods      = trial;
  }
  return (PetscBool)(periods->nshifts > n);
}

static void MeasurePhases(const CellList *list, Periods *periods)
{
  memcpy(periods->dual, SpanFrame(periods, periods->nshifts).dual, sizeof(periods->dual));
  for (int r = 0; r < periods->nshifts; r++) {
    PetscReal low = PETSC_MAX_REAL, high = PETSC_MIN_REAL;

    for (PetscInt i = 0; i < list->nnodes; i++) {
      low  = PetscMin(low, Dot(periods->dual[r], CellListPoint(list, i)));
      high = PetscMax(high, Dot(periods->dual[r], CellListPoint(list, i)));
    }
    periods->lowest[r] = low;
    periods->spans[r]  = (PetscInt)(high - low + noise) + 1;
  }
}

/* Rodrigues' formula. */
static void Rotate(const Periods *periods, PetscInt times, const PetscReal x[3], PetscReal image[3])
{
  const PetscReal angle = (PetscReal)times * periods->angle, cosine = cos(angle), sine = sin(angle);
  PetscReal       arm[3], across[3];

  Subtract(x, periods->centre, arm);
  Cross(periods->axis, arm, across);
  for (int d = 0; d < 3; d++)
    image[d] = periods->centre[d] + cosine * arm[d] + sine * across[d] + (1 - cosine) * Dot(periods->axis, arm) * periods->axis[d];
}

/* An orthonormal frame on one face of a pair. An edge is taken to lie in a plane across z. */
static void FaceFrame(const CellList *list, const PeriodicFaces *pair, int side, PetscReal frame[3][3])
{
  PetscReal second[3] = {0, 0, 1};

  Subtract(PairCorner(list, pair, side, 1), PairCorner(list, pair, side, 0), frame[0]);
  if (shapes[pair->shape].ncorners > 2) Subtract(PairCorner(list, pair, side, 2), PairCorner(list, pair, side, 0), second);
  Cross(frame[0], second, frame[1]);
  Cross(frame[0], frame[1], frame[2]);
  for (int r = 0; r < 3; r++) Normalise(frame[r]);
}

/* The rotation that takes one face's frame to the other's. Every vector moves at right angles to its axis. */
static void FitRotation(const CellList *list, const PeriodicFaces *pair, Periods *periods)
{
  PetscReal from[3][3], to[3][3], move[3][3], normal[3], chord[3], *axis = periods->axis;
  int       most = 0;

  FaceFrame(list, pair, 0, from);
  FaceFrame(list, pair, 1, to);
  for (int r = 0; r < 3; r++) Subtract(to[r], from[r], move[r]);
  for (int r = 0; r < 3; r++) {
    Cross(move[r], move[(r + 1) % 3], normal);
    if (Dot(normal, normal) > Dot(axis, axis)) memcpy(axis, normal, sizeof(normal));
    if (Dot(move[r], move[r]) > Dot(move[most], move[most])) most = r;
  }
  Normalise(axis);
  Cross(from[most], to[most], normal);
  periods->angle = atan2(Dot(axis, normal), Dot(from[most], to[most]) - PetscSqr(Dot(axis, from[most])));
  if (PetscAbsReal(periods->angle) < noise) return;
  Subtract(PairCorner(list, pair, 1, 0), PairCorner(list, pair, 0, 0), chord);
  Cross(axis, chord, normal);
  for (int d = 0; d < 3; d++)
    periods->centre[d] = PairCorner(list, pair, 0, 0)[d] + (chord[d] + normal[d] / tan(periods->angle / 2)) / 2;
  periods->turns = (PetscInt)ceil(PETSC_PI / PetscAbsReal(periods->angle));
}

/* Whether the rotation takes one face of a pair to the other. */
static PetscBool RotationJoins(const CellList *list, const Periods *periods, const PeriodicFaces *pair)
{
  const PetscReal tolerance = PetscSqr(10 * noise) * SquaredDistance(PairCorner(list, pair, 0, 0), PairCorner(list, pair, 0, 1));
  PetscReal       worst[2]  = {0, 0}, image[3];

  for (int side = 0; side < 2; side++)
    for (int a = 0; a < shapes[pair->shape].ncorners; a++) {
      Rotate(periods, 1, PairCorner(list, pair, side, a), image);
      worst[side] = PetscMax(worst[side], SquaredDistance(image, PairCorner(list, pair, 1 - side, a)));
    }
  return (PetscBool)(PetscMin(worst[0], worst[1]) <= tolerance);
}

/* A screw, or a second rotation, leaves the mesh without any. */
static void FindRotation(const CellList *list, Periods *periods)
{
  const Periodicity *periodicity = &list->periodicity;

  for (const PeriodicFaces *pair = periodicity->pairs; pair < periodicity->pairs + periodicity->npairs; pair++) {
    if (IsTranslation(list, pair)) continue;
    if (!periods->turns) FitRotation(list, pair, periods);
    if (periods->turns && RotationJoins(list, periods, pair)) continue;
    periods->turns = 0;
    return;
  }
}

Periods CellListFindPeriods(const CellList *list)
{
  Periods periods = {0};

  for (int r = 0; r < 3; r++)
    if (!AddTranslation(list, &periods)) break;
  if (periods.nshifts) MeasurePhases(list, &periods);
  FindRotation(list, &periods);
  return periods;
}

PetscInt PeriodsCountImages(const Periods *periods)
{
  PetscInt count = 2 * periods->turns + 1;

  for (int r = 0; r < periods->nshifts; r++) count *= periods->spans[r];
  return periods->turns || periods->nshifts ? count : 0;
}

/* The least rotations come first, and with each the translation into the first period that the mesh reaches into. */
void PeriodsGetImage(const Periods *periods, const PetscReal x[3], PetscInt k, PetscReal image[3])
{
  const PetscInt turn = k % (2 * periods->turns + 1);

  if (turn) Rotate(periods, turn % 2 ? (turn + 1) / 2 : -turn / 2, x, image);
  else memcpy(image, x, 3 * sizeof(*x));
  k /= 2 * periods->turns + 1;
  for (int r = 0; r < periods->nshifts; k /= periods->spans[r++]) {
    const PetscReal times = floor(Dot(periods->dual[r], image) - periods->lowest[r]) - (PetscReal)(k % periods->spans[r]);

    for (int d = 0; d < 3; d++) image[d] -= times * periods->shift[r][d];
  }
}
