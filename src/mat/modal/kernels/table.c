#include "mat/modal/kernels/variant.h"

const ModalKernels Variant(modalKernels) = {sizeof(Stored),
                                            VECTOR_BYTES / sizeof(Stored),
                                            Relax,
                                            RelaxPotential,
                                            RestrictResidual,
                                            Prolong,
                                            LoadModes,
                                            Turn,
                                            GhostEnergy,
                                            Trace,
                                            Step,
                                            Keep};
