/* What periodic links between nodes mean for a mesh. */
#include "core/sys/forest.h"
#include "core/sys/memory.h"
#include "core/sys/vector3.h"
#include "mesh/plex/plex.h"

enum {
  MAX_IMAGES = 64 /* faces with the same masters; a period of one or two cells in each direction has up to 24 */
};

void PeriodicityListMasters(const Periodicity *periodicity, PetscInt nnodes, PetscInt master[])
{
  for (PetscInt i = 0; i < nnodes; i++) master[i] = i;
  for (PetscInt l = 0; l < periodicity->nlinks; l++) ForestJoin(master, periodicity->link[l][0], periodicity->link[l][1]);
  ForestFlatten(nnodes, master);
}

/* What the links make of a node; 0 if it has none. */
enum {
  LINKED = 1,
  OWN_IMAGE /* on the axis of a rotation */
};

/* A face with a linked corner. */
typedef struct {
  PetscInt  cell, face, uses; /* one on the boundary is used by one cell */
  PetscInt  earlier;          /* the last one before it with the same masters, or -1 */
  PetscReal centre[3];
} Candidate;

typedef struct {
  WholeMesh *mesh;
  PetscInt  *master, *latest; /* the last candidate for each set of masters, plus 1 */
  char      *linked;
  Keys       faces, images;
  Candidate *candidate;
} Joining;

static const Face *FaceOf(const Joining *j, const Candidate *c)
{
  return &shapes[j->mesh->cell[c->cell].shape].face[c->face];
}

static int ListCorners(const Joining *j, const Candidate *c, PetscInt corners[FACE_CORNERS])
{
  const Face *face = FaceOf(j, c);

  for (int a = 0; a < shapes[face->shape].ncorners; a++) corners[a] = j->mesh->cell[c->cell].corner[face->corner[a]];
  return shapes[face->shape].ncorners;
}

