#include "io/vtk.h"
#include "io/geometry.h"
#include <petscdmplex.h>

static void PrintLegacyCells(FILE *file, const Simplices *mesh)
{
  const long n = mesh->ncells, ncorners = mesh->dim + 1;

  (void)fprintf(file, "CELLS %ld %ld", n, n * (ncorners + 1));
  for (long i = 0; i < n * ncorners; i++) {
    if (i % ncorners == 0) (void)fprintf(file, "\n%ld", ncorners);
    (void)fprintf(file, " %ld", (long)mesh->corners[i]);
  }
  (void)fprintf(file, "\nCELL_TYPES %ld\n", n);
  for (long c = 0; c < n; c++) (void)fputs(mesh->dim == 2 ? "5\n" : "10\n", file);
}

/* PETSc no longer writes this format. */
PetscErrorCode VTKWriteLegacy(const char path[], const void *ctx)
{
  const Field    *field    = ctx;
  const Geometry *geometry = field->geometry;
  FILE           *file;

  PetscFunctionBegin;
  PetscCall(TextOpen(path, &file));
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
  PetscCall(TextClose(file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DM on one rank whose vectors are in the order of the nodes. */
static PetscErrorCode CreateSerialDM(const Geometry *geometry, DM *dm)
{
  PetscSection section;

  PetscFunctionBegin;
  if (!geometry->mesh.ncells) PetscFunctionReturn(BoxToDM(PETSC_COMM_SELF, &geometry->box, (PetscInt[]){1, 1, 1}, dm));
  PetscCall(SimplicesToDM(PETSC_COMM_SELF, &geometry->mesh, PETSC_FALSE, dm));
  PetscCall(PetscSectionCreate(PETSC_COMM_SELF, &section));
  PetscCall(DMSetNumFields(*dm, 1));
  PetscCall(PetscSectionSetNumFields(section, 1));
  PetscCall(PetscSectionSetFieldName(section, 0, ""));
  PetscCall(PetscSectionSetChart(section, 0, geometry->mesh.ncells + geometry->nnodes));
  for (PetscInt v = geometry->mesh.ncells; v < geometry->mesh.ncells + geometry->nnodes; v++) {
    PetscCall(PetscSectionSetDof(section, v, 1));
    PetscCall(PetscSectionSetFieldDof(section, v, 0, 1));
  }
  PetscCall(PetscSectionSetUp(section));
  PetscCall(DMSetLocalSection(*dm, section));
  PetscCall(PetscSectionDestroy(&section));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VTKWriteXML(const char path[], const void *ctx)
{
  const Field *field = ctx;
  PetscScalar *values;
  PetscViewer  viewer;
  Vec          u;
  DM           dm;

  PetscFunctionBegin;
  PetscCall(CreateSerialDM(field->geometry, &dm));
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
