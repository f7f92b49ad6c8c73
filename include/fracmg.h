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
#define FRACMG_VERSION_MINOR 2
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
/* Reads -frac_s, -frac_powers, -frac_weights, -frac_order, -frac_layers, -frac_axis, -frac_axis_rtol, -frac_axis_cells,
   -frac_axis_height, -frac_assemble, -frac_remove_mean and the KSP's options. */
FRACMG_EXTERN PetscErrorCode FracMGSetFromOptions(FracMG fm);
/* Builds whatever the settings have outdated, and no more. The solvers call it. */
FRACMG_EXTERN PetscErrorCode FracMGSetUp(FracMG fm);
FRACMG_EXTERN PetscErrorCode FracMGView(FracMG fm, PetscViewer viewer);

/* The power s > 0; 0.5 by default. A potential needs s <= 1. Of a sum, the getter gives the highest exponent. */
FRACMG_EXTERN PetscErrorCode FracMGSetPower(FracMG fm, PetscReal s);
FRACMG_EXTERN PetscErrorCode FracMGGetPower(FracMG fm, PetscReal *s);

/*
  The sum of n terms weight L^exponent, which L^s then stands for everywhere. The exponents may be 0 or negative, and differ by at
  most 1. The weights are not negative, and all 1 if NULL.

  A potential needs exponents from 0 to 1, and boundary values or fluxes need none to be negative. On a null space of L only the
  exponent 0 acts.
*/
FRACMG_EXTERN PetscErrorCode FracMGSetPowers(FracMG fm, PetscInt n, const PetscReal exponents[], const PetscReal weights[]);
/* Lends the terms in ascending order, with equal exponents merged and without zero weights. Any output may be NULL. */
FRACMG_EXTERN PetscErrorCode FracMGGetPowers(FracMG fm, PetscInt *n, const PetscReal *exponents[], const PetscReal *weights[]);

/*
  Ω as a DMDA with one degree of freedom, or a DMPlex whose cells have the shapes below.

  A DMDA's coordinates must be a tensor product; without any it covers the unit box. A DMPlex may be a curve or a surface in space,
  and its labels "Cell Sets" and "Face Sets" number its physical groups. Vectors hold a value for every node, those on the boundary
  included: they are the DMDA's global vectors, or hold a rank's own vertices in order.
*/
FRACMG_EXTERN PetscErrorCode FracMGSetDM(FracMG fm, DM dm);

/*
  The degree of the elements' polynomials: 1 to 8 on a DMDA, and 1 to 4 on a DMPlex without prisms or pyramids. With 0, the default,
  it is 1 until FracMGApproximate() chooses.

  The DM's own nodes are then the cells' corners, and vectors hold the added nodes too. On a box they belong to a finer DMDA, which
  VecGetDM() gives. On a mesh the added nodes follow the corners.
*/
FRACMG_EXTERN PetscErrorCode FracMGSetOrder(FracMG fm, PetscInt order);
FRACMG_EXTERN PetscErrorCode FracMGGetOrder(FracMG fm, PetscInt *order);
/* Splits a DMDA's cell at each side that is not periodic into so many more, which shrink by 0.4 towards it. That adds nodes too. */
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
  A distributed DMPlex from a Gmsh file, with each edge halved `refine` times, and with `periodic` its $Periodic links joined.

  The DM has no faces or edges. It carries the file's order, groups and links beside its topology, so it is for FracMGSetDM() as it
  is: a DM that PETSc derives from it has none of them.
*/
FRACMG_EXTERN PetscErrorCode FracMGLoadMesh(MPI_Comm comm, const char path[], PetscInt refine, PetscBool periodic, DM *dm);

/*
  The same from rank 0's arrays: dim coordinates for each point, and each element's shape, corners and group. The groups may be
  NULL. The elements of the highest dimension are the cells, and those just below only give faces their groups. A point that no cell
  has stays a node, at which u = 0.
*/
FRACMG_EXTERN PetscErrorCode FracMGCreateMesh(MPI_Comm comm, PetscInt dim, PetscInt npoints, const PetscReal points[],
                                              PetscInt nelements, const FracMGShape shapes[], const PetscInt corners[],
                                              const PetscInt groups[], PetscInt refine, DM *dm);

/* What the user of such a mesh should be told, a line for each thing: that nodes coincide, or that links are unused. */
FRACMG_EXTERN PetscErrorCode FracMGGetMeshNotes(DM dm, const char *notes[]);

/*
  L as M^-1 K, in place of a DM. M is symmetric positive definite, or NULL for the identity. K is symmetric and positive
  semidefinite. Both are copied.

  u is 0 in Dirichlet rows, which are recognised as rows of the identity or by a penalty. A row that neither matrix couples to
  another and that has a mass is no such row, but an equation of its own.
*/
FRACMG_EXTERN PetscErrorCode FracMGSetMatrices(FracMG fm, Mat K, Mat M);
/* The same, with more rows at which u = 0 whatever K and M hold there, and with n null vectors of K. Any rank may list any row. */
FRACMG_EXTERN PetscErrorCode FracMGSetConstrainedMatrices(FracMG fm, Mat K, Mat M, IS fixed, PetscInt n, const Vec null[]);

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

