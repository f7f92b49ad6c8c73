"""An operator as a petsc4py Mat or a SciPy LinearOperator."""

from contextlib import nullcontext
from typing import Any

import numpy as np

from ._arrays import Layout, as_numbers, as_object, check_replicated
from ._free import chosen_nodes
from ._library import PETSc, address, call
from ._maps import join
from ._problem import Problem
from ._threads import exclusive


class Mat(PETSc.Mat):  # type: ignore[misc]
    """The library's shell matrix. Its products are serialised between threads, stop at Ctrl-C and raise fracmg's errors."""

    @exclusive()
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


def _restrict(whole: Mat, nodes: Any) -> Mat:
    part = Mat()
    call("MatCreateSubMatrixVirtual", whole, nodes, nodes, address(part))
    if whole.isSymmetricKnown()[1]:
        part.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    whole.destroy()
    return part


def create_mat(problem: Problem, kind: int, free: bool) -> Mat:
    mat = Mat()
    problem.call("FracMGCreateMat", kind, address(mat))
    with chosen_nodes(problem, free) as nodes:
        mat = mat if nodes is None else _restrict(mat, nodes)
    mat.setAttr("fracmg", problem)
    problem.keep_callbacks()
    return mat


def create_linear_operator(problem: Problem, kind: int, free: bool) -> Any:
    from scipy.sparse.linalg import LinearOperator

    mat = create_mat(problem, kind, free)
    x, y = mat.createVecs()
    layout = Layout(x) if free else problem.layout(x)

    def multiply_real(product: Any, values: Any) -> Any:
        layout.fill(x, values.reshape(layout.shape), "x")
        product(x, y)
        return layout.gather(y).ravel()

    @exclusive()
    def multiply(product: Any, values: Any) -> Any:
        array = as_numbers(values, "x")
        check_replicated(mat.comm, "x", np.array([array.itemsize]))  # the ranks must take the same path
        real = multiply_real(product, array.real)
        return join(real, multiply_real(product, array.imag)) if np.iscomplexobj(array) else real

    return LinearOperator(
        mat.getSize(), lambda v: multiply(mat.mult, v), lambda v: multiply(mat.multTranspose, v), dtype=np.float64
    )
