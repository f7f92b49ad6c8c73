"""Loads libfracmg beside petsc4py's PETSc, and calls it with errors as exceptions."""

import ctypes
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import petsc4py

from ._messages import in_python_terms
from ._threads import INTERRUPTED, exclusive, reraising

if "petsc4py.PETSc" not in sys.modules:
    petsc4py.init(sys.argv)

from petsc4py import PETSc  # noqa: E402

__all__ = ["PETSc"]

Int: Any = ctypes.c_int64 if np.dtype(PETSc.IntType).itemsize == 8 else ctypes.c_int32
Real = ctypes.c_double
Handle = ctypes.c_void_p

_PACKAGE = Path(__file__).resolve().parent
_CHECKOUT = None if (_PACKAGE / "libfracmg.so").exists() else _PACKAGE.parents[1]

_NOT_CONVERGED = 91
_BAD_INPUT = {56, 60, 62, 63, 65, 67, 79, 80, 95}  # PETSc's codes for an unsupported or mismatched argument, or a bad file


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

    def __init__(self, message: str, code: int = _NOT_CONVERGED) -> None:
        super().__init__(message, code)


def _find() -> Path:
    """An installed package holds the library. A checkout has it in its build folder."""
    if _CHECKOUT is None:
        return _PACKAGE / "libfracmg.so"
    return Path(os.environ.get("FRACMG_BUILD", _CHECKOUT / "build")) / "lib" / "libfracmg.so"


def read_version() -> str:
    """The version in fracmg.h, which pip has copied to the metadata of an installed package."""
    if _CHECKOUT is None:
        from importlib import metadata

        return metadata.version("fracmg")
    header = (_CHECKOUT / "include" / "fracmg.h").read_text(encoding="utf-8")
    return ".".join(re.findall(r"#define FRACMG_VERSION_(?:MAJOR|MINOR|PATCH) +(\d+)", header))


def _load() -> ctypes.PyDLL:
    """Calls into it hold the GIL, as petsc4py's do, so that no thread frees a Vec while PETSc runs in another."""
    path = _find()
    advice = "Rebuild fracmg in this environment: pip install --force-reinstall --no-deps <fracmg's source>"
    try:
        loaded = ctypes.PyDLL(str(path))
    except OSError as error:
        raise ImportError(f"fracmg cannot load its library, or the PETSc it was built with: {error}. {advice}") from None
    ours, theirs = (ctypes.cast(each.PetscInitialize, Handle).value for each in (loaded, ctypes.CDLL(PETSc.__file__)))
    if ours != theirs:
        raise ImportError(f"{path} was built against a different PETSc than petsc4py's ({PETSc.__file__}). {advice}")
    return loaded


_library = _load()


def _convert(argument: Any) -> Any:
    if isinstance(argument, PETSc.Object):
        if not argument.handle:
            raise InputError(f"The {type(argument).__name__} has not been created, or has been destroyed")
        return Handle(argument.handle)
    if isinstance(argument, np.ndarray):
        return argument.ctypes
    return argument.encode() if isinstance(argument, str) else argument


def _last_message(code: int) -> str:
    general, specific = ctypes.c_char_p(), ctypes.c_char_p()
    _library.PetscErrorMessage(code, ctypes.byref(general), ctypes.byref(specific))
    return (specific.value or b"").decode(errors="replace").strip() or (general.value or b"").decode() or f"PETSc error {code}"


@exclusive()
def call(name: str, *arguments: Any, argument: str | None = None) -> None:
    """Calls a function of fracmg or PETSc. petsc4py objects, arrays and strings are converted; numbers must have C types.

    An error names the Python `argument`, if given.
    """
    converted = [_convert(each) for each in arguments]
    with reraising():
        _library.PetscPushErrorHandler(_library.PetscReturnErrorHandler, None)
        try:
            code = getattr(_library, name)(*converted)
        finally:
            _library.PetscPopErrorHandler()
    if code == INTERRUPTED:
        raise KeyboardInterrupt
    if code:
        kind = ConvergenceError if code == _NOT_CONVERGED else InputError if code in _BAD_INPUT else Error
        message = _last_message(code)
        raise kind(message if name.endswith("FromOptions") else in_python_terms(message, argument), code)


def handles(objects: Sequence[Any]) -> Any:
    """A C array of PETSc objects."""
    return (Handle * len(objects))(*(each.handle for each in objects))


def output(kind: Any, name: str, *arguments: Any) -> Any:
    """Calls a function whose last argument receives a value of a C type, and returns that."""
    value = kind()
    call(name, *arguments, ctypes.byref(value))
    return value


@exclusive()
def wrap(handle: Any, *, owned: bool) -> Any:
    """A petsc4py object for a C one. With ``owned``, it takes over the caller's reference."""
    carrier = PETSc.IS().createStride(0, comm=PETSc.COMM_SELF)
    call("PetscObjectCompose", carrier, "carried", handle)
    wrapped = carrier.query("carried")
    carrier.destroy()
    if owned:
        call("PetscObjectDereference", handle)
    return wrapped


def address(wrapper: Any) -> Handle:
    """Where a petsc4py object keeps its handle, so that C can create the object in place. This is petsc4py's C API."""
    capsule = PETSc.__pyx_capi__["PyPetscObject_GetPtr"]
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    get = ctypes.PYFUNCTYPE(Handle, ctypes.py_object, ctypes.c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name)
    return Handle(ctypes.PYFUNCTYPE(Handle, ctypes.py_object)(get)(wrapper))


call("FracMGInitializePackage")
