/* Builds a Modal: its scaling, the layout of a line, and its levels. */
#include "core/sys/memory.h"
#include "mat/modal/modalimpl.h"

enum {
  RUN_BYTES   = 16384, /* a run of each vector stays in the first two levels of cache while its lanes are taken in turns */
  MIN_ROWS    = 32,    /* that a run may always have, or long lines would leave runs too short to repay their start */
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
    NumberSet(floats, values->weight, j, modes->weight[j] / modal->size[j] / modal->weightSum);
    NumberSet(floats, values->isMode, j, 1);
  }
  if (modal->format.potential) NumberSet(floats, values->isShared, modes->m, 1);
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
    modal->weightSum += modes->weight[j] / modal->size[j];
  }
  *format = (LineFormat){.kernels        = kernels,
                         .m              = modes->m,
                         .width          = width,
                         .bytes          = kernels->size * (size_t)width,
                         .potential      = (PetscBool)(parts->V != NULL),
                         .potentialScale = modal->weightSum};
  PetscCall(LineType((PetscInt)(format->bytes / sizeof(PetscScalar)), &format->unit));
  PetscCall(CallocHuge((size_t)2 * LANE_ARRAYS * width, &modal->laneValues));
  format->wide   = PlaceLaneValues(modal->laneValues, width);
  format->stored = PlaceLaneValues(modal->laneValues + (size_t)LANE_ARRAYS * width, width);
  SetLaneValues(modal, PETSC_FALSE, ones, &format->wide);
  SetLaneValues(modal, floats, floats ? units : ones, &format->stored);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RoundEntries(const Pencil *pencil, const PetscReal units[2], ModalLevel *level)
{
  const size_t n   = (size_t)PatternCountStored(&pencil->pattern);
  const double toK = 1 / units[0], toM = 1 / units[1];

  PetscFunctionBegin;
  PetscCall(CallocHuge(2 * n, &level->rounded));
  for (size_t e = 0; e < n; e++) level->rounded[e] = (float)(pencil->k[e] * toK);
  for (size_t e = 0; e < n; e++) level->rounded[n + e] = (float)(pencil->m[e] * toM);
  level->k = level->rounded;
  level->m = level->rounded + n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConnectToCoarser(const Transfer *transfer, ModalLevel *level)
{
  const size_t    bytes = level->format->bytes;
  const PetscInt *degree;

  PetscFunctionBegin;
  level->P          = &transfer->rows;
  level->coarseHalo = transfer->halo;
  PetscCall(CallocHugeBytes(bytes * (size_t)transfer->rows.nghosts, &level->coarseGhosts));
  PetscCall(PetscSFComputeDegreeBegin(transfer->halo, &degree));
  PetscCall(PetscSFComputeDegreeEnd(transfer->halo, &degree));
  PetscCall(PetscSFComputeMultiRootOriginalNumbering(transfer->halo, degree, &level->nreceived, &level->targets));
  PetscCall(CallocHugeBytes(bytes * (size_t)level->nreceived, &level->received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coarsest level has no transfer, and needs only its vectors. */
static PetscErrorCode CreateLevel(const LineFormat *format, const PetscReal units[2], Mat A, const Transfer *transfer,
                                  ModalLevel *level)
{
  ExtensionParts parts;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(A, &parts));
  *level = (ModalLevel){.format = format, .pencil = parts.pencil, .k = parts.pencil->k, .m = parts.pencil->m, .A = A};
  PetscCall(CallocHugeBytes(format->bytes * (size_t)parts.pencil->pattern.n, &level->b));
  PetscCall(CallocHugeBytes(format->bytes * (size_t)(parts.pencil->pattern.n + parts.pencil->pattern.nghosts), &level->x));
  if (!transfer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RunsCreate(parts.pencil, PetscMax((PetscInt)(RUN_BYTES / format->bytes), MIN_ROWS), &level->runs));
  if (IsFloat(format)) PetscCall(RoundEntries(parts.pencil, units, level));
  PetscCall(ConnectToCoarser(transfer, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateCGVectors(Modal *modal, const Pattern *p)
{
  const LineFormat *format = &modal->format;

  PetscFunctionBegin;
  PetscCall(CallocHugeBytes(format->bytes * (size_t)(p->n + p->nghosts), &modal->cg.direction));
  if (IsFloat(format)) PetscCall(CallocHugeBytes(format->bytes * (size_t)p->n, &modal->low));
  PetscCall(CallocHuge(p->n + p->nghosts, &modal->cg.trace));
  if (format->potential) PetscCall(CallocHuge(p->n, &modal->cg.flux));
  PetscCall(CallocHuge(p->n, &modal->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalCreate(PetscInt nlevels, const Mat A[], Transfer *const transfer[], PetscBool floats, Modal **result)
{
  ExtensionParts parts;
  Diagonals      diagonals;
  Modal         *modal;

  PetscFunctionBegin;
  PetscCall(ExtensionGetParts(A[nlevels - 1], &parts));
  PetscCall(ExtensionGetDiagonals(A[nlevels - 1], &diagonals));
  PetscCall(PetscNew(result));
  modal          = *result;
  modal->comm    = parts.pencil->comm;
  modal->nlevels = nlevels;
  PetscCall(ExtensionGetModes(A[nlevels - 1], &modal->modes));
  PetscCall(CreateFormat(modal, &parts, floats, diagonals.largest));
  PetscCall(PetscCalloc1(nlevels, &modal->level));
  modal->finest = &modal->level[nlevels - 1];
  for (PetscInt l = nlevels - 1; l >= 0; l--)
    PetscCall(CreateLevel(&modal->format, diagonals.largest, A[l], l > 0 ? transfer[l] : NULL, &modal->level[l]));
  PetscCall(CreateCGVectors(modal, &parts.pencil->pattern));
  if (floats) modal->floatRtol = ModalFloatRtol(&parts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalDestroy(Modal **handle)
{
  Modal *modal = *handle;

  PetscFunctionBegin;
  if (!modal) PetscFunctionReturn(PETSC_SUCCESS);
  for (ModalLevel *level = modal->level; level && level <= modal->finest; level++) {
    PetscCall(RunsReset(&level->runs));
    PetscCall(PetscFree(level->targets));
    FreeHuge(level->b);
    FreeHuge(level->x);
    FreeHuge(level->coarseGhosts);
    FreeHuge(level->rounded);
    FreeHuge(level->received);
  }
  FreeHuge(modal->cg.direction);
  FreeHuge(modal->low);
  FreeHuge(modal->cg.trace);
  FreeHuge(modal->cg.flux);
  FreeHuge(modal->u);
  FreeHuge(modal->laneValues);
  PetscCall(PetscFree(modal->level));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt ModalCountLevels(const Modal *modal)
{
  return modal->nlevels;
}

PetscBool ModalHasFormat(const Modal *modal, PetscBool floats, PetscBool potential)
{
  return (PetscBool)(IsFloat(&modal->format) == floats && modal->format.potential == potential);
}

PetscErrorCode ModalSetUp(Modal *modal, PetscInt sweeps, CoarseSolve coarse)
{
  PetscFunctionBegin;
  for (ModalLevel *level = modal->level; level <= modal->finest; level++)
    PetscCall(ExtensionGetAlignedPotential(level->A, &level->V.first, &level->V.value));
  modal->sweeps = sweeps;
  modal->coarse = coarse;
  PetscFunctionReturn(PETSC_SUCCESS);
}
