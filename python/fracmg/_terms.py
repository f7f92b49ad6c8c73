"""The forms in which f and the terms of the equation may be given: functions, groups, arrays and files."""

import ctypes
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arrays import as_numbers, as_path, as_real, check_replicated, unmask
from ._functions import make_callback
from ._library import Handle, InputError, PETSc, wrap
from ._problem import AT_CELLS, AT_CORNERS, AT_NODES, Problem, Values

_UNIT_BY_DEFAULT = ("diffusion", "diffusion_tensor", "robin", "domain")


class Cellwise(NamedTuple):
    """Marks an array as the cells' values, where the nodes' have the same shape."""

    array: NDArray[Any]


def is_array(values: Any, name: str) -> bool:
    if values is None or callable(values) or isinstance(values, Mapping | PETSc.Vec) or as_path(values):
        return False
    return isinstance(values, Cellwise) or as_numbers(unmask(values), name).ndim > 0


def group_name(group: Any, name: str) -> str:
    if not isinstance(group, str | int | np.integer):
        raise InputError(f"{name}: a group is given by its name or its number, not as {group!r}")
    return str(group)


def by_group(problem: Problem, pieces: Mapping[Any, Any], name: str) -> Any:
    """One function for a number or a function in each group. The key None stands for the rest."""
    named = {group_name(group, name): piece for group, piece in pieces.items() if group is not None}
    find, dim = problem.group_finder(list(named)), problem.sizes()[0]
    tensor = name == "diffusion_tensor"
    width = dim * dim if tensor else 1
    listed = [pieces.get(None, np.eye(dim) if tensor else float(name in _UNIT_BY_DEFAULT)), *named.values()]

    def entries(values: Any, count: tuple[int, ...]) -> NDArray[Any]:
        columns = [as_numbers(entry, name) for entry in (_flatten(values, dim, name) if tensor else [values])]
        if any(column.shape not in ((), count) for column in columns):
            raise InputError(f"{name} must give a number in each group, or one for each point")
        return np.array([column if column.shape == count else np.full(count, column) for column in columns])

    varies = np.array([callable(piece) for piece in listed])
    constants = np.array([np.zeros(width) if callable(piece) else entries(piece, ()) for piece in listed]).T

    def evaluate(*x: Any) -> Any:
        choice = find(len(x[0])) + 1 if named else np.zeros(len(x[0]), int)
        result, points = constants[:, choice], np.flatnonzero(varies[choice])
        points = points[np.argsort(choice[points], kind="stable")]
        for inside in np.split(points, np.flatnonzero(np.diff(choice[points])) + 1) if len(points) else ():
            values = entries(listed[choice[inside[0]]](*(each[inside] for each in x)), inside.shape)
            result = result.astype(np.result_type(result, values), copy=False)
            result[:, inside] = values
        return result.reshape(dim, dim, -1) if tensor else result[0]

    return evaluate


def _flatten(tensor: Any, dim: int, name: str) -> list[Any]:
    """The entries of a tensor, row by row. One number stands for a multiple of the identity."""
    if not np.iterable(tensor):
        return list(np.eye(dim).ravel() * as_real(tensor, name))
    if len(tensor) != dim or not all(np.iterable(row) and len(row) == dim for row in tensor):  # type: ignore[arg-type]
        raise InputError(f"{name} must have {dim} rows of {dim} entries")
    return [entry for row in tensor for entry in row]


def array_entries(tensor: Any, dim: int, name: str) -> list[Any] | None:
    """A tensor's entries if any is an array, whose own axes come after the tensor's or before them."""
    if not np.iterable(tensor) or isinstance(tensor, Mapping | str):
        return None
    if isinstance(tensor, np.ndarray) and tensor.shape[:2] != (dim, dim) and tensor.shape[-2:] == (dim, dim):
        tensor = np.moveaxis(tensor, (-2, -1), (0, 1))
    rows: list[Any] = list(tensor)
    if not any(is_array(entry, name) for row in rows if np.iterable(row) for entry in row):
        return None
    return _flatten(rows, dim, name)


