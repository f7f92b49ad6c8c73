/* Files for ParaView and other readers of VTK's formats. The context of each writer is a Field. */
#pragma once
#include "io/replace.h"

Writer VTKWriteLegacy;
/* The extension chooses the kind: .vts or .vtr for a box, .vtu for a mesh. */
Writer VTKWriteXML;
