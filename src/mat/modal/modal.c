/* Building the modal system: its scales, the layout of a line, and its levels. */
#include "core/sys/collective.h"
#include "core/sys/memory.h"
#include "mat/modal/modalimpl.h"
#include "mat/modal/precision.h"

enum {
  RUN_BYTES   = 16384, /* a run of each vector stays in the first two levels of cache while its lanes are taken in turns */
  LEAST_ROWS  = 32,    /* that a run may always have, or long lines would leave runs too short to repay their start */
  LANE_ARRAYS = sizeof(LaneValues) / sizeof(void *)
};

static const ModalKernels *ChooseKernels(const ExtensionParts *parts, PetscBool floats)
{
  static const ModalKernels *const sets[INSTRUCTION_SETS][2] = {
    {&modalKernels_double_portable, &modalKernels_float_portable},
#if defined(FRACMG_HAVE_X86_KERNELS)
    {&modalKernels_double_avx2, &modalKernels_float_avx2},
    {&modalKernels_double_avx512, &modalKernels_float_avx512},
#endif
  };

  if (parts->axis->m == 1) return sets[INSTRUCTIONS_PORTABLE][floats]; /* one node fills the shortest vector best */
  return sets[parts->instructions][floats];
}

static LaneValues PlaceLaneValues(double *start, PetscInt width)
{
  return (LaneValues){start, start + width, start + 2 * width, start + 3 * width, start + 4 * width};
}

/* The entries that these values multiply have been divided by `units`. */
static void SetLaneValues(const Modal *modal, PetscBool floats, const PetscReal units[2], const LaneValues *values)
{
  const Modes *modes = modal->modes;

  for (PetscInt j = 0; j < modes->m; j++) {
    NumberSet(floats, values->stiffness, j, modes->stiffness[j] * units[0] / modal->size[j]);
    NumberSet(floats, values->mass, j, modes->mass[j] * units[1] / modal->size[j]);
    NumberSet(floats, values->weight, j, modes->weight[j] / modal->size[j] / modal->weights);
    NumberSet(floats, values->live, j, 1);
  }
  if (modal->format.potential) NumberSet(floats, values->shared, modes->m, 1);
}

