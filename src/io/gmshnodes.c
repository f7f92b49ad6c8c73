/* The sections that list nodes, and the periodic links between them. */
#include "io/gmsh.h"

enum {
  AFFINE_ENTRIES = 16 /* of the 4 x 4 matrix of a periodic map */
};

/* A tag has 64 bits, which take two entries of a key. */
static PetscErrorCode AddTag(GmshReader *r, int64_t tag, PetscInt *node)
{
  return KeysAdd(&r->tags, (PetscInt[]){(int32_t)tag, (int32_t)(tag >> 32)}, node);
}

PetscErrorCode GmshScanNode(GmshReader *r, int64_t *tag, PetscInt *node)
{
  uint64_t offset;

  PetscFunctionBegin;
  PetscCall(ScanTag(&r->scanner, tag));
  offset = (uint64_t)*tag - (uint64_t)r->firstTag;
  if (r->tags.n) *node = KeysFind(&r->tags, (PetscInt[]){(int32_t)*tag, (int32_t)(*tag >> 32)});
  else *node = offset < (uint64_t)r->mesh->nnodes ? (PetscInt)offset : -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the coordinates of the node with this tag. Partitions that were saved apart repeat the nodes between them. */
static PetscErrorCode ReadNode(GmshReader *r, int64_t tag)
{
  CellList *mesh = r->mesh;
  PetscInt  node = mesh->nnodes;
  double    x[3];

  PetscFunctionBegin;
  PetscCall(ScanReals(&r->scanner, 3, x));
  CheckScan(&r->scanner, isfinite(x[0]) && isfinite(x[1]) && isfinite(x[2]), "a coordinate of node %lld is not finite",
            (long long)tag);
  if (mesh->nnodes == 0) r->firstTag = tag;
  if (r->tags.n || (uint64_t)tag - (uint64_t)r->firstTag != (uint64_t)mesh->nnodes) {
    for (PetscInt i = r->tags.n; i < mesh->nnodes; i++) PetscCall(AddTag(r, (int64_t)((uint64_t)r->firstTag + (uint64_t)i), &node));
    PetscCall(AddTag(r, tag, &node));
  }
  if (node == mesh->nnodes) PetscFunctionReturn(CellListAddNode(mesh, x));
  for (int d = 0; d < 3; d++)
    CheckScan(&r->scanner, x[d] == CellListPoint(mesh, node)[d], "node %lld is listed twice, in different places", (long long)tag);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Format 4.1 lists a block's tags before its coordinates, so one scanner runs over each. */
static PetscErrorCode ReadBlock(GmshReader *r, int64_t *total)
{
  Scanner *s = &r->scanner, ahead, *tags = s;
  PetscInt entity[2], parametric;
  int64_t  n, tag;

  PetscFunctionBegin;
  PetscCall(GmshScanEntity(r, entity));
  PetscCall(ScanInt(s, &parametric));
  PetscCall(ScanCount(s, &n));
  ahead = *s;
  if (s->version >= 41) tags = &ahead;
  for (int64_t i = 0; s->version >= 41 && i < n; i++) PetscCall(ScanTag(s, &tag));
  for (int64_t i = 0; i < n; i++) {
    PetscCall(ScanTag(tags, &tag));
    PetscCall(ReadNode(r, tag));
    if (parametric) PetscCall(SkipReals(s, entity[0]));
  }
  *total += n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadList(GmshReader *r, PetscBool parametric)
{
  Scanner *s = &r->scanner;
  int64_t  n, tag;
  PetscInt dim;

  PetscFunctionBegin;
  PetscCall(ScanCountLine(s, &n));
  for (int64_t i = 0; i < n; i++) {
    PetscCall(ScanTag(s, &tag));
    PetscCall(ReadNode(r, tag));
    if (!parametric) continue;
    PetscCall(ScanInt(s, &dim));
    PetscCall(SkipInts(s, 1));
    PetscCall(SkipReals(s, dim == 3 ? 0 : dim));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshReadNodes(GmshReader *r)
{
  return r->scanner.version < 40 ? ReadList(r, PETSC_FALSE) : GmshReadBlocks(r, ReadBlock);
}

PetscErrorCode GmshReadParametricNodes(GmshReader *r)
{
  return ReadList(r, PETSC_TRUE);
}

/* Skips the map from one entity to the other, which each format writes in its own way, and counts the links. */
static PetscErrorCode CountLinks(Scanner *s, int64_t *n)
{
  PetscFunctionBegin;
  if (s->version >= 41) {
    PetscCall(ScanCount(s, n));
    PetscCall(SkipReals(s, *n));
  } else if (s->binary) {
    PetscCall(ScanSize(s, n));
    if (*n >= 0) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SkipReals(s, AFFINE_ENTRIES));
  } else if (ScanWordIs(s, "Affine")) PetscCall(SkipReals(s, AFFINE_ENTRIES));
  PetscCall(ScanCount(s, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gmsh also lists links of nodes that it has not saved. */
PetscErrorCode GmshReadPeriodic(GmshReader *r)
{
  Scanner *s = &r->scanner;
  int64_t  nentities, n, tag;
  PetscInt ends[2];

  PetscFunctionBegin;
  if (s->version < 40) s->binary = PETSC_FALSE;
  PetscCall(s->version < 41 ? ScanIntCount(s, &nentities) : ScanCount(s, &nentities));
  for (int64_t e = 0; e < nentities; e++) {
    PetscCall(SkipInts(s, 3));
    PetscCall(CountLinks(s, &n));
    for (int64_t i = 0; i < n; i++) {
      for (int end = 0; end < 2; end++) PetscCall(GmshScanNode(r, &tag, &ends[end]));
      if (ends[0] >= 0 && ends[1] >= 0) PetscCall(CellListAddLink(r->mesh, ends[0], ends[1]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
