/* The table of this variant's kernels. */
#include "mat/modal/kernels/variant.h"

const ModalKernels Variant(modalKernels) = {sizeof(Stored),
                                            VECTOR_BYTES / sizeof(Stored),
                                            Relax,
                                            RelaxPotential,
                                            RestrictResidual,
                                            Prolong,
                                            SetResidual,
                                            UpdateDirection,
                                            GhostEnergy,
                                            Trace,
                                            UpdateResidual,
                                            UpdateSolution};