/*
  On a mesh, conditions for n physical groups of faces, each given by its name or its number. FracMGSetBoundary() sets the rest.
  Where one group lies within another, the inner one holds.
*/
FRACMG_EXTERN PetscErrorCode FracMGSetGroupBoundary(FracMG fm, PetscInt n, const char *const groups[],
                                                    const FracMGBoundary conditions[]);
/* The condition at the edge of FRACMG_DOMAIN: FRACMG_DIRICHLET, the default, or FRACMG_NEUMANN, through which nothing flows. */
FRACMG_EXTERN PetscErrorCode FracMGSetDomainBoundary(FracMG fm, FracMGBoundary condition);

/* Evaluates a function at n points, where x[dim * i + d] is coordinate d of point i. It is not collective. */
typedef PetscErrorCode FracMGFunction(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[], void *ctx);

typedef enum {
  FRACMG_DIFFUSION,        /* a > 0; 1 by default */
  FRACMG_DIFFUSION_TENSOR, /* in its place, a symmetric positive definite a with dim * dim values per point */
  FRACMG_REACTION,         /* c; 0 by default */
  FRACMG_POTENTIAL,        /* V; 0 by default */
  FRACMG_ROBIN_WEIGHT,     /* β in a du/dn + β u = g; 1 by default */
  FRACMG_BOUNDARY_VALUE,   /* u on Dirichlet sides; 0 by default */
  FRACMG_DOMAIN,           /* Ω is where this is positive, and u = 0 elsewhere */
  FRACMG_FLUX,             /* g on Neumann and Robin sides; 0 by default */
  FRACMG_SOURCE,           /* f, for the calls that are given none */
  FRACMG_INITIAL           /* likewise u at the time 0 */
} FracMGTerm;

/* Sets a term of a problem on a DM, or restores its default with NULL. Error messages use the name, which may be NULL. */
FRACMG_EXTERN PetscErrorCode FracMGSetFunction(FracMG fm, FracMGTerm term, FracMGFunction *function, void *ctx, const char name[]);

/*
  Within a FracMGFunction, the physical group of the cell or the face of each of its n points. Given a list of names or numbers, it
  is the index in that, or -1. Given none, it is the number of the smallest group, or 0. Anywhere else, with n = 0, it checks the
  list.
*/
FRACMG_EXTERN PetscErrorCode FracMGGetGroups(FracMG fm, PetscInt ngroups, const char *const groups[], PetscInt n,
                                             PetscInt result[]);

/* The user's order is that of a mesh's file or arrays, or of any other DMPlex's global numbers. On a DMDA x runs fastest. */
typedef enum {
  FRACMG_AT_NODES,  /* split and ordered as FracMGCreateVec() does */
  FRACMG_AT_CELLS,  /* the DM's, in the user's order, and split in any way */
  FRACMG_AT_CORNERS /* likewise at the DM's own nodes, without those that an order or layers add */
} FracMGLocation;

/*
  Sets a term by its values, which are copied. A tensor's entries follow each other. Only a, c, V, f and the initial u can be
  given at cells.
  Here and in f, a value outside FRACMG_DOMAIN may be NaN; where one is needed, it is the mean of those next to it inside.
*/
FRACMG_EXTERN PetscErrorCode FracMGSetValues(FracMG fm, FracMGTerm term, FracMGLocation where, Vec values, const char name[]);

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

/* On a DM: the coordinates that a point has, all nodes, and the DM's own cells and corners. Any output may be NULL. Collective. */
FRACMG_EXTERN PetscErrorCode FracMGGetSizes(FracMG fm, PetscInt *dim, PetscInt *nodes, PetscInt *cells, PetscInt *corners);
/* For this rank's nodes, their places in the user's order and their coordinates. Either output may be NULL. */
FRACMG_EXTERN PetscErrorCode FracMGCreateNodeList(FracMG fm, IS *places, Vec *points);

/*
  Reads values for a DM's nodes, cells or corners, whichever the file has, from a NumPy array, a PETSc binary Vec or delimited text.
  The block size of the result is 1, or that of a tensor.
*/
FRACMG_EXTERN PetscErrorCode FracMGLoadValues(FracMG fm, const char path[], FracMGLocation *where, Vec *values);
/* Writes nodal values in the user's order, in the format that the extension names. With a NULL u it only checks that it could. */
FRACMG_EXTERN PetscErrorCode FracMGSave(FracMG fm, const char path[], Vec u);

