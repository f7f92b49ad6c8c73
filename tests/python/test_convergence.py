"""Closed-form solutions of the continuous problem."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import jn_zeros

import reference
from programs import report, run

ROBIN = brentq(lambda k: k * np.tan(k / 2) - 1, 0.1, 3)
MODES = {
    "dirichlet": (np.pi, "sin(pi*X)"),
    "neumann": (np.pi, "cos(pi*X)"),
    "periodic": (2 * np.pi, "sin(2*pi*X+1)"),
    "robin": (ROBIN, f"cos({ROBIN}*(X-0.5))"),
}


def assert_second_order(errors):
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("bc", MODES)
def test_eigenfunctions(bc, dim):
    wave, mode = MODES[bc]
    u = "*".join(mode.replace("X", x) for x in "xyz"[:dim])
    f = f"({dim * wave**2})^s*{u}"
    assert_second_order([report(s=0.4, cells=[n] * dim, bc=bc, f=f, exact=u)["error_l2"] for n in (12, 24)])


def test_boundary_values_and_potential():
    lift, w = "exp(x)*sin(y)", "sin(pi*x)*sin(pi*y)"
    problem = dict(s=0.7, boundary_value=lift, potential="1+x", f=f"(2*pi^2)^s*{w}+(1+x)*({lift}+{w})", exact=f"{lift}+{w}")
    assert_second_order([report(cells=(n, n), ranks=2, **problem)["error_l2"] for n in (16, 32)])


def test_bessel_eigenfunction_on_the_disc(tmp_path):
    root, errors = jn_zeros(0, 1)[0], []
    u = f"j0({root}*sqrt(x^2+y^2))"
    for shells in (16, 32):
        mesh = reference.write_gmsh(tmp_path / "disc.msh", *reference.ball_mesh(2, shells, np.random.default_rng(0)))
        errors.append(report(s=0.3, mesh=mesh, f=f"{root}^(2*s)*{u}", exact=u, ranks=3)["error_l2"])
    assert_second_order(errors)


def test_the_operator_is_the_spectral_one():
    assert report(cells=4000, lower=-1, upper=1, probe=0)["probe"] == pytest.approx(0.742454, abs=1e-6)


@pytest.mark.parametrize(("s", "centre"), [(0.25, 0.55211), (0.5, 0.29035), (0.75, 0.14786)])
def test_unit_source_on_the_square(s, centre):
    assert report(s=s, cells=(256, 256), probe=(0.5, 0.5))["probe"] == pytest.approx(centre, abs=1e-5)


def test_first_example():
    assert "= 0.5521" in run("first", "-frac_s", 0.25, "-da_refine", 1, ranks=2).stdout
