/* Files for ParaView and other readers of VTK's formats. The context of each writer is a Field. */
#include "io/io.h"
#include "io/vtkcells.h"
#include <petscdmda.h>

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

/* PETSc has no writer for this format. */
PetscErrorCode VTKWriteLegacy(const char path[], const void *ctx)
{
  const Field    *field = ctx;
  const CellList *list  = field->list;
  FILE           *file;

  PetscFunctionBegin;
  PetscCall(OutputOpen(path, &file));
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
  PetscCall(OutputClose(file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSerialBox(const CellList *list, DM *dm)
{
  const Lattice *box = list->box;
  PetscScalar   *x;
  Vec            coordinates;

  PetscFunctionBegin;
  PetscCall(DMDACreate(PETSC_COMM_SELF, dm));
  PetscCall(DMSetDimension(*dm, list->dim));
  PetscCall(DMDASetSizes(*dm, LatticeNodes(box, 0), LatticeNodes(box, 1), LatticeNodes(box, 2)));
  PetscCall(DMDASetDof(*dm, 1));
  PetscCall(DMDASetStencilWidth(*dm, 0));
  PetscCall(DMSetUp(*dm));
  PetscCall(DMDASetUniformCoordinates(*dm, 0, 1, 0, 1, 0, 1));
  PetscCall(DMGetCoordinates(*dm, &coordinates));
  PetscCall(VecGetArrayWrite(coordinates, &x));
  for (size_t i = 0; i < (size_t)list->nnodes * list->dim; i++)
    x[i] = CellListCoordinate(list, (PetscInt)(i / list->dim), (PetscInt)(i % list->dim));
  PetscCall(VecRestoreArrayWrite(coordinates, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VTKWriteBox(const char path[], const void *ctx)
{
  const Field *field = ctx;
  PetscScalar *values;
  PetscViewer  viewer;
  Vec          u;
  DM           dm;

  PetscFunctionBegin;
  PetscCall(CreateSerialBox(field->list, &dm));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(PetscObjectSetName((PetscObject)u, "u"));
  PetscCall(VecGetArrayWrite(u, &values));
  PetscCall(PetscArraycpy(values, field->u, field->list->nnodes));
  PetscCall(VecRestoreArrayWrite(u, &values));
  PetscCall(PetscViewerVTKOpen(PETSC_COMM_SELF, path, FILE_MODE_WRITE, &viewer));
  PetscCall(VecView(u, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The arrays of a .vtu file, in the order in which they follow its XML. Each is preceded by its size in bytes. */
enum {
  POINTS,
  CONNECTIVITY,
  OFFSETS,
  TYPES,
  VALUES,
  ARRAYS
};

static void PrintMeshXML(FILE *file, const CellList *mesh, const uint64_t bytes[ARRAYS])
{
  static const struct {
    const char *before, *type, *name;
    int         components;
  } arrays[ARRAYS] = {{"<Points>\n", "Float64", "Position", 3},
                      {"</Points>\n<Cells>\n", "Int64", "connectivity", 1},
                      {"", "Int64", "offsets", 1},
                      {"", "UInt8", "types", 1},
                      {"</Cells>\n<PointData Scalars=\"u\">\n", "Float64", "u", 1}};
  uint64_t offset  = 0;

  (void)fprintf(file, "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"%sEndian\"",
                PetscBinaryBigEndian() ? "Big" : "Little");
  (void)fprintf(file, " header_type=\"UInt64\">\n<UnstructuredGrid>\n<Piece NumberOfPoints=\"%ld\" NumberOfCells=\"%ld\">\n",
                (long)mesh->nnodes, (long)mesh->ncells);
  for (int i = 0; i < ARRAYS; i++) {
    (void)fprintf(file, "%s<DataArray type=\"%s\" Name=\"%s\" NumberOfComponents=\"%d\" format=\"appended\" offset=\"%llu\"/>\n",
                  arrays[i].before, arrays[i].type, arrays[i].name, arrays[i].components, (unsigned long long)offset);
    offset += sizeof(*bytes) + bytes[i];
  }
  (void)fputs("</PointData>\n</Piece>\n</UnstructuredGrid>\n", file);
}

static void AppendMeshArrays(FILE *file, const CellList *mesh, const PetscScalar u[], const uint64_t bytes[ARRAYS])
{
  int64_t nodes[MAX_NODES], end = 0;

  (void)fwrite(&bytes[POINTS], sizeof(*bytes), 1, file);
  (void)fwrite(mesh->x, 1, bytes[POINTS], file);
  (void)fwrite(&bytes[CONNECTIVITY], sizeof(*bytes), 1, file);
  for (PetscInt c = 0; c < mesh->ncells; c++) (void)fwrite(nodes, sizeof(*nodes), (size_t)VTKCellNodes(mesh, c, nodes), file);
  (void)fwrite(&bytes[OFFSETS], sizeof(*bytes), 1, file);
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    end += VTKCellSize(mesh, c);
    (void)fwrite(&end, sizeof(end), 1, file);
  }
  (void)fwrite(&bytes[TYPES], sizeof(*bytes), 1, file);
  for (PetscInt c = 0; c < mesh->ncells; c++) (void)fputc(VTKCellType(mesh, c), file);
  (void)fwrite(&bytes[VALUES], sizeof(*bytes), 1, file);
  (void)fwrite(u, 1, bytes[VALUES], file);
}

/* PETSc 3.18's writer cannot name a field u: it always adds the name of a component. */
PetscErrorCode VTKWriteMesh(const char path[], const void *ctx)
{
  const Field    *field  = ctx;
  const CellList *mesh   = field->list;
  const uint64_t  nnodes = (uint64_t)mesh->nnodes, ncells = (uint64_t)mesh->ncells;
  const uint64_t  bytes[ARRAYS] = {[POINTS]       = 3 * nnodes * sizeof(double),
                                   [CONNECTIVITY] = (uint64_t)ConnectivityLength(mesh) * sizeof(int64_t),
                                   [OFFSETS]      = ncells * sizeof(int64_t),
                                   [TYPES]        = ncells * sizeof(uint8_t),
                                   [VALUES]       = nnodes * sizeof(double)};
  FILE           *file;

  PetscFunctionBegin;
  PetscCall(OutputOpen(path, &file));
  PrintMeshXML(file, mesh, bytes);
  (void)fputs("<AppendedData encoding=\"raw\">\n_", file);
  AppendMeshArrays(file, mesh, field->u, bytes);
  (void)fputs("\n</AppendedData>\n</VTKFile>\n", file);
  PetscCall(OutputClose(file));
  PetscFunctionReturn(PETSC_SUCCESS);
}
