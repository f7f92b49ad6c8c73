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
  detected afterwards. The caller's mode is back afterwards, so the statement must not return.
*/
#define WithFlushing(statement)                                                                                                    \
  do {                                                                                                                             \
    const unsigned long callersMode = BeginFlushing();                                                                             \
    statement;                                                                                                                     \
    RestoreMode(callersMode);                                                                                                      \
  } while (0)

unsigned long BeginFlushing(void);
void          RestoreMode(unsigned long mode);

/* For kernels, which are compiled several times. The build defines VARIANT, and Variant(Name) is Name with that appended. */
#define JoinNames(name, variant) name##_##variant
#define ExpandNames(name, variant) JoinNames(name, variant)
#define Variant(name) ExpandNames(name, VARIANT)

#define INLINE static inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline)) /* keeps a hot loop's variables in registers, where its caller has many */
#define UNROLLED _Pragma("GCC unroll 17")
