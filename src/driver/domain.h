/* The box or mesh, distributed for the solver, and in the order of users' files on rank 0. */
#pragma once
#include "driver/request.h"
#include <petscdmda.h>
#include <petscdmplex.h>

/* Triangles or tetrahedra, with three coordinates per node. */
typedef struct {
  PetscInt   dim, nnodes, ncells, *corners;
  PetscReal *x;
} Simplices;

/* Reads a Gmsh file on one rank. */
PetscErrorCode SimplicesRead(const char path[], Simplices *mesh);
/* Ranks without cells pass only the dimension. */
PetscErrorCode SimplicesToDM(MPI_Comm comm, const Simplices *mesh, PetscBool interpolate, DM *dm);

/* Copies an ASCII Gmsh file's mesh, and nothing else that it holds, after checking it. Leaves `copy` empty for a binary file. */
PetscErrorCode GmshTidy(const char path[], char copy[PETSC_MAX_PATH_LEN]);

typedef struct {
  const Request *request;
  DM             dm;
  PetscInt       dim, nnodes;
  PetscInt       nodes[3]; /* of a box */
  Simplices      mesh;     /* on rank 0; it has no cells for a box */
  IS             order;    /* each owned node's place in files */
} Domain;

/* A DMDA needs a node for each rank in each direction. */
PetscBool      DomainCanBeSplit(const Request *request, PetscInt size);
PetscErrorCode DomainCreate(const Request *request, Domain *domain);
PetscErrorCode DomainReset(Domain *domain);

/* Coordinate d of the node in a place. Only on rank 0. */
PetscReal DomainCoordinate(const Domain *domain, PetscInt node, PetscInt d);
/* A DM on PETSC_COMM_SELF whose vectors are in the order of files. Only on rank 0. */
PetscErrorCode DomainCreateSerialDM(const Domain *domain, DM *dm);

/* A vector that holds all nodal values on rank 0, and copies between it and a distributed one. */
PetscErrorCode DomainCreateSerialVec(const Domain *domain, Vec *serial);
PetscErrorCode DomainCopy(const Domain *domain, Vec distributed, Vec serial, ScatterMode mode);
