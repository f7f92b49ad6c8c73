/* Options whose errors name the option and quote its value. Use them between PetscOptionsBegin() and PetscOptionsEnd(). */
#pragma once
#include "core/sys/compat.h"

enum {
  MAX_OPTION_LENGTH = 4095
};

/* `text` holds MAX_OPTION_LENGTH + 2 characters. It is left as it is if the option is absent. */
PetscErrorCode OptionText(OptionItems PetscOptionsObject, const char name[], const char help[], char text[]);

/* Up to `most` finite numbers, separated by commas. *n is 0 if the option is absent, and the values then stay. */
PetscErrorCode OptionNumbers(OptionItems PetscOptionsObject, const char name[], const char help[], PetscInt most,
                             PetscReal values[], PetscInt *n);

/* A whole number from `least` to `most`, which stays if the option is absent. */
PetscErrorCode OptionCount(OptionItems PetscOptionsObject, const char name[], const char help[], PetscInt least, PetscInt most,
                           PetscInt *count);

/* The length of a list's first item, which a comma or a semicolon ends outside brackets. */
size_t ItemLength(const char list[]);
/* Cuts the spaces off a text's end, and returns its start after those. */
char *TrimSpaces(char text[]);

/* Reads a list of numbers from any text. Returns its length, or 0 if the text is anything else. */
PetscInt ParseNumberList(const char text[], PetscInt most, PetscReal values[]);
