"""`approximate`: adaptive refinement to a tolerance, whose result is a function of position."""

import ctypes
import os
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Array, as_comm, as_float, as_int, as_real, check_replicated
from ._box import Box, shape_of
from ._interpolant import Interpolant
from ._library import Handle, InputError, Int, PETSc, Real, wrap
from ._operator import FractionalOperator
from ._settings import HALF
from ._terms import is_array, set_term
from ._threads import exclusive, guarded

_StepMonitor = ctypes.CFUNCTYPE(ctypes.c_int, Int, Int, Int, Real, Handle)
_COARSE_CELLS = 4
_CHOSEN = ("rtol", "axis", "axis_cells", "axis_height", "spectrum")  # settings that follow from the tolerance


class Step(NamedTuple):
    """One step of adaptive refinement: its number, the elements' order, the count of nodes, and the estimated error."""

    number: int
    order: int
    nodes: int
    estimate: float

    def __str__(self) -> str:
        return f"step {self.number}: {self.nodes} nodes of order {self.order}, error estimate {self.estimate:.1e}"


class Approximation(Interpolant):
    """The result of `approximate`. ``u(x, y)`` takes numbers or arrays, and gives NaN outside Ω.

    Attributes:
        estimate: Its estimated relative L2 error.
        points, values: The nodes, with the shape (nodes, dim), and u at each.
        order: The polynomial degree of its elements.
        steps: The refinement steps that led to it.
    """

    def __init__(self, operator: FractionalOperator, vec: Any, steps: list[Step]) -> None:
        problem = operator._problem
        super().__init__(problem, vec)
        self._operator, self._vec = operator, vec
        self.steps, self.estimate, self.order = steps, steps[-1].estimate, steps[-1].order
        self.points: Array = problem.points()
        self.values: Array = problem.layout(vec).gather(vec).ravel()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes u on its final mesh, in any format of `FractionalOperator.save`."""
        self._operator.save(path, self._vec)

    def __repr__(self) -> str:
        return f"<Approximation of order {self.order} on {len(self.values)} nodes, with an error of about {self.estimate:.1e}>"


def _refine(operator: FractionalOperator, f: Any, tolerance: float, max_nodes: int, monitor: Any) -> Approximation:
    problem, handle = operator._problem, Handle()
    steps: list[Step] = []

    def note(number: int, order: int, nodes: int, estimate: float, _context: Any) -> None:
        steps.append(Step(number, order, nodes, estimate))
        if callable(monitor):
            monitor(steps[-1])
        elif monitor and problem.comm.rank == 0:
            print(steps[-1], flush=True)

    set_term(problem, "f", f)
    callback = _StepMonitor(guarded(note, interruptible=True))
    limit = Int(min(max_nodes, np.iinfo(PETSc.IntType).max))
    problem.call("FracMGApproximate", Real(tolerance), limit, callback, None, ctypes.byref(handle), None)
    if not isinstance(problem.dm, PETSc.DMDA):
        problem.adopt_order()
    return Approximation(operator, wrap(handle, owned=True), steps)


def _coarse_cells(f: Any, lower: Any, upper: Any) -> Any:
    """The cells of the first grid, or None if the shape of f gives them."""
    dim = max(np.size(as_real(lower, "lower")), np.size(as_real(upper, "upper")))
    return None if is_array(f, "f") else (_COARSE_CELLS,) * (dim if np.ndim(lower) or np.ndim(upper) else 2)


@exclusive()
def approximate(
    f: Any,
    s: float = HALF,
    tolerance: float = 1e-4,
    *,
    cells: int | Sequence[int] | None = None,
    lower: float | Sequence[float] | None = None,
    upper: float | Sequence[float] | None = None,
    mesh: Any = None,
    bc: Any = "dirichlet",
    max_nodes: int = 1_000_000,
    monitor: bool | Callable[[Step], object] = False,
    comm: Any = None,
    **settings: Any,
) -> Approximation:
    """Solves (L^s + V) u = f on a box or a mesh, and refines until u's estimated relative L2 error is below a tolerance.

    Under mpiexec every rank passes the same arguments and gets the whole of u.

    Args:
        f: Real, in any form that `solve` or `FractionalOperator.from_mesh` takes. Arrays belong to the first grid or mesh.
        s: The power, above 0. ``powers`` and ``weights`` give a sum of powers instead.
        tolerance: From 1e-9 up to 1.
        cells, lower, upper: The first grid of a box; by default 4 cells a side on the unit square.
        mesh: In place of a box, as `FractionalOperator.from_mesh` takes it.
        bc, comm, settings: As for `solve` or `FractionalOperator.from_mesh`. Without ``order`` it chooses one.
        max_nodes: The limit on the number of nodes.
        monitor: True to print each step, or a function that every rank calls with each `Step`.

    Raises:
        InputError: The problem is malformed.
        ConvergenceError: The tolerance needs more nodes. The message has the estimate that it reached.
    """
    comm, tolerance, max_nodes = as_comm(comm), as_float(tolerance, "tolerance"), as_int(max_nodes, "max_nodes")
    check_replicated(comm, "The tolerance or max_nodes", np.array([tolerance, max_nodes], float))
    if max_nodes < 1:
        raise InputError(f"max_nodes must be positive, not {max_nodes}")
    if f is None:
        raise InputError("f must be a number, a function or an array, not None")
    if overruled := [name for name in _CHOSEN if settings.get(name) is not None]:
        raise InputError(f"approximate chooses {overruled[0]} from the tolerance")
    if mesh is not None:
        if any(each is not None for each in (cells, lower, upper)):
            raise InputError("mesh takes the place of cells, lower and upper; refine gives it more cells")
        return _refine(FractionalOperator.from_mesh(mesh, s, bc=bc, comm=comm, **settings), f, tolerance, max_nodes, monitor)
    lower, upper = 0.0 if lower is None else lower, 1.0 if upper is None else upper
    box = Box(shape_of(f, _coarse_cells(f, lower, upper) if cells is None else cells), lower, upper, bc, settings)
    return _refine(box.create_operator(s, comm), box.convert(f, "f"), tolerance, max_nodes, monitor)
