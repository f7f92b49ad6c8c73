/* The section that lists elements. One of a higher order is reduced to its corners, which come first. */
#include "io/gmsh.h"

enum {
  ORDERS = 10
};

/* Gmsh's element types by shape and order. An incomplete element has nodes only on its edges. */
static const unsigned char complete[SHAPES][ORDERS]   = {{15},
                                                         {1, 8, 26, 27, 28, 62, 63, 64, 65, 66},
                                                         {2, 9, 21, 23, 25, 42, 43, 44, 45, 46},
                                                         {3, 10, 36, 37, 38, 47, 48, 49, 50, 51},
                                                         {4, 11, 29, 30, 31, 71, 72, 73, 74, 75},
                                                         {5, 12, 92, 93, 94, 95, 96, 97, 98},
                                                         {6, 13, 90, 91, 106, 107, 108, 109, 110},
                                                         {7, 14, 118, 119, 120, 121, 122, 123, 124}};
static const unsigned char incomplete[SHAPES][ORDERS] = {{0},
                                                         {0},
                                                         {0, 0, 20, 22, 24, 52, 53, 54, 55, 56},
                                                         {0, 16, 39, 40, 41, 57, 58, 59, 60, 61},
                                                         {0, 0, 137, 32, 33, 79, 80, 81, 82, 83},
                                                         {0, 17, 99, 100, 101, 102, 103, 104, 105},
                                                         {0, 18, 111, 112, 113, 114, 115, 116, 117},
                                                         {0, 19, 125, 126, 127, 128, 129, 130, 131}};

typedef struct {
  PetscInt number;
  Shape    shape;
  int      nnodes;
} GmshElementType;

static int CountNodes(Shape shape, int order, PetscBool all)
{
  const int n = order + 1, triangle = n * (n + 1) / 2, edges[SHAPES] = {0, 1, 3, 4, 6, 12, 9, 8};
  const int counts[SHAPES] = {1, n, triangle, n * n, triangle * (n + 2) / 3, n * n * n, triangle * n, triangle * (2 * n + 1) / 3};

  return all ? counts[shape] : shapes[shape].ncorners + edges[shape] * (order - 1);
}

static PetscErrorCode ScanType(Scanner *s, GmshElementType *type)
{
  PetscInt number;

  PetscFunctionBegin;
  PetscCall(ScanInt(s, &number));
  if (number > 0 && number == type->number) PetscFunctionReturn(PETSC_SUCCESS);
  for (int shape = 0; number > 0 && shape < SHAPES; shape++)
    for (int p = 0; p < ORDERS; p++) {
      if (complete[shape][p] != number && incomplete[shape][p] != number) continue;
      *type = (GmshElementType){number, (Shape)shape, CountNodes((Shape)shape, p + 1, (PetscBool)(complete[shape][p] == number))};
      PetscFunctionReturn(PETSC_SUCCESS);
    }
  PetscFunctionReturn(ScanFail(s, "elements of type %" PetscInt_FMT " are not supported", number));
}

static PetscErrorCode ReadElement(GmshReader *r, GmshElementType type, PetscInt region)
{
  PetscInt corners[MAX_CORNERS], node;
  int64_t  tag;

  PetscFunctionBegin;
  for (int a = 0; a < type.nnodes; a++) {
    PetscCall(GmshScanNode(r, &tag, &node));
    CheckScan(&r->scanner, node >= 0, "an element has node %lld, which does not exist", (long long)tag);
    if (a < MAX_CORNERS) corners[a] = node;
  }
  PetscCall(CellListAddElement(r->mesh, type.shape, corners, region));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadBlock(GmshReader *r, int64_t *total)
{
  Scanner        *s    = &r->scanner;
  GmshElementType type = {0};
  PetscInt        entity[2], known;
  int64_t         n, tag;

  PetscFunctionBegin;
  PetscCall(GmshScanEntity(r, entity));
  PetscCall(ScanType(s, &type));
  PetscCall(ScanCount(s, &n));
  known = entity[0] == shapes[type.shape].dim ? KeysFind(&r->entities, entity) : -1;
  for (int64_t i = 0; i < n; i++) {
    PetscCall(ScanTag(s, &tag));
    PetscCall(ReadElement(r, type, known < 0 ? 0 : r->entityRegion[known]));
  }
  *total += n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In format 2 an element has tags of its own, and the first is its group. */
static PetscErrorCode ReadTagged(GmshReader *r, GmshElementType type, int64_t ntags)
{
  PetscInt number = 0, region = 0;

  PetscFunctionBegin;
  if (ntags > 0) PetscCall(ScanInt(&r->scanner, &number));
  PetscCall(SkipInts(&r->scanner, ntags - 1));
  PetscCall(RegionsAddGroup(&r->mesh->regions, shapes[type.shape].dim, PetscAbsInt(number), &region));
  PetscCall(ReadElement(r, type, region));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In binary a run of elements shares its type and its number of tags. */
static PetscErrorCode ReadList(GmshReader *r)
{
  Scanner        *s    = &r->scanner;
  GmshElementType type = {0};
  int64_t         n, run = 1, ntags;

  PetscFunctionBegin;
  PetscCall(ScanCountLine(s, &n));
  for (; n > 0; n -= run) {
    if (!s->binary) PetscCall(SkipInts(s, 1));
    PetscCall(ScanType(s, &type));
    if (s->binary) PetscCall(ScanIntCount(s, &run));
    CheckScan(s, run <= n, "the section holds more than its counts promise");
    PetscCall(ScanIntCount(s, &ntags));
    for (int64_t i = 0; i < run; i++) {
      if (s->binary) PetscCall(SkipInts(s, 1));
      PetscCall(ReadTagged(r, type, ntags));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshReadElements(GmshReader *r)
{
  return r->scanner.version < 40 ? ReadList(r) : GmshReadBlocks(r, ReadBlock);
}
