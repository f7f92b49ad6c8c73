/* Files for ParaView and other readers of VTK's formats. The context of each writer is a Field. */
#pragma once
#include "core/sys/replace.h"

Writer VTKWriteLegacy;
/* A .vts or a .vtr file, as the path says. */
Writer VTKWriteBox;
/* A .vtu file. */
Writer VTKWriteMesh;
