/*
  fracmg solves (L^s + V) u = f on Ω, where L = -div(a grad) + c and L^s is its spectral power.

  The library adds two preconditioners to PETSc, PCFRACMG and PCLINE, and the object FracMG, which builds the
  Caffarelli-Silvestre extension of a fractional problem and solves it with them.

  Every function returns a PetscErrorCode. All but the FracMGGet*() queries are collective, and take the same values on all ranks.
*/
#ifndef FRACMG_H
#define FRACMG_H
#include <petscksp.h>

#define FRACMG_VERSION_MAJOR 0
#define FRACMG_VERSION_MINOR 1
#define FRACMG_VERSION_PATCH 0

#ifdef __cplusplus
  #define FRACMG_EXTERN extern "C" __attribute__((visibility("default")))
#else
  #define FRACMG_EXTERN extern __attribute__((visibility("default")))
#endif

/* ---- Preconditioners ---- */

/* Registers the types below. FracMGCreate() calls it, and so does PetscInitialize() when the library is linked or -dll_append names
 * it.
 */
FRACMG_EXTERN PetscErrorCode FracMGInitializePackage(void);

/*
  PCLINE - block Gauss-Seidel or Jacobi with an exact solve on each line, which is a chain of strongly coupled rows.

  Options:
    -pc_line_sweep <symmetric,forward,backward,jacobi>  the order of the lines; see PCLineSetSweep()
    -pc_line_axis <auto,x,y,z>                          their direction on a DMDA; see PCLineSetAxis()
    -pc_line_size <n>                                   their rows, if they are contiguous; see PCLineSetSize()

  Notes:
    It takes an assembled AIJ, BAIJ or SBAIJ matrix, which it copies, or a FracMG's extension, which has its own lines. Like PCSOR
    it reads only the preconditioning matrix. Unlike PCSOR's, its sweeps are true Gauss-Seidel across ranks, and have transposes.

    CG needs the symmetric or the Jacobi sweep. A singular line or an entry that is not finite gives KSP_DIVERGED_PC_FAILED.
    A row that is empty or zero counts as one of the identity. There is no PCApplyRichardson() or PCApplySymmetricLeft().
*/
#define PCLINE "line"

typedef enum {
  PC_LINE_SWEEP_SYMMETRIC, /* the default: forward, then backward */
  PC_LINE_SWEEP_FORWARD,
  PC_LINE_SWEEP_BACKWARD,
  PC_LINE_SWEEP_JACOBI /* solves on each line, and ignores the other couplings */
} PCLineSweep;

typedef enum {
  PC_LINE_AXIS_AUTO, /* the default: the direction that the couplings favour */
  PC_LINE_AXIS_X,
  PC_LINE_AXIS_Y,
  PC_LINE_AXIS_Z
} PCLineAxis;

/* As in PETSc, a setter ignores a PC of another type, and a getter refuses it. Setters take effect after set-up too. */
FRACMG_EXTERN PetscErrorCode PCLineSetSweep(PC pc, PCLineSweep sweep);
FRACMG_EXTERN PetscErrorCode PCLineGetSweep(PC pc, PCLineSweep *sweep);
/* Needs a DMDA, on the PC or the Mat. A direction replaces a size. */
FRACMG_EXTERN PetscErrorCode PCLineSetAxis(PC pc, PCLineAxis axis);
FRACMG_EXTERN PetscErrorCode PCLineGetAxis(PC pc, PCLineAxis *axis);
/* Every `size` consecutive rows are a line, in place of a direction. With 0, the default, the lines are found. */
FRACMG_EXTERN PetscErrorCode PCLineSetSize(PC pc, PetscInt size);
FRACMG_EXTERN PetscErrorCode PCLineGetSize(PC pc, PetscInt *size);