def wrong_shape(name: str, shape: tuple[int, ...], nodes: Any, corners: Any, cells: Any) -> InputError:
    tensor = name == "diffusion" and any(axes in ((2, 2), (3, 3)) for axes in (shape[:2], shape[-2:]))
    return InputError(
        f"{name} has shape {shape}, but the nodes have shape {nodes}, "
        + (f"the corners {corners}, " if corners not in (None, nodes) else "")
        + f"and the cells {cells}"
        + ("; diffusion_tensor takes a tensor" if tensor else "")
    )


def from_arrays(problem: Problem, entries: list[Any], name: str) -> Values:
    """From one array, or from the entries of a tensor, of which some may be numbers."""
    marked = any(isinstance(entry, Cellwise) for entry in entries)
    given = (entry.array if isinstance(entry, Cellwise) else entry for entry in entries)
    arrays = [as_real(unmask(each) if name == "domain" else problem.with_gaps(each), name) for each in given]
    check_replicated(problem.comm, name, *arrays)
    with problem.vec(0, name) as vec:
        layout = problem.layout(vec)
    shapes, cells = {array.shape for array in arrays} - {()}, problem.cell_shape()
    where = AT_CELLS if marked or shapes == {cells} != {layout.shape} else AT_NODES if shapes == {layout.shape} else AT_CORNERS
    if where != AT_NODES and shapes != {cells if where == AT_CELLS else problem.corner_shape()}:
        raise wrong_shape(name, next(iter(shapes - {layout.shape})), layout.shape, problem.corner_shape(), cells)
    if where != AT_NODES:
        whole = np.stack([np.broadcast_to(array, next(iter(shapes))).ravel(order="F") for array in arrays], axis=-1)
        own = np.array_split(whole, problem.comm.size)[problem.comm.rank]
    else:
        own = np.stack([layout.own(array, name) for array in arrays], axis=-1)
    return Values(PETSc.Vec().createWithArray(own.ravel(), size=(own.size, None), comm=problem.comm), where)


def from_file(problem: Problem, path: bytes, name: str, *, tensor: bool = False) -> Values:
    where, handle = ctypes.c_int(), Handle()
    problem.call("FracMGLoadValues", path, ctypes.byref(where), ctypes.byref(handle), argument=name)
    vec = wrap(handle, owned=True)
    if vec.getBlockSize() > 1 and not tensor:
        raise InputError(f"{name}: the file holds tensors, which only diffusion_tensor takes")
    return Values(vec, where.value)


def set_term(problem: Problem, term: str, given: Any) -> None:
    """Sets a term from any of its forms, or restores its default with None."""
    tensor = term == "diffusion_tensor"
    if path := as_path(given):
        given = from_file(problem, path, term, tensor=tensor)
    elif isinstance(given, PETSc.Vec):
        given = Values(given, AT_NODES)
    elif tensor and problem.dm is not None and (entries := array_entries(given, problem.dm.getCoordinateDim(), term)):
        given = from_arrays(problem, entries, term)
    elif not tensor and is_array(given, term):
        given = from_arrays(problem, [given], term)
    elif given is not None:
        function = by_group(problem, given, term) if isinstance(given, Mapping) else given
        given = make_callback(function, term, problem.comm, tensor=tensor)
    problem.set_term(term, given)


@contextmanager
def temporary_term(problem: Problem, term: str, given: Any) -> Iterator[None]:
    """Sets f or u0 for the duration of a block."""
    set_term(problem, term, given)
    try:
        yield
    finally:
        problem.set_term(term, None)


def is_off_nodes(problem: Problem, values: Any, name: str) -> bool:
    """Whether an array is to be taken as the cells' values, or the corners'."""
    if isinstance(values, Cellwise):
        return True
    if problem.dm is None or not is_array(values, name):
        return False
    return np.shape(values) != problem.node_shape() and np.shape(values) in (problem.cell_shape(), problem.corner_shape())
