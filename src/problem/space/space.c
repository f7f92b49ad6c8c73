/* The first stages of a Space: the mesh of Ω, its pencil, and the null vectors that are constant or given. */
#include "problem/space/space.h"
#include "core/sys/events.h"
#include "fem/field/values.h"
#include "mat/pencil/nullspace.h"

Space SpaceFromSettings(MPI_Comm comm, const Settings *settings)
{
  return (Space){comm, settings, .stiffness = {&settings->solver, .name = "L"}};
}

PetscErrorCode SpaceReset(Space *space, SpaceStage stage)
{
  PetscFunctionBegin;
  space->lo = space->hi = space->lowest = 0;
  PetscCall(SolverDestroy(&space->stiffness));
  if (stage > SPACE_PENCIL) PetscFunctionReturn(PETSC_SUCCESS);
  space->massRange = (MassRange){0};
  PetscCall(KSPDestroy(&space->mass));
  PetscCall(LiftReset(&space->lift));
  for (int i = 0; i < SPARE_VECTORS; i++) PetscCall(VecDestroy(&space->spare[i]));
  PetscCall(PetscFree(space->decoupled));
  space->ndecoupled   = 0;
  space->hasDecoupled = PETSC_FALSE;
  PetscCall(NullSpaceReset(&space->null));
  PetscCall(PencilDestroy(&space->pencil));
  if (stage > SPACE_MESH) PetscFunctionReturn(PETSC_SUCCESS);
  for (int t = 0; t < TERMS; t++) PetscCall(ValuesUnbind(&space->settings->terms[t]));
  LocatorReset(&space->locator);
  PetscCall(MeshDestroy(&space->mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsPlain(const Settings *settings)
{
  return (PetscBool)(SettingsOrder(settings) == 1 && settings->resolution.layers == 0);
}

/* The mask says where values may be missing. Until the space's own mesh is there, the plain one does without it. */
PetscErrorCode SpaceCreatePlainMesh(const Space *space, Mesh **plain)
{
  const Settings *settings = space->settings;
  Function        mask     = {0};
  PetscErrorCode  status;

  PetscFunctionBegin;
  *plain = NULL;
  if (IsPlain(settings)) PetscFunctionReturn(PETSC_SUCCESS);
  if (space->mesh) PetscCall(FunctionCreatePortable(&settings->terms[FRACMG_DOMAIN], settings->conditions.edge, &mask));
  status = MeshCreate(settings->dm, (Resolution){1, 0}, &settings->conditions, &mask, plain);
  PetscCall(ValuesDestroy(&mask));
  if (status) PetscCall(MeshDestroy(plain));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BindValues(const Space *space, const Function *function)
{
  Mesh          *plain = NULL;
  PetscErrorCode status;

  PetscFunctionBegin;
  if (!ValuesAreUnbound(function)) PetscFunctionReturn(PETSC_SUCCESS);
  if (function->values->where == FRACMG_AT_CORNERS) PetscCall(SpaceCreatePlainMesh(space, &plain));
  if (!plain) PetscFunctionReturn(space->mesh ? ValuesBind(function, space->mesh) : PETSC_SUCCESS);
  status = ValuesBind(function, plain);
  if (!status) status = ValuesDetach(function, space->settings->conditions.edge);
  PetscCall(MeshDestroy(&plain));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceBindTerms(const Space *space)
{
  PetscFunctionBegin;
  for (int t = 0; t < TERMS; t++) PetscCall(BindValues(space, &space->settings->terms[t]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses the settings that need a DM if there is none, and an order that the DM's cells do not have. */
static PetscErrorCode CheckSettings(MPI_Comm comm, const Settings *settings)
{
  PetscBool plex = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCheck(settings->dm || settings->matrices, comm, PETSC_ERR_ARG_WRONGSTATE, "Call FracMGSetDM() or FracMGSetMatrices() first");
  for (int t = 0; settings->matrices && t < TERMS; t++)
    PetscCheck(!settings->terms[t].evaluate || (t == FRACMG_POTENTIAL && SettingsNodalTerm(settings, FRACMG_POTENTIAL)), comm,
               PETSC_ERR_SUP, "%s is a function of position, which needs a DM in place of K and M", settings->terms[t].name);
  PetscCheck(settings->dm || !(settings->conditions.nsides || settings->conditions.ngroups), comm, PETSC_ERR_SUP,
             "Boundary conditions need a DM; K and M already hold their own");
  PetscCheck(settings->dm || IsPlain(settings), comm, PETSC_ERR_SUP,
             "-frac_order and -frac_layers need a DM; K and M already have their elements");
  if (settings->dm) PetscCall(PetscObjectTypeCompare((PetscObject)settings->dm, DMPLEX, &plex));
  PetscCheck(!plex || settings->auxiliary || SettingsOrder(settings) <= MESH_ORDER, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-frac_order %" PetscInt_FMT ": a mesh takes the orders 1 to %d", SettingsOrder(settings), MESH_ORDER);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceSetUpMesh(Space *space)
{
  const Settings  *settings   = space->settings;
  const Function  *mask       = &settings->terms[FRACMG_DOMAIN];
  const Resolution resolution = {SettingsOrder(settings), settings->resolution.layers};
  PetscErrorCode   status;

  PetscFunctionBegin;
  PetscCall(CheckSettings(space->comm, settings));
  if (space->mesh || settings->matrices) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(events.assemble, 0, 0, 0, 0));
  status = BindValues(space, mask);
  if (!status) status = MeshCreate(settings->dm, resolution, &settings->conditions, mask, &space->mesh);
  PetscCall(PetscLogEventEnd(events.assemble, 0, 0, 0, 0));
  if (status) PetscCall(SpaceReset(space, SPACE_MESH));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A box is connected, and a positive bound rules a null space out. Anything else may have floating components. */
static PetscErrorCode StartNullSpace(Space *space, Vec scratch)
{
  const UserMatrices *given     = space->settings->matrices;
  const Entries       entries   = !given ? ENTRIES_ASSEMBLED : given->rounded ? ENTRIES_ROUNDED : ENTRIES_GIVEN;
  const PetscBool     connected = (PetscBool)(space->mesh && space->mesh->lattice && !space->mesh->insulated);

  PetscFunctionBegin;
  if (connected && space->known.singular) PetscCall(NullSpaceSetConstants(space->pencil, scratch, &space->null));
  if (!connected && space->known.lo == 0) PetscCall(NullSpaceFindConstants(space->pencil, entries, scratch, &space->null));
  for (PetscInt j = 0; j < space->settings->nnull; j++) {
    PetscCall(SpaceGather(space, space->settings->null[j], scratch));
    PetscCall(NullSpaceInclude(&space->null, j, scratch));
  }
  space->known.singular = (PetscBool)(space->null.n > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreatePencil(Space *space)
{
  const Form     form = SettingsStiffnessForm(space->settings);
  PetscErrorCode status;
  Vec            scratch;

  PetscFunctionBegin;
  if (space->mesh) {
    PetscCall(MeshCheckRows(space->mesh, &space->settings->terms[FRACMG_DOMAIN]));
    PetscCall(PencilCreateFromMesh(space->mesh, &form, &space->pencil, &space->known));
  } else {
    space->pencil = PencilReference(space->settings->matrices->pencil);
    PetscCall(PencilFindSpectrum(space->pencil, &space->known));
  }
  PetscCall(SpaceFindDecoupled(space));
  PetscCall(SpaceGetVec(space, &scratch));
  status = StartNullSpace(space, scratch);
  PetscCall(SpaceRestoreVec(space, &scratch));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceSetUpPencil(Space *space)
{
  PetscErrorCode status;

  PetscFunctionBegin;
  PetscCall(SpaceSetUpMesh(space));
  PetscCall(SpaceBindTerms(space));
  if (space->pencil) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(events.assemble, 0, 0, 0, 0));
  status = CreatePencil(space);
  PetscCall(PetscLogEventEnd(events.assemble, 0, 0, 0, 0));
  if (status) PetscCall(SpaceReset(space, SPACE_PENCIL));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}
