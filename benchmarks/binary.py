"""PETSc's binary format with 32-bit indices. petsc4py would start MPI in the process that launches all the others."""

from pathlib import Path
from typing import Any

import numpy as np

MAT_CLASS, VEC_CLASS = 1211216, 1211214


def _pack(integers: list[Any], reals: np.ndarray) -> bytes:
    return np.hstack(integers).astype(">i4").tobytes() + reals.astype(">f8").tobytes()


def write(path: Path, matrices: list[Any], vectors: np.ndarray) -> None:
    with path.open("wb") as file:
        for matrix in matrices:
            rows = matrix.tocsr().sorted_indices()
            file.write(_pack([MAT_CLASS, rows.shape, rows.nnz, np.diff(rows.indptr), rows.indices], rows.data))
        for vector in vectors:
            file.write(_pack([VEC_CLASS, vector.size], vector))


def read_vectors(path: Path) -> np.ndarray:
    """All of a file's vectors, which have one length, as rows."""
    length = np.fromfile(path, ">i4", count=2)[1]
    return np.fromfile(path, [("header", ">i4", 2), ("values", ">f8", (length,))])["values"].astype(float)
