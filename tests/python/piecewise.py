"""Solutions for piecewise constant data, by dense linear algebra alone: on a line, and on a square with data on one side."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg


@dataclass
class Steps:
    """A function that takes values[i] between jumps[i - 1] and jumps[i]."""

    jumps: np.ndarray
    values: np.ndarray

    def __call__(self, x):
        return np.asarray(self.values, float)[np.searchsorted(self.jumps, x)]


def graded_cuts(jumps, least=2e-8):
    """Cells of [0, 1] that shrink towards its ends and each jump."""
    ends, cuts = np.unique(np.r_[0, jumps, 1]), []
    for low, high in zip(ends[:-1], ends[1:], strict=True):
        distances = (high - low) / 2 * np.cumprod([1, 0.65, 0.45] + 13 * [0.3])
        distances = distances[distances > least]
        cuts += [low + distances, high - distances[1:]]
    return np.unique(np.concatenate([ends, *cuts]))


def gauss_rule(cuts, count):
    points, weights = legendre.leggauss(count)
    return (cuts[:-1, None] + np.outer(np.diff(cuts), points + 1) / 2).ravel(), np.outer(np.diff(cuts), weights / 2).ravel()


def line(s, a, c, V, f, cuts, bc, data=(0, 0), robin=(0, 0), order=6):
    """u for (L^s + V) u = f, by spectral elements. The data are the values at the two ends, or the fluxes there.

    L is B'B = R'R. The singular values of R's inverse give its small eigenvalues to far more digits than its own entries would.
    """
    top = legendre.Legendre.basis(order)
    nodes = np.r_[-1, top.deriv().roots(), 1]
    to_series = np.linalg.inv(legendre.legvander(nodes, order))
    slopes, weights = legendre.legvander(nodes, order - 1) @ legendre.legder(to_series), 1 / (order * (order + 1) * top(nodes) ** 2)
    h, middles = np.diff(cuts), (cuts[1:] + cuts[:-1]) / 2
    n = order * len(h) + (bc != "periodic")
    cell_nodes = (order * np.arange(len(h))[:, None] + np.arange(order + 1)) % n

    def lumped(values):
        return np.bincount(cell_nodes.ravel(), np.outer(h * values, weights).ravel())

    gradient = np.zeros((len(h), order + 1, n))
    for k, scale in enumerate(np.sqrt(4 * np.outer(a(middles) / h, weights))):
        gradient[k][:, cell_nodes[k]] = scale[:, None] * slopes
    mass, diagonal, potential, load, u = lumped(1), lumped(c(middles)), lumped(V(middles)), np.zeros(n), np.zeros(n)
    diagonal[[0, -1]] += robin
    if bc == "dirichlet":
        u[cell_nodes] = np.interp(middles[:, None] + np.outer(h, nodes) / 2, [0, 1], data)
    else:
        load[[0, -1]] = data
    B, free = np.vstack([gradient.reshape(-1, n), np.diag(np.sqrt(diagonal))]), slice(1, -1) if bc == "dirichlet" else slice(None)
    scale = mass[free] ** -0.5
    R = linalg.qr(B[:, free] * scale, mode="r")[0][: len(scale)]
    modes, inverses, _ = linalg.svd(linalg.solve_triangular(R, np.eye(len(R))))
    modes, roots = modes.T * scale, 1 / inverses
    u[free] += modes.T @ (modes @ (load - B.T @ (B @ u))[free] / roots**2)
    factor = linalg.cho_factor(np.diag(roots ** (2 * s)) + (modes * potential[free]) @ modes.T)
    u[free] += modes.T @ linalg.cho_solve(factor, modes @ (lumped(f(middles)) - potential * u)[free])
    series = to_series @ u[cell_nodes].T

    def evaluate(x):
        k = np.clip(np.searchsorted(cuts, x) - 1, 0, len(h) - 1)
        return legendre.legval(2 * (x - middles[k]) / h[k], series[:, k], tensor=False)

    return evaluate


def plate(c, data, robin, x, y, count=600):
    """u on the grid x × y, where (c - Δ) u = 0 in the unit square, by a series in y.

    On the side x = 0, du/dn + robin u = data, and the others are insulated. If robin is None, u = data there, and 0 on the others.
    """

    def moments(steps, numbers, phase):
        ends = np.r_[0, steps.jumps, 1]
        widths, middles = np.diff(ends), (ends[1:] + ends[:-1]) / 2
        return np.cos(np.pi * np.outer(numbers, middles) - phase) * np.sinc(np.outer(numbers, widths) / 2) @ (widths * steps.values)

    k, phase, sign = (np.arange(1, 8 * count), np.pi / 2, -1) if robin is None else (np.arange(count), 0, 1)
    rates, squares = np.sqrt(c + (np.pi * k) ** 2), np.where(k == 0, 1, 0.5)
    if robin is None:
        amplitudes = moments(data, k, phase) / squares
    else:
        products = moments(robin, np.arange(2 * count), 0)
        matrix = np.diag(squares * rates * np.tanh(rates)) + (products[k[:, None] + k] + products[abs(k[:, None] - k)]) / 2
        amplitudes = linalg.solve(matrix, moments(data, k, phase), assume_a="pos")
    decays = (np.exp(-np.outer(x, rates)) + sign * np.exp(np.outer(x - 2, rates))) / (1 + sign * np.exp(-2 * rates))
    return decays * amplitudes @ np.cos(np.pi * np.outer(k, y) - phase)
