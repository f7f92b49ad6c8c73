/* The setters, options and view of a line axis, size or labels, which PCLINE and PCFRACMG share. */
#include "core/sys/collective.h"
#include "plugin/line/lines.h"

static const char *const axisNames[] = {"auto", "x", "y", "z"};

PetscErrorCode LineRequestSetAxis(PC pc, LineRequest *request, PCLineAxis axis)
{
  PetscFunctionBegin;
  PetscCheck((unsigned)axis <= PC_LINE_AXIS_Z, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "%d is not a PCLineAxis",
             (int)axis);
  request->axis = axis;
  if (axis) *request = (LineRequest){.axis = axis};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LineRequestSetSize(PC pc, LineRequest *request, PetscInt size)
{
  PetscFunctionBegin;
  PetscCheck(size >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "Line size %" PetscInt_FMT ": a line needs at least one row", size);
  request->size = size;
  if (size) *request = (LineRequest){.size = size};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The labels are copied, so that later changes to them cannot pass unnoticed. The caller destroys the copy. */
PetscErrorCode LineRequestSetLabels(PC pc, LineRequest *request, IS labels)
{
  const PetscInt *indices;
  PetscInt        n;
  PetscBool       any = (PetscBool)(labels != NULL);

  PetscFunctionBegin;
  request->labels = NULL;
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)pc), &any));
  CheckAll(labels || !any, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_NULL,
           "Some ranks give labels for the lines, and others none");
  if (!labels) PetscFunctionReturn(PETSC_SUCCESS);
  *request = (LineRequest){0};
  PetscCall(ISGetLocalSize(labels, &n));
  PetscCall(ISGetIndices(labels, &indices));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, indices, PETSC_COPY_VALUES, &request->labels));
  PetscCall(ISRestoreIndices(labels, &indices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LineRequestKeep(LineRequest request, LineRequest *own)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)request.labels));
  PetscCall(ISDestroy(&own->labels));
  *own = request;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LineRequestSetFromOptions(LineRequest *request, const char stem[], const char setter[],
                                         OptionItems PetscOptionsObject)
{
  char      name[64], manual[64];
  PetscInt  axis = request->axis, size = request->size;
  PetscBool axisGiven, sizeGiven;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(name, sizeof(name), "%s_axis", stem));
  PetscCall(PetscSNPrintf(manual, sizeof(manual), "%sAxis", setter));
  PetscCall(PetscOptionsEList(name, "Direction of the lines on a DMDA", manual, axisNames, PETSC_STATIC_ARRAY_LENGTH(axisNames),
                              axisNames[axis], &axis, &axisGiven));
  PetscCall(PetscSNPrintf(name, sizeof(name), "%s_size", stem));
  PetscCall(PetscSNPrintf(manual, sizeof(manual), "%sSize", setter));
  PetscCall(PetscOptionsInt(name, "Rows per line, if lines are contiguous; 0 finds them", manual, size, &size, &sizeGiven));
  PetscCheck(size >= 0, PetscOptionsObject->comm, PETSC_ERR_USER_INPUT, "%s %" PetscInt_FMT ": a line needs at least one row", name,
             size);
  if (axis && !sizeGiven) size = 0;
  if (size && !axisGiven) axis = PC_LINE_AXIS_AUTO;
  PetscCheck(!size || !axis, PetscOptionsObject->comm, PETSC_ERR_USER_INPUT, "Give %s_axis or %s_size, not both", stem, stem);
  *request = (LineRequest){(PCLineAxis)axis, size, axis || size ? NULL : request->labels};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LineRequestView(LineRequest request, PetscViewer viewer)
{
  char size[32] = "auto";

  PetscFunctionBegin;
  if (request.size) PetscCall(PetscSNPrintf(size, sizeof(size), "%" PetscInt_FMT, request.size));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  line axis: %s, line size: %s%s\n", axisNames[request.axis], size,
                                   request.labels ? ", with labels" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}
