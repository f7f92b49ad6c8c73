/* KSPTRACECG and the cycle in modes, against KSPCG on the same problem in the axis's nodes. */
#include "check.h"
#include "plugin/fracmg/pcfracmg.h"
#include "plugin/tracecg/tracecg.h"
#include "problem/api/problem.h"
#include <fenv.h>

static PetscErrorCode Wavy(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *size)
{
  for (PetscInt i = 0; i < n; i++) values[i] = *(PetscReal *)size * (2 + sin(5 * x[dim * i] + 3 * x[dim * i + 1]));
  return PETSC_SUCCESS;
}

static PetscReal one = 1, well = -9;

typedef enum {
  PLAIN,
  VARIABLE,
  POTENTIAL,
  FREE_TOP,
  CUBE,
  CUBE_POTENTIAL,
  KINDS
} Kind;

static PetscErrorCode CreateBox(Kind kind, DM *da)
{
  PetscFunctionBeginUser;
  if (kind < CUBE) PetscFunctionReturn(CreateUnevenDMDA(PETSC_COMM_WORLD, 45, 30, da));
  PetscCall(DMDACreate3d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_NONE, DMDA_STENCIL_BOX, 17, 12, 11,
                         PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, NULL, da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(Kind kind, const char options[], FracMG *fm, Vec *u)
{
  DM da;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(options));
  PetscCall(CreateBox(kind, &da));
  PetscCall(FracMGCreate(PETSC_COMM_WORLD, fm));
  PetscCall(FracMGSetDM(*fm, da));
  PetscCall(DMDestroy(&da));
  if (kind == VARIABLE || kind == FREE_TOP) PetscCall(FracMGSetFunction(*fm, FRACMG_DIFFUSION, Wavy, &one, NULL));
  if (kind == POTENTIAL || kind == FREE_TOP || kind == CUBE_POTENTIAL)
    PetscCall(FracMGSetFunction(*fm, FRACMG_POTENTIAL, Wavy, &one, NULL));
  if (kind == FREE_TOP) PetscCall(FracMGSetBoundary(*fm, 1, (FracMGBoundary[]){FRACMG_NEUMANN}));
  PetscCall(FracMGSetFromOptions(*fm));
  PetscCall(FracMGCreateVec(*fm, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(FracMG fm, Vec u)
{
  return FracMGSolveFunction(fm, Wavy, &one, NULL, u);
}

static PetscErrorCode Destroy(FracMG *fm, Vec *u)
{
  PetscFunctionBeginUser;
  PetscCall(FracMGDestroy(fm));
  PetscCall(VecDestroy(u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first options must run in modes without the extension's vectors. More options must give the same u. */
static PetscErrorCode ExpectSame(Kind kind, const char options[], const char more[], PetscReal rtol)
{
  char   both[256];
  FracMG a, b;
  Vec    u, v;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(both, sizeof(both), "%s %s", options, more));
  PetscCall(Create(kind, options, &a, &u));
  PetscCall(Solve(a, u));
  Expect(a->solver.kept != KEPT_ALL, "%s did not run in modes", options);
  PetscCall(Create(kind, both, &b, &v));
  PetscCall(Solve(b, v));
  PetscCall(ExpectClose(both, u, v, rtol));
  PetscCall(Destroy(&a, &u));
  PetscCall(Destroy(&b, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FloatsReachThirteenDigits(void)
{
  PetscFunctionBeginUser;
  for (Kind kind = PLAIN; kind < KINDS; kind++) PetscCall(ExpectSame(kind, "-frac_s 0.3 -ksp_rtol 1e-14", "-ksp_type cg", 5e-13));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One iteration shows the cycle itself, whose errors later ones would correct. The axes fill part of a vector, one, two and
 * several. */
static PetscErrorCode PrecisionsAndInstructionSetsAgree(void)
{
  const char *const axes[] = {"-frac_axis_rtol 1e-2", "-frac_axis_rtol 1e-6", "-frac_axis graded -frac_axis_cells 16",
                              "-frac_axis modified -frac_axis_cells 39 -mg_levels_ksp_max_it 3"};
  char              options[256], more[128];

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(axes); i++)
    for (Kind kind = PLAIN; kind < KINDS; kind++)
      for (int set = 0; set <= (int)WidestInstructions(); set++) {
        PetscCall(PetscSNPrintf(options, sizeof(options), "%s -ksp_rtol 0.9 -frac_kernels %s", axes[i], instructionNames[set]));
        PetscCall(PetscSNPrintf(more, sizeof(more), "-pc_fracmg_precision double -frac_kernels %s", set ? "portable" : "auto"));
        PetscCall(ExpectSame(kind, options, more, 2e-5));
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* f' B g = g' B f for the traces of one cycle. */
static PetscErrorCode CycleIsSymmetric(void)
{
  PetscReal forward, backward;
  PetscBool floats;
  Modal    *modal;
  FracMG    fm;
  Vec       u, f, g, image;
  PC        pc;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2 * KINDS; i++) {
    PetscCall(Create((Kind)(i / 2),
                     i % 2 ? "-pc_fracmg_precision double -pc_fracmg_hierarchy algebraic -mg_levels_ksp_max_it 2"
                           : "-pc_fracmg_precision double -mg_levels_ksp_max_it 1",
                     &fm, &u));
    PetscCall(FracMGSetUp(fm));
    PetscCall(KSPGetPC(fm->solver.ksp, &pc));
    PetscCall(MultigridGetModal(pc, PETSC_FALSE, &modal, &floats));
    PetscCall(SpaceCreateVec(&fm->space, &image));
    PetscCall(CreateNoise(image, &f));
    PetscCall(CreateNoise(image, &g));
    PetscCall(VecAXPY(g, 1, f));
    PetscCall(VecCopy(f, image));
    PetscCall(TraceCGApplyCycle(modal, image));
    PetscCall(VecDot(image, g, &forward));
    PetscCall(TraceCGApplyCycle(modal, g));
    PetscCall(VecDot(g, f, &backward));
    Expect(!floats && forward > 0 && fabs(backward / forward - 1) < 1e-12, "case %d: %.15g against %.15g", i, (double)forward,
           (double)backward);
    PetscCall(VecDestroy(&f));
    PetscCall(VecDestroy(&g));
    PetscCall(VecDestroy(&image));
    PetscCall(Destroy(&fm, &u));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The whole solution and the load, as CG in nodes gives them: after asking for the KSP, and on a mesh axis in any case. */
static PetscErrorCode ExpectSameVectors(Kind kind, const char axis[], PetscBool askFirst)
{
  char   options[256];
  FracMG fm[2];
  KSP    ksp;
  Vec    u[2], x[2], b[2];

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(PetscSNPrintf(options, sizeof(options), "%s -frac_s 0.2 -ksp_rtol 1e-12 -ksp_type %s", axis, i ? KSPCG : KSPTRACECG));
    PetscCall(Create(kind, options, &fm[i], &u[i]));
    if (askFirst) PetscCall(FracMGGetKSP(fm[i], &ksp));
    PetscCall(Solve(fm[i], u[i]));
    PetscCall(FracMGGetKSP(fm[i], &ksp));
    PetscCall(KSPGetSolution(ksp, &x[i]));
    PetscCall(KSPGetRhs(ksp, &b[i]));
  }
  PetscCall(ExpectClose("the load", b[0], b[1], 0));
  if (askFirst || axis[0]) PetscCall(ExpectClose("the solution", x[0], x[1], 1e-10));
  for (int i = 0; i < 2; i++) PetscCall(ExtensionGetTrace(x[i], fm[i]->solver.u));
  PetscCall(ExpectClose("its trace", fm[0]->solver.u, fm[1]->solver.u, 1e-10));
  for (int i = 0; i < 2; i++) PetscCall(Destroy(&fm[i], &u[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VectorsStayInNodes(void)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < 8; i++)
    PetscCall(ExpectSameVectors(i & 4 ? FREE_TOP : PLAIN, i & 2 ? "-frac_axis graded" : "", (PetscBool)(i & 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The natural norm squared is r' B r, and so about the energy r' A^-1 r, which a solve of the user's own gives. */
static PetscErrorCode CheckNorm(KSP ksp, PetscInt iteration, PetscReal norm, void *other)
{
  PetscReal energy;
  Vec       r, e;

  PetscFunctionBeginUser;
  PetscCall(KSPBuildResidual(ksp, NULL, NULL, &r));
  PetscCall(VecDuplicate(r, &e));
  PetscCall(KSPSolve(other, r, e));
  PetscCall(VecDot(r, e, &energy));
  Expect(norm <= 1.001 * sqrt(energy) && norm > 0.7 * sqrt(energy), "the norm is %g and the error's %g", (double)norm,
         sqrt(energy));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&e));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MonitorsSeeTheResidual(void)
{
  const char *obstacle;
  FracMG      fm[2];
  KSP         ksp[2];
  Vec         u[2];
  PC          pc, mg;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(Create(POTENTIAL, "", &fm[i], &u[i]));
    PetscCall(FracMGSetUp(fm[i]));
    PetscCall(FracMGGetKSP(fm[i], &ksp[i]));
  }
  PetscCall(KSPGetPC(ksp[0], &pc));
  PetscCall(PCFracMGGetMG(pc, &mg));
  PetscCall(KSPMonitorSet(ksp[0], CheckNorm, ksp[1], NULL));
  PetscCall(Solve(fm[0], u[0]));
  PetscCall(MultigridFindObstacleToModes(pc, &obstacle));
  Expect(!obstacle, "asking for the PCMG left modes, because %s", obstacle);
  for (int i = 0; i < 2; i++) PetscCall(Destroy(&fm[i], &u[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OtherSettingsRunOrdinaryCG(void)
{
  const char *const settings[] = {"-ksp_norm_type preconditioned",
                                  "-ksp_cg_single_reduction",
                                  "-ksp_view_singularvalues ascii:/dev/null",
                                  "-ksp_initial_guess_nonzero",
                                  "-ksp_knoll",
                                  "-pc_mg_cycle_type w",
                                  "-frac_assemble",
                                  "-pc_mg_levels 1",
                                  "-ksp_monitor_true_residual ascii:/dev/null",
                                  "-pc_mg_levels 2 -mg_coarse_ksp_type cg -mg_coarse_pc_type line -mg_coarse_ksp_rtol 1e-12"};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(settings); i++)
    PetscCall(ExpectSame(POTENTIAL, "-frac_s 0.7", settings[i], 1e-7));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMode(PetscInt iteration, PetscReal norm, void *fails)
{
  volatile double tiny = DBL_MIN;

  PetscFunctionBeginUser;
  Expect(tiny / 4 * 4 == DBL_MIN && fegetround() == FE_UPWARD, "the floating-point mode has changed");
  PetscFunctionReturn(fails && iteration == 2 ? PETSC_ERR_USER : PETSC_SUCCESS);
}

static PetscErrorCode FloatingPointModeIsKept(void)
{
  FracMG fm;
  Vec    u;

  PetscFunctionBeginUser;
  PetscCall(Create(POTENTIAL, "", &fm, &u));
  PetscCall(FracMGSetUp(fm));
  (void)fesetround(FE_UPWARD);
  PetscCall(FracMGSetMonitor(fm, CheckMode, NULL));
  PetscCall(Solve(fm, u));
  PetscCall(CheckMode(0, 0, NULL));
  PetscCall(FracMGSetMonitor(fm, CheckMode, fm));
  ExpectError(Solve(fm, u), "monitor");
  PetscCall(CheckMode(0, 0, NULL));
  PetscCall(FracMGSetMonitor(fm, CheckMode, NULL));
  PetscCall(FracMGSetFunction(fm, FRACMG_POTENTIAL, Wavy, &well, NULL));
  ExpectError(Solve(fm, u), "not positive definite");
  PetscCall(CheckMode(0, 0, NULL));
  (void)fesetround(FE_TONEAREST);
  PetscCall(Destroy(&fm, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends and reductions on this rank for a solve of so many iterations. */
static PetscErrorCode CountMessages(const char type[], int iterations, PetscLogDouble counts[2])
{
  char   options[128];
  FracMG fm;
  Vec    u;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(options, sizeof(options), "-ksp_type %s -ksp_convergence_test skip -ksp_max_it %d", type, iterations));
  PetscCall(Create(POTENTIAL, options, &fm, &u));
  counts[0] = -petsc_send_ct - petsc_isend_ct;
  counts[1] = -petsc_allreduce_ct;
  PetscCall(Solve(fm, u));
  counts[0] += petsc_send_ct + petsc_isend_ct;
  counts[1] += petsc_allreduce_ct;
  PetscCall(Destroy(&fm, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SendsNoMoreThanCG(void)
{
  PetscLogDouble counts[4][2];

  PetscFunctionBeginUser;
  for (int i = 0; i < 4; i++) PetscCall(CountMessages(i < 2 ? KSPTRACECG : KSPCG, 2 + i % 2, counts[i]));
  for (int c = 0; c < 2; c++) {
    const PetscLogDouble ours = counts[1][c] - counts[0][c], theirs = counts[3][c] - counts[2][c];

    Expect(ours <= theirs && (ours > 0 || PetscGlobalSize == 1), "count %d is %g per iteration, against %g", c, ours, theirs);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PROPERTIES(PROPERTY(FloatsReachThirteenDigits), PROPERTY(PrecisionsAndInstructionSetsAgree), PROPERTY(CycleIsSymmetric),
           PROPERTY(VectorsStayInNodes), PROPERTY(MonitorsSeeTheResidual), PROPERTY(OtherSettingsRunOrdinaryCG),
           PROPERTY(FloatingPointModeIsKept), PROPERTY(SendsNoMoreThanCG))