/*
  PCFRACMG - multigrid that smooths along lines and coarsens across them, for layered, graded or anisotropic problems.

  Options:
    -pc_fracmg_coarsen <semi,full>                   see PCFracMGSetCoarsening()
    -pc_fracmg_smoother <line,point>                 see PCFracMGSetSmoother()
    -pc_fracmg_hierarchy <auto,geometric,algebraic>  see PCFracMGSetHierarchy()
    -pc_fracmg_precision <auto,double>               see PCFracMGSetPrecision()
    -pc_fracmg_line_axis <auto,x,y,z>                see PCFracMGSetLineAxis()
    -pc_fracmg_line_size <n>                         see PCFracMGSetLineSize()
    -pc_fracmg_amg_pc_type <hypre,gamg>              see PCFracMGSetAMGType()
    -pc_mg_levels <n>                                see PCFracMGSetLevels()
    -pc_use_amat                                     takes the finest level's residuals with Amat; off by default
    -pc_mg_*, -mg_levels_*, -mg_coarse_*             as for PCMG; see PCFracMGGetMG()

  Notes:
    It takes the same matrices as PCLINE, and is made for scalar diffusion: not for elasticity, saddle points or strong
    convection. Its default cycle is symmetric for a symmetric matrix. New values on the same pattern keep the hierarchy, unless
    their proportions have changed or a solve with it has diverged. It is fastest where it can keep the matrix as bands along lines
    of one size; -ksp_view says whether it does.

    Rows may be empty or zero, as for inactive cells, and parts of the matrix may have only Neumann sides. A right-hand side that
    then allows no solution gives KSP_DIVERGED_PC_FAILED, or with -ksp_error_if_not_converged an error that names the rows. So does
    a singular line or coarsest level, or an entry that is not finite.

    The transpose needs a multiplicative cycle, and smoothers that have one, which PCSOR has not. -mg_levels_ksp_diagonal_scale is
    refused. There is no PCApplyRichardson() or PCApplySymmetricLeft().
*/
#define PCFRACMG "fracmg"

typedef enum {
  PC_FRACMG_COARSEN_SEMI, /* the default: across the lines, which stay whole */
  PC_FRACMG_COARSEN_FULL  /* along them too */
} PCFracMGCoarsening;

typedef enum {
  PC_FRACMG_SMOOTHER_LINE, /* the default: PCLINE */
  PC_FRACMG_SMOOTHER_POINT /* PCSOR */
} PCFracMGSmoother;

typedef enum {
  PC_FRACMG_HIERARCHY_AUTO, /* the default: geometric where the coefficients allow it */
  PC_FRACMG_HIERARCHY_GEOMETRIC,
  PC_FRACMG_HIERARCHY_ALGEBRAIC
} PCFracMGHierarchy;

typedef enum {
  PC_FRACMG_PRECISION_AUTO, /* the default: floats inside KSPTRACECG, unless they would hide something */
  PC_FRACMG_PRECISION_DOUBLE
} PCFracMGPrecision;

/* A new value for any of these rebuilds the hierarchy. */
FRACMG_EXTERN PetscErrorCode PCFracMGSetCoarsening(PC pc, PCFracMGCoarsening coarsening);
FRACMG_EXTERN PetscErrorCode PCFracMGGetCoarsening(PC pc, PCFracMGCoarsening *coarsening);
FRACMG_EXTERN PetscErrorCode PCFracMGSetSmoother(PC pc, PCFracMGSmoother smoother);
FRACMG_EXTERN PetscErrorCode PCFracMGGetSmoother(PC pc, PCFracMGSmoother *smoother);
FRACMG_EXTERN PetscErrorCode PCFracMGSetHierarchy(PC pc, PCFracMGHierarchy hierarchy);
FRACMG_EXTERN PetscErrorCode PCFracMGGetHierarchy(PC pc, PCFracMGHierarchy *hierarchy);
FRACMG_EXTERN PetscErrorCode PCFracMGSetPrecision(PC pc, PCFracMGPrecision precision);
FRACMG_EXTERN PetscErrorCode PCFracMGGetPrecision(PC pc, PCFracMGPrecision *precision);
/* As PCLineSetAxis() and PCLineSetSize(). */
FRACMG_EXTERN PetscErrorCode PCFracMGSetLineAxis(PC pc, PCLineAxis axis);
FRACMG_EXTERN PetscErrorCode PCFracMGGetLineAxis(PC pc, PCLineAxis *axis);
FRACMG_EXTERN PetscErrorCode PCFracMGSetLineSize(PC pc, PetscInt size);
FRACMG_EXTERN PetscErrorCode PCFracMGGetLineSize(PC pc, PetscInt *size);
/* Whose interpolations an algebraic hierarchy takes: PCHYPRE or PCGAMG. Until one is chosen, an assembled matrix takes hypre's if
   PETSc has it and the matrix has no near-null space, and an extension makes its own. */
