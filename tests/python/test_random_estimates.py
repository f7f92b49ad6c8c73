"""Estimates and tolerances on random problems with jumps and thin layers. FRACMG_SEEDS=FIRST:LAST chooses other seeds."""

import os
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
import pytest
from piecewise import Steps, gauss_rule, graded_cuts, line, plate

import fracmg

from petsc4py import PETSc

FIRST, LAST = map(int, os.environ.get("FRACMG_SEEDS", "0:24").split(":"))
DOMAINS = {  # their shares and dimensions
    "line": (0.36, 1),
    "segments": (0.18, 1),
    "square": (0.18, 2),
    "triangles": (0.1, 2),
    "quadrilaterals": (0.04, 2),
    "torus": (0.07, 2),
    "cube": (0.04, 3),
    "tetrahedra": (0.03, 3),
}
UNITS = {"diffusion": 2, "flux": 1, "robin": 1}
REFERENCE_ERROR = 1e-5  # of piecewise.py, which a fine mesh of a high order may beat


@dataclass
class Problem:
    s: float
    f: Any
    terms: dict
    error: Any  # of a function


def log_uniform(rng, low, high):
    return 10 ** rng.uniform(np.log10(low), np.log10(high))


def draw_jumps(rng, cells):
    """One lies anywhere, on a grid line or just beside one. Two enclose a thin or a wide strip, a cell or a part of one."""
    grid_line, beside, anywhere = rng.integers(1, cells) / cells, log_uniform(rng, 1e-4, 0.1) / cells, rng.uniform(0.05, 0.95)
    kinds = [
        [anywhere],
        [grid_line],
        [grid_line + rng.choice([-1, 1]) * beside],
        [grid_line - beside, grid_line + rng.uniform(0.1, 1) * beside],
        [anywhere / 2, anywhere / 2 + rng.uniform(0.3, 0.5)],
        np.array([1, 2]) / cells,
        grid_line + rng.uniform([0, 0.7], [0.3, 1]) / cells,
    ]
    return np.array(kinds[rng.integers(len(kinds))])


def draw_steps(rng, jumps, *values):
    """Two values in turn."""
    return Steps(jumps, np.resize(rng.permutation(values), len(jumps) + 1))


def draw_condition(rng, domain):
    """The tetrahedra have no groups, by which to insulate the ends of the third axis."""
    return rng.choice(["neumann", "robin"] + (domain != "tetrahedra") * ["dirichlet", "dirichlet"])


