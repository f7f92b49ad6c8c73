/*
  Seeded random sequences of calls on one FracMG object. Whatever came before, a solve gives the closed form and what a new
  object gives.
*/
#include "core/sys/internals.h"
#include "interval.h"

enum {
  SEQUENCES = 6,
  CALLS     = 40,
  MATS      = 3
};

/* A Mat of the problem that is expected to be scale * (L^s + V) + shift. */
typedef struct {
  Mat       A;
  PetscReal scale, shift;
} Held;

typedef struct {
  FracMG      fm;
  PetscReal   s, v, stiffness; /* K is the interval's times the stiffness */
  const char *type, *options;
  Held        held[MATS];
  unsigned    seed;
} Model;

static int Choose(Model *model, int n)
{
  model->seed = model->seed * 1664525U + 1013904223U;
  return (int)(model->seed >> 16) % n;
}

#define Pick(model, list) ((list)[Choose(model, (int)PETSC_STATIC_ARRAY_LENGTH(list))])

static PetscErrorCode GiveMatrices(FracMG fm, PetscReal stiffness, PetscReal shift)
{
  Mat K, M;

  PetscFunctionBeginUser;
  PetscCall(CreateInterval(&K, &M));
  PetscCall(MatScale(K, stiffness));
  PetscCall(MatAXPY(K, shift, M, SAME_NONZERO_PATTERN));
  PetscCall(FracMGSetMatrices(fm, K, M));
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveSolver(FracMG fm, const char type[], const char options[])
{
  PetscBool fcg;
  KSP       ksp;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(options));
  PetscCall(FracMGSetFromOptions(fm));
  if (!type) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FracMGGetKSP(fm, &ksp));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPFCG, &fcg));
  if (fcg && PETSC_VERSION_GE(3, 26, 0)) PetscCall(KSPReset(ksp)); /* or PETSc leaks its directions */
  PetscCall(KSPSetType(ksp, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateFromModel(const Model *model, FracMG *fm)
{
  PetscFunctionBeginUser;
  PetscCall(FracMGCreate(PETSC_COMM_WORLD, fm));
  PetscCall(GiveMatrices(*fm, model->stiffness, 0));
  PetscCall(FracMGSetPower(*fm, model->s));
  PetscCall(SetConstantPotential(*fm, model->v));
  PetscCall(GiveSolver(*fm, model->type, model->options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The modes under (L^s + V)^sign. A stiffer K multiplies L^s. */
static PetscErrorCode CreateExpected(const Model *model, PetscReal sign, Vec *x)
{
  const PetscReal factor = pow(model->stiffness, model->s);

  PetscFunctionBeginUser;
  PetscCall(FracMGCreateVec(model->fm, x));
  PetscCall(SetModes(*x, model->s, model->v / factor, sign));
  PetscCall(VecScale(*x, pow(factor, sign)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Model *model)
{
  FracMG fresh;
  Vec    u, again, expected;

  PetscFunctionBeginUser;
  PetscCall(CreateExpected(model, 0, &u));
  PetscCall(CreateExpected(model, 0, &again));
  PetscCall(CreateExpected(model, -1, &expected));
  PetscCall(CreateFromModel(model, &fresh));
  PetscCall(FracMGSolve(model->fm, u, u));
  PetscCall(FracMGSolve(fresh, again, again));
  PetscCall(ExpectClose("the closed form", u, expected, 1e-5));
  PetscCall(ExpectClose("a new object", u, again, 1e-11));
  for (Vec *vecs[] = {&u, &again, &expected, NULL}, **v = vecs; *v; v++) PetscCall(VecDestroy(*v));
  PetscCall(FracMGDestroy(&fresh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Change(Model *model)
{
  const PetscReal  powers[] = {0.1, 0.5, 0.85, 1}, potentials[] = {0, 0, 40, -0.5}, stiffnesses[] = {1, 9, 1e4};
  const PetscReal  before[]     = {model->s, model->v, model->stiffness};
  PetscObjectState states[MATS] = {0}, state;

  PetscFunctionBeginUser;
  for (int i = 0; i < MATS; i++)
    if (model->held[i].A) PetscCall(GetMatState(model->held[i].A, &states[i]));
  switch (Choose(model, 3)) {
  case 0:
    PetscCall(FracMGSetPower(model->fm, model->s = Pick(model, powers)));
    break;
  case 1:
    PetscCall(SetConstantPotential(model->fm, model->v = Pick(model, potentials)));
    break;
  default:
    PetscCall(GiveMatrices(model->fm, model->stiffness = Pick(model, stiffnesses), 0));
  }
  if (before[0] == model->s && before[1] == model->v && before[2] == model->stiffness) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < MATS; i++) {
    if (!model->held[i].A) continue;
    PetscCall(GetMatState(model->held[i].A, &state));
    Expect(state > states[i], "a Mat changed its values and not its state");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each set of options names the same ones, so that it replaces the last. */
static PetscErrorCode ChangeSolver(Model *model)
{
  const char *const types[]   = {KSPCG, KSPFCG, KSPGMRES, KSPBCGS, KSPMINRES, KSPPIPEGCR};
  const char *const options[] = {"-pc_type fracmg -frac_assemble 0 -frac_axis_rtol 1e-6 -ksp_error_if_not_converged 0",
                                 "-pc_type fracmg -frac_assemble 1 -frac_axis_rtol 1e-8 -ksp_error_if_not_converged 0",
                                 "-pc_type fracmg -frac_assemble 0 -frac_axis_rtol 1e-7 -ksp_error_if_not_converged 1",
                                 "-pc_type redundant -frac_assemble 1 -frac_axis_rtol 1e-6 -ksp_error_if_not_converged 0"};

  PetscFunctionBeginUser;
  if (Choose(model, 2)) model->type = Pick(model, types);
  else model->options = Pick(model, options);
  PetscCall(GiveSolver(model->fm, model->type, model->options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Stop(PetscInt iteration, PetscReal norm, void *ctx)
{
  return PETSC_ERR_USER;
}

/* Fails twice in one way, and puts back the good input. */
static PetscErrorCode Fail(Model *model)
{
  const int         way     = Choose(model, 4);
  const char *const words[] = {" ", "not finite", "monitor", " "};
  Vec               u;

  PetscFunctionBeginUser;
  PetscCall(FracMGCreateVec(model->fm, &u));
  if (way == 0) PetscCall(GiveMatrices(model->fm, 1, -15));
  if (way == 2) PetscCall(FracMGSetMonitor(model->fm, Stop, NULL));
  if (way == 3) PetscCall(SetConstantPotential(model->fm, -1e12));
  for (int round = 0; round < 2; round++) {
    PetscCall(VecSet(u, way == 1 ? NAN : 1));
    ExpectError(FracMGSolve(model->fm, u, u), words[way]);
  }
  if (way == 0) PetscCall(GiveMatrices(model->fm, model->stiffness, 0));
  if (way == 2) PetscCall(FracMGSetMonitor(model->fm, NULL, NULL));
  if (way == 3) PetscCall(SetConstantPotential(model->fm, model->v));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectProduct(const Model *model, const Held *held)
{
  Vec x, y, expected;

  PetscFunctionBeginUser;
  PetscCall(CreateExpected(model, 0, &x));
  PetscCall(CreateExpected(model, 1, &expected));
  PetscCall(VecAXPBY(expected, held->shift, held->scale, x));
  PetscCall(VecDuplicate(x, &y));
  PetscCall(MatMult(held->A, x, y));
  PetscCall(ExpectClose("a Mat", y, expected, 1e-5));
  for (Vec *vecs[] = {&x, &y, &expected, NULL}, **v = vecs; *v; v++) PetscCall(VecDestroy(*v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates, copies, scales, shifts or destroys one of the Mats. */
static PetscErrorCode UseMat(Model *model)
{
  Held     *held = &Pick(model, model->held), *other = &Pick(model, model->held);
  const int what = Choose(model, 5);

  PetscFunctionBeginUser;
  if (what < 2 && other->A && other != held) {
    PetscCall(held->A ? MatCopy(other->A, held->A, SAME_NONZERO_PATTERN) : MatDuplicate(other->A, MAT_COPY_VALUES, &held->A));
    *held = (Held){held->A, other->scale, other->shift};
  } else if (!held->A) {
    *held = (Held){.scale = 1};
    PetscCall(FracMGCreateMat(model->fm, FRACMG_OPERATOR, &held->A));
  } else if (what == 2) {
    PetscCall(MatScale(held->A, 3));
    *held = (Held){held->A, 3 * held->scale, 3 * held->shift};
  } else if (what == 3) {
    PetscCall(MatShift(held->A, 5));
    held->shift += 5;
  } else PetscCall(MatDestroy(&held->A));
  if (held->A) PetscCall(ExpectProduct(model, held));
  if (other->A) PetscCall(ExpectProduct(model, other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoSequenceLeavesATrace(void)
{
  PetscErrorCode (*const calls[])(Model *) = {Solve, Solve, Change, Change, ChangeSolver, ChangeSolver, Fail, UseMat, UseMat};

  PetscFunctionBeginUser;
  for (unsigned seed = 1; seed <= SEQUENCES; seed++) {
    Model model = {.s = 0.5, .stiffness = 1, .options = "", .seed = seed};

    PetscCall(CreateFromModel(&model, &model.fm));
    for (int i = 0; i < CALLS; i++) PetscCall(Pick(&model, calls)(&model));
    PetscCall(Solve(&model));
    if (seed % 2) PetscCall(FracMGDestroy(&model.fm));
    for (int i = 0; i < MATS; i++) PetscCall(MatDestroy(&model.held[i].A));
    PetscCall(FracMGDestroy(&model.fm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(NoSequenceLeavesATrace))
