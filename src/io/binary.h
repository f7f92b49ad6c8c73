/* Another name for io.h. */
#pragma once
#include "io/io.h"
