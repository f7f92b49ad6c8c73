/* Tells a user's function which physical groups its points lie in. */
#include "mesh/element/element.h"
#include "problem/api/problem.h"

/* What each region stands for: the index of a listed group, or without a list its tag. A box passes regions that are empty. */
static PetscErrorCode Translate(const Mesh *mesh, Regions *none, PetscInt ngroups, const char *const groups[], Fault *fault,
                                const PetscInt *meaning[])
{
  const PetscInt dim     = mesh->cellDim - (mesh->visit->faces ? 1 : 0);
  const Scope    visited = {dim, dim, mesh->visit->faces ? "faces" : "cells"}, any = {dim - 1, dim, "cells or faces"};

  return RegionsTranslate(mesh->metadata ? &mesh->metadata->regions : none, mesh->visit->fault ? visited : any, ngroups, groups,
                          meaning, sizeof(fault->message), fault->message);
}

PetscErrorCode FracMGGetGroups(FracMG fm, PetscInt ngroups, const char *const groups[], PetscInt n, PetscInt result[])
{
  const Mesh     *mesh;
  const Visit    *visit;
  const PetscInt *meaning;
  Regions         none  = RegionsEmpty();
  Fault           fault = {""};

  PetscFunctionBegin;
  CheckObject(fm);
  if (n == 0) PetscCall(ProblemNeedMesh(fm, "A physical group"));
  mesh = fm->auxiliary ? fm->auxiliary->space.mesh : NULL;
  if (!mesh || !mesh->visit->fault) mesh = fm->space.mesh;
  PetscCheck(mesh && (n == 0 || mesh->lattice || mesh->visit->fault), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "Only a function that the problem is evaluating can ask for the groups of its points");
  visit = mesh->visit;
  PetscCall(Translate(mesh, &none, ngroups, groups, &fault, &meaning));
  if (n > 0 && !visit->region && mesh->metadata)
    (void)snprintf(fault.message, sizeof(fault.message),
                   "A mask is evaluated at nodes, so it cannot depend on the physical groups of cells");
  for (PetscInt i = 0; i < n && !fault.message[0]; i++)
    result[i] = meaning[!visit->region ? 0 : visit->region[visit->nodes ? visit->nodes[i] : VisitCell(visit, i)]];
  RegionsReset(&none);
  PetscCheck(!fault.message[0] || visit->fault, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT, "%s", fault.message);
  if (!fault.message[0]) PetscFunctionReturn(PETSC_SUCCESS);
  *visit->fault = fault; /* all ranks raise it together, once the function has returned */
  for (PetscInt i = 0; i < n; i++) result[i] = ngroups ? -1 : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
