/* The FracMG object's options. */
#include "core/sys/options.h"
#include "core/sys/collective.h"
#include "problem/api/problem.h"

PetscErrorCode FracMGSetOptionsPrefix(FracMG fm, const char prefix[])
{
  PetscFunctionBegin;
  CheckObject(fm);
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)fm, prefix));
  PetscCall(KSPSetOptionsPrefix(fm->solver.ksp, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetKernels(FracMG fm, const char name[])
{
  int set = WidestInstructions();

  PetscFunctionBegin;
  while (set >= 0 && strcmp(name, "auto") != 0 && strcmp(name, instructionNames[set]) != 0) set--;
  CheckAll(set >= 0, Comm(fm), PETSC_ERR_USER_INPUT,
           "-frac_kernels %s: choose auto, portable, or avx2 or avx512 if the processor has it", name);
  PetscCall(ProblemOutdate(fm, STALE_AXIS));
  PetscCall(SolverReset(&fm->space.stiffness));
  fm->settings.solver.instructions = (Instructions)set;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Weights alone apply to the powers that are set. */
static PetscErrorCode ReadPowers(OptionItems PetscOptionsObject, FracMG fm)
{
  Powers    sum = fm->settings.powers;
  PetscReal s   = PowersHighest(&sum);
  PetscInt  single, exponents, weights;

  PetscFunctionBegin;
  PetscCall(OptionNumbers(PetscOptionsObject, "-frac_s", "The power", 1, &s, &single));
  PetscCall(OptionNumbers(PetscOptionsObject, "-frac_powers", "The exponents of a sum of powers, in its place", MAX_POWERS,
                          sum.exponent, &exponents));
  PetscCall(OptionNumbers(PetscOptionsObject, "-frac_weights", "Their weights", MAX_POWERS, sum.weight, &weights));
  PetscCheck(!single || !exponents, Comm(fm), PETSC_ERR_USER_INPUT, "Give -frac_s or -frac_powers, not both");
  if (single) PetscCall(FracMGSetPower(fm, s));
  if (!exponents && !weights) PetscFunctionReturn(PETSC_SUCCESS);
  if (single) sum.exponent[0] = s;
  sum.n = exponents ? exponents : fm->settings.powers.n;
  PetscCheck(!weights || weights == sum.n, Comm(fm), PETSC_ERR_USER_INPUT,
             "-frac_weights has %" PetscInt_FMT " numbers, but needs one for each of -frac_powers, which has %" PetscInt_FMT,
             weights, sum.n);
  PetscCall(FracMGSetPowers(fm, sum.n, sum.exponent, weights ? sum.weight : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FracMGSetFromOptions(FracMG fm)
{
  PetscReal  rtol, height;
  PetscInt   axis, cells, n;
  Resolution resolution;
  char       kernels[16];
  PetscBool  given;

  PetscFunctionBegin;
  CheckObject(fm);
  axis       = fm->settings.axis;
  rtol       = fm->settings.rtol;
  height     = fm->settings.height;
  cells      = fm->settings.cells;
  resolution = fm->settings.resolution;
  PetscObjectOptionsBegin((PetscObject)fm);
  PetscCall(ReadPowers(PetscOptionsObject, fm));
  PetscCall(OptionCount(PetscOptionsObject, "-frac_order", "The elements' order", 1, BOX_ORDER, &resolution.order));
  PetscCall(OptionCount(PetscOptionsObject, "-frac_layers", "More cells at each side of a box, which shrink towards it", 0,
                        MAX_LAYERS, &resolution.layers));
  PetscCall(PetscOptionsEList("-frac_axis", "The discretisation of the extended direction", "FracMGSetAxis", axisNames, 4,
                              axisNames[axis], &axis, NULL));
  PetscCall(OptionNumbers(PetscOptionsObject, "-frac_axis_rtol", "The fitted axis's relative error", 1, &rtol, &n));
  PetscCall(OptionCount(PetscOptionsObject, "-frac_axis_cells", "The other axes' cells; by default the grid's largest count", 1,
                        MAX_AXIS_CELLS, &cells));
  PetscCall(
    OptionNumbers(PetscOptionsObject, "-frac_axis_height", "Their height; by default from the lowest eigenvalue", 1, &height, &n));
  PetscCheck(!n || height > 0, Comm(fm), PETSC_ERR_USER_INPUT, "-frac_axis_height %.6g: the height must be positive",
             (double)height);
  PetscCall(PetscOptionsBool("-frac_assemble", "Give the KSP an AIJ matrix", "FracMGSetAssembled", fm->settings.solver.assembled,
                             &fm->settings.solver.assembled, NULL));
  PetscCall(PetscOptionsBool("-frac_remove_mean", "Project f onto the range of a singular L", "FracMGSetRemoveMean",
                             fm->settings.removeMean, &fm->settings.removeMean, NULL));
  PetscCall(PetscOptionsString("-frac_kernels", "The instruction set: auto, avx512, avx2 or portable", "FracMG",
                               instructionNames[fm->settings.solver.instructions], kernels, sizeof(kernels), &given));
  PetscOptionsEnd();
  if (given) PetscCall(SetKernels(fm, kernels));
  PetscCall(FracMGSetAxis(fm, (FracMGAxis)axis));
  PetscCall(FracMGSetAxisTolerance(fm, rtol));
  PetscCall(FracMGSetAxisMesh(fm, cells, height));
  PetscCall(FracMGSetOrder(fm, resolution.order));
  PetscCall(FracMGSetLayers(fm, resolution.layers));
  PetscCall(KSPSetFromOptions(fm->solver.ksp));
  PetscCall(PetscOptionsHasName(((PetscObject)fm)->options, ((PetscObject)fm)->prefix, "-ksp_rtol", &given));
  if (given) fm->settings.rtolGiven = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
