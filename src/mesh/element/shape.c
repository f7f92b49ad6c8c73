/* The tables of each shape: its faces, its orientation, and its children under uniform refinement. */
#include "mesh/element/shape.h"
#include "core/sys/keys.h"
#include "core/sys/sys.h"

/* clang-format off */
#define END(a)               {FRACMG_POINT, {a}}
#define EDGE(a, b)           {FRACMG_SEGMENT, {a, b}}
#define TRIANGLE(a, b, c)    {FRACMG_TRIANGLE, {a, b, c}}
#define QUAD(a, b, c, d)     {FRACMG_QUADRILATERAL, {a, b, c, d}}

const ShapeInfo shapes[SHAPES] = {
  {.name = "points", .ncorners = 1},
  {"segments",       1, 2, 2, {END(0), END(1)},                                 {1},    {1, 0}},
  {"triangles",      2, 3, 3, {EDGE(0, 1), EDGE(1, 2), EDGE(2, 0)},             {1, 2}, {1, 0, 2}},
  {"quadrilaterals", 2, 4, 4, {EDGE(0, 1), EDGE(1, 2), EDGE(2, 3), EDGE(3, 0)}, {1, 3}, {0, 3, 2, 1}},
  {"tetrahedra",     3, 4, 4, {TRIANGLE(0, 2, 1), TRIANGLE(0, 1, 3), TRIANGLE(0, 3, 2), TRIANGLE(1, 2, 3)},
                              {1, 2, 3}, {1, 0, 2, 3}},
  {"hexahedra",      3, 8, 6, {QUAD(0, 3, 2, 1), QUAD(4, 5, 6, 7), QUAD(0, 1, 5, 4), QUAD(1, 2, 6, 5), QUAD(2, 3, 7, 6),
                               QUAD(3, 0, 4, 7)},
                              {1, 3, 4}, {0, 3, 2, 1, 4, 7, 6, 5}},
  {"prisms",         3, 6, 5, {TRIANGLE(0, 2, 1), TRIANGLE(3, 4, 5), QUAD(0, 1, 4, 3), QUAD(1, 2, 5, 4), QUAD(2, 0, 3, 5)},
                              {1, 2, 3}, {0, 2, 1, 3, 5, 4}},
  {"pyramids",       3, 5, 5, {QUAD(0, 3, 2, 1), TRIANGLE(0, 1, 4), TRIANGLE(1, 2, 4), TRIANGLE(2, 3, 4), TRIANGLE(3, 0, 4)},
                              {1, 3, 4}, {0, 3, 2, 1, 4}}};
/* clang-format on */

PetscBool ShapeFind(PetscInt dim, PetscInt ncorners, Shape *shape)
{
  for (int s = 0; s < SHAPES; s++) {
    *shape = (Shape)s;
    if (shapes[s].dim == dim && shapes[s].ncorners == ncorners) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

unsigned FaceMask(const Face *face)
{
  unsigned mask = 0;

  for (int a = 0; a < shapes[face->shape].ncorners; a++) mask |= 1U << face->corner[a];
  return mask;
}

void FaceKey(const Face *face, const PetscInt cell[], PetscInt key[FACE_CORNERS])
{
  const int n = shapes[face->shape].ncorners;

  for (int a = 0; a < FACE_CORNERS; a++) key[a] = a < n ? cell[face->corner[a]] : -1;
  KeySort(n, key);
}

PetscBool CellIsMirrored(Shape shape, const PetscInt cell[], const PetscReal x[])
{
  PetscReal edge[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, normal[3];

  for (int r = 0; r < shapes[shape].dim; r++)
    for (int d = 0; d < 3; d++) edge[r][d] = x[3 * (size_t)cell[shapes[shape].frame[r]] + d] - x[3 * (size_t)cell[0] + d];
  Cross(edge[0], edge[1], normal);
  return (PetscBool)(Dot(normal, edge[2]) < 0);
}

PetscInt SpaceDimension(PetscInt dim, const PetscReal low[3], const PetscReal high[3])
{
  const PetscReal flatness = 1e-12; /* the thickness, against its width, up to which a mesh lies in a plane */
  PetscInt        space    = 3;

  while (space > dim && high[space - 1] - low[space - 1] <= flatness * (high[0] - low[0])) space--;
  return space;
}

/* For each child, its corners' masks. */
static const unsigned char halves[2][2]    = {{1, 3}, {3, 2}};
static const unsigned char triangles[4][3] = {{1, 3, 5}, {3, 2, 6}, {5, 6, 4}, {6, 5, 3}};
static const unsigned char quarters[4][4]  = {{1, 3, 15, 9}, {3, 2, 6, 15}, {15, 6, 4, 12}, {9, 15, 12, 8}};
/* In Bey's order of corners, all descendants of a tetrahedron have one of three shapes. */
static const unsigned char tetrahedra[8][4] = {{1, 3, 5, 9},  {3, 2, 6, 10}, {5, 6, 4, 12},  {9, 10, 12, 8},
                                               {3, 5, 9, 10}, {3, 5, 6, 10}, {5, 9, 10, 12}, {5, 6, 10, 12}};

/* The children of a prism or a hexahedron are those of its bottom face, in two layers. */
static int Extrude(Shape shape, const unsigned char bottom[], Child children[])
{
  const int n = shapes[shape].ncorners / 2;

  for (int c = 0; c < 8; c++) {
    children[c].shape = shape;
    for (int a = 0; a < 2 * n; a++) {
      const unsigned below = bottom[c % 4 * n + a % n], levels = halves[c / 4][a / n];

      children[c].mask[a] = (unsigned char)((levels & 1 ? below : 0) | (levels & 2 ? below << n : 0));
    }
  }
  return 8;
}

/* A pyramid at each corner, one upside down in the middle, and a tetrahedron in the gap on each side. */
static int SplitPyramid(Child children[])
{
  const unsigned char apex = 16, centre = 15;

  for (int c = 0; c < 4; c++) {
    const unsigned char here = (unsigned char)(1 << c), next = (unsigned char)(1 << (c + 1) % 4);

    children[c]     = (Child){FRACMG_PYRAMID, {quarters[c][0], quarters[c][1], quarters[c][2], quarters[c][3], here | apex}};
    children[4 + c] = (Child){FRACMG_TETRAHEDRON, {here | next, centre, here | apex, next | apex}};
  }
  children[8] = (Child){FRACMG_PYRAMID, {1 | apex, 2 | apex, 4 | apex, 8 | apex, apex}};
  children[9] = (Child){FRACMG_PYRAMID, {1 | apex, 8 | apex, 4 | apex, 2 | apex, centre}};
  return 10;
}

int ShapeChildren(Shape shape, Child children[MAX_CHILDREN])
{
  static const unsigned char point   = 1;
  const unsigned char *const masks[] = {&point, (const unsigned char *)halves, (const unsigned char *)triangles,
                                        (const unsigned char *)quarters, (const unsigned char *)tetrahedra};
  const int                  n = 1 << shapes[shape].dim, ncorners = shapes[shape].ncorners;

  if (shape == FRACMG_PYRAMID) return SplitPyramid(children);
  if (shape == FRACMG_PRISM) return Extrude(shape, masks[FRACMG_TRIANGLE], children);
  if (shape == FRACMG_HEXAHEDRON) return Extrude(shape, masks[FRACMG_QUADRILATERAL], children);
  for (int c = 0; c < n; c++) {
    children[c].shape = shape;
    memcpy(children[c].mask, masks[shape] + c * ncorners, (size_t)ncorners);
  }
  return n;
}
