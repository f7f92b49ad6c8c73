/* What the command line asks of the executable. The FracMG object reads its own options. */
#pragma once
#include "core/sys/options.h"
#include <fracmg.h>

typedef char Text[MAX_OPTION_LENGTH + 2];

/* job.c */
typedef enum {
  JOB_SOLVE,
  JOB_NOISE,
  JOB_EVOLUTION,
  JOB_EIGENPAIRS
} JobKind;

enum {
  MAX_RESULTS = 1000
};

typedef struct {
  JobKind    kind;
  PetscInt64 seed;
  PetscInt   n;                   /* results */
  PetscReal  values[MAX_RESULTS]; /* the time of each, or its eigenvalue once that is known */
} Job;

PetscErrorCode JobRead(OptionItems PetscOptionsObject, Job *job);
/* The option that selects the job. */
const char *JobOption(const Job *job);
/* Whether it solves with L^s + V itself, which must then be definite. */
PetscBool      JobInverts(const Job *job);
PetscErrorCode JobRun(Job *job, FracMG fm, Vec results[]);

/* The result to which the errors and the report's probes refer: the last time's, or else the first. */
PetscInt JobMainResult(const Job *job);

/* box.c */
/* A uniform grid. A periodic direction leaves out its repeated last layer of nodes. */
typedef struct {
  PetscInt  dim, cells[3];
  PetscReal lower[3], upper[3];
  PetscBool periodic[3];
} Box;

/* Chooses the ranks in each direction. Returns false if it cannot: a DMDA needs a node for each of them. */
PetscBool BoxSplit(const Box *box, PetscInt size, PetscInt ranks[3]);
/* Raises an error if the box is too large for the indices or the memory. */
PetscErrorCode BoxCreateDMDA(const Box *box, DM *da);

/* conditions.c */
enum {
  MAX_GROUPS = MAX_OPTION_LENGTH / 2
};

typedef struct {
  PetscInt       nsides, ngroups;
  FracMGBoundary sides[6], ofGroup[MAX_GROUPS], edge; /* the last is on the boundary that a mask cuts */
  const char    *groups[MAX_GROUPS];                  /* they point into the text */
  char           text[MAX_OPTION_LENGTH + 2];
  PetscBool      robin; /* whether any side or group has a Robin condition */
} ConditionOptions;

/* Also marks the periodic directions of the box, which is NULL for a mesh. */
PetscErrorCode ConditionsRead(OptionItems PetscOptionsObject, Box *box, ConditionOptions *conditions);
PetscErrorCode ConditionsApply(const ConditionOptions *conditions, FracMG fm);

/* probes.c */
typedef struct {
  PetscInt  dim; /* how many coordinates were given */
  PetscReal x[3];
} Probe;

typedef struct {
  PetscInt   n;
  Probe     *at;
  PetscReal *u; /* n values for each result that has been evaluated */
} Probes;

PetscErrorCode ProbesRead(OptionItems PetscOptionsObject, Probes *probes);
/* Raises an error for a point outside the domain, whose dimension is dim. */
PetscErrorCode ProbesEvaluate(Probes *probes, PetscInt dim, FracMG fm, PetscInt nresults, const Vec results[]);

/* expression.c */
typedef struct {
  void     *parser;
  PetscBool constant, tagged;
} Formula;

typedef struct {
  char             option[32], text[MAX_OPTION_LENGTH + 2]; /* the text is empty if the option is absent */
  char             name[160];                               /* both, for messages */
  PetscReal        defaultValue; /* in the groups that a list leaves out, without a formula for the rest */
  const PetscReal *time;         /* the value of t, or NULL if there is none */
  FracMG           fm;           /* which knows the groups */
  PetscInt         ngroups;
  char           **groups;
  Formula         *formulas; /* for the rest, and then for each group; NULL until it is compiled */
  PetscReal        x[3], tag;
} Expression;

PetscErrorCode ExpressionRead(OptionItems PetscOptionsObject, const char option[], const char help[], Expression *expression);
/* Parses the text, if there is one. With dimension 0 it must be a constant, and cannot use s either. */
PetscErrorCode ExpressionCompile(Expression *expression, PetscInt dim, PetscReal s);
PetscErrorCode ExpressionReset(Expression *expression);

/* The context is an Expression. */
FracMGFunction ExpressionEvaluate;

/* A missing entry takes its transposed entry's value, or else the scalar's or 1 on the diagonal and 0 off it. */
typedef struct {
  Expression scalar, entry[3][3];
} Tensor;

/* The context is a Tensor. */
FracMGFunction TensorEvaluate;

/* request.c */
/* The files of values, in the order of fileOptions. */
typedef enum {
  FILE_SOURCE,
  FILE_INITIAL,
  FILE_DIFFUSION,
  FILE_REACTION,
  FILE_POTENTIAL,
  FILES
} ValuesFile;

typedef struct {
  Job              job;
  Box              box;
  ConditionOptions conditions;
  Probes           probes;
  Text             mesh, files[FILES], output, report;
  PetscInt         refine, maxNodes;
  PetscBool        periodic, estimate;
  PetscBool        adaptive; /* there is a tolerance */
  PetscReal        tolerance;
  Expression       source, initial, exact, reaction, potential, robin, flux, boundaryValue, domain;
  Tensor           diffusion;
} Request;

PetscErrorCode RequestRead(Request *request);
/* The mesh, or else the box. */
PetscErrorCode RequestCreateDM(const Request *request, DM *dm);
/* Parses the expressions, and passes them and the boundary conditions to the problem. */
PetscErrorCode RequestApply(Request *request, PetscInt dim, FracMG fm);
/* Passes it the files' values. Call it after RequestApply(), since the mask says which values are needed. */
PetscErrorCode RequestLoadFiles(const Request *request, FracMG fm);
PetscErrorCode RequestReset(Request *request);
