"""`solve`: a problem on a box in one call, with arrays on a uniform grid."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, as_comm, as_int, as_numbers, as_real, check_replicated, unmask
from ._library import InputError, PETSc
from ._operator import FractionalOperator
from ._settings import HALF, as_power, as_sides
from ._terms import Cellwise, array_entries, is_array, wrong_shape
from ._threads import exclusive

_FIELDS = ("diffusion", "reaction", "robin", "flux", "boundary_value", "domain")
# Differences between the ends of a periodic direction, relative to an array's largest value: the most that is accepted as a
# repeated value, and the most that is rounding error. Above the second, a coefficient is taken to jump there.
_REPEATS, _ROUNDING = 1e-5, 1e-14
_ON_A_NODE = 1e-9  # of a cell: a point this near to a node is that node, but for rounding


class Box:
    """A uniform grid whose arrays include the boundary. A DMDA leaves out the last layer of a periodic direction."""

    def __init__(self, shape: tuple[int, ...], lower: Any, upper: Any, bc: Any, settings: dict[str, Any]) -> None:
        dim, sides = len(shape), as_sides(bc)
        if len(sides) not in (1, 2 * dim):
            raise InputError(f"bc needs one condition, or one for each of the {2 * dim} sides")
        if any(np.shape(corner) not in ((), (dim,)) for corner in (lower, upper)):
            raise InputError(f"lower and upper must each be a number, or {dim} of them")
        self.shape = shape
        self.lower, self.upper = np.broadcast_to(as_real(lower, "lower"), dim), np.broadcast_to(as_real(upper, "upper"), dim)
        if not np.all(np.isfinite(self.upper - self.lower) & (self.lower < self.upper)):
            raise InputError(f"upper ({upper}) must be finite and lie above lower ({lower})")
        self.periodic = [sides[2 * d % len(sides)] == "periodic" for d in range(dim)]
        self.bc, self.settings = bc, settings
        order, layers = (as_int(settings.get(name) or least, name) for name, least in (("order", 1), ("layers", 0)))
        self.nodes = tuple(
            order * (n - 1 + (0 if periodic else 2 * layers)) + 1 for n, periodic in zip(shape, self.periodic, strict=True)
        )

    def create_operator(self, s: float, comm: Any) -> FractionalOperator:
        check_replicated(comm, "The box or s", np.array([*self.shape, *self.nodes, *self.lower, *self.upper, as_power(s)], float))
        settings, dim = dict(self.settings), len(self.shape)
        for name in filter(settings.__contains__, (*_FIELDS, "potential")):
            settings[name] = self.convert(settings[name], name)
        if entries := array_entries(settings.get("diffusion_tensor"), dim, "diffusion_tensor"):
            entries = [self.convert(entry, "diffusion_tensor") for entry in entries]
            settings["diffusion_tensor"] = [entries[row * dim : (row + 1) * dim] for row in range(dim)]
        da = self._create_dmda(comm)
        try:
            return FractionalOperator.from_dm(da, s, bc=self.bc, **settings)
        finally:
            da.destroy()

    def _create_dmda(self, comm: Any) -> Any:
        sizes = [n - periodic for n, periodic in zip(self.shape, self.periodic, strict=True)]
        if any(periodic and n < 2 for n, periodic in zip(sizes, self.periodic, strict=True)):
            raise InputError("A direction that bc makes periodic needs two cells or more")
        if max(sizes) < comm.size:  # too small to distribute, and every rank has all the data
            comm = PETSc.COMM_SELF
        ranks = None if min(sizes) >= comm.size else [comm.size if d == np.argmax(sizes) else 1 for d in range(len(sizes))]
        boundary = ["periodic" if periodic else "none" for periodic in self.periodic]
        da = PETSc.DMDA().create(sizes=sizes, proc_sizes=ranks, boundary_type=boundary, stencil_width=0, comm=comm)
        self._set_coordinates(da)
        return da

    def _set_coordinates(self, da: Any) -> None:
        """DMDA.setUniformCoordinates would set up a second DMDA, which takes longer than assembling the Laplacian."""
        widths = (self.upper - self.lower) / (np.array(self.shape) - 1)
        axes = [low + h * np.arange(*owned) for low, h, owned in zip(self.lower, widths, da.getRanges(), strict=True)]
        points = np.stack(np.meshgrid(*axes[::-1], indexing="ij", copy=False)[::-1], axis=-1)
        coordinates = PETSc.Vec().createWithArray(points.ravel(), size=(points.size, None), comm=da.comm)
        da.setCoordinates(coordinates)
        coordinates.destroy()

    def _mismatched_period(self, array: NDArray[Any], tolerance: float) -> int | None:
        """A periodic direction at whose ends the values differ, if there is one."""
        largest = np.abs(array[np.isfinite(array)]).max(initial=0)
        gaps = {d: np.abs(array.take(0, d) - array.take(-1, d)) for d in np.flatnonzero(self.periodic)}
        return next((int(d) for d, gap in gaps.items() if np.any(gap > tolerance * largest)), None)

    def convert(self, values: Any, name: str) -> Any:
        """An array of the nodes', the corners' or the cells' values, as the DMDA has them. Anything else stays as it is."""
        if not is_array(values, name):
            return values
        masked = self.settings.get("domain") is not None
        array, cells = as_numbers(unmask(values) if masked else values, name), tuple(n - 1 for n in self.shape)
        if array.shape == cells:
            return Cellwise(array)
        if array.shape not in (self.shape, self.nodes):
            raise wrong_shape(name, array.shape, self.nodes, self.shape, cells)
        if (
            name in _FIELDS
            and name != "domain"
            and array.shape == self.shape
            and self._mismatched_period(array, _ROUNDING) is not None
        ):
            return self.interpolant(as_real(array, name))
        if name != "domain" and (d := self._mismatched_period(array, _REPEATS)) is not None:
            raise InputError(f"{name} must repeat its first values at the end of the periodic direction {'xyz'[d]}")
        return array[tuple(slice(-1 if periodic else None) for periodic in self.periodic)]

    def extend(self, array: NDArray[Any]) -> NDArray[Any]:
        return np.pad(array, [(0, int(periodic)) for periodic in self.periodic], mode="wrap")

    def interpolant(self, array: Array) -> Any:
        """The multilinear function with these nodal values. Unlike a DMDA's, it can jump where a period ends."""
        padded = np.pad(np.ascontiguousarray(array), (0, 1), mode="edge")  # every node is then the lowest corner of a cell

        def evaluate(*x: Array) -> Any:
            lowest: Any = 0
            fractions = []
            for along, low, high, n in zip(x, self.lower, self.upper, self.shape, strict=True):
                position = (along - low) / (high - low) * (n - 1)
                nearest = position.round()
                position = np.where(np.abs(position - nearest) < _ON_A_NODE, nearest, position)
                cell = np.clip(position.astype(int), 0, n - 1)
                lowest = lowest * (n + 1) + cell
                fractions.append(position - cell)
            corners = itertools.product((0, 1), repeat=len(x))
            values = [padded.take(lowest + np.ravel_multi_index(corner, padded.shape)) for corner in corners]
            for fraction in reversed(fractions):  # this form keeps a constant exact, and so a mask's zeros
                values = [low + fraction * (high - low) for low, high in zip(values[::2], values[1::2], strict=True)]
            return values[0]

        return evaluate


