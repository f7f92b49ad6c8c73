"""What SciPy and PETSc are given is linear, and its transpose is its transpose. The file also runs itself under mpiexec."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import linalg

from fracmg import FractionalOperator, InputError

from petsc4py import PETSc

from ranks import alone, assert_close, rerun
from samples import CUBES, HALVES, LINKED, gmsh

KINDS = ("operator", "inverse", "weak_operator", "weak_inverse", "mass")


def box(**settings):
    return FractionalOperator.from_dm(PETSc.DMDA().create(sizes=(8, 7)), 0.4, rtol=1e-9, **settings)


def mesh(script, **settings):
    return FractionalOperator.from_mesh(gmsh(script), 0.6, rtol=1e-9, **settings)


def pieces():
    """A chain with a fixed end, a floating chain, and two decoupled rows, of which one has no stiffness."""
    chain = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (9, 9)).tolil()
    chain[0, 0] = chain[8, 8] = 1
    mass = sparse.diags([1.0, 4.0 + np.arange(9), 1.0], [-1, 0, 1], (9, 9))
    K, M = sparse.block_diag([chain, chain, np.diag([3.0, 0])]), sparse.block_diag([mass, mass, np.diag([2.0, 5])])
    return FractionalOperator(K, M, 0.5, fixed=[0], remove_mean=True, rtol=1e-9)


OPERATORS = {
    "box": lambda: box(potential=lambda x, y: 1 + x, boundary_value=lambda x, y: y),
    "order": lambda: box(order=2, bc=["dirichlet", "robin", "neumann", "dirichlet"], flux=1),
    "mask": lambda: box(domain=lambda x, y: 1.3 - x - y, bc="neumann"),
    "insulated": lambda: box(domain=lambda x, y: 0.6 - x, domain_bc="neumann"),
    "singular": lambda: box(bc="neumann", remove_mean=True),
    "mixed cells": lambda: mesh(CUBES["mixed in 2D"], refine=1),
    "quadratic mesh": lambda: mesh(CUBES["triangles"], order=2, refine=1),
    "links": lambda: mesh(HALVES + LINKED + "Mesh.MeshSizeMax = 0.3;", periodic=True),
    "pieces": pieces,
}


@pytest.mark.parametrize("name", OPERATORS)
def test_transposes(name):
    op, rng = OPERATORS[name](), np.random.default_rng(0)
    for kind in KINDS:
        A = op.aslinearoperator(kind)
        x, y = rng.standard_normal((2, A.shape[0]))
        product = A @ x
        assert abs(y @ product - x @ A.rmatvec(y)) < 1e-8 * np.linalg.norm(y) * np.linalg.norm(product), kind


@pytest.mark.parametrize("name", OPERATORS)
def test_the_inverse_has_the_derivative_of_a_solve(name):
    op = OPERATORS[name]()
    zero, f = op.solve(0), np.random.default_rng(1).standard_normal(op.shape[0])
    if name == "links":
        f = np.cos(2 * np.pi * op.points[:, 0]) + op.points[:, 1]
    assert_close((op.aslinearoperator("inverse") @ f)[op.free], (op.solve(f.reshape(zero.shape)) - zero).ravel()[op.free], 1e-7)


@pytest.mark.parametrize("data", [{"boundary_value": 1}, {"bc": "robin", "flux": lambda x, y: x}])
def test_scipy_is_refused_an_affine_map(data):
    op, u = box(**data), np.arange(56.0)
    with pytest.raises(InputError, match="aslinearoperator"):
        linalg.aslinearoperator(op) @ u
    assert_close(op @ u, op.apply(u.reshape(8, 7)).ravel())


def test_scipy_may_have_boundary_values_of_zero():
    assert_close(linalg.aslinearoperator(box(boundary_value=0)) @ np.arange(56.0), box() @ np.arange(56.0))


@alone
def test_under_mpiexec():
    rerun(__file__, 3, "-k", "box or mask or links or quadratic or pieces")
