/* Starts a null space with the constants on the floating components of K. Both functions overwrite the vector `scratch`. */
#pragma once
#include "mat/pencil/nullspace.h"

/* For a pencil that is known to be one floating component. */
PetscErrorCode NullSpaceSetConstants(Pencil *pencil, Vec scratch, NullSpace *null);

/* Where the entries of K come from. */
typedef enum {
  ENTRIES_ASSEMBLED, /* the library's assembly */
  ENTRIES_GIVEN,     /* the user; they may have been rounded to single precision and then scaled */
  ENTRIES_ROUNDED    /* the user, and they are all single-precision numbers */
} Entries;

/*
  Finds the connected components, and which of them float. Where a user's rows sum to zero only to single precision, it corrects
  the diagonal of K so that they do in double.
*/
PetscErrorCode NullSpaceFindConstants(Pencil *pencil, Entries entries, Vec scratch, NullSpace *null);