FRACMG_EXTERN PetscErrorCode PCFracMGSetAMGType(PC pc, PCType type);
FRACMG_EXTERN PetscErrorCode PCFracMGGetAMGType(PC pc, PCType *type);
/* The number of levels, at most what the problem has. With 0, the default, all are used, and PCMGGetLevels() counts them. */
FRACMG_EXTERN PetscErrorCode PCFracMGSetLevels(PC pc, PetscInt levels);
FRACMG_EXTERN PetscErrorCode PCFracMGGetLevels(PC pc, PetscInt *levels);

/*
  The PCMG inside a PCFRACMG that has been set up. It works on vectors in which each line is contiguous.

  Anything but its type and its number of levels may be changed, and holds from the next application on. New values give each
  solver its level's matrix again, and a rebuilt hierarchy has a new PCMG.
*/
FRACMG_EXTERN PetscErrorCode PCFracMGGetMG(PC pc, PC *mg);

/*
  KSPTRACECG - CG for a FracMG's extension that works in the axis's eigenbasis, and keeps of the solution only its trace u.

  Options:
    those of KSPCG, and -pc_fracmg_precision

  Notes:
    It is a FracMG's default. It needs that object's own solve, the natural norm, and PCFRACMG's plain V-cycle. For anything else,
    such as another matrix or PC, an initial guess, eigenvalue estimates, a -ksp_cg_ option or a KSPSolve() of your own, it runs
    KSPCG. -ksp_view says which ran, and why.

    The Mat and the Vecs that it shows are in the axis's nodes. It keeps the whole solution on a mesh axis, after FracMGGetKSP(),
    and for monitors and views that read it.
*/
#define KSPTRACECG "tracecg"

/* ---- The fractional problem ---- */

typedef struct FracMGObject *FracMG;

FRACMG_EXTERN PetscErrorCode FracMGCreate(MPI_Comm comm, FracMG *fm);
FRACMG_EXTERN PetscErrorCode FracMGDestroy(FracMG *fm);
/* The prefix applies to the -frac_ options and to those of the KSP. */
FRACMG_EXTERN PetscErrorCode FracMGSetOptionsPrefix(FracMG fm, const char prefix[]);
/* Reads -frac_s, -frac_axis, -frac_axis_rtol, -frac_axis_cells, -frac_axis_height, -frac_assemble and the KSP's options. */
FRACMG_EXTERN PetscErrorCode FracMGSetFromOptions(FracMG fm);
/* Builds whatever the settings have outdated, and no more. The solvers call it. */
FRACMG_EXTERN PetscErrorCode FracMGSetUp(FracMG fm);
FRACMG_EXTERN PetscErrorCode FracMGView(FracMG fm, PetscViewer viewer);

/* The power s > 0; 0.5 by default. A potential needs s <= 1. */
FRACMG_EXTERN PetscErrorCode FracMGSetPower(FracMG fm, PetscReal s);
FRACMG_EXTERN PetscErrorCode FracMGGetPower(FracMG fm, PetscReal *s);

/*
  Ω as a DMDA with one degree of freedom (Q1 elements), or a DMPlex of triangles or tetrahedra (P1 elements).

  A DMDA's coordinates must be a tensor product; without any it covers the unit box. Vectors hold a value for every node, those on
  the boundary included: they are the DMDA's global vectors, or hold a rank's own vertices in order.
*/
FRACMG_EXTERN PetscErrorCode FracMGSetDM(FracMG fm, DM dm);

