/*
  One compilation of the kernels. The build defines STORED, the type of the numbers in a line; VECTOR_BYTES, the size of a native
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
#define LoadModes Variant(LoadModes)
#define Turn Variant(Turn)
#define GhostEnergy Variant(GhostEnergy)
#define Trace Variant(Trace)
#define Step Variant(Step)
#define Keep Variant(Keep)

double Relax(const ModalLevel *level, const Run *run, Relaxing how);
double RelaxPotential(const ModalLevel *level, const Run *run, Relaxing how);
void   RestrictResidual(const ModalLevel *level, const Run *run, PetscBool fromZero, void *coarse);
void   Prolong(const ModalLevel *level, const Run *run, const void *coarse);
void   LoadModes(const ModalLevel *level, const Run *run, const Search *search);
double Turn(const ModalLevel *level, const Run *run, const Search *search, double beta);
double GhostEnergy(const ModalLevel *level, const Run *run, const Search *search);
void   Trace(const LineFormat *format, PetscInt begin, PetscInt end, const void *lines, double trace[]);
void   Step(const ModalLevel *level, const Run *run, const Search *search, double alpha, double gain);
void   Keep(const ModalLevel *level, const Run *run, const Search *search, double factor, double solution[]);
