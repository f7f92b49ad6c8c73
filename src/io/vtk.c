/*
  Files for ParaView and other readers of VTK's formats. Above order 1 the cells are VTK's Lagrange cells, which list their corners,
  and then the interior nodes of their edges, faces and volume. PETSc's writers miss a failed write, and have no legacy format.
*/
#include "io/io.h"
#include <stdint.h>

/* A node's position in its cell's lattice. */
typedef struct {
  int index[3];
} MultiIndex;

typedef struct {
  int        n;
  MultiIndex node[MAX_NODES];
} NodeSequence;

/* A prism is a Lagrange wedge of order 1. VTK 9.7 turned its plain wedge inside out, so no order of corners suits all releases. */
static uint8_t VTKCellType(const CellList *mesh, PetscInt c)
{
  static const uint8_t linear[SHAPES] = {1, 3, 5, 9, 10, 12, 73, 14}, lagrange[SHAPES] = {1, 68, 69, 70, 71, 72};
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
  if (n == 2 || p < n) return; /* a segment's interior is its edge */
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
  if (ShapeIsSimplex(l->shape)) AddSimplex(&sequence, n, corner, l->order);
  else AddCube(&sequence, n, corner, l->order);
  for (int a = 0; a < sequence.n; a++) {
    const int *i = sequence.node[a].index;

    nodes[a] = own[LagrangeNode(l, !mirrored ? i : n == 2 ? (int[]){l->order - i[0], 0, 0} : (int[]){i[1], i[0], i[2]})];
  }
  return sequence.n;
}

/*
  Gives a cell's nodes in an order with a positive area or volume, which VTK expects and mesh files do not promise, and returns
  their number.
*/
static int VTKCellNodes(const CellList *mesh, PetscInt c, int64_t nodes[MAX_NODES])
{
  const Shape     shape    = CellListShape(mesh, c);
  const PetscInt *own      = CellListNodes(mesh, c);
  const PetscBool mirrored = (PetscBool)(mesh->dim == mesh->cellDim && CellIsMirrored(shape, own, mesh->x));

  if (mesh->lagrange[shape].order > 1) return LagrangeNodes(&mesh->lagrange[shape], mirrored, own, nodes);
  for (int a = 0; a < shapes[shape].ncorners; a++) nodes[a] = own[mirrored ? shapes[shape].mirror[a] : a];
  return shapes[shape].ncorners;
}

static int VTKCellSize(const CellList *mesh, PetscInt c)
{
  return mesh->lagrange[CellListShape(mesh, c)].n;
}

static int64_t ConnectivityLength(const CellList *mesh)
{
  int64_t n = 0;

  for (PetscInt c = 0; c < mesh->ncells; c++) n += VTKCellSize(mesh, c);
  return n;
}

static void PrintLegacyCells(FILE *file, const CellList *mesh)
{
  const long n = mesh->ncells;
  int64_t    nodes[MAX_NODES];

  (void)fprintf(file, "CELLS %ld %ld", n, n + (long)ConnectivityLength(mesh));
  for (PetscInt c = 0; c < n; c++) {
    const int size = VTKCellNodes(mesh, c, nodes);

    (void)fprintf(file, "\n%d", size);
    for (int a = 0; a < size; a++) (void)fprintf(file, " %ld", (long)nodes[a]);
  }
  (void)fprintf(file, "\nCELL_TYPES %ld\n", n);
  for (PetscInt c = 0; c < n; c++) (void)fprintf(file, "%d\n", VTKCellType(mesh, c));
}

void VTKWriteLegacy(FILE *file, const void *ctx)
{
  const Field    *field = ctx;
  const CellList *list  = field->list;

  (void)fprintf(file, "# vtk DataFile Version 3.0\nfracmg\nASCII\nDATASET %sSTRUCTURED_GRID\n", list->box ? "" : "UN");
  if (list->box)
    (void)fprintf(file, "DIMENSIONS %ld %ld %ld\n", (long)LatticeNodes(list->box, 0), (long)LatticeNodes(list->box, 1),
                  (long)LatticeNodes(list->box, 2));
  (void)fprintf(file, "POINTS %ld double\n", (long)list->nnodes);
  for (PetscInt i = 0; i < list->nnodes; i++)
    for (PetscInt d = 0; d < 3; d++) (void)fprintf(file, "%.17g%c", (double)CellListCoordinate(list, i, d), d < 2 ? ' ' : '\n');
  if (!list->box) PrintLegacyCells(file, list);
  (void)fprintf(file, "POINT_DATA %ld\nSCALARS u double 1\nLOOKUP_TABLE default\n", (long)list->nnodes);
  for (PetscInt i = 0; i < list->nnodes; i++) (void)fprintf(file, "%.17g\n", (double)field->u[i]);
}

/* An array of an XML file. Its data follow the XML, after their size in bytes. */
typedef struct {
  const char *before; /* the tags between it and the last */
  const char *type, *name;
  int         components;
  uint64_t    bytes;
  void (*append)(FILE *file, const Field *field, int index); /* given its index among the arrays */
} DataArray;

static void AppendValues(FILE *file, const Field *field, int index)
{
  (void)fwrite(field->u, sizeof(double), (size_t)field->list->nnodes, file);
}

static void AppendPoints(FILE *file, const Field *field, int index)
{
  const CellList *list = field->list;
  const Lattice  *box  = list->box;
  double          x[3] = {0, 0, 0};

  if (!box) (void)fwrite(list->x, sizeof(x), (size_t)list->nnodes, file);
  for (PetscInt i = 0; box && i < list->nnodes; i++) {
    for (PetscInt d = 0; d < list->dim; d++) x[d] = CellListCoordinate(list, i, d);
    (void)fwrite(x, sizeof(x), 1, file);
  }
}

