/*
  Finds the boundary faces that periodicity identifies, from a file's links between nodes. Two faces can be a pair only if their
  corners have the same masters. Where a period is so short that more than two do, the nearest that is not a neighbour is taken.
*/
#include "core/sys/memory.h"
#include "core/sys/sys.h"
#include "mesh/plex/plex.h"

enum {
  MAX_IMAGES = 64 /* faces with the same masters; a period of one or two cells in each direction has up to 24 */
};

/* How a node is linked; 0 if it is not. */
enum {
  LINKED = 1,
  OWN_IMAGE /* on the axis of a rotation */
};

/* A face with a linked corner. */
typedef struct {
  PetscInt  cell, face, uses; /* one on the boundary is used by one cell */
  PetscInt  image;            /* the number that it shares with all others whose corners have the same masters */
  PetscInt  earlier;          /* the last one before it with the same masters, or -1 */
  PetscReal centre[3];
} PeriodicCandidate;

typedef struct {
  CellList          *list;
  PetscInt          *master, *latest; /* the last candidate for each set of masters, plus 1 */
  char              *linked;
  Keys               faces, images;
  PeriodicCandidate *candidate;
} FacePairing;

static const Face *FaceOf(const FacePairing *j, const PeriodicCandidate *c)
{
  return &shapes[CellListShape(j->list, c->cell)].face[c->face];
}

static int ListCorners(const FacePairing *j, const PeriodicCandidate *c, PetscInt corners[FACE_CORNERS])
{
  const Face *face = FaceOf(j, c);

  for (int a = 0; a < shapes[face->shape].ncorners; a++) corners[a] = CellListNodes(j->list, c->cell)[face->corner[a]];
  return shapes[face->shape].ncorners;
}