/*
  L as M^-1 K, in place of a DM. M is symmetric positive definite, or NULL for the identity. K is symmetric and positive definite,
  or semidefinite with only the constants as its null space. Both are copied.
*/
FRACMG_EXTERN PetscErrorCode FracMGSetMatrices(FracMG fm, Mat K, Mat M);

/* An interval that holds the nonzero eigenvalues of L. It is trusted; an end given as 0 is computed, which is the default. */
FRACMG_EXTERN PetscErrorCode FracMGSetSpectrumBounds(FracMG fm, PetscReal lo, PetscReal hi);

typedef enum {
  FRACMG_DIRICHLET,
  FRACMG_NEUMANN,
  FRACMG_ROBIN,
  FRACMG_PERIODIC /* exactly where the DMDA is periodic */
} FracMGBoundary;

/* One condition for every side that is not periodic, or one per side of a box: x low, x high, y low, ... Dirichlet by default. */
FRACMG_EXTERN PetscErrorCode FracMGSetBoundary(FracMG fm, PetscInt n, const FracMGBoundary sides[]);

/* Evaluates a function at n points, where x[dim * i + d] is coordinate d of point i. It is not collective. */
typedef PetscErrorCode FracMGFunction(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx);

typedef enum {
  FRACMG_DIFFUSION,        /* a > 0; 1 by default */
  FRACMG_DIFFUSION_TENSOR, /* in its place, a symmetric positive definite a with dim * dim values per point */
  FRACMG_REACTION,         /* c; 0 by default */
  FRACMG_POTENTIAL,        /* V; 0 by default */
  FRACMG_ROBIN_WEIGHT,     /* β in a du/dn + β u = 0; 1 by default */
  FRACMG_BOUNDARY_VALUE,   /* u on Dirichlet sides; 0 by default */
  FRACMG_DOMAIN            /* Ω is where this is positive, and u = 0 elsewhere */
} FracMGTerm;

/* Sets a term of a problem on a DM, or restores its default with NULL. Error messages use the name, which may be NULL. */
FRACMG_EXTERN PetscErrorCode FracMGSetFunction(FracMG fm, FracMGTerm term, FracMGFunction *function, void *ctx, const char name[]);

/* V by its nodal values, which are copied, or none with NULL. It may be negative while L^s + V stays positive definite. */
FRACMG_EXTERN PetscErrorCode FracMGSetPotential(FracMG fm, Vec v);

typedef enum {
  FRACMG_AXIS_FITTED, /* the default: the fewest nodes that meet a tolerance */
  FRACMG_AXIS_GRADED,
  FRACMG_AXIS_MODIFIED,
  FRACMG_AXIS_UNIFORM
} FracMGAxis;

FRACMG_EXTERN PetscErrorCode FracMGSetAxis(FracMG fm, FracMGAxis axis);
/* The fitted axis's relative error, from 1e-10 to 0.1; 1e-6 by default. */
FRACMG_EXTERN PetscErrorCode FracMGSetAxisTolerance(FracMG fm, PetscReal rtol);
/* The other axes' cells and height. With 0, the defaults, they follow from the grid and the lowest eigenvalue. */
FRACMG_EXTERN PetscErrorCode FracMGSetAxisMesh(FracMG fm, PetscInt cells, PetscReal height);
/* Gives the KSP an AIJ matrix, so that any preconditioner can be tried. */
FRACMG_EXTERN PetscErrorCode FracMGSetAssembled(FracMG fm, PetscBool assembled);

/* A vector of nodal values. */
FRACMG_EXTERN PetscErrorCode FracMGCreateVec(FracMG fm, Vec *v);

