/* The instruction sets that kernels are compiled for. */
#pragma once
#include "support/compat.h"

typedef enum {
  INSTRUCTIONS_PORTABLE,
  INSTRUCTIONS_AVX2,
  INSTRUCTIONS_AVX512,
  INSTRUCTION_SETS
} Instructions;

extern const char *const instructionNames[INSTRUCTION_SETS];

/* The widest set that this processor runs. It runs the narrower ones too. */
Instructions WidestInstructions(void);
