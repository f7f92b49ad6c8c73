/* The options of PCFRACMG, in the options database and in a viewer. */
#include "plugin/fracmg/pcfracmgimpl.h"

static const char *const kinds[]       = {"auto", "geometric", "algebraic"};
static const char *const coarsenings[] = {"semi", "full"};
static const char *const smoothers[]   = {"line", "point"};
static const char *const precisions[]  = {"auto", "double"};

PetscErrorCode HierarchyOptionsSetAMG(PC pc, HierarchyOptions *options, PCType type)
{
  PetscBool gamg, preferred;

  PetscFunctionBegin;
  PetscCall(PetscStrcmp(type, PCGAMG, &gamg));
  PetscCall(PetscStrcmp(type, PREFERRED_AMG, &preferred));
  PetscCheck(gamg || preferred, PetscObjectComm((PetscObject)pc), PETSC_ERR_USER_INPUT,
             "-pc_fracmg_amg_pc_type %s: choose gamg, or hypre if PETSc has it", type ? type : "");
  options->amg = PREFERRED_AMG; /* not the caller's string, which may not last */
  if (gamg) options->amg = PCGAMG;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PCType HierarchyOptionsGetAMG(const HierarchyOptions *options)
{
  return options->amg ? options->amg : PREFERRED_AMG;
}

PetscErrorCode HierarchyOptionsReadLevels(PC pc, HierarchyOptions *options)
{
  PetscInt     levels;
  PetscBool    given;
  PetscOptions database;
  const char  *prefix;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptions((PetscObject)pc, &database));
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(PetscOptionsGetInt(database, prefix, "-pc_mg_levels", &levels, &given));
  PetscCheck(!given || levels > 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_USER_INPUT, "-pc_mg_levels must be at least 1");
  if (given) options->levels = levels;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyOptionsSetFromOptions(PC pc, HierarchyOptions *options, OptionItems PetscOptionsObject)
{
  PetscInt  kind = options->kind, full = options->full, point = options->point, precision = options->precision;
  char      amg[64];
  PetscBool amgGiven;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Line multigrid options");
  PetscCall(PetscOptionsEList("-pc_fracmg_coarsen", "Coarsen across the lines only, or along them too", "PCFracMGSetCoarsening",
                              coarsenings, PETSC_STATIC_ARRAY_LENGTH(coarsenings), coarsenings[full], &full, NULL));
  PetscCall(PetscOptionsEList("-pc_fracmg_smoother", "Gauss-Seidel by lines or by points", "PCFracMGSetSmoother", smoothers,
                              PETSC_STATIC_ARRAY_LENGTH(smoothers), smoothers[point], &point, NULL));
  PetscCall(PetscOptionsEList("-pc_fracmg_hierarchy", "Where the interpolations come from", "PCFracMGSetHierarchy", kinds,
                              PETSC_STATIC_ARRAY_LENGTH(kinds), kinds[kind], &kind, NULL));
  PetscCall(PetscOptionsEList("-pc_fracmg_precision", "Floats in the cycle where they are accurate enough, or never",
                              "PCFracMGSetPrecision", precisions, PETSC_STATIC_ARRAY_LENGTH(precisions), precisions[precision],
                              &precision, NULL));
  options->precision = (PCFracMGPrecision)precision;
  options->kind      = (PCFracMGHierarchy)kind;
  options->full      = (PetscBool)full;
  options->point     = (PetscBool)point;
  PetscCall(LineRequestSetFromOptions(&options->request, "-pc_fracmg_line", "PCFracMGSetLine", PetscOptionsObject));
  PetscCall(PetscOptionsString("-pc_fracmg_amg_pc_type", "Whose interpolations an algebraic hierarchy takes: hypre or gamg",
                               "PCFracMGSetAMGType", HierarchyOptionsGetAMG(options), amg, sizeof(amg), &amgGiven));
  if (amgGiven) PetscCall(HierarchyOptionsSetAMG(pc, options, amg));
  PetscCall(HierarchyOptionsReadLevels(pc, options));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyOptionsView(const HierarchyOptions *options, PetscViewer viewer)
{
  char levels[32] = "all";

  PetscFunctionBegin;
  if (options->levels) PetscCall(PetscSNPrintf(levels, sizeof(levels), "%" PetscInt_FMT, options->levels));
  PetscCall(
    PetscViewerASCIIPrintf(viewer, "  coarsening: %s, smoother: %s\n", coarsenings[options->full], smoothers[options->point]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  hierarchy asked for: %s, levels: %s, AMG: %s\n", kinds[options->kind], levels,
                                   options->amg ? options->amg : "auto"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  precision asked for: %s\n", precisions[options->precision]));
  PetscCall(LineRequestView(options->request, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool HierarchyOptionsEqual(const HierarchyOptions *a, const HierarchyOptions *b)
{
  if (a->kind != b->kind || a->full != b->full || a->point != b->point || a->levels != b->levels) return PETSC_FALSE;
  if (!a->amg != !b->amg || strcmp(HierarchyOptionsGetAMG(a), HierarchyOptionsGetAMG(b)) != 0) return PETSC_FALSE;
  return LineRequestEqual(a->request, b->request);
}
