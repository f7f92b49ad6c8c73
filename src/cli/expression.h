/* Users' formulas in x, y, z, s, pi and tag, through muParser; and lists of them by physical group, such as steel:50,1+x. */
#pragma once
#include "core/sys/options.h"
#include <fracmg.h>

typedef struct {
  void     *parser;
  PetscBool constant, tagged;
} Formula;

typedef struct {
  char             option[32], text[LONGEST_TEXT + 2]; /* the text is empty if the option is absent */
  char             name[160];                          /* both, for messages */
  PetscReal        otherwise; /* in the groups that a list leaves out, unless it has a formula for the rest */
  const PetscReal *time;      /* the value of t, or NULL if there is none */
  FracMG           fm;        /* which knows the groups */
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

/* A missing entry takes its mirror image's value, or else the scalar's or 1 on the diagonal and 0 off it. */
typedef struct {
  Expression scalar, entry[3][3];
} Tensor;

/* The context is a Tensor. */
FracMGFunction TensorEvaluate;
