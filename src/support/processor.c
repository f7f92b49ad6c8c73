#include "support/processor.h"

const char *const instructionNames[INSTRUCTION_SETS] = {"portable", "avx2", "avx512"};

Instructions WidestInstructions(void)
{
#if defined(FRACMG_HAVE_X86_KERNELS)
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) return INSTRUCTIONS_AVX512;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return INSTRUCTIONS_AVX2;
#endif
  return INSTRUCTIONS_PORTABLE;
}
