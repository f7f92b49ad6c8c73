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
    rest = pieces.get(None, np.eye(dim) if tensor else float(name in _UNIT_BY_DEFAULT))

    def evaluate(*x: Any) -> Any:
        choice = find(len(x[0])) if named else np.full(len(x[0]), -1)
        result: NDArray[Any] = np.zeros((dim * dim if tensor else 1, len(choice)))
        for number, piece in enumerate((rest, *named.values()), -1):
            if not (inside := choice == number).any():
                continue
            values = piece(*(each[inside] for each in x)) if callable(piece) else piece
            for row, entry in enumerate(_flatten(values, dim, name) if tensor else [values]):
                column = as_numbers(entry, name)
                if column.shape not in ((), (np.count_nonzero(inside),)):
                    raise InputError(f"{name} must give a number in each group, or one for each point")
                result = result.astype(np.result_type(result, column), copy=False)
                result[row, inside] = column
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


def describe_shapes(nodes: Any, corners: Any, cells: Any) -> str:
    return (
        f"the nodes have shape {nodes}, "
        + (f"the corners {corners}, " if corners not in (None, nodes) else "")
        + f"and the cells {cells}"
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
        wrong = next(iter(shapes - {layout.shape}))
        raise InputError(f"{name} has shape {wrong}, but {describe_shapes(layout.shape, problem.corner_shape(), cells)}")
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
