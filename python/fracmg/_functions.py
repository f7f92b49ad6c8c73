"""Python functions of position, as the C library calls them."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import as_numbers, as_real
from ._library import Handle, InputError, Int, Real
from ._threads import guarded

Function = float | Callable[..., Any]
"""A number, or a function of one coordinate array per dimension."""

_Signature = ctypes.CFUNCTYPE(ctypes.c_int, Int, Int, ctypes.POINTER(Real), ctypes.POINTER(Real), Handle)


def _has_length(values: Any, n: int) -> bool:
    return bool(np.iterable(values)) and len(values) == n


def _column(values: Any, n: int, name: str) -> Any:
    array = as_real(values, name)
    if array.shape not in ((), (n,)):
        advice = ", and diffusion_tensor takes a tensor" if name == "diffusion" and array.ndim > 1 else ""
        raise InputError(f"{name} must give a number, or one for each point; for {n} points it gave shape {array.shape}{advice}")
    return array


def make_callback(function: Any, name: str, comm: Any, *, tensor: bool = False) -> Any:
    """A C function pointer. Among several ranks Ctrl-C waits for the next iteration, where all of them learn of it."""

    def evaluate(dim: int, n: int, points: Any, values: Any, _context: int) -> None:
        result = function(*np.ctypeslib.as_array(points, (n, dim)).T.copy()) if callable(function) else function
        if tensor and not (_has_length(result, dim) and all(_has_length(row, dim) for row in result)):
            raise InputError(f"{name} must have {dim} rows of {dim} entries; diffusion takes a scalar")
        entries = [entry for row in result for entry in row] if tensor else [result]
        for column, entry in zip(np.ctypeslib.as_array(values, (n, len(entries))).T, entries, strict=True):
            column[:] = _column(entry, n, name)

    return _Signature(guarded(evaluate, interruptible=comm.size == 1))


class Parts:
    """The real and imaginary parts of a function. Only its values tell whether it is complex."""

    def __init__(self, function: Callable[..., Any], name: str) -> None:
        self.function, self.name = function, name
        self.seen_complex = False
        self.largest = {"real": 0.0, "imag": 0.0, "whole": 0.0}  # of the values on this rank

    def _evaluate(self, *x: Any) -> Any:
        values = as_numbers(self.function(*x), self.name)
        self.seen_complex |= np.iscomplexobj(values)
        for part, numbers in (("real", values.real), ("imag", values.imag), ("whole", values)):
            self.largest[part] = np.abs(numbers).max(initial=self.largest[part])
        return values

    def part(self, which: str) -> Callable[..., Any]:
        return lambda *x: getattr(self._evaluate(*x), which)
