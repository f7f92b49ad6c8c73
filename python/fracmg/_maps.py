"""The library maps one real Vec to another. This extends such maps to arrays, columns, complex data and ``out=``."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, as_numbers, check_replicated, extremes
from ._functions import Function, Parts, make_callback
from ._library import InputError, PETSc
from ._problem import BOUNDARY_DATA, Problem, Values
from ._terms import Cellwise, from_arrays

# Relative to the modulus, a real or imaginary part this small is rounding error, as after an FFT. Such noise never has the zero
# mean that a singular operator requires, so if it is rejected it is replaced by 0.
_NOISE = 1e-14


def _is_noise(part: float, whole: float) -> bool:
    return bool(np.isfinite(whole)) and 0 < part <= _NOISE * whole


def join(real: Array, imag: Array) -> NDArray[np.complex128]:
    result = real.astype(np.complex128)
    result.imag = imag
    return result


def _check_out(out: Any, shape: tuple[int, ...], nodes: tuple[int, ...], dtype: Any) -> None:
    """Checks that `out` can hold the result. As in NumPy, it may have a lower precision."""
    if isinstance(out, PETSc.Vec):
        if shape != nodes or dtype != np.float64:
            raise InputError(f"out is a Vec, which holds one real column, but the result is {np.dtype(dtype)} of shape {shape}")
        if not out.handle or out.getSize() != np.prod(nodes):
            raise InputError(f"out must have a value for each of the {np.prod(nodes)} nodes")
    elif isinstance(out, np.ndarray):
        if out.shape != shape:
            raise InputError(f"out has shape {out.shape}, but the result has shape {shape}")
        if out.dtype.kind not in "fc" or not np.can_cast(dtype, out.dtype, "same_kind"):
            raise InputError(f"out holds {out.dtype}, but the result is {np.dtype(dtype)}")
        if not out.flags.writeable:
            raise InputError("out is read-only")
    elif out is not None:
        raise TypeError(f"out must be a NumPy array or a PETSc Vec, not {type(out).__name__}")


def _write_out(result: NDArray[Any], out: Any) -> Any:
    if out is None:
        return result
    out[...] = result
    return out


@contextmanager
def without_boundary_data(problem: Problem) -> Iterator[None]:
    """Removes the boundary values and fluxes during a block. They are real, so the imaginary part of a problem has none."""
    saved = {term: given for term in BOUNDARY_DATA if (given := problem.terms.get(term)) is not None}
    for term in saved:
        problem.set_term(term, None)
    try:
        yield
    finally:
        for term, given in saved.items():
            problem.set_term(term, given)


def _transform_column(problem: Problem, function: str, values: Any, name: str) -> Array:
    with problem.vec(values, name) as vec:
        problem.call(function, vec, vec)
        return problem.layout(vec).gather(vec)


def _transform_part(
    problem: Problem, function: str, array: Any, part: str, name: str, shape: tuple[int, ...], columns: bool
) -> Array:
    result = np.empty(shape)
    for column in np.ndindex(shape[-1:] if columns else ()):
        index: tuple[Any, ...] = (..., *column)
        values = getattr(array[index], part)
        try:
            result[index] = _transform_column(problem, function, values, name)
        except InputError:
            if not _is_noise(np.abs(values).max(initial=0), np.abs(array[index]).max(initial=0)):
                raise
            result[index] = _transform_column(problem, function, np.zeros_like(values), name)
    return result


def _transform_vec(problem: Problem, function: str, vec: Any, name: str, out: Any) -> Any:
    if isinstance(out, PETSc.Vec):
        problem.call(function, vec, out)
        return out
    if not vec.handle:
        raise InputError(f"{name} is a Vec that has not been created, or has been destroyed")
    result = vec.duplicate()
    problem.call(function, vec, result)
    if out is None:
        return result
    out[...] = problem.layout(result).gather(result)
    result.destroy()
    return out


def transform(problem: Problem, function: str, values: Any, name: str, out: Any) -> Any:
    """Runs a C function from Vec to Vec on the values. An array `out` is written only once all is done, so it may overlap them."""
    nodes = problem.node_shape()
    if isinstance(values, PETSc.Vec):
        _check_out(out, nodes, nodes, np.float64)
        return _transform_vec(problem, function, values, name, out)
    array = as_numbers(problem.with_gaps(values), name)
    check_replicated(problem.comm, name, array)  # the ranks must take the same path
    columns = array.shape[:-1] == nodes
    shape = array.shape if columns else nodes
    _check_out(out, shape, nodes, array.dtype)
    if isinstance(out, PETSc.Vec):
        with problem.vec(array, name) as vec:
            return _transform_vec(problem, function, vec, name, out)
    real = _transform_part(problem, function, array, "real", name, shape, columns)
    if not np.iscomplexobj(array):
        return _write_out(real, out)
    with without_boundary_data(problem):
        return _write_out(join(real, _transform_part(problem, function, array, "imag", name, shape, columns)), out)


def solve_function(problem: Problem, f: Callable[..., Any], out: Any) -> Any:
    """Solves for the real part of f, and then for the imaginary part if any rank has met a complex value."""
    comm, nodes, parts = problem.comm, problem.node_shape(), Parts(f, "f")
    if problem.dm is None:
        raise InputError("f is a function of position, which needs a DM in place of K and M")
    _check_out(out, nodes, nodes, np.float64)

    def solve(function: Function, u: Any) -> None:
        callback = make_callback(function, "f", comm)
        problem.call("FracMGSolveFunction", callback, None, "f", u)
        problem.callbacks["last f"] = callback  # the energy error calls it again

    def solve_part(part: str, u: Any) -> None:
        try:
            solve(parts.part(part), u)
        except InputError:
            if not _is_noise(*(extremes(comm, parts.largest[each])[1] for each in (part, "whole"))):
                raise
            solve(0, u)

    with problem.vec(0, "u") as u:
        layout = problem.layout(u)
        solve_part("real", u)
        if not extremes(comm, parts.seen_complex)[1]:
            return _copy(u, out) if isinstance(out, PETSc.Vec) else _write_out(layout.gather(u), out)
        _check_out(out, nodes, nodes, np.complex128)
        real = layout.gather(u)
        with without_boundary_data(problem):
            solve_part("imag", u)
        return _write_out(join(real, layout.gather(u)), out)


def solve_values(problem: Problem, f: Values, out: Any) -> Any:
    """For real values at the nodes, the cells or the corners. The result is an array, unless `out` is a Vec."""
    nodes = problem.node_shape()
    _check_out(out, nodes, nodes, np.float64)
    with problem.vec(0, "u") as u:
        problem.set_term("f", f)
        f.vec.destroy()
        try:
            problem.call("FracMGSolve", None, u)
        finally:
            problem.set_term("f", None)
        return _copy(u, out) if isinstance(out, PETSc.Vec) else _write_out(problem.layout(u).gather(u), out)


def solve_off_nodes(problem: Problem, f: Any, out: Any) -> Any:
    array = as_numbers(problem.with_gaps(f.array if isinstance(f, Cellwise) else f), "f")
    check_replicated(problem.comm, "f", np.array([array.itemsize]))  # the ranks must take the same path

    def solve(part: Array, result: Any) -> Any:
        return solve_values(problem, from_arrays(problem, [Cellwise(part) if isinstance(f, Cellwise) else part], "f"), result)

    if not np.iscomplexobj(array):
        return solve(array, out)
    _check_out(out, problem.node_shape(), problem.node_shape(), np.complex128)
    real = solve(array.real, None)
    with without_boundary_data(problem):
        return _write_out(join(real, solve(array.imag, None)), out)


def _copy(vec: Any, out: Any) -> Any:
    if extremes(vec.comm, out.getLocalSize() != vec.getLocalSize())[1]:
        raise InputError("out must be split among the ranks as the nodes are")
    out.setArray(vec.array_r)
    return out
