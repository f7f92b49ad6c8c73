/* Classifies the rows of a user's K and M as coupled, decoupled or fixed by a Dirichlet condition. */
#pragma once
#include "core/sparse/rows.h"

typedef enum {
  ROLE_COUPLED,
  ROLE_DECOUPLED, /* neither matrix couples it to another row, and its mass is positive */
  ROLE_FIXED
} Role;

/* The two matrices, as indices. */
enum {
  OF_K,
  OF_M
};

/* By owned row. */
typedef struct {
  PetscInt       n;
  unsigned char *role;
  PetscReal     *diagonal[2];
  PetscBool      rounded; /* the entries of K have been rounded to single precision */
} Roles;

/* Takes AIJ matrices, and the rows that the user fixes, or NULL. The caller resets the roles, after an error too. Collective. */
PetscErrorCode RolesFind(const Mat matrices[2], IS fixed, Roles *roles);
void           RolesReset(Roles *roles);
