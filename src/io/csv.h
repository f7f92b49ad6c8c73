/* A header, then the coordinates and the value of each node. */
#pragma once
#include "io/replace.h"

/* The context is a Field. */
Writer CSVWrite;
