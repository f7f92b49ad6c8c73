"""Hands the arguments of an operator's constructors to the library."""

import ctypes
import math
from typing import Any

import numpy as np

from ._arrays import as_choice, as_float, as_int, to_mat
from ._library import InputError, Int, PETSc, Real
from ._problem import TERMS, Problem

# Each in the order of its C enumeration.
_AXES = ("fitted", "graded", "modified", "uniform")
_SIDES = ("dirichlet", "neumann", "robin", "periodic")

_SETTINGS = ("potential", "spectrum", "axis", "rtol", "axis_cells", "axis_height", "assembled", "prefix")
_TOO_MANY_CELLS = 2**30  # for the library, but not for a PetscInt


def as_sides(bc: Any) -> list[str]:
    sides = bc.split(",") if isinstance(bc, str) else list(bc) if np.iterable(bc) else [bc]
    return [_SIDES[as_choice(side, "bc", _SIDES)] for side in sides]


def set_matrices(problem: Problem, K: Any, M: Any, like: Any) -> tuple[int, int]:
    """Returns the operator's shape. A matrix from NumPy or SciPy is split among the ranks as the Mat `like` is, if there is one."""
    matrices, made = {"K": K, "M": M}, []
    for name, matrix in matrices.items():
        if not isinstance(matrix, PETSc.Mat) and (matrix is not None or name == "K"):
            fits = like is not None and np.shape(matrix) == like.getSize()
            matrices[name] = to_mat(matrix, name, problem.comm, like.getLocalSize()[0] if fits else None)
            made.append(matrices[name])
    problem.call("FracMGSetMatrices", *matrices.values())
    shape: tuple[int, int] = matrices["K"].getSize()
    for matrix in made:
        matrix.destroy()
    return shape


def _count_nodes(dm: Any) -> int:
    if isinstance(dm, PETSc.DMDA):
        return int(math.prod(dm.getSizes()))
    numbers = dm.getVertexNumbering()
    nodes = PETSc.Vec().createMPI((np.count_nonzero(numbers.getIndices() >= 0), None), comm=dm.comm)
    count: int = nodes.getSize()
    for made in (numbers, nodes):
        made.destroy()
    return count


def set_dm(problem: Problem, bc: Any) -> tuple[int, int]:
    """Returns the operator's shape."""
    sides = [_SIDES.index(side) for side in as_sides(bc)]
    problem.call("FracMGSetDM", problem.dm, argument="dm")
    problem.call("FracMGSetBoundary", Int(len(sides)), (ctypes.c_int * len(sides))(*sides), argument="bc")
    nodes = _count_nodes(problem.dm)
    return nodes, nodes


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


def configure(problem: Problem, settings: dict[str, Any]) -> None:
    """Reads PETSc's options, and then the keywords about the solver, which take precedence."""
    for name in settings:
        if name not in _SETTINGS:
            hint = "; it needs a DM in place of K and M" if name in (*TERMS, "bc") else ""
            raise TypeError(f"Unexpected keyword argument {name!r}{hint}")
    if not isinstance(prefix := settings.get("prefix"), str | bytes | None):
        raise TypeError(f"prefix must be a string, not {prefix!r}")
    problem.call("FracMGSetOptionsPrefix", prefix, argument="prefix")
    problem.call("FracMGSetFromOptions")
    _configure_axis(problem, settings)
    if settings.get("assembled"):
        problem.call("FracMGSetAssembled", 1)
