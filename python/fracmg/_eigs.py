"""The lowest eigenpairs. The library chooses the shift and finds multiple eigenvalues, with SciPy as its eigensolver."""

import ctypes
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np

from ._arrays import Array, Layout, as_int, check_replicated
from ._library import ConvergenceError, Handle, InputError, Int, PETSc, Real, call, handles, wrap
from ._problem import Problem
from ._threads import guarded

_Eigensolver = ctypes.CFUNCTYPE(ctypes.c_int, Handle, Handle, Int, Real, ctypes.POINTER(Handle), Handle)
_SPARE = 60  # dimensions that ARPACK needs beyond twice the vectors that are known or wanted

Product = Callable[[Array], Array]


def _find_dense(weak: Product, mass: Product, size: int, count: int) -> Array:
    from scipy import linalg

    root = linalg.cholesky(np.column_stack([mass(column) for column in np.eye(size)]), lower=True)
    vectors = linalg.eigh(root.T @ np.column_stack([weak(column) for column in root.T]))[1]
    found: Array = linalg.solve_triangular(root.T, vectors[:, -count:])
    return found


def _find_sparse(weak: Product, mass: Product, start: Array, count: int, rtol: float) -> Array:
    """In shift-invert mode ARPACK needs only the inverse of the matrix that it is given."""
    from scipy.sparse import linalg

    scale = 0.0

    def scaled(load: Array) -> Array:
        """ARPACK's tolerance is absolute for small eigenvalues, so the first product brings them to the order of 1."""
        nonlocal scale
        u = weak(load)
        scale = scale or float(u @ load / (u @ mass(u)))
        return scale * u

    inverse, M = (linalg.LinearOperator(2 * start.shape, product, dtype=np.float64) for product in (scaled, mass))
    try:
        found: Array = linalg.eigsh(inverse, count, M, sigma=0, OPinv=inverse, v0=start, tol=rtol)[1]
    except linalg.ArpackError as error:
        raise ConvergenceError(f"The eigensolver did not converge: {error}") from None
    return found


def _create_eigensolver(wanted: int) -> Any:
    def find(weak: int, mass: int, count: int, rtol: float, pointers: Any, _context: Any) -> None:
        vectors = [wrap(Handle(pointer), owned=False) for pointer in pointers[:count]]
        layout, x, y = Layout(vectors[0]), vectors[0].duplicate(), vectors[0].duplicate()

        def product(matrix: int) -> Product:
            def multiply(values: Array) -> Array:
                layout.fill(x, values.ravel(), "The eigensolver's vector")
                call("MatMult", Handle(matrix), x, y)
                return layout.gather(y)

            return multiply

        try:
            if x.getSize() <= 2 * (wanted + count) + _SPARE:
                found = _find_dense(product(weak), product(mass), x.getSize(), count)
            else:
                found = _find_sparse(product(weak), product(mass), layout.gather(vectors[0]), count, rtol)
            for vector, column in zip(vectors, found.T, strict=True):
                layout.fill(vector, column, "The eigensolver's vector")
        finally:
            for made in (x, y, *vectors):
                made.destroy()

    return _Eigensolver(guarded(find, interruptible=False))


def eigs(problem: Problem, k: Any, free: int) -> tuple[Array, Array]:
    count = as_int(k, "k")
    if not 1 <= count <= free:
        raise InputError(f"k={count}: ask for 1 to {free} eigenpairs, since there is one for each free node")
    check_replicated(problem.comm, "k", np.array([count]))
    values = np.empty(count, PETSc.RealType)
    with ExitStack() as stack:
        vectors = [stack.enter_context(problem.vec(0, "u")) for _ in range(count)]
        problem.call("FracMGComputeEigenpairs", Int(count), _create_eigensolver(count), None, values, handles(vectors))
        return values, problem.gather_columns(vectors)
