"""Estimates and tolerances beside jumps, thin layers and penalties. The file also runs itself under mpiexec."""

import numpy as np
import pytest
from piecewise import Steps, gauss_rule, graded_cuts, line
from scipy import special

import fracmg

from petsc4py import PETSc

from ranks import alone, rerun

ONE, ZERO = Steps([], [1]), Steps([], [0])


def segments(cells):
    return np.linspace(0, 1, cells + 1), np.arange(cells)[:, None] + [0, 1]


def start(kind, cells):
    """The first mesh. In 2D the sides along x are insulated, so that u is that of a line."""
    return {
        "line": {"cells": cells},
        "segments": {"mesh": segments(cells)},
        "square": {"cells": (cells, cells), "bc": 2 * ["dirichlet"] + 2 * ["neumann"]},
    }[kind]


def along_x(function):
    return lambda x, *_: function(x)


def distance(u, true, jumps):
    x, weights = gauss_rule(np.union1d(graded_cuts(jumps), np.linspace(0, 1, 200)), 4)
    return np.sqrt(weights @ (u(x) - true(x)) ** 2 / (weights @ true(x) ** 2))


def section(u, kind):
    return (lambda x: u(x, 0.4)) if kind == "square" else u


@pytest.mark.parametrize(("cells", "order", "cut"), [(16, 4, 0.317), (64, 1, 0.395), (10, 2, 0.5003)])
@pytest.mark.parametrize("kind", ["line", "segments"])
def test_an_estimate_sees_a_stiff_material_that_starts_inside_a_cell(kind, cells, order, cut):
    a = Steps([cut], [1, 1e4])
    if kind == "line":
        op = fracmg.FractionalOperator.from_dm(PETSc.DMDA().create(sizes=[cells + 1]), 1, order=order, diffusion=a)
    else:
        op = fracmg.FractionalOperator.from_mesh(segments(cells), 1, order=order, diffusion=a)
    peak = (cut**2 + (1 - cut**2) / 1e4) / 2 / (cut + (1 - cut) / 1e4)  # a u' = peak - x

    def true(x):
        end = np.where(x < cut, 0, 1)
        return (x - end) * (peak - (x + end) / 2) / a(x)

    u = op.solve(1)
    assert 0.5 <= op.estimate(u, 1) / distance(op.interpolant(u), true, [cut]) <= 2


@pytest.mark.parametrize(
    ("kind", "s", "tolerance", "cells", "edge"),
    [
        ("square", 0.5, 1e-3, 4, 0.5),
        ("square", 0.8, 2e-2, 4, 0.5),
        ("line", 0.25, 1e-4, 5, 0.38),
        ("segments", 0.6, 1e-4, 5, 0.38),
    ],
)
def test_the_size_of_a_penalty_hardly_changes_the_cost(kind, s, tolerance, cells, edge):
    nodes = []
    for V in (Steps([edge], [0, 1e4]), Steps([edge], [0, 1e8])):
        u = fracmg.approximate(1, s, tolerance, potential=along_x(V), max_nodes=8000, **start(kind, cells))
        true = line(s, ONE, ZERO, V, ONE, graded_cuts([edge]), "dirichlet", order=5)
        assert distance(section(u, kind), true, [edge]) <= tolerance
        nodes.append(PETSc.Vec().createWithArray([len(u.values)]).max()[1])
    assert nodes[1] <= 1.5 * nodes[0]


@pytest.mark.parametrize(
    ("kind", "cut", "c", "tolerance"), [("line", 0.2495, 1e8, 1e-3), ("segments", 0.7502, 1e7, 1e-3), ("square", 0.247, 1e6, 1e-2)]
)
def test_a_step_in_f_where_the_range_is_far_below_a_cell(kind, cut, c, tolerance):
    def true(x):
        """The kernel of (c - Δ)^(-1/2) on a line is K0(√c |x|) / π."""
        integral = special.iti0k0(np.minimum(c**0.5 * abs(x - cut), 50))[1]
        return (np.pi / 2 + np.copysign(integral, x - cut)) / (np.pi * c**0.5)

    u = fracmg.approximate(along_x(Steps([cut], [0, 1])), 0.5, tolerance, reaction=c, **start(kind, 4) | {"bc": "neumann"})
    assert distance(section(u, kind), true, [cut]) <= tolerance


@pytest.mark.parametrize("jumps", [(0.25, 0.5), (0.3, 0.45)])
def test_a_strip_that_is_one_segment_wide(jumps):
    f = Steps(jumps, [0, 1, 0])
    u = fracmg.approximate(f, 0.7, 3e-4, mesh=segments(4))
    assert distance(u, line(0.7, ONE, ZERO, ZERO, f, graded_cuts(jumps), "dirichlet", order=4), jumps) <= 3e-4


def test_a_thin_sink_that_sets_the_level_of_u():
    jumps = (0.8117, 0.813)
    a, c = Steps(jumps, [1, 1e-4, 1]), Steps(jumps, [1, 3e4, 1])
    u = fracmg.approximate(1, 1, 1e-3, mesh=segments(16), diffusion=a, reaction=c, bc="neumann", max_nodes=500)
    assert distance(u, line(1, a, c, ZERO, ONE, graded_cuts(jumps), "neumann", order=4), jumps) <= 1e-3


def test_a_thin_gap_in_a_penalty_is_not_overlooked():
    """Nearly all of u is in the gap, which these nodes cannot resolve."""
    corners = np.array([[0, 3, 4, 1]]) + np.array([[0], [1], [3], [4]])
    mesh = np.mgrid[0:1:3j, 0:1:3j].reshape(2, -1).T, corners[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    V = along_x(Steps([0.49984, 0.50014], [4e7, 0, 4e7]))
    with pytest.raises(fracmg.ConvergenceError, match="max_nodes"):
        fracmg.approximate(1, 0.3, 0.1, mesh=mesh, potential=V, bc="neumann", reaction=1, max_nodes=4000)


def test_segments_that_fold_back_are_one_longer_curve():
    points, cells = segments(4)
    folded = fracmg.approximate(1, 0.5, 1e-4, mesh=([0, 0.25, 0.6, 0.45, 0.2], cells), max_nodes=500)
    straight = fracmg.approximate(1, 0.5, 1e-4, mesh=(points, cells))
    assert folded(0.1) == pytest.approx(straight(0.1), rel=3e-4)


@alone
def test_under_mpiexec():
    rerun(__file__, 3)
