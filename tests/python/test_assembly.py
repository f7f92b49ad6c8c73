"""Coefficients as arrays, and what several solves on one operator keep."""

import numpy as np
import pytest

import fracmg
from fracmg._library import PETSc


@pytest.mark.parametrize("shape", [(9,), (9, 6), (5, 4, 7)])
def test_an_array_stands_for_its_multilinear_function(shape):
    def a(*x):
        return 1 + np.prod([d + 2 + along for d, along in enumerate(x)], axis=0) + x[-1]

    nodes = np.meshgrid(*(np.linspace(-1, 2, n) for n in shape), indexing="ij")
    box = {"lower": -1, "upper": 2, "rtol": 1e-10}
    expected = fracmg.solve(np.ones(shape), diffusion=a, boundary_value=a, **box)
    values = np.asfortranarray(a(*nodes))
    assert fracmg.solve(np.ones(shape), diffusion=values, boundary_value=values, **box) == pytest.approx(expected, rel=1e-8)


def test_the_load_of_a_lift_follows_the_potential_and_the_boundary_values():
    """A constant g is its own lift, so u = g when f = V g."""
    da = PETSc.DMDA().create(sizes=(9, 7))
    with fracmg.FractionalOperator.from_dm(da, 0.4, rtol=1e-10) as operator:
        for term, value, f, g in [
            ("boundary_value", 2, 0, 2),
            ("potential", 3, 6, 2),
            ("potential", 5, 10, 2),
            ("boundary_value", 4, 20, 4),
        ]:
            operator.set_function(term, value)
            for _ in range(2):
                assert operator.solve(np.full((9, 7), float(f))) == pytest.approx(g, rel=1e-6)
    da.destroy()
