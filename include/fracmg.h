/*
  fracmg solves (L^s + V) u = f on Ω, where L = -div(a grad) + c and L^s is its spectral power.

  The library adds to PETSc two preconditioners, PCFRACMG and PCLINE, and a Krylov method, KSPTRACECG. The object FracMG builds the
  Caffarelli-Silvestre extension of a fractional problem and solves it with them.

  The extension is a local problem on Ω x (0, ∞), whose trace on Ω is u. The "axis" is the discretisation of its extra direction,
  and a "line" is the set of unknowns above one node of Ω. K and M are the stiffness and mass matrices of Ω, so the discrete L is
  M^-1 K. A "load" is the vector of a function's integrals against the basis functions. A "box" is a DMDA, and a "mesh" a DMPlex.

  Every function returns a PetscErrorCode. All but the FracMGGet*() queries are collective, and take the same values on all ranks.
*/
#ifndef FRACMG_H
#define FRACMG_H
#include <petscksp.h>

#define FRACMG_VERSION_MAJOR 0
#define FRACMG_VERSION_MINOR 2
#define FRACMG_VERSION_PATCH 0

#ifdef __cplusplus
  #define FRACMG_EXTERN extern "C" __attribute__((visibility("default")))
#else
  #define FRACMG_EXTERN extern __attribute__((visibility("default")))
#endif

/* ---- Preconditioners ---- */

/* Registers the types below. FracMGCreate() calls it, as does PetscInitialize() if the library is linked or in -dll_append. */
FRACMG_EXTERN PetscErrorCode FracMGInitializePackage(void);

/*
  PCLINE - block Gauss-Seidel, Jacobi or D-ILU with an exact solve on each line, which is a chain of strongly coupled rows.

  Options:
    -pc_line_sweep <symmetric,forward,backward,jacobi,dilu>  the order of the lines; see PCLineSetSweep()
    -pc_line_axis <auto,x,y,z>                               their direction on a DMDA; see PCLineSetAxis()
    -pc_line_size <n>                                        the rows in each, if they are contiguous; see PCLineSetSize()

  Notes:
    It takes an assembled AIJ, BAIJ or SBAIJ matrix, which it copies, or a FracMG's extension, which has its own lines. Like PCSOR
    it reads only the preconditioning matrix. Unlike PCSOR's, its sweeps are true Gauss-Seidel across ranks, and have transposes.

    CG needs the symmetric, Jacobi or D-ILU sweep. A singular line or an entry that is not finite gives KSP_DIVERGED_PC_FAILED.
    A row that is empty or zero is treated as a row of the identity. There is no PCApplyRichardson() or PCApplySymmetricLeft().
*/
#define PCLINE "line"

typedef enum {
  PC_LINE_SWEEP_SYMMETRIC, /* the default: forward, then backward */
  PC_LINE_SWEEP_FORWARD,
  PC_LINE_SWEEP_BACKWARD,
  PC_LINE_SWEEP_JACOBI, /* solves on each line, and ignores the other couplings */
  PC_LINE_SWEEP_DILU    /* a diagonal incomplete factorisation on each rank, which is exact on tridiagonal lines; for M-matrices */
} PCLineSweep;

typedef enum {
  PC_LINE_AXIS_AUTO, /* the default: the direction of strongest coupling */
  PC_LINE_AXIS_X,
  PC_LINE_AXIS_Y,
  PC_LINE_AXIS_Z
} PCLineAxis;

