"""Owns a FracMG object of the C library, and guards the calls to it."""

import ctypes
import functools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, Layout, unmask
from ._library import Handle, InputError, Int, PETSc, Real, call, output, wrap
from ._threads import exclusive, guarded

# In the order of the C enumeration.
TERMS = ("diffusion", "diffusion_tensor", "reaction", "potential", "robin", "boundary_value", "domain", "flux")
_DATA = ("f", "u0")  # the terms that follow those, and are set only during a call
AT_NODES, AT_CELLS, AT_CORNERS = range(3)

# The terms that are real, and so are removed while the imaginary part is solved for.
BOUNDARY_DATA = ("boundary_value", "flux")

# The functions that neither solve nor change anything, so that a callback may use them.
_QUERIES = (
    "FracMGGet",
    "FracMGCreateVec",
    "FracMGCreateNodeList",
    "FracMGCreateFreeIS",
    "FracMGCreateInterpolant",
    "FracMGEvaluate",
    "FracMGSave",
    "FracMGView",
)

# Lets signals be handled, and other threads run, at each iteration. Python must be asked to look for a signal, because it overlooks
# one that arrives in a thread of MPI's.
_MONITOR = ctypes.CFUNCTYPE(ctypes.c_int, Int, Real, Handle)(
    guarded(lambda *_: ctypes.pythonapi.PyErr_CheckSignals(), interruptible=True)
)


class Values(NamedTuple):
    """A Vec of values at the nodes, the cells or the corners."""

    vec: Any
    where: int


@functools.cache
def _hold_world() -> Any:
    """PETSc frees its copy of a communicator with the last object on it, and makes another for the next.

    Python may collect that last object on some ranks only, which would then wait for the others in vain.
    """
    return PETSc.IS().createStride(0, comm=PETSc.COMM_WORLD)


