/* VTK's order of a cell's nodes. A Lagrange cell lists its corners, and then the interior nodes of its edges, faces and volume. */
#include "io/vtkcells.h"

/* A node's position in its cell's lattice. */
typedef struct {
  int index[3];
} MultiIndex;

typedef struct {
  int        n;
  MultiIndex node[MAX_NODES];
} NodeSequence;

uint8_t VTKCellType(const CellList *mesh, PetscInt c)
{
  static const uint8_t linear[SHAPES] = {1, 3, 5, 9, 10, 12, 13, 14}, lagrange[SHAPES] = {1, 68, 69, 70, 71, 72};
  const Shape          shape = CellListShape(mesh, c);

  return mesh->lagrange[shape].order > 1 ? lagrange[shape] : linear[shape];
}

/* Moves `steps` lattice steps from a node, parallel to the edge of order p from one corner to another. */
static MultiIndex Step(MultiIndex node, MultiIndex from, MultiIndex to, int steps, int p)
{
  for (int d = 0; d < 3; d++) node.index[d] += steps * (to.index[d] - from.index[d]) / p;
  return node;
}

static void AddEdge(NodeSequence *sequence, MultiIndex from, MultiIndex to, int p)
{
  for (int i = 1; i < p; i++) sequence->node[sequence->n++] = Step(from, from, to, i, p);
}

static void AddSegment(NodeSequence *sequence, const MultiIndex end[2], int p)
{
  for (int a = 0; a < 2; a++) sequence->node[sequence->n++] = end[a];
  AddEdge(sequence, end[0], end[1], p);
}

/* The nodes inside a simplex form a smaller one, which is listed in the same way. Its order is lower by the number of corners. */
static void Shrink(int n, const MultiIndex corner[], int p, MultiIndex inner[])
{
  for (int a = 0; a < n; a++) {
    inner[a] = corner[a];
    for (int b = 0; b < n; b++) inner[a] = Step(inner[a], corner[a], corner[b], 1, p);
  }
}

static void AddSimplex(NodeSequence *sequence, int n, const MultiIndex corner[], int p)
{
  static const int edges[6][2] = {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}};
  static const int faces[4][3] = {{0, 1, 3}, {2, 3, 1}, {0, 3, 2}, {0, 2, 1}};
  MultiIndex       inner[4];

  for (int a = 0; a < (p > 0 ? n : 1); a++) sequence->node[sequence->n++] = corner[a];
  for (int e = 0; e < n * (n - 1) / 2; e++) AddEdge(sequence, corner[edges[e][0]], corner[edges[e][1]], p);
  for (int f = 0; n == 4 && p >= 3 && f < 4; f++) {
    Shrink(3, (MultiIndex[]){corner[faces[f][0]], corner[faces[f][1]], corner[faces[f][2]]}, p, inner);
    AddSimplex(sequence, 3, inner, p - 3);
  }
  if (p < n) return;
  Shrink(n, corner, p, inner);
  AddSimplex(sequence, n, inner, p - n);
}

/* The interior nodes of an edge, a face or a cube, given its lowest corner and a bit for each direction that it spans. */
static void AddInterior(NodeSequence *sequence, MultiIndex lowest, unsigned spans, int p)
{
  const int last[] = {spans & 1 ? p - 1 : 1, spans & 2 ? p - 1 : 1, spans & 4 ? p - 1 : 1};

  for (int k = 1; k <= last[2]; k++)
    for (int j = 1; j <= last[1]; j++)
      for (int i = 1; i <= last[0]; i++)
        sequence->node[sequence->n++] =
          (MultiIndex){{spans & 1 ? i : lowest.index[0], spans & 2 ? j : lowest.index[1], spans & 4 ? k : lowest.index[2]}};
}

/* The vertical edges are in the order of files before VTK 9, which later readers expect under our files' version numbers. */
static void AddCube(NodeSequence *sequence, int n, const MultiIndex corner[], int p)
{
  static const unsigned char ofSquare[][2] = {{0, 1}, {1, 2}, {3, 1}, {0, 2}, {0, 3}};
  static const unsigned char ofCube[][2]   = {{0, 1}, {1, 2}, {3, 1}, {0, 2}, {4, 1}, {5, 2}, {7, 1}, {4, 2}, {0, 4}, {1, 4},
                                              {3, 4}, {2, 4}, {0, 6}, {1, 6}, {0, 5}, {3, 5}, {0, 3}, {4, 3}, {0, 7}};
  const unsigned char(*part)[2]            = n == 4 ? ofSquare : ofCube;
  const size_t nparts                      = n == 4 ? PETSC_STATIC_ARRAY_LENGTH(ofSquare) : PETSC_STATIC_ARRAY_LENGTH(ofCube);

  for (int a = 0; a < n; a++) sequence->node[sequence->n++] = corner[a];
  for (size_t i = 0; i < nparts; i++) AddInterior(sequence, corner[part[i][0]], part[i][1], p);
}

/* A mirror image swaps the first two directions, or reverses a segment. */
static int LagrangeNodes(const Lagrange *l, PetscBool mirrored, const PetscInt own[], int64_t nodes[])
{
  const int    n                   = shapes[l->shape].ncorners;
  MultiIndex   corner[MAX_CORNERS] = {{{0}}};
  NodeSequence sequence;

  sequence.n = 0;
  for (int a = 0; a < n; a++) corner[a] = (MultiIndex){{l->index[a][0], l->index[a][1], l->index[a][2]}};
  if (n == 2) AddSegment(&sequence, corner, l->order);
  else if (ShapeIsSimplex(l->shape)) AddSimplex(&sequence, n, corner, l->order);
  else AddCube(&sequence, n, corner, l->order);
  for (int a = 0; a < sequence.n; a++) {
    const int *i = sequence.node[a].index;

    nodes[a] = own[LagrangeNode(l, !mirrored ? i : n == 2 ? (int[]){l->order - i[0], 0, 0} : (int[]){i[1], i[0], i[2]})];
  }
  return sequence.n;
}

/* VTK's prism is the mirror image of Gmsh's. */
int VTKCellNodes(const CellList *mesh, PetscInt c, int64_t nodes[MAX_NODES])
{
  const Shape     shape    = CellListShape(mesh, c);
  const PetscInt *own      = CellListNodes(mesh, c);
  const PetscBool mirrored = (PetscBool)(mesh->dim == mesh->cellDim && CellIsMirrored(shape, own, mesh->x));

  if (mesh->lagrange[shape].order > 1) return LagrangeNodes(&mesh->lagrange[shape], mirrored, own, nodes);
  for (int a = 0; a < shapes[shape].ncorners; a++)
    nodes[a] = own[mirrored != (shape == FRACMG_PRISM) ? shapes[shape].mirror[a] : a];
  return shapes[shape].ncorners;
}
