/* Registration with PETSc. */
#include "line/pcline.h"
#include "mg/pcfracmg.h"
#include "support/events.h"
#include <dlfcn.h>
#include <fracmg.h>

static PetscBool initialized;

static PetscErrorCode FinalizePackage(void)
{
  initialized = PETSC_FALSE;
  return PETSC_SUCCESS;
}

PetscErrorCode FracMGInitializePackage(void)
{
  PetscFunctionBegin;
  if (initialized) PetscFunctionReturn(PETSC_SUCCESS);
  initialized = PETSC_TRUE;
  PetscCall(PCRegister(PCFRACMG, PCCreate_FracMG));
  PetscCall(PCRegister(PCLINE, PCCreate_Line));
  PetscCall(EventsRegister());
  PetscCall(PetscRegisterFinalize(FinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What PETSc calls when it opens the library. */
FRACMG_EXTERN PetscErrorCode PetscDLLibraryRegister_fracmg(void);

PetscErrorCode PetscDLLibraryRegister_fracmg(void)
{
  return FracMGInitializePackage();
}

/*
  A program that is linked with the library gets the types without a call. Nothing can be registered before PetscInitialize(),
  but options can be set, so the library asks PETSc to open it then.
*/
__attribute__((constructor)) static void AskToBeOpened(void)
{
  Dl_info library;
  int     started = 1;

  if (MPI_Initialized(&started) != MPI_SUCCESS || started || !dladdr(&initialized, &library)) return;
  if (strstr(library.dli_fname, "libfracmg") && !strpbrk(library.dli_fname, ",:"))
    (void)PetscOptionsSetValue(NULL, "-dll_prepend", library.dli_fname);
}
