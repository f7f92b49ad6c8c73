/*
  A thin cell with an angle near 180° binds its corners: they can move freely in a plane, and hardly at all out of it. No sweep over
  single rows can move them together, and no interpolation keeps them in that plane. So they stay on every level, and the coarsest
  level's factors solve for them.
*/
#pragma once
#include "mat/pencil/pencil.h"

/* Notes whether there are such cells. With `mark` it also sets pencil->bound, unless the rows are too many. */
PetscErrorCode PencilFindBoundRows(Pencil *pencil, PetscBool mark);
void           PencilForgetBoundRows(Pencil *pencil);
/* Sets the bound rows of the level below, whose interpolation has kept them. */
PetscErrorCode PencilInheritBoundRows(const Pencil *fine, Mat P, Pencil *coarse);