static void AppendCoordinates(FILE *file, const Field *field, int d)
{
  const Lattice *box = field->list->box;

  (void)fwrite(d < field->list->dim ? box->x[d] : &(double){0}, sizeof(double), (size_t)LatticeNodes(box, d), file);
}

static void AppendConnectivity(FILE *file, const Field *field, int index)
{
  int64_t nodes[MAX_NODES];

  for (PetscInt c = 0; c < field->list->ncells; c++)
    (void)fwrite(nodes, sizeof(*nodes), (size_t)VTKCellNodes(field->list, c, nodes), file);
}

static void AppendOffsets(FILE *file, const Field *field, int index)
{
  int64_t end = 0;

  for (PetscInt c = 0; c < field->list->ncells; c++) {
    end += VTKCellSize(field->list, c);
    (void)fwrite(&end, sizeof(end), 1, file);
  }
}

static void AppendTypes(FILE *file, const Field *field, int index)
{
  for (PetscInt c = 0; c < field->list->ncells; c++) (void)fputc(VTKCellType(field->list, c), file);
}

static void PrintOpeningTags(FILE *file, const char dataset[], const CellList *list)
{
  char extent[96] = "";

  (void)fprintf(file,
                "<?xml version=\"1.0\"?>\n<VTKFile type=\"%s\" version=\"1.0\" byte_order=\"%sEndian\" header_type=\"UInt64\">\n",
                dataset, PetscBinaryBigEndian() ? "Big" : "Little");
  if (!list->box) {
    (void)fprintf(file, "<%s>\n<Piece NumberOfPoints=\"%ld\" NumberOfCells=\"%ld\">\n", dataset, (long)list->nnodes,
                  (long)list->ncells);
    return;
  }
  (void)snprintf(extent, sizeof(extent), "0 %ld 0 %ld 0 %ld", (long)LatticeNodes(list->box, 0) - 1,
                 (long)LatticeNodes(list->box, 1) - 1, (long)LatticeNodes(list->box, 2) - 1);
  (void)fprintf(file, "<%s WholeExtent=\"%s\">\n<Piece Extent=\"%s\">\n", dataset, extent, extent);
}

/* The last of the n arrays is u. */
static void WriteXML(FILE *file, const char dataset[], const Field *field, int n, const DataArray arrays[])
{
  uint64_t offset = 0;

  PrintOpeningTags(file, dataset, field->list);
  for (const DataArray *a = arrays; a < arrays + n; a++) {
    (void)fprintf(file, "%s<DataArray type=\"%s\" Name=\"%s\" NumberOfComponents=\"%d\" format=\"appended\" offset=\"%llu\"/>\n",
                  a->before, a->type, a->name, a->components, (unsigned long long)offset);
    offset += sizeof(a->bytes) + a->bytes;
  }
  (void)fprintf(file, "</PointData>\n</Piece>\n</%s>\n<AppendedData encoding=\"raw\">\n_", dataset);
  for (int i = 0; i < n; i++) {
    (void)fwrite(&arrays[i].bytes, sizeof(arrays[i].bytes), 1, file);
    arrays[i].append(file, field, i);
  }
  (void)fputs("\n</AppendedData>\n</VTKFile>\n", file);
}

void VTKWriteStructured(FILE *file, const void *ctx)
{
  const Field    *field    = ctx;
  const uint64_t  column   = sizeof(double) * field->list->nnodes;
  const DataArray arrays[] = {{"<Points>\n", "Float64", "Position", 3, 3 * column, AppendPoints},
                              {"</Points>\n<PointData Scalars=\"u\">\n", "Float64", "u", 1, column, AppendValues}};

  WriteXML(file, "StructuredGrid", field, PETSC_STATIC_ARRAY_LENGTH(arrays), arrays);
}

void VTKWriteRectilinear(FILE *file, const void *ctx)
{
  const Field    *field    = ctx;
  const Lattice  *box      = field->list->box;
  const DataArray arrays[] = {
    {"<Coordinates>\n", "Float64", "Xcoord", 1, sizeof(double) * LatticeNodes(box, 0), AppendCoordinates},
    {"", "Float64", "Ycoord", 1, sizeof(double) * LatticeNodes(box, 1), AppendCoordinates},
    {"", "Float64", "Zcoord", 1, sizeof(double) * LatticeNodes(box, 2), AppendCoordinates},
    {"</Coordinates>\n<PointData Scalars=\"u\">\n", "Float64", "u", 1, sizeof(double) * field->list->nnodes, AppendValues}};

  WriteXML(file, "RectilinearGrid", field, PETSC_STATIC_ARRAY_LENGTH(arrays), arrays);
}

void VTKWriteUnstructured(FILE *file, const void *ctx)
{
  const Field    *field    = ctx;
  const CellList *mesh     = field->list;
  const uint64_t  column   = sizeof(double) * mesh->nnodes;
  const DataArray arrays[] = {
    {"<Points>\n", "Float64", "Position", 3, 3 * column, AppendPoints},
    {"</Points>\n<Cells>\n", "Int64", "connectivity", 1, sizeof(int64_t) * ConnectivityLength(mesh), AppendConnectivity},
    {"", "Int64", "offsets", 1, sizeof(int64_t) * mesh->ncells, AppendOffsets},
    {"", "UInt8", "types", 1, sizeof(uint8_t) * mesh->ncells, AppendTypes},
    {"</Cells>\n<PointData Scalars=\"u\">\n", "Float64", "u", 1, column, AppendValues}};

  WriteXML(file, "UnstructuredGrid", field, PETSC_STATIC_ARRAY_LENGTH(arrays), arrays);
}
