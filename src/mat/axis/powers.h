/* A sum of powers, Σ weight λ^exponent. */
#pragma once
#include "core/sys/compat.h"

enum {
  MAX_POWERS = 128
};

/* The exponents ascend, and the weights are positive. There is room for a constant beside the most that a user may give. */
typedef struct {
  PetscInt  n;
  PetscReal exponent[MAX_POWERS + 1], weight[MAX_POWERS + 1];
} Powers;

static inline Powers SinglePower(PetscReal s)
{
  return (Powers){1, {s}, {1}};
}

static inline PetscReal PowersHighest(const Powers *sum)
{
  return sum->exponent[sum->n - 1];
}

/* Whether it is just λ^s. */
static inline PetscBool PowersAreSingle(const Powers *sum)
{
  return (PetscBool)(sum->n == 1 && sum->weight[0] == 1);
}

/* Adds a term, or adds to the weight of one that is there. */
void      PowersAdd(Powers *sum, PetscReal exponent, PetscReal weight);
PetscBool PowersEqual(const Powers *a, const Powers *b);
/* The weight of one exponent, or 0. */
PetscReal PowersWeight(const Powers *sum, PetscReal exponent);
/* At λ = 0 only the constant counts: a negative power is that of the pseudo-inverse. */
PetscReal PowersAt(const Powers *sum, PetscReal lambda);
/* The terms whose exponents lie strictly between two numbers, times λ^raise. */
Powers PowersBetween(const Powers *sum, PetscReal low, PetscReal high, PetscReal raise);

/* A sum as λ^(whole + fraction) times a core whose exponents lie in [0, 1]. The fraction is 0 if it can be. */
typedef struct {
  PetscInt  whole;
  PetscReal fraction;
  Powers    core;
} Factors;

/* Whether the exponents span at most 1, but for rounding. Only then has the sum such factors. */
PetscBool PowersAreNarrow(const Powers *sum);
Factors   PowersFactor(const Powers *sum);
