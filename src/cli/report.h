/* A run's summary as JSON. */
#pragma once
#include "cli/summary.h"
#include "core/sys/replace.h"

/* The context is a Summary. */
Writer ReportWrite;