def layered(rng, domain, cells):
    """The data vary along x, or on a torus along x + y. In y, u is one mode."""
    s, jumps = rng.choice([rng.uniform(0.1, 1), 0.5, 1, rng.uniform(1, 2)], p=[0.7, 0.1, 0.13, 0.07]), draw_jumps(rng, cells)
    flat = DOMAINS[domain][1] == 1
    if domain == "torus":
        jumps = np.sort(rng.uniform(0.1, 0.4) + np.array([0, rng.uniform(0.2, 0.5)]))
    bc = "periodic" if domain == "torus" else draw_condition(rng, domain)
    least = rng.choice([0 if bc == "dirichlet" else 1, log_uniform(rng, 1, 1e8)], p=[0.65, 0.35])
    pairs = {
        "diffusion": (1, log_uniform(rng, 1e-4, 1e4)),
        "reaction": (least, least + log_uniform(rng, 1e2, 1e8)),
        "potential": (0, log_uniform(rng, 10, 1e8) * (s <= 1)),
        "f": (1, rng.choice([0, rng.uniform(-1, 3)])),
    }
    jumping = rng.choice(list(pairs), rng.choice([0, 1, 2, 3], p=[0.1, 0.55, 0.25, 0.1]), replace=False)
    if "potential" not in jumping and rng.random() < 0.15:
        pairs["potential"] = pairs["potential"][::-1]
    steps = {name: draw_steps(rng, jumps, *(pair if name in jumping else pair[:1])) for name, pair in pairs.items()}
    a, c, V, f = steps.values()
    data = rng.normal(size=2) * log_uniform(rng, 1e-3, 1) * (bc != "periodic" and rng.random() < 0.3)
    if (
        bc == "dirichlet" and V.values.max() ** (0.5 / s) > 1e5 * a.values.min() ** 0.5
    ):  # else u might be all in a layer too thin for line()
        data /= V.values.max()
    robin = np.array([log_uniform(rng, 0.1, 1e5), log_uniform(rng, 0.1, 1e5)]) * (bc == "robin")
    wave = 0 if flat or domain == "torus" else np.pi if bc == "dirichlet" else rng.choice([0, np.pi])
    cuts, stretch = graded_cuts(jumps), 2 if domain == "torus" else 1
    true = line(s, lambda x: stretch * a(x), lambda x: c(x) + wave**2 * a(x), V, f, cuts, bc, data, robin, 8 if data.any() else 6)

    def mode(y=0):
        return np.sin(wave * y) if wave and bc == "dirichlet" else np.cos(wave * y)

    def across(function):
        return lambda x, y=0: function((x + y) % 1 if domain == "torus" else x)

    def at_ends(values, x):
        return values[0] * (x < 1e-12) + values[1] * (x > 1 - 1e-12)

    def error(u):
        (x, weights), y = gauss_rule(np.union1d(cuts, np.linspace(0, 1, 400 if flat else 60)), 4), (np.arange(23) + 0.5) / 23
        if flat:
            return np.sqrt(weights @ (u(x) - true(x)) ** 2 / (weights @ true(x) ** 2))
        exact, x = np.outer(true(x), mode(y)), (x[:, None] - y) % 1 if domain == "torus" else x[:, None]
        return np.sqrt(np.sum(weights @ (u(x, y) - exact) ** 2) / np.sum(weights @ exact**2))

    terms = {name: across(each) for name, each in steps.items() if name != "f" and each.values.any()} | {"bc": bc}
    if data.any():
        terms["boundary_value" if bc == "dirichlet" else "flux"] = lambda x, *y: at_ends(data, x) * mode(*y)
    if bc == "robin":
        terms["robin"] = lambda x, *_: at_ends(robin, x)
    return Problem(s, lambda x, *y: across(f)(x, *y) * mode(*y), terms, error)


def driven_from_a_side(rng, domain, cells):
    """The boundary values, the flux or the Robin weight jump along the side x = 0. With f = 0, u is the same for every s."""
    bc, jumps = draw_condition(rng, domain), draw_jumps(rng, cells)
    if len(jumps) == 2:  # a series cannot resolve a thinner strip
        jumps[1] = max(jumps[1], jumps[0] + 0.02)
    c = rng.choice([1, log_uniform(rng, 1, 1e4)])
    data = draw_steps(rng, jumps, 1, rng.choice([0, 1 if bc == "robin" else 3]))
    robin = draw_steps(rng, jumps, 0, log_uniform(rng, 1, 300) * (bc == "robin"))
    (x, across), (y, along) = (gauss_rule(np.union1d(graded_cuts(at, 3e-5), np.arange(20) / 20), 3) for at in ([], jumps))
    exact = plate(c, data, None if bc == "dirichlet" else robin, x, y)
    terms = {"bc": bc, "reaction": c, "boundary_value" if bc == "dirichlet" else "flux": lambda x, y: (x < 1e-12) * data(y)}
    if bc == "robin":
        terms["robin"] = lambda x, y: (x < 1e-12) * robin(y)
    return Problem(
        rng.uniform(0.1, 1),
        0,
        terms,
        lambda u: np.sqrt(across @ (u(x[:, None], y) - exact) ** 2 @ along / (across @ exact**2 @ along)),
    )


def draw_mesh(rng, domain, cells):
    """The grid of a box, with a cell of random length added in 1D, and with its rows moved otherwise."""
    x, dim = np.linspace(0, 1, cells + 1), DOMAINS[domain][1]
    if dim == 1:
        return np.sort(np.r_[x, rng.random()])[:, None], np.arange(cells + 1)[:, None] + [0, 1]
    points = np.stack(np.meshgrid(*dim * [x], indexing="ij"), axis=-1)
    points[1:-1, 1:-1, ..., 1] += rng.uniform(-0.2, 0.2, (cells - 1, cells - 1) + (1,) * (dim - 2)) / cells
    numbers = np.arange((cells + 1) ** dim).reshape(points.shape[:-1])
    first, points, steps = numbers[dim * (slice(-1),)].reshape(-1, 1), points.reshape(-1, dim), (cells + 1) ** np.arange(dim)
    if domain == "quadrilaterals":
        return points, {"quad": first + [0, cells + 1, cells + 2, 1]}
    return points, np.vstack([first + np.cumsum([0, *path]) for path in permutations(steps)])


