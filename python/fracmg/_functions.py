"""Python functions of position, as the C library calls them."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import as_real
from ._library import Handle, InputError, Int, Real

Function = float | Callable[..., Any]
"""A number, or a function of one coordinate array per dimension."""

_Signature = ctypes.CFUNCTYPE(ctypes.c_int, Int, Int, ctypes.POINTER(Real), ctypes.POINTER(Real), Handle)


def _column(values: Any, n: int, name: str) -> Any:
    array = as_real(values, name)
    if array.shape not in ((), (n,)):
        raise InputError(f"{name} must give a number, or one for each point; for {n} points it gave shape {array.shape}")
    return np.broadcast_to(array, n)


def make_callback(function: Any, name: str, raised: list[BaseException], *, tensor: bool = False) -> Any:
    """A C function pointer. An exception cannot cross C, so it is left in `raised` for the caller."""

    def evaluate(dim: int, n: int, points: Any, values: Any, _context: int) -> int:
        try:
            result = function(*np.ctypeslib.as_array(points, (n, dim)).T.copy()) if callable(function) else function
            if tensor and not (len(result) == dim and all(len(row) == dim for row in result)):
                raise InputError(f"{name} must have {dim} rows of {dim} entries")
            entries = [entry for row in result for entry in row] if tensor else [result]
            np.ctypeslib.as_array(values, (n, len(entries))).T[:] = [_column(entry, n, name) for entry in entries]
        except BaseException as error:
            raised.append(error)
            return 1
        return 0

    return _Signature(evaluate)
