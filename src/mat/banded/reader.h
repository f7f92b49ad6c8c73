/* Converts an AIJ matrix to terms, a line at a time. */
#pragma once
#include "mat/banded/map.h"
#include "mat/banded/terms.h"

typedef struct Reader Reader;

/* `target` gives each local row's global number in line order, or is NULL if it has that already. Collective. */
PetscErrorCode ReaderCreate(Mat A, const LineMap *map, const PetscInt target[], PetscInt dof, LineShape shape, Reader **reader);
PetscErrorCode ReaderDestroy(Reader **reader);

/* The next line's terms, with global lines. They last until the next call. */
Terms ReaderNext(Reader *reader);
/* Whether that line is known to repeat the one before. */
PetscBool ReaderRepeats(const Reader *reader);
/* Whether bands suit the lines so far: none had too many terms, and they are not mostly zeros. */
PetscBool ReaderFits(const Reader *reader);