static PetscErrorCode AddCandidate(FacePairing *j, PetscInt cell, PetscInt f)
{
  PeriodicCandidate candidate = {.cell = cell, .face = f};
  PetscInt          key[FACE_CORNERS], number;
  const int         n      = ListCorners(j, &candidate, key);
  int               linked = 0;

  PetscFunctionBegin;
  for (int a = 0; a < n; a++) linked += j->linked[key[a]];
  if (!linked) PetscFunctionReturn(PETSC_SUCCESS);
  for (int a = 0; a < n; a++)
    for (int d = 0; d < 3; d++) candidate.centre[d] += CellListPoint(j->list, key[a])[d] / n;
  FaceKey(FaceOf(j, &candidate), CellListNodes(j->list, cell), key);
  PetscCall(KeysAdd(&j->faces, key, &number));
  PetscCall(ReserveHuge(j->faces.n, &j->candidate));
  candidate.uses       = j->candidate[number].uses + 1;
  j->candidate[number] = candidate;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a candidate to the chain of those with its masters. */
static PetscErrorCode Chain(FacePairing *j, PetscInt number)
{
  PeriodicCandidate *c                 = &j->candidate[number];
  PetscInt           key[FACE_CORNERS] = {-1, -1, -1, -1};
  const int          n                 = ListCorners(j, c, key);

  PetscFunctionBegin;
  for (int a = 0; a < n; a++) key[a] = j->master[key[a]];
  KeySort(n, key);
  PetscCall(KeysAdd(&j->images, key, &c->image));
  PetscCall(ReserveHuge(j->images.n, &j->latest));
  c->earlier          = j->latest[c->image] - 1;
  j->latest[c->image] = number + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A face's direction in a 2D mesh, and its normal in a 3D one. */
static void FaceOrientation(const FacePairing *j, const PetscInt corners[], PetscReal vector[3])
{
  PetscReal edge[2][3] = {{0}};

  for (int r = 0; r < j->list->cellDim - 1; r++)
    for (int d = 0; d < 3; d++) edge[r][d] = CellListPoint(j->list, corners[r + 1])[d] - CellListPoint(j->list, corners[0])[d];
  if (j->list->cellDim == 3) Cross(edge[0], edge[1], vector);
  else memcpy(vector, edge[0], sizeof(edge[0]));
}

/* Faces that touch are images under a rotation about what they share. In one plane, they are the halves of a short period. */
static PetscBool CanBePeriodicFaces(const FacePairing *j, const PeriodicCandidate *a, const PeriodicCandidate *b)
{
  PetscInt  corners[2][FACE_CORNERS];
  PetscReal vector[2][3], turn[3];
  const int n        = ListCorners(j, a, corners[0]);
  PetscBool touching = PETSC_FALSE;

  (void)ListCorners(j, b, corners[1]);
  for (int i = 0; i < n; i++)
    for (int k = 0; k < n; k++)
      if (corners[0][i] == corners[1][k] && j->linked[corners[0][i]] != OWN_IMAGE) touching = PETSC_TRUE;
  if (!touching) return PETSC_TRUE;
  for (int side = 0; side < 2; side++) FaceOrientation(j, corners[side], vector[side]);
  Cross(vector[0], vector[1], turn);
  return (PetscBool)(Dot(turn, turn) > PETSC_SQRT_MACHINE_EPSILON * Dot(vector[0], vector[0]) * Dot(vector[1], vector[1]));
}

/* Where corners share a master, each takes the one that a translation brings it nearest to. */
static PetscErrorCode AddPeriodicFaces(FacePairing *j, const PeriodicCandidate *a, const PeriodicCandidate *b)
{
  CellList     *list = j->list;
  PeriodicFaces pair = {.shape = FaceOf(j, a)->shape};
  PetscInt      others[FACE_CORNERS];
  const int     n = ListCorners(j, b, others);

  PetscFunctionBegin;
  (void)ListCorners(j, a, pair.corner[0]);
  for (int i = 0; i < n; i++) {
    PetscReal moved[3], least = -1;

    for (int d = 0; d < 3; d++) moved[d] = CellListPoint(list, pair.corner[0][i])[d] - a->centre[d] + b->centre[d];
    for (int k = 0; k < n; k++) {
      const PetscReal distance = SquaredDistance(moved, CellListPoint(list, others[k]));

      if (j->master[others[k]] != j->master[pair.corner[0][i]] || (least >= 0 && distance >= least)) continue;
      least             = distance;
      pair.corner[1][i] = others[k];
    }
  }
  PetscCall(ReserveHuge(list->periodicity.npairs + 1, &list->periodicity.pairs));
  list->periodicity.pairs[list->periodicity.npairs++] = pair;
  list->region[a->cell].face[a->face]                 = REGION_JOINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PairWithNearest(FacePairing *j, PetscInt number)
{
  const PeriodicCandidate *own = &j->candidate[number], *best = NULL;
  PetscInt                 count = 0;

  PetscFunctionBegin;
  for (PetscInt k = j->latest[own->image] - 1; k >= 0; k = j->candidate[k].earlier) {
    const PeriodicCandidate *other = &j->candidate[k];

    PetscCheck(++count <= MAX_IMAGES, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT, "the periodic links collapse the mesh's boundary");
    if (other == own || !CanBePeriodicFaces(j, own, other)) continue;
    if (!best || SquaredDistance(own->centre, other->centre) < SquaredDistance(own->centre, best->centre)) best = other;
  }
  if (best) PetscCall(AddPeriodicFaces(j, own, best));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinFaces(FacePairing *j)
{
  const CellList *list = j->list;

  PetscFunctionBegin;
  PetscCall(CallocHuge(list->nnodes, &j->master));
  PetscCall(CallocHuge(list->nnodes, &j->linked));
  PeriodicityListMasters(&list->periodicity, list->nnodes, j->master);
  for (PetscInt l = 0; l < list->periodicity.nlinks; l++)
    j->linked[list->periodicity.link[l][0]] = j->linked[list->periodicity.link[l][1]] = LINKED;
  for (PetscInt l = 0; l < list->periodicity.nlinks; l++)
    if (list->periodicity.link[l][0] == list->periodicity.link[l][1]) j->linked[list->periodicity.link[l][0]] = OWN_IMAGE;
  for (PetscInt c = 0; c < list->ncells; c++)
    for (int f = 0; f < shapes[CellListShape(list, c)].nfaces; f++) PetscCall(AddCandidate(j, c, f));
  for (PetscInt k = 0; k < j->faces.n; k++)
    if (j->candidate[k].uses == 1) PetscCall(Chain(j, k));
  for (PetscInt k = 0; k < j->faces.n; k++)
    if (j->candidate[k].uses == 1) PetscCall(PairWithNearest(j, k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellListJoinFaces(CellList *list)
{
  FacePairing    j = {.list = list, .faces.width = FACE_CORNERS, .images.width = FACE_CORNERS};
  PetscErrorCode status;

  PetscFunctionBegin;
  status = JoinFaces(&j);
  FreeHuge(j.master);
  FreeHuge(j.latest);
  FreeHuge(j.linked);
  FreeHuge(j.candidate);
  KeysReset(&j.faces);
  KeysReset(&j.images);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
