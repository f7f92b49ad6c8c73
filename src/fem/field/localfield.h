/* A finite element function, or a constant on each cell, on this rank's part of a mesh. An interpolant holds all of one. */
#pragma once
#include "fem/nodes/mesh.h"

typedef struct {
  const Mesh         *mesh;
  FracMGLocation      where;
  PetscInt            width;
  PetscBool           positive;  /* see KeepPositive() */
  PetscScalar *const *component; /* each by local node, or by cell */
} LocalField;

/* At the points of the mesh's present visit. */
void LocalFieldEvaluate(const LocalField *field, PetscInt n, const PetscReal x[], PetscReal values[]);
