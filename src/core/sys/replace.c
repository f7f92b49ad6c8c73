/*
  Atomic file replacement: write a draft in the target's directory, sync it, and rename it. Where the file system allows, a draft
  has no name until then, so that it vanishes however the program ends. While any has a name, a signal handler stands by to remove
  it.
*/
#include "core/sys/replace.h"
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#define CheckSystem(succeeded) PetscCheck(succeeded, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "cannot write it: %s", strerror(errno))

typedef struct Draft {
  struct Draft *next;
  FILE         *file; /* open for as long as it has no name */
  char          target[PATH_MAX], name[PATH_MAX + 64];
} Draft;

static const int fatalSignals[] = {SIGHUP, SIGINT, SIGQUIT, SIGPIPE, SIGTERM, SIGXCPU, SIGXFSZ};

static struct {
  const Drafts *volatile drafts; /* NULL unless the handler is installed */
  volatile sig_atomic_t committing, postponed;
  struct sigaction      before[PETSC_STATIC_ARRAY_LENGTH(fatalSignals)];
} guard;

/* The absolute path, with links followed, so that renaming replaces a link's target and not the link. */
static PetscBool Resolve(const char path[], char resolved[PATH_MAX])
{
  char        copy[PATH_MAX], folder[PATH_MAX];
  const char *slash = strrchr(path, '/');

  if (realpath(path, resolved)) return PETSC_TRUE;
  (void)snprintf(copy, sizeof(copy), "%s", path);
  return (PetscBool)(path[0] && path[strlen(path) - 1] != '/' && realpath(dirname(copy), folder) &&
                     snprintf(resolved, PATH_MAX, "%s/%s", folder, slash ? slash + 1 : path) < PATH_MAX);
}

PetscBool SameFile(const char a[], const char b[])
{
  char first[PATH_MAX], second[PATH_MAX];

  return (PetscBool)(a[0] && b[0] && Resolve(a, first) && Resolve(b, second) && !strcmp(first, second));
}

PetscBool IsStream(const char path[])
{
  struct stat file;

  return (PetscBool)(!stat(path, &file) && !S_ISDIR(file.st_mode) &&
                     (!S_ISREG(file.st_mode) || !strncmp(path, "/dev/std", strlen("/dev/std"))));
}

/* Removes the drafts that have names, and gives the signals back to the program, with the one that was postponed. */
static void EndGuard(void)
{
  const Drafts *drafts = guard.drafts;

  if (!drafts) return;
  for (const Draft *draft = drafts->first; draft; draft = draft->next)
    if (draft->name[0]) (void)unlink(draft->name);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(fatalSignals); i++) (void)sigaction(fatalSignals[i], &guard.before[i], NULL);
  guard.drafts = NULL;
  if (guard.postponed) (void)raise(guard.postponed);
}

static void HandleSignal(int number)
{
  guard.postponed = number;
  if (!guard.committing) EndGuard();
}

static void BeginGuard(const Drafts *drafts)
{
  if (guard.drafts) return;
  guard.postponed = 0;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(fatalSignals); i++) (void)sigaction(fatalSignals[i], NULL, &guard.before[i]);
  guard.drafts = drafts;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(fatalSignals); i++)
    if (guard.before[i].sa_handler != SIG_IGN)
      (void)sigaction(fatalSignals[i], &(struct sigaction){.sa_handler = HandleSignal, .sa_flags = SA_RESTART}, NULL);
}

static int FolderLength(const Draft *draft)
{
  return (int)(strrchr(draft->target, '/') - draft->target) + 1;
}

