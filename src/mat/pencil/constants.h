/* Starts a null space with the constants that K annihilates. Both use the vector as scratch. */
#pragma once
#include "mat/pencil/nullspace.h"

/* For a pencil that is known to be connected and to float. */
PetscErrorCode NullSpaceSetConstants(Pencil *pencil, Vec scratch, NullSpace *null);

typedef enum {
  ENTRIES_OURS,
  ENTRIES_GIVEN,  /* they may have been rounded and then scaled */
  ENTRIES_ROUNDED /* to single precision */
} Entries;

/* Finds the parts, and those whose rows sum to zero. Where that is so only to single precision, it mends the diagonal of K. */
PetscErrorCode NullSpaceFindConstants(Pencil *pencil, Entries entries, Vec scratch, NullSpace *null);
