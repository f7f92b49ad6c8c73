/*
  One compilation of the kernels. The build defines STORED, the type of the numbers in a line; VECTOR_BYTES, the size of a SIMD
  vector; and VARIANT, which ends the kernels' names.
*/
#pragma once
#include "core/sys/processor.h"
#include "mat/modal/kernels.h"

typedef STORED Stored;

#define Relax Variant(Relax)
#define RelaxPotential Variant(RelaxPotential)
#define RestrictResidual Variant(RestrictResidual)
#define Prolong Variant(Prolong)
#define SetResidual Variant(SetResidual)
#define UpdateDirection Variant(UpdateDirection)
#define GhostEnergy Variant(GhostEnergy)
#define Trace Variant(Trace)
#define UpdateResidual Variant(UpdateResidual)
#define UpdateSolution Variant(UpdateSolution)

double Relax(const ModalLevel *level, const Run *run, SweepKind how);
double RelaxPotential(const ModalLevel *level, const Run *run, SweepKind how);
void   RestrictResidual(const ModalLevel *level, const Run *run, PetscBool fromZero, void *coarse);
void   Prolong(const ModalLevel *level, const Run *run, const void *coarse);
void   SetResidual(const ModalLevel *level, const Run *run, const CGVectors *cg);
double UpdateDirection(const ModalLevel *level, const Run *run, const CGVectors *cg, double beta);
double GhostEnergy(const ModalLevel *level, const Run *run, const CGVectors *cg);
void   Trace(const LineFormat *format, PetscInt begin, PetscInt end, const void *lines, double trace[]);
void   UpdateResidual(const ModalLevel *level, const Run *run, const CGVectors *cg, double alpha, double gain);
void   UpdateSolution(const ModalLevel *level, const Run *run, const CGVectors *cg, double factor, double solution[]);
