"""The free nodes, at which u is unknown."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._library import PETSc
from ._problem import Problem


def _locate(problem: Problem) -> tuple[NDArray[Any], int]:
    """For each entry of a flattened array its index in a Vec, or -1 if it is fixed; and how many free nodes this rank owns."""
    own = problem.object("FracMGCreateFreeIS", owned=True)
    indices = own.getIndices()
    own.destroy()
    with problem.vec(-1, "free") as vec:
        vec.array[indices - vec.getOwnershipRange()[0]] = indices
        return problem.layout(vec).gather(vec).ravel().astype(PETSc.IntType), len(indices)


def list_free(problem: Problem) -> NDArray[np.intp]:
    return np.flatnonzero(_locate(problem)[0] >= 0)


def create_free_is(problem: Problem) -> Any:
    """Entry i is the index in a Vec of the i-th free node of a flattened array. Each rank has as many as it owns."""
    indices, count = _locate(problem)
    split = PETSc.Vec().createMPI((count, None), comm=problem.comm)
    own = slice(*split.getOwnershipRange())
    split.destroy()
    return PETSc.IS().createGeneral(indices[indices >= 0][own], comm=problem.comm)


@contextmanager
def chosen_nodes(problem: Problem, free: bool) -> Iterator[Any]:
    """The IS of the free nodes for the duration of a block, or None for all nodes."""
    nodes = create_free_is(problem) if free else None
    try:
        yield nodes
    finally:
        if nodes is not None:
            nodes.destroy()
