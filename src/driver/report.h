/* A run's summary as JSON. */
#pragma once
#include "driver/summary.h"
#include "support/replace.h"

/* The context is a Summary. */
Writer ReportWrite;
