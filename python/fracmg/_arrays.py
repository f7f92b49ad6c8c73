"""NumPy and SciPy data to and from PETSc's. Under mpiexec every rank holds the whole of such an array."""

import operator
import os
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._library import InputError, PETSc

Array = NDArray[np.float64]


def as_numbers(values: Any, name: str) -> NDArray[Any]:
    """An array of float64 or complex128."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} is not an array: {error}") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {array.dtype if array.ndim else type(values).__name__}")
    if isinstance(values, np.ma.MaskedArray) and np.any(values.mask):
        raise InputError(f"{name} has masked values; fill them first")
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)


def as_real(values: Any, name: str) -> Array:
    array = as_numbers(values, name)
    if np.iscomplexobj(array):
        raise InputError(f"{name} must hold real numbers, not complex ones")
    return array


def unmask(values: Any) -> Any:
    """A masked array with NaN for its masked values. Anything else stays as it is."""
    if not isinstance(values, np.ma.MaskedArray) or values.dtype.kind not in "biufc":
        return values
    return np.where(values.mask, np.nan, values.data)


def as_path(value: Any) -> bytes | None:
    """The name of a file, if the value is one."""
    return (
        os.fsencode(value)
        if isinstance(value, os.PathLike) or (isinstance(value, str) and Path(value).suffix[1:].isalpha())
        else None
    )


def as_indices(values: Any, name: str) -> NDArray[Any]:
    """A contiguous array of PetscInt, from whole numbers of any type."""
    array = as_real(values, name)
    if not np.all((array == np.floor(array)) & (np.abs(array) < np.iinfo(PETSc.IntType).max)):
        raise InputError(f"{name} must hold whole numbers that fit in PETSc's indices")
    return np.ascontiguousarray(array, PETSc.IntType)


def as_float(value: Any, name: str) -> float:
    if not isinstance(value, str | bytes) and not np.iscomplexobj(value):
        with suppress(TypeError, ValueError, OverflowError):
            return float(value)
    raise InputError(f"{name} must be a real number, not {value!r}")


def as_int(value: Any, name: str) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {value!r}") from None


def as_choice(value: Any, name: str, choices: Sequence[str]) -> int:
    """The index of a word among its choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}")
    return choices.index(value)


def as_object(value: Any, name: str, kind: type) -> Any:
    """Checks the type, since C would take any pointer for the PETSc object that it expects."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a PETSc {kind.__name__}, not {type(value).__name__}")
    return value


def as_comm(comm: Any) -> Any:
    try:
        return PETSc.COMM_WORLD if comm is None else PETSc.Comm(comm)
    except TypeError:
        raise TypeError(f"comm must be a communicator of petsc4py or mpi4py, not {comm!r}") from None


def extremes(comm: Any, value: float) -> tuple[float, float]:
    """The least and the greatest of the ranks' values."""
    if comm.size == 1:
        return value, value
    values = PETSc.Vec().createWithArray(np.array([float(value)]), size=(1, None), comm=comm)
    least, greatest = values.min()[1], values.max()[1]
    values.destroy()
    return least, greatest


def check_replicated(comm: Any, name: str, *arrays: NDArray[Any]) -> None:
    """Checks that all ranks passed the same arrays. Each uses only its own part, so a difference would otherwise go unnoticed."""
    if comm.size == 1:
        return
    checksum = zlib.crc32(repr([array.shape for array in arrays]).encode())
    for array in arrays:
        checksum = zlib.crc32(array.tobytes(), checksum)
    least, greatest = extremes(comm, checksum)
    if least != greatest:
        raise InputError(f"{name} differs between ranks; give all the same, or pass comm=PETSc.COMM_SELF to solve apart")


def _to_csr(matrix: Any, name: str) -> Any:
    """A real CSR matrix in canonical format. It shares the arrays of a matrix that is one already."""
    from scipy import sparse

    if sparse.issparse(matrix) and matrix.format == "csr":
        csr = sparse.csr_matrix((as_real(matrix.data, name), matrix.indices, matrix.indptr), shape=matrix.shape)
        csr.check_format()
        if csr.has_canonical_format:  # recomputed: the flag that the user's matrix has cached may be stale
            return csr
    entries = sparse.coo_matrix(matrix)
    return sparse.csr_matrix((as_real(entries.data, name), (entries.row, entries.col)), shape=entries.shape)


def to_mat(matrix: Any, name: str, comm: Any, rows: int | None = None) -> Any:
    """A new AIJ matrix from a SciPy sparse one or a dense array, with `rows` rows on this rank if given.

    It may share the matrix's arrays, so it is only to be read.
    """
    from scipy import sparse

    if not sparse.issparse(matrix):
        matrix = as_real(matrix, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be a square matrix, but has shape {matrix.shape}")
    csr = _to_csr(matrix, name)
    check_replicated(comm, name, csr.indptr, csr.indices, csr.data)
    layout = PETSc.Vec().createMPI((rows, csr.shape[0]), comm=comm)
    (first, end), sizes = layout.getOwnershipRange(), layout.getSizes()
    layout.destroy()
    own = slice(csr.indptr[first], csr.indptr[end])
    starts = (csr.indptr[first : end + 1] - own.start).astype(PETSc.IntType, copy=False)
    data = (starts, np.require(csr.indices[own], PETSc.IntType, ["C", "A", "W"]), np.require(csr.data[own], None, ["C", "A", "W"]))
    if comm.size == 1:
        return PETSc.Mat().createAIJWithArrays((sizes, sizes), data, comm=comm)
    return PETSc.Mat().createAIJ((sizes, sizes), csr=data, comm=comm)


class Layout:
    """Where a vector's entries lie in a whole array: indexed [x, y, z] on a DMDA, and otherwise at `places` or in order."""

    def __init__(self, vec: Any, dm: Any = None, places: NDArray[Any] | None = None) -> None:
        self.shape: tuple[int, ...] = (vec.getSize(),)
        self.owned: tuple[Any, ...] = (slice(*vec.getOwnershipRange()),)
        self.dmda = dm if isinstance(dm, PETSc.DMDA) else None
        self.places = places
        if self.dmda:
            self.shape = tuple(dm.getSizes())
            self.owned = tuple(slice(*ends) for ends in dm.getRanges())
        if places is not None:
            self.owned = (places[self.owned],)

    def own(self, values: Any, name: str) -> Array:
        """This rank's entries, from a whole array or from one number."""
        array = as_real(values, name)
        if array.shape not in (self.shape, ()):
            raise InputError(f"{name} has shape {array.shape}, but the nodes have shape {self.shape}")
        return np.ravel(np.broadcast_to(array, self.shape)[self.owned], order="F")

    def fill(self, vec: Any, values: Any, name: str) -> None:
        check_replicated(vec.comm, name, as_real(values, name))
        vec.setArray(self.own(values, name))

    def gather(self, vec: Any) -> Array:
        """A vector as a whole array, on every rank."""
        natural = self.dmda.createNaturalVec() if self.dmda and vec.comm.size > 1 else vec.copy()
        if self.dmda and vec.comm.size > 1:
            self.dmda.globalToNatural(vec, natural)
        scatter, whole = PETSc.Scatter.toAll(natural)
        scatter.scatter(natural, whole)
        array: Array = np.array(whole.array_r.reshape(self.shape, order="F"), order="C")
        if self.places is not None:
            array[self.places] = whole.array_r
        for made in (scatter, whole, natural):
            made.destroy()
        return array
