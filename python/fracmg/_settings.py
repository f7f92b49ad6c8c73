"""Passes the arguments of an operator's constructors to the library."""

import ctypes
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._arrays import Layout, as_choice, as_float, as_indices, as_int, as_real, check_replicated, to_mat
from ._library import InputError, Int, PETSc, Real, handles
from ._messages import advise_keyword
from ._problem import TERMS, Problem
from ._terms import group_name

# Each in the order of its C enumeration.
_AXES = ("fitted", "graded", "modified", "uniform")
_SIDES = ("dirichlet", "neumann", "robin", "periodic")

_SETTINGS = (
    "powers",
    "weights",
    "potential",
    "spectrum",
    "axis",
    "rtol",
    "axis_cells",
    "axis_height",
    "assembled",
    "prefix",
    "remove_mean",
    "order",
    "layers",
)
_TOO_MANY_CELLS = 2**30  # the library rejects it, and it fits in a PetscInt


class _Default(float):
    """Tells a default from the same number given as an argument."""


HALF = _Default(0.5)


def as_sides(bc: Any) -> list[str]:
    sides = bc.split(",") if isinstance(bc, str) else list(bc) if np.iterable(bc) else [bc]
    return [_SIDES[as_choice(side, "bc", _SIDES)] for side in sides]


def _create_fixed(fixed: Any, K: Any) -> Any:
    """From row numbers, which may count from the end, or from a flag for each row."""
    size = K.getSize()[0]
    if isinstance(fixed, PETSc.IS):
        return fixed.duplicate()
    array = np.asarray(sorted(fixed) if isinstance(fixed, set | frozenset) else fixed)
    if array.dtype == bool and array.shape != (size,):
        raise InputError(f"fixed has shape {array.shape}, but K has {size} rows")
    rows = as_indices(np.flatnonzero(array) if array.dtype == bool else array, "fixed").ravel()
    return PETSc.IS().createGeneral(np.where((rows < 0) & (rows >= -size), rows + size, rows).astype(PETSc.IntType), comm=K.comm)