static PetscErrorCode CreateFormat(Modal *modal, const ExtensionParts *parts, PetscBool floats, const PetscReal units[2])
{
  const Modes        *modes   = modal->modes;
  const ModalKernels *kernels = ChooseKernels(parts, floats);
  const PetscInt      used = modes->m + (parts->V ? 1 : 0), width = (used + kernels->lanes - 1) / kernels->lanes * kernels->lanes;
  const PetscReal     ones[2] = {1, 1};
  LineFormat         *format  = &modal->format;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < modes->m; j++) {
    modal->size[j] = modes->stiffness[j] * units[0] + modes->mass[j] * units[1];
    modal->weights += modes->weight[j] / modal->size[j];
  }
  *format = (LineFormat){.kernels        = kernels,
                         .m              = modes->m,
                         .width          = width,
                         .bytes          = kernels->size * (size_t)width,
                         .potential      = (PetscBool)(parts->V != NULL),
                         .potentialScale = modal->weights};
  PetscCall(LineType((PetscInt)(format->bytes / sizeof(PetscScalar)), &format->unit));
  PetscCall(CallocHuge((size_t)2 * LANE_ARRAYS * width, &modal->laneValues));
  format->wide   = PlaceLaneValues(modal->laneValues, width);
  format->stored = PlaceLaneValues(modal->laneValues + (size_t)LANE_ARRAYS * width, width);
  SetLaneValues(modal, PETSC_FALSE, ones, &format->wide);
  SetLaneValues(modal, floats, floats ? units : ones, &format->stored);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RoundEntries(const Pencil *pencil, const PetscReal units[2], Tier *tier)
{
  const size_t n   = (size_t)PatternCountStored(&pencil->pattern);
  const double toK = 1 / units[0], toM = 1 / units[1];

  PetscFunctionBegin;
  PetscCall(CallocHuge(2 * n, &tier->rounded));
  for (size_t e = 0; e < n; e++) tier->rounded[e] = (float)(pencil->k[e] * toK);
  for (size_t e = 0; e < n; e++) tier->rounded[n + e] = (float)(pencil->m[e] * toM);
  tier->lines.k = tier->rounded;
  tier->lines.m = tier->rounded + n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConnectToCoarser(const Transfer *transfer, Tier *tier)
{
  const size_t    bytes = tier->lines.format->bytes;
  const PetscInt *degree;

  PetscFunctionBegin;
  tier->lines.P    = &transfer->rows;
  tier->coarseHalo = transfer->halo;
  PetscCall(CallocHugeBytes(bytes * (size_t)transfer->rows.nghosts, &tier->lines.coarseGhosts));
  PetscCall(PetscSFComputeDegreeBegin(transfer->halo, &degree));
  PetscCall(PetscSFComputeDegreeEnd(transfer->halo, &degree));
  PetscCall(PetscSFComputeMultiRootOriginalNumbering(transfer->halo, degree, &tier->narrivals, &tier->targets));
  PetscCall(CallocHugeBytes(bytes * (size_t)tier->narrivals, &tier->arrivals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coarsest level has no transfer, and needs only its vectors. */
static PetscErrorCode CreateTier(const LineFormat *format, const PetscReal units[2], Mat A, const Transfer *transfer, Tier *tier)
{
  ModalLevel    *level = &tier->lines;
  ExtensionParts parts;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(A, &parts));
  tier->A = A;
  *level  = (ModalLevel){.format = format, .pencil = parts.pencil, .k = parts.pencil->k, .m = parts.pencil->m};
  PetscCall(CallocHugeBytes(format->bytes * (size_t)parts.pencil->pattern.n, &level->b));
  PetscCall(CallocHugeBytes(format->bytes * (size_t)(parts.pencil->pattern.n + parts.pencil->pattern.nghosts), &level->x));
  if (!transfer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RunsCreate(parts.pencil, PetscMax((PetscInt)(RUN_BYTES / format->bytes), LEAST_ROWS), &level->runs));
  if (HoldsFloats(format)) PetscCall(RoundEntries(parts.pencil, units, tier));
  PetscCall(ConnectToCoarser(transfer, tier));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSearch(Modal *modal, const Pattern *p)
{
  const LineFormat *format = &modal->format;

  PetscFunctionBegin;
  PetscCall(CallocHugeBytes(format->bytes * (size_t)(p->n + p->nghosts), &modal->search.direction));
  if (HoldsFloats(format)) PetscCall(CallocHugeBytes(format->bytes * (size_t)p->n, &modal->rest));
  PetscCall(CallocHuge(p->n + p->nghosts, &modal->search.trace));
  if (format->potential) PetscCall(CallocHuge(p->n, &modal->search.flux));
  PetscCall(CallocHuge(p->n, &modal->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalCreate(ModalLevels levels, PetscBool floats, Modal **result)
{
  ExtensionParts parts;
  Diagonals      diagonals;
  Modal         *modal;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(levels.A[0], &parts));
  PetscCall(ExtensionGetDiagonals(levels.A[0], &diagonals));
  PetscCall(PetscNew(result));
  modal         = *result;
  modal->comm   = parts.pencil->comm;
  modal->ntiers = levels.n;
  PetscCall(ExtensionGetModes(levels.A[0], &modal->modes));
  PetscCall(CreateFormat(modal, &parts, floats, diagonals.largest));
  PetscCall(PetscCalloc1(levels.n, &modal->tiers));
  for (PetscInt l = 0; l < levels.n; l++)
    PetscCall(
      CreateTier(&modal->format, diagonals.largest, levels.A[l], l + 1 < levels.n ? levels.transfer[l] : NULL, &modal->tiers[l]));
  PetscCall(CreateSearch(modal, &parts.pencil->pattern));
  if (floats) modal->floatResidual = FloatResidualReach(&parts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalDestroy(Modal **handle)
{
  Modal *modal = *handle;

  PetscFunctionBegin;
  if (!modal) PetscFunctionReturn(PETSC_SUCCESS);
  for (Tier *tier = modal->tiers; tier && tier < modal->tiers + modal->ntiers; tier++) {
    PetscCall(RunsReset(&tier->lines.runs));
    PetscCall(PetscFree(tier->targets));
    FreeHuge(tier->lines.b);
    FreeHuge(tier->lines.x);
    FreeHuge(tier->lines.coarseGhosts);
    FreeHuge(tier->rounded);
    FreeHuge(tier->arrivals);
  }
  FreeHuge(modal->search.direction);
  FreeHuge(modal->rest);
  FreeHuge(modal->search.trace);
  FreeHuge(modal->search.flux);
  FreeHuge(modal->u);
  FreeHuge(modal->laneValues);
  PetscCall(PetscFree(modal->tiers));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ModalSuits(const Modal *modal, PetscBool floats, PetscBool potential)
{
  return (PetscBool)(HoldsFloats(&modal->format) == floats && modal->format.potential == potential);
}

PetscErrorCode ModalPrepare(Modal *modal, PetscInt sweeps, CoarseSolve coarse)
{
  PetscFunctionBegin;
  for (Tier *tier = modal->tiers; tier < modal->tiers + modal->ntiers; tier++)
    PetscCall(ExtensionGetAlignedPotential(tier->A, &tier->lines.V.first, &tier->lines.V.value));
  modal->sweeps = sweeps;
  modal->coarse = coarse;
  PetscFunctionReturn(PETSC_SUCCESS);
}
