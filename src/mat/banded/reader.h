/* Converts an AIJ matrix to terms, a line at a time. */
#pragma once
#include "mat/banded/map.h"
#include "mat/banded/terms.h"

typedef struct BandedReader BandedReader;

/* `target` gives each local row's global number in line order, or is NULL if it has that already. Collective. */
PetscErrorCode BandedReaderCreate(Mat A, const LineMap *map, const PetscInt target[], PetscInt dof, LineShape shape,
                                  BandedReader **reader);
PetscErrorCode BandedReaderDestroy(BandedReader **reader);

/* The next line's terms, with global lines. They last until the next call. */
Terms BandedReaderNext(BandedReader *reader);
/* Whether that line is known to repeat the one before. */
PetscBool BandedReaderRepeats(const BandedReader *reader);
/* Whether bands suit the lines so far: none had too many terms, and they are not mostly zeros. */
PetscBool BandedReaderFits(const BandedReader *reader);
