/* Atomic file replacement: write a temporary file in the same directory, sync it, and rename it. */
#include "core/sys/replace.h"
#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#define CheckSystem(succeeded) PetscCheck(succeeded, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "cannot write it: %s", strerror(errno))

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

static PetscErrorCode Commit(const char temporary[], const char target[], const struct stat *earlier)
{
  const mode_t mask = umask(0);

  PetscFunctionBegin;
  (void)umask(mask);
  CheckSystem(!chmod(temporary, earlier ? earlier->st_mode & 0777 : 0666 & ~mask));
  CheckSystem(!rename(temporary, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The path's extension, which the temporary file shares because a writer may go by it; or "" if it has no short one. */
static const char *Extension(const char path[])
{
  const size_t longest = 7; /* with its dot; more than any format's */
  const char  *dot     = strrchr(path, '.');

  return dot && !strchr(dot, '/') && strlen(dot) <= longest ? dot : "";
}

PetscErrorCode ReplaceFile(const char path[], Writer *writer, const void *ctx)
{
  char            target[PATH_MAX], temporary[PATH_MAX + 32];
  struct stat     earlier;
  const PetscBool exists    = (PetscBool)!stat(path, &earlier);
  const char     *extension = Extension(path);
  PetscErrorCode  status    = PETSC_SUCCESS;
  int             descriptor;

  PetscFunctionBegin;
  CheckSystem(exists || errno == ENOENT);
  PetscCheck(!exists || !S_ISDIR(earlier.st_mode), PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "cannot write it: it is a directory");
  CheckSystem(!exists || !access(path, W_OK));
  /* A device, a pipe or a standard stream is written where it is. */
  if (exists && (!S_ISREG(earlier.st_mode) || !strncmp(path, "/dev/std", strlen("/dev/std"))))
    PetscFunctionReturn(writer ? writer(path, ctx) : PETSC_SUCCESS);
  CheckSystem(Resolve(path, target));
  (void)snprintf(temporary, sizeof(temporary), "%.*s/.fracmg-XXXXXX%s", (int)(strrchr(target, '/') - target), target, extension);
  descriptor = mkstemps(temporary, (int)strlen(extension));
  CheckSystem(descriptor >= 0);
  if (writer) status = writer(temporary, ctx);
  (void)fsync(descriptor);
  (void)close(descriptor);
  if (writer && !status) status = Commit(temporary, target, exists ? &earlier : NULL);
  if (!writer || status) (void)unlink(temporary);
  PetscCall(status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputOpen(const char path[], FILE **file)
{
  PetscFunctionBegin;
  *file = fopen(path, "a"); /* a temporary file is empty, and a stream keeps what it holds */
  CheckSystem(*file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputClose(FILE *file)
{
  const int failed = ferror(file);

  PetscFunctionBegin;
  CheckSystem(!fclose(file) && !failed);
  PetscFunctionReturn(PETSC_SUCCESS);
}
