/* The levels of PCFRACMG, finest first, for an extension or for an assembled matrix. */
#pragma once
#include "mat/aggregated/aggregated.h"
#include "mat/banded/banded.h"
#include "mat/extension/extension.h"
#include "plugin/line/lines.h"
#include "plugin/repair/repairs.h"

enum {
  MAX_LEVELS  = 100, /* one direction at a time, a grid of 2^64 nodes needs fewer */
  SMALL_LEVEL = 32,  /* nodes, which are cheaper to factor than to coarsen algebraically */
  /* Coarsening stops above so many lines only where couplings are weak, and smoothing suffices: */
  MAX_COARSEST_EXTENDED  = 64,
  MAX_COARSEST_ASSEMBLED = 200
};

#if defined(PETSC_HAVE_HYPRE)
  #define PREFERRED_AMG PCHYPRE
#else
  #define PREFERRED_AMG PCGAMG
#endif

typedef struct {
  PCFracMGHierarchy kind;
  PetscBool         full, point; /* full coarsening in place of semicoarsening, and a point smoother in place of lines */
  PCFracMGPrecision precision;
  LineRequest       request;
  PetscInt          levels; /* 0 for all there are */
  PCType            amg;    /* PCHYPRE or PCGAMG; NULL leaves it to the options, or else to PREFERRED_AMG */
  PC                owner;  /* whose options and prefix the algebraic coarsening reads */
} HierarchyOptions;

typedef struct {
  Mat             A;
  PetscInt        lineSize; /* 0 if the smoother is to find the lines */
  Mat             P;        /* from the next level; for bands or slices it is assembled only when PCMG needs it */
  Mat             pencilP;  /* across the lines, for an extension or bands */
  Transfer       *transfer; /* for an extension, unless the axis is coarsened too */
  BandedTransfer *bandTransfer;
  SlicedTransfer *slicedTransfer;
  PetscBool       twice;  /* by default the cycle visits the next level twice */
  PetscReal       weight; /* for slices, the nonzeros of P */
  Vec             unused; /* for compressed rows, 1 for the unknowns that interpolate to nothing */
} Level;

typedef enum {
  STORAGE_EXTENSION,
  STORAGE_BANDS,
  STORAGE_SLICES,
  STORAGE_ROWS
} LevelStorage;

typedef struct {
  LevelStorage storage;
  PetscInt     n;
  Level        level[MAX_LEVELS];
  PetscBool    complete; /* the user's number of levels did not stop the coarsening */
  PetscInt     sweeps;   /* the default, before and after a coarse correction */
  PetscBool    byPoles;  /* the coarsest level is factored for each pole */
  PetscBool    factored; /* there is one level: the direct fallback for a K or V that multigrid does not suit */
  char         description[128];
  /* For an extension, copied from its coarse pencils, which another PC may replace: */
  PetscInt  minSweeps;
  PetscBool keepsSlivers;
  /* For an assembled matrix: */
  Repairs       repairs;
  Lines        *lines;
  RowStatistics collapsed; /* for bands, of the collapsed matrix that gave the interpolations */
  PetscBool     separable; /* whether weights from that matrix suit the whole one */
  const char   *reason;    /* for the way of coarsening */
  const char   *whyRows;   /* why the levels are compressed rows, if they are */
  const char   *whyDouble; /* why bands or slices have no floats; or NULL */
  const char   *failure;   /* why the set-up failed; or NULL */
} Hierarchy;

/* Level l as PCMG numbers them, from the coarsest. A hierarchy grows from the finest, and so stores them the other way round. */
static inline const Level *HierarchyLevel(const Hierarchy *hierarchy, PetscInt l)
{
  return &hierarchy->level[hierarchy->n - 1 - l];
}

/* For a hierarchy that has been built. */
static inline PetscBool HierarchyIsExtension(const Hierarchy *hierarchy)
{
  return (PetscBool)(hierarchy->storage == STORAGE_EXTENSION);
}

/* Whether the levels are shell matrices, which a PC that needs entries cannot read. */
static inline PetscBool HierarchyHasShells(const Hierarchy *hierarchy)
{
  return (PetscBool)(hierarchy->storage != STORAGE_ROWS);
}

/* The sweep that its levels fuse with their transfers, on the way down or up. */
static inline PCLineSweep HierarchySweep(const Hierarchy *hierarchy, PetscBool up)
{
  if (hierarchy->storage == STORAGE_SLICES) return PC_LINE_SWEEP_DILU;
  return up ? PC_LINE_SWEEP_BACKWARD : PC_LINE_SWEEP_FORWARD;
}

PetscErrorCode HierarchyReset(Hierarchy *hierarchy);
/* Whether the coarsest level is too large to factor, since its couplings were too weak to coarsen. */
PetscErrorCode HierarchySmoothsCoarsest(const Hierarchy *hierarchy, PetscBool *smooths);
PetscErrorCode HierarchyView(const Hierarchy *hierarchy, PetscViewer viewer);

/* Whether the user has left the algebraic hierarchy at its defaults, so that the direct fallback may replace it. */
PetscErrorCode HierarchyMayFactor(Mat A, const HierarchyOptions *options, PetscBool *may);

/* An update takes new values on the same pattern. It stops with `stale` set if they need another hierarchy. */
PetscErrorCode HierarchyBuildExtension(Mat A, const HierarchyOptions *options, Hierarchy *hierarchy);
PetscErrorCode HierarchyUpdateExtension(Hierarchy *hierarchy, PetscBool *stale);

/* poles.c */
/* Makes pc a PCSHELL that does this for its matrix, whose axis must have modes. */
PetscErrorCode PolesAttach(PC pc);
PetscErrorCode PolesAreAttached(PC pc, PetscBool *poles);

/* The cost of the factorisations. */
typedef struct {
  PetscBool fits;  /* in memory */
  PetscReal flops; /* for one pole, if it does */
} FactorCost;

PetscErrorCode PolesEstimate(Pencil *pencil, PetscInt npoles, FactorCost *cost);