/* As in PETSc, a setter ignores a PC of another type, and a getter raises an error. Setters take effect after set-up too. */
FRACMG_EXTERN PetscErrorCode PCLineSetSweep(PC pc, PCLineSweep sweep);
FRACMG_EXTERN PetscErrorCode PCLineGetSweep(PC pc, PCLineSweep *sweep);
/* Needs a DMDA, on the PC or the Mat. Choosing a direction cancels PCLineSetSize(). */
FRACMG_EXTERN PetscErrorCode PCLineSetAxis(PC pc, PCLineAxis axis);
FRACMG_EXTERN PetscErrorCode PCLineGetAxis(PC pc, PCLineAxis *axis);
/* Every `size` consecutive rows form a line, which cancels PCLineSetAxis(). With 0, the default, the lines are detected. */
FRACMG_EXTERN PetscErrorCode PCLineSetSize(PC pc, PetscInt size);
FRACMG_EXTERN PetscErrorCode PCLineGetSize(PC pc, PetscInt *size);
/*
  A label for each local row, such as the number of its column; or NULL for none. Rows with one label are a line, of any length and
  on any ranks, in the order of their couplings. The labels are copied. They cancel an axis or a size, and either cancels them.
*/
FRACMG_EXTERN PetscErrorCode PCLineSetLines(PC pc, IS labels);

/*
  PCFRACMG - multigrid with line smoothing, and semicoarsening or aggregation, for layered, graded or anisotropic problems.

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
    It takes the same matrices as PCLINE, and is made for scalar diffusion and upwind transport: not for elasticity or saddle
    points. It is linear, and its default cycle is symmetric for a symmetric matrix. New values with the same nonzero pattern reuse
    the hierarchy, unless the relative strengths of the couplings have changed or a solve with it has diverged. -ksp_view says which
    hierarchy was chosen, and why.

    Rows may be empty or zero, as for inactive cells, and connected components of the matrix may be singular Neumann problems. An
    inconsistent right-hand side then gives KSP_DIVERGED_PC_FAILED, or with -ksp_error_if_not_converged an error that names the
    rows. So does a singular line or coarsest level, or an entry that is not finite.

    PCApplyTranspose() needs a multiplicative cycle, and smoothers that have a transpose, which PCSOR lacks.
    -mg_levels_ksp_diagonal_scale is not supported. There is no PCApplyRichardson() or PCApplySymmetricLeft().
*/
#define PCFRACMG "fracmg"