def _create_null_vectors(vectors: Any, K: Any) -> list[Any]:
    """From the columns of an array, from Vecs, or from PETSc's own null space."""
    if isinstance(vectors, PETSc.NullSpace):  # we find the constants anyway
        vectors = vectors.getVecs()
    vectors = [vectors] if isinstance(vectors, PETSc.Vec) else vectors
    if isinstance(vectors, list | tuple) and all(isinstance(vec, PETSc.Vec) for vec in vectors):
        return [vec.copy() for vec in vectors]
    array, size = as_real(vectors.toarray() if hasattr(vectors, "toarray") else vectors, "null_space"), K.getSize()[0]
    if array.ndim not in (1, 2) or len(array) != size:
        raise InputError(f"null_space must have the shape ({size}, k), not {array.shape}")
    check_replicated(K.comm, "null_space", array)
    made = [K.createVecLeft() for _ in range(array.size // max(size, 1))]
    for vec, column in zip(made, array.reshape(size, len(made)).T, strict=True):
        vec.setArray(Layout(vec).own(column, "null_space"))
    return made


def set_matrices(problem: Problem, K: Any, M: Any, like: Any, fixed: Any, null_space: Any) -> tuple[int, int]:
    """Returns the operator's shape. A matrix from NumPy or SciPy is split among the ranks as the Mat `like` is, if there is one."""
    if isinstance(K, PETSc.DM | str | os.PathLike) or hasattr(K, "cells"):
        raise InputError("K must be a matrix; FractionalOperator.from_dm takes a DM, and FractionalOperator.from_mesh a mesh")
    matrices, made = {"K": K, "M": M}, []
    for name, matrix in matrices.items():
        if not isinstance(matrix, PETSc.Mat) and (matrix is not None or name == "K"):
            fits = like is not None and np.shape(matrix) == like.getSize()
            matrices[name] = to_mat(matrix, name, problem.comm, like.getLocalSize()[0] if fits else None)
            made.append(matrices[name])
    rows = None if fixed is None else _create_fixed(fixed, matrices["K"])
    null = [] if null_space is None else _create_null_vectors(null_space, matrices["K"])
    problem.call("FracMGSetConstrainedMatrices", *matrices.values(), rows, Int(len(null)), handles(null))
    made += null if rows is None else [rows, *null]
    shape: tuple[int, int] = matrices["K"].getSize()
    for each in made:
        each.destroy()
    return shape


def _split_conditions(bc: Any) -> tuple[dict[str, Any], Any]:
    """The conditions of the groups, and that of the rest. A string may have the syntax of -frac_bc."""
    if isinstance(bc, str) and ":" in bc:
        items = (item.rpartition(":") for item in bc.split(","))
        bc = {group.strip() or None: condition.strip() for group, _, condition in items}
    if not isinstance(bc, Mapping):
        return {}, bc
    return {group_name(group, "bc"): condition for group, condition in bc.items() if group is not None}, bc.get(None, "dirichlet")


def _as_conditions(words: list[Any]) -> Any:
    return (ctypes.c_int * len(words))(*(as_choice(word, "bc", _SIDES) for word in words))


def set_dm(problem: Problem, bc: Any, domain_bc: Any) -> None:
    groups, rest = _split_conditions(bc)
    sides, names = as_sides(rest), (ctypes.c_char_p * len(groups))(*(group.encode() for group in groups))
    problem.call("FracMGSetDM", problem.dm, argument="dm")
    problem.call("FracMGSetBoundary", Int(len(sides)), _as_conditions(sides), argument="bc")
    problem.call("FracMGSetGroupBoundary", Int(len(groups)), names, _as_conditions(list(groups.values())), argument="bc")
    problem.call("FracMGSetDomainBoundary", as_choice(domain_bc, "domain_bc", _SIDES[:2]))


def set_powers(problem: Problem, powers: Any, weights: Any) -> None:
    exponents = np.atleast_1d(as_real(powers, "powers"))
    factors = np.ones(exponents.shape) if weights is None else np.atleast_1d(as_real(weights, "weights"))
    if exponents.ndim != 1 or factors.shape != exponents.shape:
        raise InputError(f"powers and weights must be lists of one length, but have shapes {exponents.shape} and {factors.shape}")
    check_replicated(problem.comm, "powers or weights", exponents, factors)
    problem.call("FracMGSetPowers", Int(len(exponents)), np.ascontiguousarray(exponents), np.ascontiguousarray(factors))


def get_powers(problem: Problem) -> tuple[tuple[float, ...], tuple[float, ...]]:
    n, exponents, weights = Int(), ctypes.POINTER(Real)(), ctypes.POINTER(Real)()
    problem.call("FracMGGetPowers", *map(ctypes.byref, (n, exponents, weights)))
    return tuple(exponents[: n.value]), tuple(weights[: n.value])


def as_power(s: Any) -> float:
    if isinstance(s, list | tuple | np.ndarray) and np.size(s) > 1:
        raise InputError(f"s must be a real number, not {s!r}; powers takes the exponents of a sum")
    return as_float(s, "s")


def configure_powers(problem: Problem, s: Any, powers: Any, weights: Any) -> None:
    """Weights alone apply to s."""
    if powers is None:
        problem.call("FracMGSetPower", Real(as_power(s)), argument="s")
    elif s is not HALF:
        raise InputError("Give s or powers, not both")
    if powers is not None or weights is not None:
        set_powers(problem, s if powers is None else powers, weights)


def _configure_axis(problem: Problem, settings: dict[str, Any]) -> None:
    if (spectrum := settings.get("spectrum")) is not None:
        if not np.iterable(spectrum) or len(ends := [Real(as_float(end, "spectrum")) for end in spectrum]) != 2:
            raise InputError(f"spectrum must be a pair (lo, hi), not {spectrum!r}")
        problem.call("FracMGSetSpectrumBounds", *ends, argument="spectrum")
    if (axis := settings.get("axis")) is not None:
        problem.call("FracMGSetAxis", as_choice(axis, "axis", _AXES))
    if (rtol := settings.get("rtol")) is not None:
        problem.call("FracMGSetAxisTolerance", Real(as_float(rtol, "rtol")), argument="rtol")
    cells = Int(max(min(as_int(settings.get("axis_cells") or 0, "axis_cells"), _TOO_MANY_CELLS), -1))
    if cells:
        problem.call("FracMGSetAxisMesh", cells, Real(0), argument="axis_cells")
    if height := as_float(settings.get("axis_height") or 0, "axis_height"):
        problem.call("FracMGSetAxisMesh", cells, Real(height), argument="axis_height")


def _configure_elements(problem: Problem, settings: dict[str, Any]) -> None:
    for name, least in (("order", 1), ("layers", 0)):
        if (given := settings.get(name)) is None:
            continue
        if not least <= (count := as_int(given, name)) < _TOO_MANY_CELLS:
            raise InputError(f"{name}={count} is out of range")
        if problem.dm is None and count > least:
            raise InputError(f"{name} needs a DM in place of K and M, which already have their elements")
        problem.call(f"FracMGSet{name.title()}", Int(count), argument=name)


def configure(problem: Problem, settings: dict[str, Any]) -> None:
    """Reads PETSc's options, and then the keywords about the solver, which take precedence."""
    for name in settings:
        if name not in _SETTINGS:
            of_dm = (*TERMS, "bc", "domain_bc")
            hint = "; it needs a DM in place of K and M" if name in of_dm else advise_keyword(name, (*_SETTINGS, *of_dm))
            raise TypeError(f"Unexpected keyword argument {name!r}{hint}")
    if not isinstance(prefix := settings.get("prefix"), str | bytes | None):
        raise TypeError(f"prefix must be a string, not {prefix!r}")
    problem.call("FracMGSetOptionsPrefix", prefix, argument="prefix")
    problem.call("FracMGSetFromOptions")
    _configure_elements(problem, settings)
    _configure_axis(problem, settings)
    if (remove := settings.get("remove_mean")) is not None:
        problem.call("FracMGSetRemoveMean", int(bool(remove)))
    if settings.get("assembled"):
        problem.call("FracMGSetAssembled", 1)
