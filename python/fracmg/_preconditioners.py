"""What petsc4py cannot reach of the preconditioners ``fracmg`` and ``line``."""

from __future__ import annotations

from typing import Any

from ._arrays import as_indices, as_object, extremes
from ._library import Handle, InputError, PETSc, call, output, wrap
from ._threads import exclusive


@exclusive()
def get_mg(pc: Any) -> Any:
    """The PCMG inside a ``fracmg`` preconditioner that has been set up."""
    return wrap(output(Handle, "PCFracMGGetMG", as_object(pc, "pc", PETSc.PC)), owned=False)


def _as_is(labels: Any, comm: Any) -> Any:
    """Each rank has its own labels, so all must learn of a fault in any."""
    fault = None
    try:
        if labels is not None and not isinstance(labels, PETSc.IS):
            labels = PETSc.IS().createGeneral(as_indices(labels, "labels").ravel(), comm=PETSc.COMM_SELF)
    except (InputError, TypeError) as error:
        fault = error
    if extremes(comm, fault is not None)[1]:
        raise fault or InputError("The labels of another rank are not whole numbers that fit in PETSc's indices")
    return labels


@exclusive()
def set_lines(pc: Any, labels: Any) -> None:
    """Tells a ``fracmg`` or ``line`` preconditioner its lines. As PETSc's setters do, it leaves one of another type alone.

    Args:
        pc: A PC that has its type.
        labels: A whole number for each of this rank's rows, as an array or an IS; or None to take them back. Rows with one label
            are a line, of any length and on any ranks, in the order of their couplings.
    """
    if not as_object(pc, "pc", PETSc.PC).handle or not pc.getType():
        raise InputError("pc has no type yet; call setType or setFromOptions first")
    call("PCLineSetLines" if pc.getType() == "line" else "PCFracMGSetLines", pc, _as_is(labels, pc.getComm()))