def shape_of(f: Any, cells: int | Sequence[int] | None) -> tuple[int, ...]:
    if cells is None:
        if not is_array(f, "f"):
            raise InputError(
                "When f is a number or a function, give cells, such as cells=(64, 64); fracmg.approximate chooses them"
            )
        shape = tuple(np.shape(f))
        given = f"f of shape {shape}"
    else:
        counts = np.atleast_1d(cells)
        if counts.dtype.kind not in "iu" or counts.ndim != 1:
            raise InputError(f"cells must be whole numbers, not {cells!r}")
        shape = tuple(int(n) + 1 for n in counts)
        given = f"cells={cells}"
    if not 1 <= len(shape) <= 3 or min(shape) < 2:
        raise InputError(f"{given}: a box has 1 to 3 dimensions, and 2 or more nodes in each")
    if 8 * np.prod(shape, dtype=float) > np.iinfo(PETSc.IntType).max:
        raise InputError(f"{given}: the box is too large, and overflows PETSc's indices")
    return shape


@exclusive()
def solve(
    f: Any,
    s: float = HALF,
    *,
    cells: int | Sequence[int] | None = None,
    lower: float | Sequence[float] = 0.0,
    upper: float | Sequence[float] = 1.0,
    bc: str | Sequence[str] = "dirichlet",
    comm: Any = None,
    **settings: Any,
) -> NDArray[Any]:
    """Solves (L^s + V) u = f on a box, where L^s is the spectral power of L = -div(a grad) + c.

    Nodal arrays include the boundary, both ends of a periodic direction too, and are indexed [x, y, z]. Under mpiexec every
    rank passes the same arguments and gets the whole of u.

    Args:
        f: Values per node or per cell, a file of them, a number, or a function of the coordinate arrays. It may be complex.
        s: The power, above 0. ``powers`` and ``weights`` give a sum of powers instead.
        cells: The cells in each direction, unless f holds values at their corners.
        lower, upper: The corners of the box.
        bc: "dirichlet", "neumann", "robin" or "periodic": one, or one per side (x low, x high, y low, ...).
        comm: The ranks that share the work; PETSc.COMM_WORLD by default.
        settings: ``diffusion``, ``reaction``, ``potential``, ``robin``, ``flux``, ``boundary_value`` and ``domain``, each
            given as f is; ``diffusion_tensor``; ``domain_bc``; ``order`` and ``layers``, which add nodes between the
            cells' corners; and the settings of `FractionalOperator`, such as ``rtol``.

    Returns:
        The nodal values of u.

    Raises:
        InputError: The problem is malformed.
        ConvergenceError: The solve failed.
    """
    box = Box(shape_of(f, cells), lower, upper, bc, settings)
    with box.create_operator(s, as_comm(comm)) as operator:
        return box.extend(operator.solve(box.convert(f, "f")))