class Problem:
    """The C object, with the callbacks that it needs kept alive, and the conversions between its Vecs and whole arrays."""

    def __init__(self, comm: Any, dm: Any = None) -> None:
        if comm == PETSc.COMM_WORLD:
            _hold_world()
        # A petsc4py object owns the C one, so that petsc4py decides when it is safe to destroy on all ranks.
        PETSc.garbage_cleanup(comm)
        self._owner = PETSc.IS().createStride(0, comm=comm)
        self._handle = Handle()
        self._busy = False
        self.dm = None if dm is None else wrap(Handle(dm.handle), owned=False)  # the user may destroy theirs
        self.places: NDArray[Any] | None = None  # of all nodes in the user's order, where that is not the DM's
        self.callbacks: dict[str, Any] = {}
        self.terms: dict[str, Any] = {}  # whether each is set; of the boundary data, what it is set to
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
        """A block that Ctrl-C can stop, and in which callbacks may only make queries.

        Outside one there is no monitor: it would let a second thread in while petsc4py, which ignores our lock, uses our Mats.
        """
        self._check_idle()
        call("FracMGSetMonitor", self._handle, _MONITOR, None)
        self._busy = True
        try:
            yield
        finally:
            self._busy = False
            call("FracMGSetMonitor", self._handle, None, None)

    @exclusive()
    def call(self, name: str, *arguments: Any, argument: str | None = None) -> None:
        self._check_alive()
        with nullcontext() if self._busy and name.startswith(_QUERIES) else self.working():
            call(name, self._handle, *arguments, argument=argument)

    @exclusive()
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

    def integer(self, name: str, *, before: int = 0, after: int = 0) -> int:
        """One PetscInt output of a function, with NULL for the outputs before and after it."""
        value = Int()
        self.call(name, *[None] * before, ctypes.byref(value), *[None] * after)
        return int(value.value)

    def prepare(self) -> None:
        """Sets up for a query, unless that comes from a callback."""
        if not self._busy:
            self.call("FracMGSetUp")

    def set_term(self, term: str, given: Any) -> None:
        """Takes a callback, Values or None. The terms "f" and "u0" are the source and the initial value."""
        number = (*TERMS, *_DATA).index(term)
        if isinstance(given, Values):
            self.call("FracMGSetValues", number, given.where, given.vec, term)
        else:
            self.call("FracMGSetFunction", number, given, None, term)
        self.callbacks[term] = None if isinstance(given, Values) else given
        self.terms[term] = given if term in BOUNDARY_DATA or given is None else True

    def with_gaps(self, values: Any) -> Any:
        """With a `domain`, a masked array's masked values become NaN, which is allowed outside Ω."""
        return unmask(values) if self.terms.get("domain") else values

    def sizes(self) -> tuple[int, int, int]:
        """The space dimension, and the numbers of nodes and cells."""
        dim, nodes, cells = Int(), Int(), Int()
        self.call("FracMGGetSizes", *map(ctypes.byref, (dim, nodes, cells)), None)
        return dim.value, nodes.value, cells.value

    def cell_shape(self) -> tuple[int, ...] | None:
        if not isinstance(self.dm, PETSc.DMDA):
            return None if self.dm is None else self.sizes()[2:]
        periodic = [kind == PETSc.DM.BoundaryType.PERIODIC for kind in self.dm.getBoundaryType()]
        return tuple(n - 1 + ring for n, ring in zip(self.dm.getSizes(), periodic, strict=True))

    def corner_shape(self) -> tuple[int, ...] | None:
        """The shape of an array over the DM's vertices, if an order or layers have added other nodes."""
        if isinstance(self.dm, PETSc.DMDA):
            return shape if (shape := tuple(self.dm.getSizes())) != self.node_shape() else None
        if self.dm is None or self.order() == 1:
            return None
        return (self.integer("FracMGGetSizes", before=3),)

    def order(self) -> int:
        return self.integer("FracMGGetOrder")

    def group_finder(self, groups: Sequence[str]) -> Callable[[int], NDArray[Any]]:
        """Checks the groups. Within a callback, the result says which of them each of its n points is in; -1 for none."""
        handle, names = self._handle, (ctypes.c_char_p * len(groups))(*(group.encode() for group in groups))
        self.call("FracMGGetGroups", Int(len(groups)), names, Int(0), None)

        def find(n: int) -> NDArray[Any]:
            found = np.empty(n, PETSc.IntType)
            call("FracMGGetGroups", handle, Int(len(groups)), names, Int(n), found)
            return found

        return find

    def keep_callbacks(self) -> None:
        """Ties the callbacks to the C object, which Mats, their copies and PCs may keep alive after this one."""
        wrapped = wrap(self._handle, owned=False)
        wrapped.setAttr("callbacks", self.callbacks)
        wrapped.destroy()

    def create_vec(self) -> Any:
        return self.object("FracMGCreateVec", owned=True)

    def adopt_order(self) -> None:
        """Makes arrays follow the user's numbering of the nodes, instead of the DM's."""
        handle = Handle()
        self.call("FracMGCreateNodeList", ctypes.byref(handle), None)
        own = wrap(handle, owned=True)
        whole = own.allGather()
        self.places = whole.getIndices()
        for made in (own, whole):
            made.destroy()

    def points(self) -> Array:
        own = self.object("FracMGCreateNodeList", None, owned=True)
        columns = []
        with self.vec(0, "points") as vec:
            for coordinates in own.array_r.reshape(-1, own.getBlockSize()).T:
                vec.setArray(coordinates)
                columns.append(self.layout(vec).gather(vec).ravel())
        own.destroy()
        return np.stack(columns, axis=-1)

    def layout(self, vec: Any) -> Layout:
        """A box's vectors belong to the DMDA of all its nodes, which need not be the user's."""
        if not isinstance(self.dm, PETSc.DMDA):
            return Layout(vec, None, self.places)
        nodal = self.create_vec()
        da = wrap(output(Handle, "VecGetDM", nodal), owned=False)
        nodal.destroy()
        return Layout(vec, da)

    @contextmanager
    def vec(self, values: Any, name: str) -> Iterator[Any]:
        """The values as a Vec, for the duration of a block."""
        if isinstance(values, PETSc.Vec):
            yield values
            return
        vec = self.create_vec()
        try:
            self.layout(vec).fill(vec, self.with_gaps(values), name)
            yield vec
        finally:
            vec.destroy()

    def gather_columns(self, vecs: Sequence[Any]) -> Array:
        """Vecs of nodal values as one whole array, with an axis for them at the end."""
        columns = np.empty((len(vecs), *self.node_shape()))
        for column, vec in zip(columns, vecs, strict=True):
            column[...] = self.layout(vec).gather(vec)
        return np.moveaxis(columns, 0, -1)

    def node_shape(self) -> tuple[int, ...]:
        vec = self.create_vec()
        shape = self.layout(vec).shape
        vec.destroy()
        return shape

    @exclusive()
    def destroy(self) -> None:
        self._check_idle()
        self._owner.destroy()
        self.dm = None
