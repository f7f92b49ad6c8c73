"""Samples of random fields, and evolution in time."""

import secrets
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from ctypes import c_int64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, as_int, as_numbers, as_path, as_real, check_replicated, extremes
from ._library import InputError, Int, PETSc, handles
from ._maps import join, without_boundary_data
from ._problem import Problem
from ._terms import is_off_nodes, temporary_term


def sample(problem: Problem, count: Any, seed: Any) -> Array:
    """Without a seed, the ranks agree on a random one of 52 bits, since they exchange it as a float."""
    n = 1 if count is None else as_int(count, "count")
    key = int(extremes(problem.comm, secrets.randbits(52))[0]) if seed is None else as_int(seed, "seed")
    if not 0 <= n <= np.iinfo(PETSc.IntType).max:
        raise InputError(f"count={n}: the number of samples is negative, or too large")
    if not 0 <= key < 2**64:
        raise InputError(f"seed={key}: a seed is a whole number from 0 to 2**64 - 1")
    check_replicated(problem.comm, "count or seed", np.array([n, key], np.uint64))
    with problem.vec(0, "u") as u:
        layout = problem.layout(u)
        samples = np.empty((n, *layout.shape))
        for number in range(n):
            problem.call("FracMGSample", c_int64(key), Int(number), u)
            samples[number] = layout.gather(u)
    return samples[0] if count is None else np.moveaxis(samples, 0, -1)


def _is_nodal_array(problem: Problem, given: Any, name: str) -> bool:
    other = given is None or callable(given) or isinstance(given, Mapping | PETSc.Vec) or as_path(given)
    return not other and not is_off_nodes(problem, given, name)


@contextmanager
def _as_input(problem: Problem, given: Any, name: str) -> Iterator[Any]:
    """Nodal values as a Vec. Anything else is set as the term of that name during the block, and gives None."""
    if given is None:
        yield None
    elif isinstance(given, PETSc.Vec) or _is_nodal_array(problem, given, name):
        with problem.vec(given, name) as vec:
            yield vec
    elif problem.dm is None:
        raise InputError(f"{name} must be nodal values, since anything else needs a DM in place of K and M")
    else:
        with temporary_term(problem, name, given):
            yield None


def _evolve_into(problem: Problem, u0: Any, f: Any, times: Array, results: list[Any]) -> None:
    with _as_input(problem, u0, "u0") as initial, _as_input(problem, f, "f") as source:
        problem.call("FracMGEvolve", initial, source, Int(len(times)), times, handles(results))


def _evolve_real(problem: Problem, u0: Any, f: Any, times: Array) -> Array:
    with ExitStack() as stack:
        results = [stack.enter_context(problem.vec(0, "u")) for _ in times]
        _evolve_into(problem, u0, f, times, results)
        return problem.gather_columns(results)


def _evolve_column(problem: Problem, given: list[Any], times: Array) -> NDArray[Any]:
    """Only nodal arrays can be complex."""
    imaginary = [each.imag if isinstance(each, np.ndarray) and np.iscomplexobj(each) else None for each in given]
    u0, f = (each if part is None else each.real for each, part in zip(given, imaginary, strict=True))
    real = _evolve_real(problem, u0, f, times)
    if all(part is None for part in imaginary):
        return real
    with without_boundary_data(problem):
        return join(real, _evolve_real(problem, imaginary[0], imaginary[1], times))


def _evolve_arrays(problem: Problem, inputs: dict[str, Any], times: Array) -> NDArray[Any]:
    """Either input may have columns, which come before the times in the result."""
    nodes, columns = problem.node_shape(), {}
    for name, given in inputs.items():
        if _is_nodal_array(problem, given, name):
            inputs[name] = array = as_numbers(problem.with_gaps(given), name)
            check_replicated(problem.comm, name, array)  # the ranks must take the same path
            if array.shape[:-1] == nodes:
                columns[name] = array.shape[-1]
    if not columns:
        return _evolve_column(problem, list(inputs.values()), times)
    if len(counts := set(columns.values())) > 1:
        raise InputError(f"u0 has {columns['u0']} columns, but f has {columns['f']}")
    picks = ([each[..., j] if name in columns else each for name, each in inputs.items()] for j in range(counts.pop()))
    results = [_evolve_column(problem, given, times) for given in picks]
    return np.stack(results, axis=-2) if results else np.empty((*nodes, 0, len(times)))


def evolve(problem: Problem, u0: Any, t: Any, f: Any) -> Any:
    given = as_real(t, "t")
    if given.ndim > 1:
        raise InputError(f"t must be a time or a list of times, but has shape {given.shape}")
    times = np.ascontiguousarray(given.ravel())
    check_replicated(problem.comm, "t", times)
    if not isinstance(u0, PETSc.Vec):
        result = _evolve_arrays(problem, {"u0": u0, "f": f}, times)
        return result if given.ndim else result[..., 0]
    results = [problem.create_vec() for _ in times]
    _evolve_into(problem, u0, f, times, results)
    return results if given.ndim else results[0]
