/* The instruction sets that kernels are compiled for, and the floating-point mode that they run in. */
#pragma once
#include "core/sys/compat.h"

typedef enum {
  INSTRUCTIONS_PORTABLE,
  INSTRUCTIONS_AVX2,
  INSTRUCTIONS_AVX512,
  INSTRUCTION_SETS
} Instructions;

extern const char *const instructionNames[INSTRUCTION_SETS];

/* The widest set that this processor runs. It runs the narrower ones too. */
Instructions WidestInstructions(void);

/*
  Runs a statement with subnormal numbers flushed to zero, since they are slow, and with traps off, since a float's overflow is
  noticed and mended. The caller's mode is back afterwards, so the statement must not return.
*/
#define WithFlushing(statement)                                                                                                    \
  do {                                                                                                                             \
    const unsigned long callersMode = BeginFlushing();                                                                             \
    statement;                                                                                                                     \
    RestoreMode(callersMode);                                                                                                      \
  } while (0)

unsigned long BeginFlushing(void);
void          RestoreMode(unsigned long mode);