/*
  Solves for the nodal values u, given f by nodal values, as a function, or as the load vector of its integrals against the basis.

  If L annihilates constants and V = 0, f must have zero mean, and so has u. A solve that does not converge is the error
  PETSC_ERR_NOT_CONVERGED. The input and u may be one vector.
*/
FRACMG_EXTERN PetscErrorCode FracMGSolve(FracMG fm, Vec f, Vec u);
FRACMG_EXTERN PetscErrorCode FracMGSolveFunction(FracMG fm, FracMGFunction *f, void *ctx, const char name[], Vec u);
FRACMG_EXTERN PetscErrorCode FracMGSolveLoad(FracMG fm, Vec load, Vec u);

/* The nodal values of (L^s + V) u. Values of u on Dirichlet nodes are ignored, and the result is 0 there. */
FRACMG_EXTERN PetscErrorCode FracMGApply(FracMG fm, Vec u, Vec f);

typedef enum {
  FRACMG_OPERATOR,      /* L^s + V, from nodal values to nodal values */
  FRACMG_INVERSE,       /* its inverse */
  FRACMG_WEAK_OPERATOR, /* M (L^s + V), from nodal values to loads; symmetric */
  FRACMG_WEAK_INVERSE,  /* its inverse; symmetric */
  FRACMG_MASS           /* M */
} FracMGMatKind;

/* An operator as a shell matrix, which follows later changes to fm. It is the identity on Dirichlet nodes, whose values count as 0.
 */
FRACMG_EXTERN PetscErrorCode FracMGCreateMat(FracMG fm, FracMGMatKind kind, Mat *A);

/* Makes pc a symmetric positive definite approximation of FRACMG_WEAK_INVERSE: one multigrid cycle, or a full solve if s > 1. */
FRACMG_EXTERN PetscErrorCode FracMGConfigurePC(FracMG fm, PC pc);

/*
  The solver of the extension: KSPTRACECG with PCFRACMG, to 1e-8 in the natural norm, or a tenth of the axis tolerance if that is
  less. Unless you set a tolerance, it also goes on until u is within the axis tolerance at every node, relative to its largest
  value. From this call on it keeps the extension's whole solution. That of an earlier solve has u at the start of each line.
*/
FRACMG_EXTERN PetscErrorCode FracMGGetKSP(FracMG fm, KSP *ksp);

/*
  Is called on every rank at each iteration of every solve, those of the set-up too, with the solver's residual norm. If it fails on
  any rank, the solve stops on all with that error, and fm stays usable.
*/
typedef PetscErrorCode FracMGMonitor(PetscInt iteration, PetscReal norm, void *ctx);

/* Sets the monitor, or removes it with NULL. Either every rank has one, or none. */
FRACMG_EXTERN PetscErrorCode FracMGSetMonitor(FracMG fm, FracMGMonitor *monitor, void *ctx);
/* After set-up: the extension's size, and the iterations of the last solve with it. Either may be NULL. */
FRACMG_EXTERN PetscErrorCode FracMGGetSolveInfo(FracMG fm, PetscInt *unknowns, PetscInt *iterations);
/* After set-up: the interval in use, and the axis's length and largest relative error on it. Any output may be NULL. */
FRACMG_EXTERN PetscErrorCode FracMGGetSpectrumBounds(FracMG fm, PetscReal *lo, PetscReal *hi);
FRACMG_EXTERN PetscErrorCode FracMGGetAxisInfo(FracMG fm, PetscInt *nodes, PetscReal *error);

/* The finite element function u at a point of Ω, on every rank. */
FRACMG_EXTERN PetscErrorCode FracMGEvaluate(FracMG fm, Vec u, const PetscReal point[], PetscReal *value);

/*
  The errors of u against an exact solution: the largest at a node, in L2, and in the extension's energy norm. Any may be NULL.
  The last is for the u just returned by FracMGSolveFunction(), with s < 1, no boundary values and an axis other than the fitted
  one; otherwise it is -1.
*/
FRACMG_EXTERN PetscErrorCode FracMGComputeErrors(FracMG fm, Vec u, FracMGFunction *exact, void *ctx, const char name[],
                                                 PetscReal *max, PetscReal *l2, PetscReal *energy);

#endif
