"""An operator as a petsc4py Mat or a SciPy LinearOperator."""

from contextlib import nullcontext
from typing import Any

import numpy as np

from ._arrays import as_numbers, as_object, check_replicated
from ._library import PETSc, address, call
from ._maps import join
from ._problem import Problem
from ._turns import turn


class Mat(PETSc.Mat):  # type: ignore[misc]
    """The library's shell matrix. Its products take turns, stop at Ctrl-C and raise fracmg's errors."""

    @turn()
    def _multiply(self, function: str, *vecs: Any) -> None:
        problem = self.getAttr("fracmg") if self.handle else None  # a duplicate has none
        with problem.working() if problem else nullcontext():
            call(function, self, *(as_object(vec, "Each vector", PETSc.Vec) for vec in vecs))

    def mult(self, x: Any, y: Any) -> None:
        self._multiply("MatMult", x, y)

    def multTranspose(self, x: Any, y: Any) -> None:
        self._multiply("MatMultTranspose", x, y)

    def multAdd(self, x: Any, v: Any, y: Any) -> None:
        self._multiply("MatMultAdd", x, v, y)

    def multTransposeAdd(self, x: Any, v: Any, y: Any) -> None:
        self._multiply("MatMultTransposeAdd", x, v, y)


def create_mat(problem: Problem, kind: int) -> Mat:
    mat = Mat()
    problem.call("FracMGCreateMat", kind, address(mat))
    mat.setAttr("fracmg", problem)
    problem.keep_callbacks()
    return mat


def create_linear_operator(mat: Mat, problem: Problem) -> Any:
    from scipy.sparse.linalg import LinearOperator

    x, y = mat.createVecs()
    layout = problem.layout(x)

    def multiply_real(product: Any, values: Any) -> Any:
        layout.fill(x, values.reshape(layout.shape), "x")
        product(x, y)
        return layout.gather(y).ravel()

    @turn()
    def multiply(product: Any, values: Any) -> Any:
        array = as_numbers(values, "x")
        check_replicated(mat.comm, "x", np.array([array.itemsize]))  # the ranks must take the same path
        real = multiply_real(product, array.real)
        return join(real, multiply_real(product, array.imag)) if np.iscomplexobj(array) else real

    return LinearOperator(
        mat.getSize(), lambda v: multiply(mat.mult, v), lambda v: multiply(mat.multTranspose, v), dtype=np.float64
    )