class Trial:
    """A problem of the unit line or square, which is scaled, turned, and in 3D constant along a third axis."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.domain = domain = rng.choice(list(DOMAINS), p=[share for share, _ in DOMAINS.values()])
        self.dim = dim = DOMAINS[domain][1]
        self.cells = int(rng.choice([[4, 5, 16, 64], [4, 5, 8], [3, 4]][dim - 1]))
        on_a_side = dim > 1 and domain != "torus" and rng.random() < 0.3
        self.problem = (driven_from_a_side if on_a_side else layered)(rng, domain, self.cells)
        self.order = int(rng.integers(1, 9 if domain == "line" else 5 if dim < 3 else 3))
        self.fitted = domain in ("line", "segments", "square", "cube")
        loose = dim == 3 or not self.fitted
        self.tolerance = log_uniform(rng, 1e-2 if loose else 1e-4 if dim == 1 else 2e-3, 0.1 if loose else 3e-2)
        self.length, self.axes = 2.0 ** rng.choice([0, rng.integers(-8, 9)]), rng.permutation(dim)
        self.mesh = None
        if domain in ("segments", "triangles", "quadrilaterals", "tetrahedra"):
            points, cells = draw_mesh(rng, domain, self.cells)
            self.mesh = self.length * points[:, np.argsort(self.axes)], cells
        self.f, self.terms = self.place(self.problem.f), self.place_terms(tensor=dim > 1 and rng.random() < 0.15)

    def place(self, term, power=0):
        """The term in the domain's coordinates, where it has a power of length as its unit."""
        unit = self.length**power
        return (lambda *x: unit * term(*(x[d] / self.length for d in self.axes[:2]))) if callable(term) else unit * term

    def place_terms(self, tensor):
        given, bc = {"diffusion": 1} | self.problem.terms, self.problem.terms["bc"]
        terms = {name: self.place(term, UNITS.get(name, 0)) for name, term in given.items() if name != "bc"}
        if tensor and callable(a := terms["diffusion"]):
            del terms["diffusion"]
            terms["diffusion_tensor"] = lambda *x: np.multiply.outer(np.eye(self.dim), a(*x) + 0 * sum(x))
        if self.dim == 3 and bc == "dirichlet":
            bc = ["neumann" if d == self.axes[2] else bc for d in range(3) for _ in range(2)]
        return terms | {"bc": bc}

    def error(self, u):
        def section(*x):
            x = (*x, 0.4)
            return u(*(self.length * x[d] for d in np.argsort(self.axes)))

        return self.problem.error(section)

    def estimate(self):
        """The estimate of one solve, and its true error."""
        settings = {"s": self.problem.s, "order": self.order} | self.terms
        if self.mesh:
            op = fracmg.FractionalOperator.from_mesh(self.mesh, **settings)
        else:
            periodic = self.domain == "torus"
            da = PETSc.DMDA().create(
                sizes=self.dim * [self.cells + (not periodic)], boundary_type=self.dim * ["periodic" if periodic else "none"]
            )
            da.setUniformCoordinates(*3 * [0, self.length])
            op = fracmg.FractionalOperator.from_dm(da, **settings)
        u = op.solve(self.f)
        return op.estimate(u, self.f), self.error(op.interpolant(u))

    def approximate(self):
        where = {"mesh": self.mesh} if self.mesh else {"cells": self.dim * (self.cells,), "upper": self.dim * (self.length,)}
        most = 8000 if not self.fitted else 60_000 if self.dim < 3 else 400_000
        return fracmg.approximate(self.f, self.problem.s, self.tolerance, max_nodes=most, **where, **self.terms)


@pytest.mark.parametrize("seed", range(FIRST, LAST))
def test_a_random_problem(seed):
    """Only a mesh that cannot follow the jumps and layers may run out of nodes."""
    trial = Trial(seed)
    estimate, error = trial.estimate()
    assert estimate >= (error - REFERENCE_ERROR) / 2
    try:
        u = trial.approximate()
    except fracmg.ConvergenceError as failure:
        assert "rounding allows no smaller cells" in str(failure) or (not trial.fitted and "max_nodes" in str(failure))
    else:
        assert trial.error(u) <= trial.tolerance