static PetscErrorCode AddCandidate(Joining *j, PetscInt cell, PetscInt f)
{
  Candidate candidate = {.cell = cell, .face = f};
  PetscInt  key[FACE_CORNERS], number;
  const int n      = ListCorners(j, &candidate, key);
  int       linked = 0;

  PetscFunctionBegin;
  for (int a = 0; a < n; a++) linked += j->linked[key[a]];
  if (!linked) PetscFunctionReturn(PETSC_SUCCESS);
  for (int a = 0; a < n; a++)
    for (int d = 0; d < 3; d++) candidate.centre[d] += WholeMeshNode(j->mesh, key[a])[d] / n;
  FaceKey(FaceOf(j, &candidate), j->mesh->cell[cell].corner, key);
  PetscCall(KeysAdd(&j->faces, key, &number));
  PetscCall(ReserveHuge(j->faces.n, &j->candidate));
  candidate.uses       = j->candidate[number].uses + 1;
  j->candidate[number] = candidate;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number that a face shares with all others whose corners have the same masters. */
static PetscErrorCode FindImage(Joining *j, PetscInt number, PetscInt *image)
{
  PetscInt  key[FACE_CORNERS] = {-1, -1, -1, -1};
  const int n                 = ListCorners(j, &j->candidate[number], key);

  PetscFunctionBegin;
  for (int a = 0; a < n; a++) key[a] = j->master[key[a]];
  KeySort(n, key);
  PetscCall(KeysAdd(&j->images, key, image));
  PetscCall(ReserveHuge(j->images.n, &j->latest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A face's direction in a 2D mesh, and its normal in a 3D one. */
static void Attitude(const Joining *j, const PetscInt corners[], PetscReal attitude[3])
{
  PetscReal edge[2][3] = {{0}};

  for (int r = 0; r < j->mesh->dim - 1; r++)
    for (int d = 0; d < 3; d++) edge[r][d] = WholeMeshNode(j->mesh, corners[r + 1])[d] - WholeMeshNode(j->mesh, corners[0])[d];
  if (j->mesh->dim == 3) Cross(edge[0], edge[1], attitude);
  else memcpy(attitude, edge[0], sizeof(edge[0]));
}

/* Faces that touch are images under a rotation about what they share. In one plane, they are the halves of a short period. */
static PetscBool CanBePeriodicFaces(const Joining *j, const Candidate *a, const Candidate *b)
{
  PetscInt  corners[2][FACE_CORNERS];
  PetscReal attitude[2][3], turn[3];
  const int n        = ListCorners(j, a, corners[0]);
  PetscBool touching = PETSC_FALSE;

  (void)ListCorners(j, b, corners[1]);
  for (int i = 0; i < n; i++)
    for (int k = 0; k < n; k++)
      if (corners[0][i] == corners[1][k] && j->linked[corners[0][i]] != OWN_IMAGE) touching = PETSC_TRUE;
  if (!touching) return PETSC_TRUE;
  for (int side = 0; side < 2; side++) Attitude(j, corners[side], attitude[side]);
  Cross(attitude[0], attitude[1], turn);
  return (PetscBool)(Dot(turn, turn) > PETSC_SQRT_MACHINE_EPSILON * Dot(attitude[0], attitude[0]) * Dot(attitude[1], attitude[1]));
}

/* Where corners share a master, each takes the one that a translation brings it nearest to. */
static PetscErrorCode AddPeriodicFaces(Joining *j, const Candidate *a, const Candidate *b)
{
  WholeMesh    *mesh  = j->mesh;
  PeriodicFaces pairs = {.shape = FaceOf(j, a)->shape};
  PetscInt      others[FACE_CORNERS];
  const int     n = ListCorners(j, b, others);

  PetscFunctionBegin;
  (void)ListCorners(j, a, pairs.corner[0]);
  for (int i = 0; i < n; i++) {
    PetscReal moved[3], least = -1;

    for (int d = 0; d < 3; d++) moved[d] = WholeMeshNode(mesh, pairs.corner[0][i])[d] - a->centre[d] + b->centre[d];
    for (int k = 0; k < n; k++) {
      const PetscReal distance = SquaredDistance(moved, WholeMeshNode(mesh, others[k]));

      if (j->master[others[k]] != j->master[pairs.corner[0][i]] || (least >= 0 && distance >= least)) continue;
      least              = distance;
      pairs.corner[1][i] = others[k];
    }
  }
  PetscCall(ReserveHuge(mesh->periodicity.npairs + 1, &mesh->periodicity.pairs));
  mesh->periodicity.pairs[mesh->periodicity.npairs++] = pairs;
  mesh->cell[a->cell].faceRegion[a->face]             = REGION_JOINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PairWithNearest(Joining *j, PetscInt number)
{
  const Candidate *own = &j->candidate[number], *best = NULL;
  PetscInt         count = 0, image;

  PetscFunctionBegin;
  PetscCall(FindImage(j, number, &image));
  for (PetscInt k = j->latest[image] - 1; k >= 0; k = j->candidate[k].earlier) {
    const Candidate *other = &j->candidate[k];

    PetscCheck(++count <= MAX_IMAGES, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT, "the periodic links collapse the mesh's boundary");
    if (other == own || !CanBePeriodicFaces(j, own, other)) continue;
    if (!best || SquaredDistance(own->centre, other->centre) < SquaredDistance(own->centre, best->centre)) best = other;
  }
  if (best) PetscCall(AddPeriodicFaces(j, own, best));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinFaces(Joining *j)
{
  const WholeMesh *mesh = j->mesh;
  PetscInt         image;

  PetscFunctionBegin;
  PetscCall(CallocHuge(mesh->nnodes, &j->master));
  PetscCall(CallocHuge(mesh->nnodes, &j->linked));
  PeriodicityListMasters(&mesh->periodicity, mesh->nnodes, j->master);
  for (PetscInt l = 0; l < mesh->periodicity.nlinks; l++)
    j->linked[mesh->periodicity.link[l][0]] = j->linked[mesh->periodicity.link[l][1]] = LINKED;
  for (PetscInt l = 0; l < mesh->periodicity.nlinks; l++)
    if (mesh->periodicity.link[l][0] == mesh->periodicity.link[l][1]) j->linked[mesh->periodicity.link[l][0]] = OWN_IMAGE;
  for (PetscInt c = 0; c < mesh->ncells; c++)
    for (int f = 0; f < shapes[mesh->cell[c].shape].nfaces; f++) PetscCall(AddCandidate(j, c, f));
  for (PetscInt k = 0; k < j->faces.n; k++) {
    if (j->candidate[k].uses > 1) continue;
    PetscCall(FindImage(j, k, &image));
    j->candidate[k].earlier = j->latest[image] - 1;
    j->latest[image]        = k + 1;
  }
  for (PetscInt k = 0; k < j->faces.n; k++)
    if (j->candidate[k].uses == 1) PetscCall(PairWithNearest(j, k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WholeMeshJoinFaces(WholeMesh *mesh)
{
  Joining        j = {.mesh = mesh, .faces.width = FACE_CORNERS, .images.width = FACE_CORNERS};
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
