"""Loads libfracmg beside petsc4py's PETSc, and calls it with errors as exceptions."""

import ctypes
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

import petsc4py

if "petsc4py.PETSc" not in sys.modules:
    petsc4py.init(sys.argv)

from petsc4py import PETSc  # noqa: E402

__all__ = ["PETSc"]

Int: Any = ctypes.c_int64 if np.dtype(PETSc.IntType).itemsize == 8 else ctypes.c_int32
Real = ctypes.c_double
Handle = ctypes.c_void_p

_NOT_CONVERGED = 91
_BAD_INPUT = {56, 60, 62, 63, 80, 95}  # PETSc's codes for an unsupported, mismatched or out-of-range argument


class Error(PETSc.Error):  # type: ignore[misc]
    """An error from fracmg or PETSc. ``ierr`` holds PETSc's code."""

    def __init__(self, message: str, code: int = 95) -> None:
        RuntimeError.__init__(self, message)
        self.ierr = code

    def __str__(self) -> str:
        return str(self.args[0])

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.args[0]!r})"


class InputError(Error, ValueError):
    """The problem as given cannot be solved."""


class ConvergenceError(Error):
    """A solve did not converge, or met an operator that is not positive definite."""


def _find() -> Path:
    """An installed package holds the library. A checkout has it in its build folder."""
    here = Path(__file__).resolve().parent
    if (here / "libfracmg.so").exists():
        return here / "libfracmg.so"
    return Path(os.environ.get("FRACMG_BUILD", here.parents[1] / "build")) / "lib" / "libfracmg.so"


def _load() -> ctypes.CDLL:
    path = _find()
    advice = "Rebuild fracmg in this environment: pip install --force-reinstall --no-deps <fracmg's source>"
    try:
        loaded = ctypes.CDLL(str(path))
    except OSError as error:
        raise ImportError(f"fracmg cannot load its library, or the PETSc it was built with: {error}. {advice}") from None
    ours, theirs = (ctypes.cast(each.PetscInitialize, Handle).value for each in (loaded, ctypes.CDLL(PETSc.__file__)))
    if ours != theirs:
        raise ImportError(f"{path} was built against a different PETSc than petsc4py's ({PETSc.__file__}). {advice}")
    return loaded


_library = _load()
_messages: list[str] = []


@ctypes.CFUNCTYPE(ctypes.c_int, Handle, ctypes.c_int, Handle, Handle, ctypes.c_int, ctypes.c_int, ctypes.c_char_p, Handle)  # type: ignore
def _record(_comm: int, _line: int, _where: int, _file: int, code: int, repeat: int, text: bytes, _context: int) -> int:
    if not repeat:
        _messages.append((text or b"").decode(errors="replace").strip())
    return code


def _convert(argument: Any) -> Any:
    if isinstance(argument, PETSc.Object):
        if not argument.handle:
            raise InputError(f"The {type(argument).__name__} has not been created, or has been destroyed")
        return Handle(argument.handle)
    return argument.encode() if isinstance(argument, str) else argument


def call(name: str, *arguments: Any) -> None:
    """Calls a function of fracmg or PETSc. petsc4py objects and strings are converted; numbers must have C types."""
    converted = [_convert(argument) for argument in arguments]
    _library.PetscPushErrorHandler(_record, None)
    try:
        code = getattr(_library, name)(*converted)
    finally:
        _library.PetscPopErrorHandler()
    message = _messages[-1] if _messages else ""
    _messages.clear()
    if code:
        kind = ConvergenceError if code == _NOT_CONVERGED else InputError if code in _BAD_INPUT else Error
        raise kind(message or f"{name} failed with PETSc error {code}", code)


def output(kind: Any, name: str, *arguments: Any) -> Any:
    """Calls a function whose last argument receives a value of a C type, and returns that."""
    value = kind()
    call(name, *arguments, ctypes.byref(value))
    return value


def wrap(handle: Any, *, owned: bool) -> Any:
    """A petsc4py object for a C one. With ``owned``, it takes over the caller's reference."""
    carrier = PETSc.IS().createStride(0, comm=PETSc.COMM_SELF)
    call("PetscObjectCompose", carrier, "carried", handle)
    wrapped = carrier.query("carried")
    carrier.destroy()
    if owned:
        call("PetscObjectDereference", handle)
    return wrapped


call("FracMGInitializePackage")