typedef enum {
  PC_FRACMG_COARSEN_SEMI, /* the default: across the lines only */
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
  PC_FRACMG_PRECISION_AUTO, /* the default: floats in KSPTRACECG and for a matrix's couplings, where they are accurate enough */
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
/* As PCLineSetAxis(), PCLineSetSize() and PCLineSetLines(). */
FRACMG_EXTERN PetscErrorCode PCFracMGSetLineAxis(PC pc, PCLineAxis axis);
FRACMG_EXTERN PetscErrorCode PCFracMGGetLineAxis(PC pc, PCLineAxis *axis);
FRACMG_EXTERN PetscErrorCode PCFracMGSetLineSize(PC pc, PetscInt size);
FRACMG_EXTERN PetscErrorCode PCFracMGGetLineSize(PC pc, PetscInt *size);
FRACMG_EXTERN PetscErrorCode PCFracMGSetLines(PC pc, IS labels);
/*
  The source of an algebraic hierarchy's interpolations: PCHYPRE or PCGAMG. By default an M-matrix and an extension build
  their own, and any other matrix uses hypre's, if PETSc has hypre and the matrix has no near-null space.
*/
FRACMG_EXTERN PetscErrorCode PCFracMGSetAMGType(PC pc, PCType type);
FRACMG_EXTERN PetscErrorCode PCFracMGGetAMGType(PC pc, PCType *type);
/* The number of levels, capped at what the problem allows. With 0, the default, all are used, and PCMGGetLevels() counts them. */
FRACMG_EXTERN PetscErrorCode PCFracMGSetLevels(PC pc, PetscInt levels);
FRACMG_EXTERN PetscErrorCode PCFracMGGetLevels(PC pc, PetscInt *levels);

/*
  The PCMG inside a PCFRACMG that has been set up. It works on vectors in which each line is contiguous.

  Anything but its type and its number of levels may be changed, with effect from the next application. New matrix values reset the
  operators of each level's solver, and a rebuilt hierarchy has a new PCMG.
*/
FRACMG_EXTERN PetscErrorCode PCFracMGGetMG(PC pc, PC *mg);

/*
  KSPTRACECG - CG for a FracMG's extension that works in the axis's eigenbasis, and stores only the solution's trace u.

  Options:
    those of KSPCG, and -pc_fracmg_precision

  Notes:
    It is a FracMG's default. It needs that object's own solve, the natural norm, and PCFRACMG's plain V-cycle. For anything else,
    such as another matrix or PC, an initial guess, eigenvalue estimates, a -ksp_cg_ option or a KSPSolve() of your own, it runs
    KSPCG. -ksp_view says which ran, and why.

    The Mat and the Vecs that it exposes are in the axis's nodal basis. It stores the extension's whole solution if the axis is not
    the fitted one, after FracMGGetKSP(), and for monitors and viewers that read it.
*/
#define KSPTRACECG "tracecg"

/* ---- The fractional problem ---- */

typedef struct FracMGObject *FracMG;

FRACMG_EXTERN PetscErrorCode FracMGCreate(MPI_Comm comm, FracMG *fm);
FRACMG_EXTERN PetscErrorCode FracMGDestroy(FracMG *fm);
/* The prefix applies to the -frac_ options and to those of the KSP. */
FRACMG_EXTERN PetscErrorCode FracMGSetOptionsPrefix(FracMG fm, const char prefix[]);
/* Reads -frac_s, -frac_powers, -frac_weights, -frac_order, -frac_layers, -frac_axis, -frac_axis_rtol, -frac_axis_cells,
   -frac_axis_height, -frac_assemble, -frac_remove_mean and the KSP's options. */
FRACMG_EXTERN PetscErrorCode FracMGSetFromOptions(FracMG fm);
/* Rebuilds only what changed settings have invalidated. The solve functions call it. */
FRACMG_EXTERN PetscErrorCode FracMGSetUp(FracMG fm);
FRACMG_EXTERN PetscErrorCode FracMGView(FracMG fm, PetscViewer viewer);

/* The power s > 0; 0.5 by default. A potential needs s <= 1. For a sum of powers, the getter returns the highest exponent. */
FRACMG_EXTERN PetscErrorCode FracMGSetPower(FracMG fm, PetscReal s);
FRACMG_EXTERN PetscErrorCode FracMGGetPower(FracMG fm, PetscReal *s);

/*
  Replaces L^s, everywhere in this file, by the sum of n terms weights[i] L^exponents[i]. The exponents may be 0 or negative, and
  differ by at most 1. The weights are nonnegative, and all 1 if NULL.

  A potential needs exponents from 0 to 1, and boundary values or fluxes need nonnegative ones. On the null space of L, every term
  but that of exponent 0 is zero.
*/
FRACMG_EXTERN PetscErrorCode FracMGSetPowers(FracMG fm, PetscInt n, const PetscReal exponents[], const PetscReal weights[]);
/*
  The terms in ascending order, with equal exponents merged and zero weights dropped. fm owns the arrays. Any output may be NULL.
*/
FRACMG_EXTERN PetscErrorCode FracMGGetPowers(FracMG fm, PetscInt *n, const PetscReal *exponents[], const PetscReal *weights[]);

/*
  Ω as a DMDA with one degree of freedom, or a DMPlex whose cells have the shapes below.

  A DMDA's coordinates must be a tensor product; without any it covers the unit box. A DMPlex may be a curve or a surface in space,
  and its labels "Cell Sets" and "Face Sets" number its physical groups. Vectors hold a value for every node, those on the boundary
  included: they are the DMDA's global vectors, or hold the vertices that a rank owns, in order.
*/
FRACMG_EXTERN PetscErrorCode FracMGSetDM(FracMG fm, DM dm);

/*
  The degree of the elements' polynomials: 1 to 8 on a DMDA, and 1 to 4 on a DMPlex without prisms or pyramids. With 0, the default,
  it is 1 until FracMGApproximate() chooses.

  Above order 1 the DM's vertices are the cells' corners, and vectors also hold the higher-order nodes. On a box the vectors belong
  to a finer DMDA, which VecGetDM() gives. On a mesh the higher-order nodes follow the corners.
*/
FRACMG_EXTERN PetscErrorCode FracMGSetOrder(FracMG fm, PetscInt order);
FRACMG_EXTERN PetscErrorCode FracMGGetOrder(FracMG fm, PetscInt *order);
/*
  Geometric grading: splits a DMDA's cell at each nonperiodic side into `layers` more, which shrink by 0.4 towards the side.
  Vectors hold the added nodes too.
*/
FRACMG_EXTERN PetscErrorCode FracMGSetLayers(FracMG fm, PetscInt layers);

/* Corners are in Gmsh's order, with either orientation. */
typedef enum {
  FRACMG_POINT,
  FRACMG_SEGMENT,
  FRACMG_TRIANGLE,
  FRACMG_QUADRILATERAL,
  FRACMG_TETRAHEDRON,
  FRACMG_HEXAHEDRON,
  FRACMG_PRISM,
  FRACMG_PYRAMID
} FracMGShape;

/*
  A distributed DMPlex from a Gmsh file, refined uniformly `refine` times. With `periodic`, its $Periodic nodes are identified.

  The DM is uninterpolated: it has no faces or edges. The file's numbering, physical groups and periodic links are attached to it,
  so pass it to FracMGSetDM() as it is: a DM that PETSc derives from it loses them.
*/
FRACMG_EXTERN PetscErrorCode FracMGLoadMesh(MPI_Comm comm, const char path[], PetscInt refine, PetscBool periodic, DM *dm);

/*
  The same from rank 0's arrays: dim coordinates for each point, and each element's shape, corners and physical group. The groups
  may be NULL. The elements of the highest dimension are the cells, and those of one dimension less only assign groups to faces. A
  point that belongs to no cell remains a node, at which u = 0.
*/
FRACMG_EXTERN PetscErrorCode FracMGCreateMesh(MPI_Comm comm, PetscInt dim, PetscInt npoints, const PetscReal points[],
                                              PetscInt nelements, const FracMGShape shapes[], const PetscInt corners[],
                                              const PetscInt groups[], PetscInt refine, DM *dm);

/* Warnings about such a mesh, one on each line: that nodes coincide, or that periodic links are unused. */
FRACMG_EXTERN PetscErrorCode FracMGGetMeshNotes(DM dm, const char *notes[]);

/*
  L as M^-1 K, in place of a DM. M is symmetric positive definite, or NULL for the identity. K is symmetric and positive
  semidefinite. Both are copied.

  u is 0 in Dirichlet rows, which are recognised as rows of the identity or by a penalty on the diagonal. A row that is decoupled
  in both matrices and has a nonzero mass is not a Dirichlet row: it is solved as a scalar equation.
*/
FRACMG_EXTERN PetscErrorCode FracMGSetMatrices(FracMG fm, Mat K, Mat M);
/* The same, with further rows at which u = 0 whatever their entries, and with n null vectors of K. Any rank may list any row. */
FRACMG_EXTERN PetscErrorCode FracMGSetConstrainedMatrices(FracMG fm, Mat K, Mat M, IS fixed, PetscInt n, const Vec null[]);

/* Bounds on the nonzero eigenvalues of L, which are not checked. A bound given as 0, the default, is computed. */
FRACMG_EXTERN PetscErrorCode FracMGSetSpectrumBounds(FracMG fm, PetscReal lo, PetscReal hi);

typedef enum {
  FRACMG_DIRICHLET,
  FRACMG_NEUMANN,
  FRACMG_ROBIN,
  FRACMG_PERIODIC /* exactly where the DMDA is periodic */
} FracMGBoundary;

/* One condition for every side that is not periodic, or one per side of a box: x low, x high, y low, ... Dirichlet by default. */
FRACMG_EXTERN PetscErrorCode FracMGSetBoundary(FracMG fm, PetscInt n, const FracMGBoundary sides[]);

/*
  On a mesh, conditions for n physical groups of faces, each given by its name or its number. FracMGSetBoundary() sets the rest.
  Where one group lies within another, the inner one takes precedence.
*/
FRACMG_EXTERN PetscErrorCode FracMGSetGroupBoundary(FracMG fm, PetscInt n, const char *const groups[],
                                                    const FracMGBoundary conditions[]);
/* The condition on the boundary that FRACMG_DOMAIN cuts: FRACMG_DIRICHLET, the default, or FRACMG_NEUMANN. Both are homogeneous. */
FRACMG_EXTERN PetscErrorCode FracMGSetDomainBoundary(FracMG fm, FracMGBoundary condition);

/* Evaluates a function at n points, where x[dim * i + d] is coordinate d of point i. It is not collective. */
typedef PetscErrorCode FracMGFunction(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx);

typedef enum {
  FRACMG_DIFFUSION,        /* a > 0; 1 by default */
  FRACMG_DIFFUSION_TENSOR, /* instead, a symmetric positive definite a with dim * dim values per point */
  FRACMG_REACTION,         /* c; 0 by default */
  FRACMG_POTENTIAL,        /* V; 0 by default */
  FRACMG_ROBIN_WEIGHT,     /* β in a du/dn + β u = g; 1 by default */
  FRACMG_BOUNDARY_VALUE,   /* u on Dirichlet sides; 0 by default */
  FRACMG_DOMAIN,           /* a mask: Ω is where this is positive, and u = 0 elsewhere */
  FRACMG_FLUX,             /* g on Neumann and Robin sides; 0 by default */
  FRACMG_SOURCE,           /* f, for the calls that are given none */
  FRACMG_INITIAL           /* u at time 0, likewise */
} FracMGTerm;

/* Sets a term of a problem on a DM, or restores its default with NULL. Error messages use the name, which may be NULL. */
FRACMG_EXTERN PetscErrorCode FracMGSetFunction(FracMG fm, FracMGTerm term, FracMGFunction *function, void *ctx, const char name[]);

/*
  Called within a FracMGFunction, returns the physical group of the cell or face at each of its n points. Given a list of names or
  numbers, the result is an index into the list, or -1. Given none, it is the number of the smallest group, or 0. Called elsewhere,
  with n = 0, it only validates the list.
*/
FRACMG_EXTERN PetscErrorCode FracMGGetGroups(FracMG fm, PetscInt ngroups, const char *const groups[], PetscInt n,
                                             PetscInt result[]);

/* The "user's order" is that of a mesh's file or arrays, or any other DMPlex's global numbering. On a DMDA x runs fastest. */
typedef enum {
  FRACMG_AT_NODES,  /* with the layout and ordering of FracMGCreateVec() */
  FRACMG_AT_CELLS,  /* at the DM's cells, in the user's order, with any parallel layout */
  FRACMG_AT_CORNERS /* likewise at the DM's vertices, without the nodes that an order or layers add */
} FracMGLocation;

/*
  Sets a term by its values, which are copied. A tensor's entries are consecutive. Only a, c, V, f and the initial u can be given
  at cells.

  Here and in f, a value outside FRACMG_DOMAIN may be NaN; if it is needed, it is replaced by the mean of its neighbours inside.
*/
FRACMG_EXTERN PetscErrorCode FracMGSetValues(FracMG fm, FracMGTerm term, FracMGLocation where, Vec values, const char name[]);

/*
  Sets V by its nodal values, which are copied, or removes it with NULL. V may be negative if L^s + V stays positive definite. The
  elements of a DM interpolate the values; beside K and M they give a matrix that is at least their least one times M.
*/
FRACMG_EXTERN PetscErrorCode FracMGSetPotential(FracMG fm, Vec v);

typedef enum {
  FRACMG_AXIS_FITTED, /* the default: a rational approximation, with the fewest nodes that meet a tolerance */
  FRACMG_AXIS_GRADED, /* this and the next two are linear finite elements on a mesh of a truncated interval */
  FRACMG_AXIS_MODIFIED,
  FRACMG_AXIS_UNIFORM
} FracMGAxis;

FRACMG_EXTERN PetscErrorCode FracMGSetAxis(FracMG fm, FracMGAxis axis);
/* The axis tolerance: the relative error of the fitted axis's approximation, from 1e-10 to 0.1; 1e-6 by default. */
FRACMG_EXTERN PetscErrorCode FracMGSetAxisTolerance(FracMG fm, PetscReal rtol);
/*
  The cells and the truncation height of the other axes. With 0, the default, they follow from the grid and the lowest eigenvalue.
*/
FRACMG_EXTERN PetscErrorCode FracMGSetAxisMesh(FracMG fm, PetscInt cells, PetscReal height);
/* Gives the KSP an AIJ matrix, so that any preconditioner can be tried. */
FRACMG_EXTERN PetscErrorCode FracMGSetAssembled(FracMG fm, PetscBool assembled);

/* A vector of nodal values. */
FRACMG_EXTERN PetscErrorCode FracMGCreateVec(FracMG fm, Vec *v);

/* On a DM: the space dimension, and the global numbers of nodes, cells and vertices. Any output may be NULL. Collective. */
FRACMG_EXTERN PetscErrorCode FracMGGetSizes(FracMG fm, PetscInt *dim, PetscInt *nodes, PetscInt *cells, PetscInt *corners);
/* For this rank's nodes, their indices in the user's order and their coordinates. Either output may be NULL. */
FRACMG_EXTERN PetscErrorCode FracMGCreateNodeList(FracMG fm, IS *places, Vec *points);

/*
  Reads values for a DM's nodes, cells or corners, whichever the file has, from a NumPy array, a PETSc binary Vec or delimited text.
  The block size of the result is 1, or that of a tensor.
*/
FRACMG_EXTERN PetscErrorCode FracMGLoadValues(FracMG fm, const char path[], FracMGLocation *where, Vec *values);
/*
  Writes nodal values in the user's order, in the format that the extension names. With a NULL u it only checks the path. After an
  error or a fatal signal, an earlier file is as it was.
*/
FRACMG_EXTERN PetscErrorCode FracMGSave(FracMG fm, const char path[], Vec u);
/*
  The same for n files, none of which is replaced unless all have been written. Just before that, every rank calls `confirm`, unless
  it is NULL. If that fails, which it must do on all ranks or on none, no file is replaced either.
*/
FRACMG_EXTERN PetscErrorCode FracMGSaveAll(FracMG fm, PetscInt n, const char *const paths[], const Vec u[],
                                           PetscErrorCode (*confirm)(void *ctx), void *ctx);

/*
  Solves for the nodal values u, given f by nodal values, as a function, or as the load vector of its integrals against the basis.
  With a NULL f, FracMGSolve() takes the term FRACMG_SOURCE.

  If L is singular and V = 0, f must be orthogonal to the null space, and so is u: for the constants, both have zero mean. A solve
  that does not converge is the error PETSC_ERR_NOT_CONVERGED. The input and u may be one vector.
*/
FRACMG_EXTERN PetscErrorCode FracMGSolve(FracMG fm, Vec f, Vec u);
FRACMG_EXTERN PetscErrorCode FracMGSolveFunction(FracMG fm, FracMGFunction *f, void *ctx, const char name[], Vec u);
FRACMG_EXTERN PetscErrorCode FracMGSolveLoad(FracMG fm, Vec load, Vec u);

/* Makes those solves project f onto the range of a singular L, instead of raising an error. */
FRACMG_EXTERN PetscErrorCode FracMGSetRemoveMean(FracMG fm, PetscBool remove);
/* The part of f that the last solve removed, at the node where it was largest in magnitude. For the constants it is the mean. */
FRACMG_EXTERN PetscErrorCode FracMGGetRemovedMean(FracMG fm, PetscReal *mean);

/* The nodal values of (L^s + V) u. Values of u on Dirichlet nodes are ignored, and the result is 0 there. */
FRACMG_EXTERN PetscErrorCode FracMGApply(FracMG fm, Vec u, Vec f);

typedef enum {
  FRACMG_OPERATOR,      /* L^s + V, from nodal values to nodal values */
  FRACMG_INVERSE,       /* its inverse */
  FRACMG_WEAK_OPERATOR, /* M (L^s + V), from nodal values to loads; symmetric */
  FRACMG_WEAK_INVERSE,  /* its inverse; symmetric */
  FRACMG_MASS           /* M */
} FracMGMatKind;

/*
  An operator as a shell matrix, which follows later changes to fm. It is linear: boundary values and fluxes count as 0. It has rows
  of the identity at Dirichlet nodes, and at nodes that are periodic images of others. Values there count as 0 in the other rows,
  except that FRACMG_INVERSE takes f at the Dirichlet nodes of a DM as FracMGSolve() does.
*/
FRACMG_EXTERN PetscErrorCode FracMGCreateMat(FracMG fm, FracMGMatKind kind, Mat *A);

/*
  This rank's free nodes, at which u is unknown, by their ascending indices in a nodal vector. MatCreateSubMatrix() with them gives
  an operator without those rows of the identity.
*/
FRACMG_EXTERN PetscErrorCode FracMGCreateFreeIS(FracMG fm, IS *nodes);

/*
  Makes pc a symmetric positive definite approximation of FRACMG_WEAK_INVERSE: one multigrid cycle, or a full solve if an exponent
  lies outside [0, 1].
*/
FRACMG_EXTERN PetscErrorCode FracMGConfigurePC(FracMG fm, PC pc);
/* The same for the principal submatrix of some nodes, such as the free ones. */
FRACMG_EXTERN PetscErrorCode FracMGConfigureSubPC(FracMG fm, IS nodes, PC pc);

/*
  Solves with white noise as f, whose load has covariance M. Each seed and number give an independent sample, which does not depend
  on the number of ranks. The noise is projected onto the range of a singular L.
*/
FRACMG_EXTERN PetscErrorCode FracMGSample(FracMG fm, PetscInt64 seed, PetscInt number, Vec u);

/*
  Solves u' + (L^s + V) u = f from time 0 to each of n times, in any order, without time stepping. f and the boundary values are
  constant, and the operator need not be definite. Each u is accurate to the axis tolerance, relative to its own norm.

  A NULL u0 or f stands for the term FRACMG_INITIAL or FRACMG_SOURCE, which is 0 if it is not set. An input may also be an output.
*/
FRACMG_EXTERN PetscErrorCode FracMGEvolve(FracMG fm, Vec u0, Vec f, PetscInt n, const PetscReal times[], Vec u[]);

/*
  Finds n eigenvectors of W M with the largest eigenvalues, in any order, to a relative residual of rtol. W is symmetric and
  semidefinite, and M definite. It may miss copies of a repeated eigenvalue. On entry the first vector is a random start.
*/
typedef PetscErrorCode FracMGEigensolver(Mat W, Mat M, PetscInt n, PetscReal rtol, Vec vectors[], void *ctx);

/*
  The n lowest eigenvalues of L^s + V, ascending and with multiplicity, and M-orthonormal eigenvectors, unless `vectors` is NULL.
  The operator need not be definite. A NULL eigensolver stands for SLEPc's, which takes the -eps_ options that need only the
  operator's inverse; if the library was built without SLEPc, that is the error PETSC_ERR_SUP_SYS.
*/
FRACMG_EXTERN PetscErrorCode FracMGComputeEigenpairs(FracMG fm, PetscInt n, FracMGEigensolver *eigensolver, void *ctx,
                                                     PetscReal values[], Vec vectors[]);

/*
  The solver of the extension: KSPTRACECG with PCFRACMG, to a relative residual in the natural norm of 1e-8, or a tenth of the axis
  tolerance if that is less. Unless you set a tolerance, it also iterates until the error in u at every node is within the axis
  tolerance, relative to max |u|. After this call it stores the extension's whole solution; the solution vector of an earlier solve
  has u in the first entry of each line.
*/
FRACMG_EXTERN PetscErrorCode FracMGGetKSP(FracMG fm, KSP *ksp);

/*
  Called on every rank at each iteration of every solve, including those of set-up, with the solver's residual norm. If it fails on
  any rank, the solve stops on all with that error, and fm stays usable.
*/
typedef PetscErrorCode FracMGMonitor(PetscInt iteration, PetscReal norm, void *ctx);

/* Sets the monitor, or removes it with NULL. Either every rank has one, or none. */
FRACMG_EXTERN PetscErrorCode FracMGSetMonitor(FracMG fm, FracMGMonitor *monitor, void *ctx);
/* After set-up: the extension's size, and the iterations of the last solve with it. Either may be NULL. */
FRACMG_EXTERN PetscErrorCode FracMGGetSolveInfo(FracMG fm, PetscInt *unknowns, PetscInt *iterations);
/* After set-up: the spectral interval in use, and the axis's nodes and largest relative error on it. Any output may be NULL. */
FRACMG_EXTERN PetscErrorCode FracMGGetSpectrumBounds(FracMG fm, PetscReal *lo, PetscReal *hi);
FRACMG_EXTERN PetscErrorCode FracMGGetAxisInfo(FracMG fm, PetscInt *nodes, PetscReal *error);

/* The finite element function u at a point of Ω, on every rank. A point beyond a period counts as its image. */
FRACMG_EXTERN PetscErrorCode FracMGEvaluate(FracMG fm, Vec u, const PetscReal point[], PetscReal *value);

/* The same function, for evaluation at many points. Each rank stores a full copy, which outlives u and fm. */
typedef struct FracMGInterpolantObject *FracMGInterpolant;

FRACMG_EXTERN PetscErrorCode FracMGCreateInterpolant(FracMG fm, Vec u, FracMGInterpolant *interpolant);
/* A FracMGFunction whose context is an interpolant. It is NaN outside Ω, and 0 beyond a mask's Dirichlet edge. Not collective. */
FRACMG_EXTERN PetscErrorCode FracMGInterpolantEvaluate(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[],
                                                       void *interpolant);
/*
  The interpolant's n cells, in an array that it owns. Each has `width` integers: its shape, and then its nodes' indices in the
  user's order, corners first. A box has none.
*/
FRACMG_EXTERN PetscErrorCode FracMGInterpolantGetCells(FracMGInterpolant interpolant, PetscInt *n, PetscInt *width,
                                                       const PetscInt *cells[]);
/* Not collective. */
FRACMG_EXTERN PetscErrorCode FracMGInterpolantDestroy(FracMGInterpolant *interpolant);

/*
  Estimates the relative L2 error of u as a solution for the term FRACMG_SOURCE, by solving again with the next higher order. The
  estimate is not a bound, and ignores the error of approximating a curved Ω by a polygon.
*/
FRACMG_EXTERN PetscErrorCode FracMGEstimateError(FracMG fm, Vec u, PetscReal *estimate);

/* Called on every rank after each step of FracMGApproximate(). If it fails on any, that stops on all with the error. */
typedef PetscErrorCode FracMGStepMonitor(PetscInt step, PetscInt order, PetscInt nodes, PetscReal estimate, void *ctx);

/*
  Solves for FRACMG_SOURCE, and refines the DM until the estimate of u's relative L2 error is at most half the tolerance, which lies
  between 1e-9 and 1. It chooses the tolerances of the axis and the KSP, and the order unless one is set. fm is left on the last
  mesh, to which the new vector u belongs.

  A step that would need more nodes than `maxNodes` is the error PETSC_ERR_NOT_CONVERGED; 0 stands for a million. The monitor and
  the estimate may be NULL.
*/
FRACMG_EXTERN PetscErrorCode FracMGApproximate(FracMG fm, PetscReal tolerance, PetscInt maxNodes, FracMGStepMonitor *monitor,
                                               void *ctx, Vec *u, PetscReal *estimate);

/*
  The errors of u against an exact solution: the largest at a node, in L2, and in the extension's energy norm. Any may be NULL.
  The last is for the u just returned by FracMGSolveFunction(), with s < 1, no boundary values and an axis other than the fitted
  one; otherwise it is -1.
*/
FRACMG_EXTERN PetscErrorCode FracMGComputeErrors(FracMG fm, Vec u, FracMGFunction *exact, void *ctx, const char name[],
                                                 PetscReal *max, PetscReal *l2, PetscReal *energy);

#endif