/* Gives a draft a name that no other file has: as a link to its open file, or else as a new one. Returns as those calls do. */
static int Name(const Drafts *drafts, Draft *draft, mode_t mode)
{
  static unsigned serial;
  char            unnamed[64];
  int             result;

  BeginGuard(drafts);
  (void)snprintf(unnamed, sizeof(unnamed), "/proc/self/fd/%d", draft->file ? fileno(draft->file) : -1);
  do {
    (void)snprintf(draft->name, sizeof(draft->name), "%.*s.fracmg-%ld-%u", FolderLength(draft), draft->target, (long)getpid(),
                   serial++);
    result = draft->file ? linkat(AT_FDCWD, unnamed, AT_FDCWD, draft->name, AT_SYMLINK_FOLLOW)
                         : open(draft->name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
  } while (result < 0 && errno == EEXIST);
  return result;
}

/* Returns -1 if the system cannot. Such files stay open, so they may take only half of the descriptors. */
static int OpenUnnamed(const Draft *draft, mode_t mode)
{
#ifdef O_TMPFILE
  char folder[PATH_MAX];
  int  descriptor;

  (void)snprintf(folder, sizeof(folder), "%.*s", FolderLength(draft), draft->target);
  descriptor = access("/proc/self/fd", X_OK) ? -1 : open(folder, O_WRONLY | O_TMPFILE | O_CLOEXEC, mode);
  if (descriptor < sysconf(_SC_OPEN_MAX) / 2) return descriptor;
  (void)close(descriptor);
#endif
  return -1;
}

/* A full disk or a quota may show only when the data are synced, or the file is closed. */
static PetscBool Flush(FILE *file)
{
  return (PetscBool)(!fflush(file) && !ferror(file) && (!fsync(fileno(file)) || errno == EINVAL || errno == ENOTSUP));
}

static PetscBool Close(Draft *draft)
{
  FILE *file = draft->file;

  draft->file = NULL;
  return (PetscBool)!fclose(file);
}

static PetscErrorCode WriteStream(const char path[], Writer *writer, const void *ctx)
{
  FILE     *file = fopen(path, "a");
  PetscBool flushed;

  PetscFunctionBegin;
  CheckSystem(file);
  writer(file, ctx);
  flushed = Flush(file);
  CheckSystem(!fclose(file) && flushed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DraftsAdd(Drafts *drafts, const char path[], Writer *writer, const void *ctx)
{
  struct stat     earlier;
  const PetscBool exists = (PetscBool)!stat(path, &earlier);
  const mode_t    mode   = exists ? earlier.st_mode & 0777 : 0666;
  Draft          *draft;
  int             descriptor;

  PetscFunctionBegin;
  CheckSystem(exists || errno == ENOENT);
  PetscCheck(!exists || !S_ISDIR(earlier.st_mode), PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "cannot write it: it is a directory");
  CheckSystem(!exists || !access(path, W_OK));
  if (IsStream(path)) PetscFunctionReturn(writer ? WriteStream(path, writer, ctx) : PETSC_SUCCESS);
  draft = calloc(1, sizeof(*draft)); /* PETSc may have failed to start */
  CheckSystem(draft);
  *(drafts->last ? &drafts->last->next : &drafts->first) = draft;
  drafts->last                                           = draft;
  CheckSystem(Resolve(path, draft->target));
  descriptor = OpenUnnamed(draft, mode);
  if (descriptor < 0) descriptor = Name(drafts, draft, mode);
  CheckSystem(descriptor >= 0);
  draft->file = fdopen(descriptor, "w");
  if (!draft->file) (void)close(descriptor);
  CheckSystem(draft->file && (!exists || !fchmod(descriptor, mode)));
  if (!writer) PetscFunctionReturn(PETSC_SUCCESS);
  writer(draft->file, ctx);
  CheckSystem(Flush(draft->file) && (!draft->name[0] || Close(draft)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All that needs room on the disk comes before the first target is replaced. */
PetscErrorCode DraftsCommit(Drafts *drafts)
{
  PetscFunctionBegin;
  for (Draft *draft = drafts->first; draft; draft = draft->next)
    CheckSystem(draft->file ? !Name(drafts, draft, 0) && Close(draft) : !access(draft->name, F_OK));
  guard.committing = 1;
  for (Draft *draft = drafts->first; draft; draft = draft->next) {
    CheckSystem(!rename(draft->name, draft->target));
    draft->name[0] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void DraftsReset(Drafts *drafts)
{
  if (guard.drafts == drafts) EndGuard();
  guard.committing = 0;
  for (Draft *draft = drafts->first, *next; draft; draft = next) {
    next = draft->next;
    if (draft->file) (void)Close(draft);
    free(draft);
  }
  *drafts = (Drafts){0};
}

PetscErrorCode ReplaceFile(const char path[], Writer *writer, const void *ctx)
{
  Drafts         drafts = {0};
  PetscErrorCode status = DraftsAdd(&drafts, path, writer, ctx);

  if (!status && writer) status = DraftsCommit(&drafts);
  DraftsReset(&drafts);
  return status;
}
