/* The box or mesh, distributed for the solver, and in the order of users' files on rank 0. */
#pragma once
#include "driver/request.h"

typedef struct {
  Geometry geometry; /* only rank 0 has a mesh's cells and nodes */
  DM       dm;
  IS       order; /* of a mesh: each owned node's place in files */
} Domain;

/* A DMDA needs a node for each rank in each direction. */
PetscBool      DomainCanBeSplit(const Request *request, PetscInt size);
PetscErrorCode DomainCreate(const Request *request, Domain *domain);
PetscErrorCode DomainReset(Domain *domain);

/* Distributed nodal values from and to a file, which rank 0 reads or writes. */
PetscErrorCode DomainReadField(const Domain *domain, const char path[], Vec f);
PetscErrorCode DomainWriteField(const Domain *domain, const char path[], Vec u);
