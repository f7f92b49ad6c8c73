#include "mesh/plex/plex.h"
#include "mesh/refine/refine.h"

PetscErrorCode WholeMeshFinish(WholeMesh *mesh, PetscInt refine, PetscBool periodic)
{
  PetscFunctionBegin;
  PetscCheck(refine >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "-frac_refine %" PetscInt_FMT " is negative", refine);
  PetscCheck(mesh->periodicity.nlinks || !periodic, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
             "the mesh has no $Periodic links for -frac_mesh_periodic to join");
  if (mesh->periodicity.nlinks && !periodic)
    WholeMeshNote(mesh, "the mesh's periodic links are unused; -frac_mesh_periodic joins them");
  if (periodic) PetscCall(WholeMeshJoinFaces(mesh));
  else mesh->periodicity.nlinks = 0;
  PetscCall(WholeMeshNoteTears(mesh));
  PetscCall(WholeMeshRefine(mesh, refine));
  PetscFunctionReturn(PETSC_SUCCESS);
}
