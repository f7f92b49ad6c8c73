"""Bound states of (-Δ)^(1/2) + V in a round well: eigenfunctions whose energies lie below 0. Symmetry repeats some."""

import numpy as np
from scipy.fft import dstn
from scipy.sparse.linalg import LinearOperator, eigsh

import fracmg

from petsc4py import PETSc

import pictures

s, side = 0.5, 6.0


def well(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return -8 * np.exp(-(x**2) - y**2)


da = PETSc.DMDA().create(sizes=(13, 13))
da.setUniformCoordinates(-side / 2, side / 2, -side / 2, side / 2)
op = fracmg.FractionalOperator.from_dm(da, s, potential=well, order=5)
energies, states = op.eigs(6)

# An independent check: the box's modes are sines, in which the power is diagonal.
k = np.arange(1, 64)
x, symbol = side * (k / 64 - 0.5), (np.add.outer(k**2, k**2) * (np.pi / side) ** 2) ** s


def in_sines(c: np.ndarray) -> np.ndarray:
    c = c.reshape(symbol.shape)
    return symbol * c + dstn(well(x[:, None], x) * dstn(c, 1, norm="ortho"), 1, norm="ortho")


levels = eigsh(LinearOperator(2 * (symbol.size,), in_sines, dtype=float), 8, which="SA")[0]
error = np.abs(energies[:, None] - levels).min(axis=1).max()
PETSc.Sys.Print("energies", energies.round(4))
PETSc.Sys.Print(f"ground state {energies[0]:.4f}, splitting {energies[2] - energies[1]:.1e}, energy error {error:.1e}")

shown = {index: op.interpolant(states[..., index]) for index in (0, 1, 5)}
if pictures.wanted():
    with pictures.panels(3) as axes:
        for panel, (index, state) in zip(axes, shown.items(), strict=True):
            values, title = state(*np.ix_(*2 * [np.linspace(-2, 2, 200)])), f"State {index + 1}, energy {energies[index]:.3f}"
            pictures.show(panel, values, title, (-2, 2, -2, 2), cmap="RdBu", vmin=-np.abs(values).max(), vmax=np.abs(values).max())
