/* libFuzzer's entry point for one of our readers, which FRACMG_FUZZ names: gmsh, csv or npy. ./dev fuzz builds and runs it. */
#include "io/io.h"
#include "mesh/refine/refine.h"
#include <stdint.h>

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const char *reader;

/* With and without its links, and refined once. */
static void ReadMesh(Bytes file)
{
  CellList mesh = CellListEmpty();

  if (!GmshParse(file, &mesh)) (void)CellListFinish(&mesh, 1, (PetscBool)(mesh.periodicity.nlinks > 0 && BytesSize(file) % 4));
  CellListReset(&mesh);
}

/* For a box of 3 by 2 cells that is periodic along x, and for a mesh of two triangles. */
static void ReadValues(Bytes file)
{
  static PetscReal x[] = {0, 1.0 / 3, 2.0 / 3, 1}, y[] = {0, 0.5, 1}, corners[] = {0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1, 0};
  static PetscInt  cells[]   = {FRACMG_TRIANGLE, 0, 1, 2, FRACMG_TRIANGLE, 1, 3, 2};
  static Grid      grid      = {.dim = 2, .along = {{.n = 3, .periodic = PETSC_TRUE}, {.n = 3}, {.n = 1}}};
  static Lattice   box       = {.whole = &grid, .order = 1, .x = {x, y, y}};
  const CellList   domains[] = {{2, 2, 9, 6, .box = &box}, {2, 2, 4, 2, .x = corners, .width = 4, .cell = cells}};
  Table            table     = {0};
  PetscErrorCode   status;

  if (!strcmp(reader, "csv")) status = CSVParse(file, 2, &table);
  else status = IsBinaryVec(file) ? BinaryParse(file, &table) : NpyParse(file, &table);
  for (int g = 0; g < 2 && !status; g++) {
    Arranged arranged = {0};

    (void)TableArrange(&table, &domains[g], &arranged);
    ArrangedReset(&arranged);
  }
  TableReset(&table);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
  reader = getenv("FRACMG_FUZZ");
  if (!reader || PetscOptionsSetValue(NULL, "-no_signal_handler", NULL) || PetscOptionsSetValue(NULL, "-malloc_debug", NULL) ||
      PetscInitializeNoArguments() || PetscPushErrorHandler(PetscReturnErrorHandler, NULL))
    abort();
  return 0;
}

/* MPI's own leaks hide ours from the sanitizer, so PETSc counts them. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  const Bytes    file = {(const char *)data, (const char *)data + size};
  PetscLogDouble before, after;

  (void)PetscMallocGetCurrentUsage(&before);
  (strcmp(reader, "gmsh") ? ReadValues : ReadMesh)(file);
  (void)PetscMallocGetCurrentUsage(&after);
  if (after != before) abort();
  return 0;
}
