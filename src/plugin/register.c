/*
  Registers PCFRACMG, PCLINE and KSPTRACECG with PETSc: when PETSc opens the library, when a program calls
  FracMGInitializePackage(), or merely because the program has linked or loaded the library.
*/
#include "core/sys/events.h"
#include "plugin/fracmg/pcfracmg.h"
#include "plugin/line/pcline.h"
#include "plugin/tracecg/tracecg.h"
#include <dlfcn.h>
#include <fracmg.h>

static PetscBool initialized;

/* PetscInitialize() opens the libraries that these name. A user's own value for one still leaves the other. */
static const char *const loadOptions[] = {"-dll_prepend", "-dll_append"};
static char              path[PATH_MAX + 2]; /* of this library; empty if its code is part of a program */

/* Nothing can be registered before PetscInitialize(), but options can be set, so the library asks PETSc to open it then. */
static void SetLoadOptions(void)
{
  if (!path[0] || PetscOptionsCreateDefault()) return;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(loadOptions); i++) {
    PetscBool taken = PETSC_TRUE;

    if (!PetscOptionsHasName(NULL, NULL, loadOptions[i], &taken) && !taken) (void)PetscOptionsSetValue(NULL, loadOptions[i], path);
  }
}

static int OnTypeFreed(MPI_Datatype type, int key, void *value, void *extra)
{
  SetLoadOptions();
  return MPI_SUCCESS;
}

/*
  PetscFinalize() drops the options after it has called the finalizers, so those cannot set them for a second
  PetscInitialize(). Later still it frees its MPI types, which calls the delete functions of their attributes.
*/
static PetscErrorCode SetLoadOptionsAfterFinalize(void)
{
  int key;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_create_keyval(MPI_TYPE_NULL_COPY_FN, OnTypeFreed, &key, NULL));
  PetscCallMPI(MPI_Type_set_attr(MPIU_2SCALAR, key, NULL));
  PetscCallMPI(MPI_Type_free_keyval(&key));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FinalizePackage(void)
{
  initialized = PETSC_FALSE;
  return PETSC_SUCCESS;
}

PetscErrorCode FracMGInitializePackage(void)
{
  PetscBool used;

  PetscFunctionBegin;
  if (initialized) PetscFunctionReturn(PETSC_SUCCESS);
  initialized = PETSC_TRUE;
  PetscCall(PCRegister(PCFRACMG, PCCreate_FracMG));
  PetscCall(PCRegister(PCLINE, PCCreate_Line));
  PetscCall(KSPRegister(KSPTRACECG, KSPCreate_TraceCG));
  PetscCall(EventsRegister());
  PetscCall(PetscRegisterFinalize(FinalizePackage));
  PetscCall(SetLoadOptionsAfterFinalize());
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(loadOptions); i++)
    PetscCall(PetscOptionsHasName(NULL, NULL, loadOptions[i], &used)); /* or -options_left may list ours */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What PETSc calls when it opens the library. */
FRACMG_EXTERN PetscErrorCode PetscDLLibraryRegister_fracmg(void);

PetscErrorCode PetscDLLibraryRegister_fracmg(void)
{
  return FracMGInitializePackage();
}

/* A program that links or loads the library gets the types without a call. The library is never unloaded; see CMakeLists.txt. */
__attribute__((constructor)) static void Load(void)
{
  Dl_info library;
  char    found[PATH_MAX];

  if (!dladdr(&initialized, &library) || !strstr(library.dli_fname, "libfracmg") || !realpath(library.dli_fname, found)) return;
  (void)snprintf(path, sizeof(path), strchr(found, ',') ? "\"%s\"" : "%s", found);
  if (PetscInitializeCalled) (void)FracMGInitializePackage();
  else SetLoadOptions();
}
