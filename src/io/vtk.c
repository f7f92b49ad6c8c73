#include "io/vtk.h"
#include "io/geometry.h"
#include <petscdmda.h>

/* VTK's number for a triangle or a tetrahedron. */
static uint8_t CellType(const Simplices *mesh)
{
  return mesh->dim == 2 ? 5 : 10;
}

/* A cell's corners in an order that gives it a positive area or volume, which VTK expects and mesh files do not promise. */
static void OrientCell(const Simplices *mesh, PetscInt cell, int64_t corners[4])
{
  const PetscInt *given   = mesh->corners + (size_t)cell * (mesh->dim + 1);
  PetscReal       e[3][3] = {[2] = {0, 0, 1}}; /* the edges from corner 0; a triangle's third is the z axis */
  PetscReal       volume  = 0;

  for (PetscInt a = 0; a <= mesh->dim; a++) corners[a] = given[a];
  for (PetscInt a = 0; a < mesh->dim; a++)
    for (int d = 0; d < 3; d++) e[a][d] = mesh->x[3 * corners[a + 1] + d] - mesh->x[3 * corners[0] + d];
  for (int d = 0; d < 3; d++) volume += (e[0][(d + 1) % 3] * e[1][(d + 2) % 3] - e[0][(d + 2) % 3] * e[1][(d + 1) % 3]) * e[2][d];
  if (volume >= 0) return;
  corners[0] = given[1];
  corners[1] = given[0];
}

static void PrintLegacyCells(FILE *file, const Simplices *mesh)
{
  const long n = mesh->ncells, ncorners = mesh->dim + 1;
  int64_t    corners[4];

  (void)fprintf(file, "CELLS %ld %ld", n, n * (ncorners + 1));
  for (PetscInt c = 0; c < n; c++) {
    OrientCell(mesh, c, corners);
    (void)fprintf(file, "\n%ld", ncorners);
    for (long a = 0; a < ncorners; a++) (void)fprintf(file, " %ld", (long)corners[a]);
  }
  (void)fprintf(file, "\nCELL_TYPES %ld\n", n);
  for (long c = 0; c < n; c++) (void)fprintf(file, "%d\n", CellType(mesh));
}

/* PETSc no longer writes this format. */
PetscErrorCode VTKWriteLegacy(const char path[], const void *ctx)
{
  const Field    *field    = ctx;
  const Geometry *geometry = field->geometry;
  FILE           *file;

  PetscFunctionBegin;
  PetscCall(OutputOpen(path, &file));
  (void)fprintf(file, "# vtk DataFile Version 3.0\nfracmg\nASCII\nDATASET %sSTRUCTURED_GRID\n", geometry->mesh.ncells ? "UN" : "");
  if (!geometry->mesh.ncells)
    (void)fprintf(file, "DIMENSIONS %ld %ld %ld\n", (long)BoxNodes(&geometry->box, 0), (long)BoxNodes(&geometry->box, 1),
                  (long)BoxNodes(&geometry->box, 2));
  (void)fprintf(file, "POINTS %ld double\n", (long)geometry->nnodes);
  for (PetscInt i = 0; i < geometry->nnodes; i++)
    for (PetscInt d = 0; d < 3; d++) (void)fprintf(file, "%.17g%c", (double)GeometryCoordinate(geometry, i, d), d < 2 ? ' ' : '\n');
  if (geometry->mesh.ncells) PrintLegacyCells(file, &geometry->mesh);
  (void)fprintf(file, "POINT_DATA %ld\nSCALARS u double 1\nLOOKUP_TABLE default\n", (long)geometry->nnodes);
  for (PetscInt i = 0; i < geometry->nnodes; i++) (void)fprintf(file, "%.17g\n", (double)field->u[i]);
  PetscCall(OutputClose(file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VTKWriteBox(const char path[], const void *ctx)
{
  const Field *field = ctx;
  const Box   *box   = &field->geometry->box;
  PetscScalar *values;
  PetscViewer  viewer;
  Vec          u;
  DM           dm;

  PetscFunctionBegin;
  PetscCall(BoxToDM(PETSC_COMM_SELF, box, (PetscInt[]){1, 1, 1}, &dm));
  PetscCall(
    DMDASetUniformCoordinates(dm, box->lower[0], box->upper[0], box->lower[1], box->upper[1], box->lower[2], box->upper[2]));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(PetscObjectSetName((PetscObject)u, "u"));
  PetscCall(VecGetArrayWrite(u, &values));
  PetscCall(PetscArraycpy(values, field->u, field->geometry->nnodes));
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

static void PrintMeshXML(FILE *file, const Simplices *mesh, const uint64_t bytes[ARRAYS])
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

static void AppendMeshArrays(FILE *file, const Simplices *mesh, const PetscScalar u[], const uint64_t bytes[ARRAYS])
{
  const int64_t ncorners = mesh->dim + 1;
  int64_t       corners[4];

  (void)fwrite(&bytes[POINTS], sizeof(*bytes), 1, file);
  (void)fwrite(mesh->x, 1, bytes[POINTS], file);
  (void)fwrite(&bytes[CONNECTIVITY], sizeof(*bytes), 1, file);
  for (PetscInt c = 0; c < mesh->ncells; c++) {
    OrientCell(mesh, c, corners);
    (void)fwrite(corners, sizeof(*corners), (size_t)ncorners, file);
  }
  (void)fwrite(&bytes[OFFSETS], sizeof(*bytes), 1, file);
  for (int64_t end = ncorners; end <= ncorners * mesh->ncells; end += ncorners) (void)fwrite(&end, sizeof(end), 1, file);
  (void)fwrite(&bytes[TYPES], sizeof(*bytes), 1, file);
  for (PetscInt c = 0; c < mesh->ncells; c++) (void)fputc(CellType(mesh), file);
  (void)fwrite(&bytes[VALUES], sizeof(*bytes), 1, file);
  (void)fwrite(u, 1, bytes[VALUES], file);
}

/* PETSc 3.18's writer cannot name a field u: it always adds the name of a component. */
PetscErrorCode VTKWriteMesh(const char path[], const void *ctx)
{
  const Field     *field  = ctx;
  const Simplices *mesh   = &field->geometry->mesh;
  const uint64_t   nnodes = (uint64_t)mesh->nnodes, ncells = (uint64_t)mesh->ncells;
  const uint64_t   bytes[ARRAYS] = {[POINTS]       = 3 * nnodes * sizeof(double),
                                    [CONNECTIVITY] = ncells * (mesh->dim + 1) * sizeof(int64_t),
                                    [OFFSETS]      = ncells * sizeof(int64_t),
                                    [TYPES]        = ncells * sizeof(uint8_t),
                                    [VALUES]       = nnodes * sizeof(double)};
  FILE            *file;

  PetscFunctionBegin;
  PetscCall(OutputOpen(path, &file));
  PrintMeshXML(file, mesh, bytes);
  (void)fputs("<AppendedData encoding=\"raw\">\n_", file);
  AppendMeshArrays(file, mesh, field->u, bytes);
  (void)fputs("\n</AppendedData>\n</VTKFile>\n", file);
  PetscCall(OutputClose(file));
  PetscFunctionReturn(PETSC_SUCCESS);
}