/*
  Solves for the nodal values u, given f by nodal values, as a function, or as the load vector of its integrals against the basis.
  With a NULL f, FracMGSolve() takes the term FRACMG_SOURCE.

  If L has a null space and V = 0, f must be orthogonal to it, and so is u: for the constants, that is a mean of zero. A solve that
  does not converge is the error PETSC_ERR_NOT_CONVERGED. The input and u may be one vector.
*/
FRACMG_EXTERN PetscErrorCode FracMGSolve(FracMG fm, Vec f, Vec u);
FRACMG_EXTERN PetscErrorCode FracMGSolveFunction(FracMG fm, FracMGFunction *f, void *ctx, const char name[], Vec u);
FRACMG_EXTERN PetscErrorCode FracMGSolveLoad(FracMG fm, Vec load, Vec u);

/* Has those solves subtract the part of f in the null space, in place of refusing it. */
FRACMG_EXTERN PetscErrorCode FracMGSetRemoveMean(FracMG fm, PetscBool remove);
/* What the last of them subtracted, at the node where that was largest in size. For the constants it is the mean. */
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

/* An operator as a shell matrix, which follows later changes to fm. It is the identity on Dirichlet nodes, whose values count as 0,
   and on those that periodic links join to others. */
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
/* The same for the submatrix of some nodes, such as the free ones. */
FRACMG_EXTERN PetscErrorCode FracMGConfigureSubPC(FracMG fm, IS nodes, PC pc);

/*
  Solves for white noise, whose load has the covariance M. Each seed and number give an independent sample, which is the same on any
  ranks. What a singular L cannot match is dropped.
*/
FRACMG_EXTERN PetscErrorCode FracMGSample(FracMG fm, PetscInt64 seed, PetscInt number, Vec u);

/*
  Solves u' + (L^s + V) u = f from the time 0 to each of n times, in any order, without time steps. f and the boundary values are
  constant, and the operator need not be definite. Each u is accurate to the axis tolerance, relative to its own size.

  A NULL u0 or f stands for the term FRACMG_INITIAL or FRACMG_SOURCE, which is 0 if it is not set. An input may also be an output.
*/
FRACMG_EXTERN PetscErrorCode FracMGEvolve(FracMG fm, Vec u0, Vec f, PetscInt n, const PetscReal times[], Vec u[]);

/*
  Finds n eigenvectors of W M with the largest eigenvalues, in any order, to a relative residual of rtol. W is symmetric and
  semidefinite, and M definite. It may miss copies of a repeated eigenvalue. On entry the first vector is a random start.
*/
typedef PetscErrorCode FracMGEigensolver(Mat W, Mat M, PetscInt n, PetscReal rtol, Vec vectors[], void *ctx);

/*
  The n lowest eigenvalues of L^s + V, ascending and with their repeats, and M-orthonormal eigenvectors, unless `vectors` is NULL.
  The operator need not be definite. A NULL eigensolver stands for SLEPc's, which takes the -eps_ options; if the library was built
  without SLEPc, that is the error PETSC_ERR_SUP_SYS.
*/
FRACMG_EXTERN PetscErrorCode FracMGComputeEigenpairs(FracMG fm, PetscInt n, FracMGEigensolver *eigensolver, void *ctx,
                                                     PetscReal values[], Vec vectors[]);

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

/* The same function for many points. Each rank holds it whole, and it outlives u and fm. */
typedef struct FracMGInterpolantObject *FracMGInterpolant;

FRACMG_EXTERN PetscErrorCode FracMGCreateInterpolant(FracMG fm, Vec u, FracMGInterpolant *interpolant);
/*
  A FracMGFunction whose context is an interpolant. It gives NaN outside Ω, and 0 beyond a mask's Dirichlet edge. Not
  collective.
*/
FRACMG_EXTERN PetscErrorCode FracMGInterpolantEvaluate(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal values[],
                                                       void *interpolant);
/*
  Lends its mesh: for each of n cells `width` integers, which are its shape and its nodes' places, corners first. A box has
  none.
*/
FRACMG_EXTERN PetscErrorCode FracMGInterpolantGetCells(FracMGInterpolant interpolant, PetscInt *n, PetscInt *width,
                                                       const PetscInt *cells[]);
/* Not collective. */
FRACMG_EXTERN PetscErrorCode FracMGInterpolantDestroy(FracMGInterpolant *interpolant);

/*
  Estimates the relative L2 error of u as a solution for the term FRACMG_SOURCE, by solving again with the next order. It is no
  bound, and takes a mesh's polygon for Ω.
*/
FRACMG_EXTERN PetscErrorCode FracMGEstimateError(FracMG fm, Vec u, PetscReal *estimate);

/* Is called on every rank after each step of FracMGApproximate(). If it fails on any, that stops on all with the error. */
typedef PetscErrorCode FracMGStepMonitor(PetscInt step, PetscInt order, PetscInt nodes, PetscReal estimate, void *ctx);

/*
  Solves for FRACMG_SOURCE, and refines the DM until the estimate of u's relative L2 error is at most half the tolerance, which lies
  between 1e-9 and 1. It chooses the tolerances of the axis and the KSP, and the order unless one is set. fm is left on the last
  mesh, to which the new vector u belongs.

  A step that would need more than `maxNodes` is the error PETSC_ERR_NOT_CONVERGED; 0 stands for a million. The monitor and the
  estimate may be NULL.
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
