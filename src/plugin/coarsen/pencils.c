/* The cache of a pencil's coarse levels. */
#include "plugin/coarsen/pencils.h"
#include "plugin/coarsen/hierarchy.h"

static PetscErrorCode AddLevel(void *levels, const CoarsenerLevel *coarse)
{
  CoarsePencils *pencils = levels;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)coarse->P));
  pencils->P[pencils->n]        = coarse->P;
  pencils->pencil[pencils->n++] = PencilReference(coarse->pencil);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropLevels(CoarsePencils *pencils)
{
  PetscFunctionBegin;
  for (; pencils->n > 0; pencils->n--) {
    PetscCall(PencilDestroy(&pencils->pencil[pencils->n - 1]));
    PetscCall(MatDestroy(&pencils->P[pencils->n - 1]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coarsen(Pencil *pencil, const HierarchyOptions *options, PetscBool keepSlivers, CoarsePencils *pencils)
{
  CoarsenerContext ctx = {.options = options, .geometric = pencils->geometric, .keepSlivers = keepSlivers};

  PetscFunctionBegin;
  PetscCall(DropLevels(pencils));
  PetscCall(CoarsenerRun(&ctx, (CoarsenerLevel){.pencil = PencilReference(pencil)}, AddLevel, pencils));
  pencils->report = ctx.report;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the nodes of sliver cells as coarse points, unless the coarsest factorisation exceeds its budget. */
static PetscErrorCode CoarsenWithinBudget(Pencil *pencil, const HierarchyOptions *options, CoarsePencils *pencils)
{
  FactorCost cost;

  PetscFunctionBegin;
  PetscCall(Coarsen(pencil, options, (PetscBool)(pencils->flopBudget > 0), pencils));
  if (!pencils->report.nslivers) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PolesEstimate(pencils->n ? pencils->pencil[pencils->n - 1] : pencil, 0, &cost));
  if (cost.fits && cost.flops <= pencils->flopBudget) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Coarsen(pencil, options, PETSC_FALSE, pencils));
  pencils->report.sweeps = 2; /* the slivers are left to the smoother */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Release(ContainerContent content)
{
  CoarsePencils *pencils = ContainerContentPointer(content);

  PetscFunctionBegin;
  PetscCall(DropLevels(pencils));
  PetscCall(PetscFree(pencils));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarsePencilsGet(Pencil *pencil, PetscBool geometric, PetscReal flopBudget, const HierarchyOptions *options,
                                const CoarsePencils **result)
{
  CoarsePencils *pencils;
  PetscBool      sameAMG, sameBudget;
  PetscErrorCode status;

  PetscFunctionBegin;
  if (pencil->attachment) {
    PetscCall(PetscContainerGetPointer(pencil->attachment, (void **)result));
    PetscCall(PetscStrcmp((*result)->amg, options->amg, &sameAMG));
    sameBudget = (PetscBool)(!pencil->slivers || (*result)->flopBudget == flopBudget); /* only slivers spend it */
    if ((*result)->geometric == geometric && (geometric || (sameAMG && sameBudget))) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscContainerDestroy(&pencil->attachment));
  }
  PetscCall(PetscNew(&pencils));
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &pencil->attachment));
  PetscCall(PetscContainerSetPointer(pencil->attachment, pencils));
  PetscCall(ContainerSetRelease(pencil->attachment, Release));
  *pencils = (CoarsePencils){.geometric = geometric, .amg = options->amg, .flopBudget = flopBudget};
  *result  = pencils;
  status   = CoarsenWithinBudget(pencil, options, pencils);
  if (status) PetscCall(PetscContainerDestroy(&pencil->attachment));
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarsePencilsAreReliable(const Pencil *pencil, PetscBool *reliable)
{
  const CoarsePencils *pencils = NULL;

  PetscFunctionBegin;
  if (pencil->attachment) PetscCall(PetscContainerGetPointer(pencil->attachment, (void **)&pencils));
  *reliable = (PetscBool)(pencils && pencils->report.reliable);
  PetscFunctionReturn(PETSC_SUCCESS);
}
