/* Zeroed, aligned allocation: large blocks from mmap() on transparent huge pages, and small ones from the heap. */
#include "core/sys/memory.h"
#include <stdint.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
  HEADER     = 64,      /* a cache line before each block holds its size */
  MIN_MAPPED = 1 << 20, /* bytes; a smaller block would waste most of a huge page */
  STACKED    = 1,
  PAGE       = 4096,
  HUGE_PAGE  = 2 << 20,
  /* Successive blocks start on different cache lines of their first page, so that vectors do not share cache sets: */
  OFFSETS = PAGE / HEADER - 1,
  STAGGER = 11 /* cache lines; coprime to OFFSETS, so that all are used */
};

typedef struct {
  void  *start;
  size_t bytes;
  size_t mapped; /* 0 for a block from the heap, or STACKED */
  char  *token;  /* from PetscMalloc(), so that -malloc_dump shows a block that is never freed */
} Header;

/* A block on it has a header whose `start` is the block below, and whose token is NULL once it is freed. */
static struct {
  Header    memory;
  char     *base, *top, *clean; /* the last is where the pages that are still zero begin */
  PetscBool open;
} stack;

/* The block starts in the small page before a huge one, so that writing its header touches no more than that. */
static char *MapBlock(size_t bytes, Header *header)
{
  static size_t count;
  char         *start;

  header->mapped = bytes + PAGE + HUGE_PAGE;
  header->start = start = mmap(NULL, header->mapped, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start == MAP_FAILED) return NULL;
  start += PAGE + (HUGE_PAGE - (uintptr_t)(start + PAGE) % HUGE_PAGE) % HUGE_PAGE;
#if defined(MADV_HUGEPAGE)
  (void)madvise(start, bytes, MADV_HUGEPAGE); /* only advice: a refusal is harmless */
#endif
  return start - PAGE + HEADER * (1 + STAGGER * count++ % OFFSETS);
}

static PetscErrorCode Allocate(size_t bytes, size_t minMapped, void *result)
{
  Header header = {.bytes = bytes};
  char  *block  = NULL;

  PetscFunctionBegin;
  if (bytes >= minMapped) block = MapBlock(bytes, &header);
  else if (!posix_memalign(&header.start, HEADER, bytes + HEADER)) block = (char *)memset(header.start, 0, bytes + HEADER) + HEADER;
  PetscCheck(block, PETSC_COMM_SELF, PETSC_ERR_MEM, "Out of memory: cannot allocate %.0f MB", (double)bytes / 1e6);
  PetscCall(PetscMalloc1(1, &header.token));
  memcpy(block - HEADER, &header, sizeof(header));
  *(void **)result = block;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CallocHugeBytes(size_t bytes, void *result)
{
  return Allocate(bytes, MIN_MAPPED, result);
}

static inline Header *HeaderOf(void *block)
{
  return (Header *)((char *)block - HEADER);
}

void ScratchBegin(size_t bytes)
{
  if (!stack.base && bytes >= HUGE_PAGE) {
    stack.base = stack.clean = MapBlock(bytes, &stack.memory);
    stack.memory.bytes       = bytes;
  }
  stack.open = (PetscBool)(stack.base != NULL);
}

/* Drops the freed blocks from the top, and the whole stack once it is closed and empty. */
static void Pop(void)
{
  while (stack.top && !HeaderOf(stack.top)->token) stack.top = HeaderOf(stack.top)->start;
  if (stack.top || stack.open || !stack.base) return;
  (void)munmap(stack.memory.start, stack.memory.mapped);
  stack.base = NULL;
}

void ScratchEnd(void)
{
  stack.open = PETSC_FALSE;
  Pop();
}

PetscErrorCode CallocScratchBytes(size_t bytes, void *result)
{
  const size_t used   = stack.top ? (size_t)(stack.top - stack.base) + (HeaderOf(stack.top)->bytes / HEADER + 2) * HEADER : 0;
  Header       header = {.start = stack.top, .bytes = bytes, .mapped = STACKED};

  PetscFunctionBegin;
  if (!stack.open || used + bytes > stack.memory.bytes) PetscFunctionReturn(CallocHugeBytes(bytes, result));
  PetscCall(PetscMalloc1(1, &header.token));
  *(void **)result = stack.top = stack.base + used;
  *HeaderOf(stack.top)         = header;
  if (stack.clean > stack.top) memset(stack.top, 0, PetscMin(bytes, (size_t)(stack.clean - stack.top)));
  stack.clean = PetscMax(stack.clean, stack.top + bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FreeHugeBytes(void *block)
{
  Header header;

  if (!block) return;
  (void)PetscFree(HeaderOf(block)->token);
  header = *HeaderOf(block);
  if (header.mapped == STACKED) Pop();
  else if (header.mapped) (void)munmap(header.start, header.mapped);
  else free(header.start);
}

PetscErrorCode ReserveHugeBytes(size_t bytes, void *array)
{
  char  *old    = *(void **)array;
  Header header = {0};

  PetscFunctionBegin;
  if (old) memcpy(&header, old - HEADER, sizeof(header));
  if (old && bytes <= header.bytes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CallocHugeBytes(PetscMax(bytes, 2 * header.bytes), array));
  if (old) memcpy(*(void **)array, old, header.bytes);
  FreeHugeBytes(old);
  PetscFunctionReturn(PETSC_SUCCESS);
}

double AvailableMemory(void)
{
  double        bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  struct rlimit limit;

  if (!getrlimit(RLIMIT_AS, &limit) && limit.rlim_cur != RLIM_INFINITY) bytes = PetscMin(bytes, (double)limit.rlim_cur);
  return bytes;
}

static PetscErrorCode Release(ContainerContent content)
{
  FreeHugeBytes(ContainerContentPointer(content));
  return PETSC_SUCCESS;
}

PetscErrorCode ObjectAttach(PetscObject object, const char name[], void *pointer, PetscErrorCode (*release)(ContainerContent))
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, pointer));
  if (release) PetscCall(ContainerSetRelease(container, release));
  PetscCall(PetscObjectCompose(object, name, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void *ObjectGetAttached(PetscObject object, const char name[])
{
  PetscContainer container = NULL;
  void          *pointer   = NULL;

  if (!PetscObjectQuery(object, name, (PetscObject *)&container) && container) (void)PetscContainerGetPointer(container, &pointer);
  return pointer;
}

PetscErrorCode ObjectAdoptHuge(PetscObject object, const char name[], void *block)
{
  return ObjectAttach(object, name, block, Release);
}

PetscErrorCode CreateHugePageVec(MPI_Comm comm, PetscInt n, PetscInt N, Vec *v)
{
  PetscScalar *array;
  PetscMPIInt  size;

  PetscFunctionBegin;
  PetscCall(Allocate((size_t)n * sizeof(*array), MIN_MAPPED / 8, &array));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size == 1) PetscCall(VecCreateSeqWithArray(comm, 1, n, array, v));
  else PetscCall(VecCreateMPIWithArray(comm, 1, n, N, array, v));
  PetscCall(ObjectAdoptHuge((PetscObject)*v, "fracmg_storage", array));
  PetscFunctionReturn(PETSC_SUCCESS);
}
