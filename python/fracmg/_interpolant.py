"""A finite element function that evaluates on arrays of points."""

import ctypes
import weakref
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ._arrays import as_real
from ._library import Handle, InputError, Int, PETSc, call
from ._mesh import SHAPES
from ._problem import Problem

_BATCH = 2**16  # points in one call, so that their coordinates stay in cache and Ctrl-C is handled promptly


def _destroy(handle: Any) -> None:
    if not PETSc.Sys.isFinalized():
        call("FracMGInterpolantDestroy", ctypes.byref(handle))


class Interpolant:
    """``u(x, y)`` takes numbers or arrays that broadcast together, and gives NaN outside Ω. Any rank may call it alone."""

    def __init__(self, problem: Problem, vec: Any) -> None:
        self._handle = Handle()
        problem.call("FracMGCreateInterpolant", vec, ctypes.byref(self._handle))
        weakref.finalize(self, _destroy, self._handle)
        self._dim = problem.sizes()[0]

    def __call__(self, *x: Any) -> Any:
        if len(x) != self._dim:
            raise InputError(f"The function takes {self._dim} coordinates, each a number or an array, not {len(x)}")
        coordinates = [as_real(each, "A coordinate") for each in x]
        try:
            points = np.stack(np.broadcast_arrays(*coordinates), axis=-1)
        except ValueError:
            raise InputError(f"The coordinates' shapes do not match: {', '.join(str(c.shape) for c in coordinates)}") from None
        flat, values = np.ascontiguousarray(points).reshape(-1, self._dim), np.empty(points.size // self._dim)
        for first in range(0, len(values), _BATCH):
            part = values[first : first + _BATCH]
            call("FracMGInterpolantEvaluate", Int(self._dim), Int(len(part)), flat[first:], part, self._handle)
        return values.reshape(points.shape[:-1])[()]

    @property
    def cells(self) -> dict[str, NDArray[Any]]:
        """The corners of a mesh's cells, by meshio's names of their types. A box has none."""
        n, width, first = Int(), Int(), ctypes.POINTER(Int)()
        call("FracMGInterpolantGetCells", self._handle, *map(ctypes.byref, (n, width, first)))
        if not n.value:
            return {}
        rows = np.ctypeslib.as_array(first, (n.value, width.value))
        blocks = {name: rows[rows[:, 0] == shape, 1 : 1 + corners] for shape, (name, corners) in enumerate(SHAPES.items())}
        return {name: block for name, block in blocks.items() if len(block)}

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"An {type(self).__name__} holds memory of the C library, and cannot be copied or pickled; save its values")
