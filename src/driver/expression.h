/* Users' formulas in x, y, z, s and pi, through muParser. */
#pragma once
#include "support/options.h"
#include <fracmg.h>

typedef struct {
  char      option[32], text[LONGEST_TEXT + 2]; /* the text is empty if the option is absent */
  char      name[160];                          /* both, for messages */
  void     *parser;
  PetscBool constant;
  PetscReal x[3];
} Expression;

PetscErrorCode ExpressionRead(OptionItems PetscOptionsObject, const char option[], const char help[], Expression *expression);
/* Parses the text, if there is one. With dimension 0 it must be a constant, and cannot use s either. */
PetscErrorCode ExpressionCompile(Expression *expression, PetscInt dim, PetscReal s);
void           ExpressionReset(Expression *expression);

/* The context is an Expression. */
FracMGFunction ExpressionEvaluate;

/* A missing entry takes its mirror image's value, or else the scalar's or 1 on the diagonal and 0 off it. */
typedef struct {
  Expression scalar, entry[3][3];
} Tensor;

/* The context is a Tensor. */
FracMGFunction TensorEvaluate;
