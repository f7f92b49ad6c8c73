/* Detects the instruction set, and switches flush-to-zero mode: in MXCSR on x86, and in FPCR on AArch64. */
#include "core/sys/processor.h"
#if defined(__SSE2__)
  #include <xmmintrin.h>
#endif

const char *const instructionNames[INSTRUCTION_SETS] = {"portable", "avx2", "avx512"};

Instructions WidestInstructions(void)
{
#if defined(FRACMG_HAVE_X86_KERNELS)
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) return INSTRUCTIONS_AVX512;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return INSTRUCTIONS_AVX2;
#endif
  return INSTRUCTIONS_PORTABLE;
}

#if defined(__SSE2__)
unsigned long BeginFlushing(void)
{
  const unsigned mode = _mm_getcsr(), readAsZero = 1U << 6;

  _mm_setcsr(mode | _MM_FLUSH_ZERO_ON | readAsZero | _MM_MASK_MASK);
  return mode;
}

void RestoreMode(unsigned long mode)
{
  _mm_setcsr((unsigned)mode);
}
#elif defined(__aarch64__)
void RestoreMode(unsigned long mode)
{
  __asm__ volatile("msr fpcr, %0" : : "r"(mode) : "memory");
}

unsigned long BeginFlushing(void)
{
  const unsigned long flush = 1UL << 24, traps = 0x9f00;
  unsigned long       mode;

  __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
  RestoreMode((mode | flush) & ~traps);
  return mode;
}
#else /* subnormals then cost time, and nothing else */
unsigned long BeginFlushing(void)
{
  return 0;
}

void RestoreMode(unsigned long mode)
{
}
#endif
