"""Owns a FracMG object of the C library, and guards the calls to it."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from ._arrays import Layout
from ._library import Handle, InputError, Int, PETSc, Real, call, output, wrap
from ._turns import guarded, turn

# In the order of the C enumeration.
TERMS = ("diffusion", "diffusion_tensor", "reaction", "potential", "robin", "boundary_value", "domain")

# The functions that neither solve nor change anything, so that a callback may use them.
_QUERIES = ("FracMGGet", "FracMGCreateVec", "FracMGEvaluate", "FracMGView")

# Lets signals be handled, and other threads run, at each iteration. Python must be asked to look for a signal, because it overlooks
# one that arrives in a thread of MPI's.
_MONITOR = ctypes.CFUNCTYPE(ctypes.c_int, Int, Real, Handle)(
    guarded(lambda *_: ctypes.pythonapi.PyErr_CheckSignals(), interruptible=True)
)


class Problem:
    def __init__(self, comm: Any, dm: Any = None) -> None:
        # A petsc4py object owns the C one, so that petsc4py decides when it is safe to destroy on all ranks.
        PETSc.garbage_cleanup(comm)
        self._owner = PETSc.IS().createStride(0, comm=comm)
        self._handle = Handle()
        self._busy = False
        self.dm = None if dm is None else wrap(Handle(dm.handle), owned=False)  # the user may destroy theirs
        self.callbacks: dict[str, Any] = {}
        call("FracMGCreate", output(Handle, "PetscObjectGetComm", self._owner), ctypes.byref(self._handle))
        call("PetscObjectCompose", self._owner, "FracMG", self._handle)
        call("PetscObjectDereference", self._handle)

    @property
    def comm(self) -> Any:
        self._check_alive()
        return self._owner.comm

    def _check_alive(self) -> None:
        if not self._owner.handle:
            raise InputError("The operator has been destroyed")

    def _check_idle(self) -> None:
        if self._busy:
            raise InputError("A function that an operator calls cannot solve with it, change it or destroy it; use a second one")

    @contextmanager
    def working(self) -> Iterator[None]:
        """A block that Ctrl-C can stop, and that callbacks cannot disturb.

        Outside one there is no monitor: it would let a second thread in while petsc4py, which takes no turns, uses our Mats.
        """
        self._check_idle()
        call("FracMGSetMonitor", self._handle, _MONITOR, None)
        self._busy = True
        try:
            yield
        finally:
            self._busy = False
            call("FracMGSetMonitor", self._handle, None, None)

    @turn()
    def call(self, name: str, *arguments: Any, argument: str | None = None) -> None:
        self._check_alive()
        with nullcontext() if self._busy and name.startswith(_QUERIES) else self.working():
            call(name, self._handle, *arguments, argument=argument)

    @turn()
    def object(self, name: str, *arguments: Any, owned: bool) -> Any:
        """The PETSc object that a function gives in its last argument."""
        handle = Handle()
        self.call(name, *arguments, ctypes.byref(handle))
        return wrap(handle, owned=owned)

    def reals(self, count: int, name: str, *arguments: Any) -> list[float]:
        """The numbers that a function gives in its last arguments."""
        values = [Real() for _ in range(count)]
        self.call(name, *arguments, *map(ctypes.byref, values))
        return [value.value for value in values]

    def prepare(self) -> None:
        """Sets up for a query, unless that comes from a callback."""
        if not self._busy:
            self.call("FracMGSetUp")

    def set_callback(self, term: str, callback: Any) -> None:
        self.call("FracMGSetFunction", TERMS.index(term), callback, None, term)
        self.callbacks[term] = callback

    def keep_callbacks(self) -> None:
        """Ties the callbacks to the C object, which Mats, their copies and PCs may keep alive after this one."""
        wrapped = wrap(self._handle, owned=False)
        wrapped.setAttr("callbacks", self.callbacks)
        wrapped.destroy()

    def create_vec(self) -> Any:
        return self.object("FracMGCreateVec", owned=True)

    @contextmanager
    def vec(self, values: Any, name: str) -> Iterator[Any]:
        """The values as a Vec, for the length of a block."""
        if isinstance(values, PETSc.Vec):
            yield values
            return
        vec = self.create_vec()
        try:
            Layout(vec, self.dm).fill(vec, values, name)
            yield vec
        finally:
            vec.destroy()

    def node_shape(self) -> tuple[int, ...]:
        vec = self.create_vec()
        shape = Layout(vec, self.dm).shape
        vec.destroy()
        return shape

    @turn()
    def destroy(self) -> None:
        self._check_idle()
        self._owner.destroy()
        self.dm = None
