"""Error against cost for the four axes. A solve's time and memory are proportional to the axis's nodes."""

import numpy as np
from scipy.fft import dstn, idstn

import fracmg

from petsc4py import PETSc

import pictures

n, s = 48, 0.3
f = np.pad(np.ones((n - 1, n - 1)), 1)
angle = np.pi * np.arange(1, n) / n
line = 6 * n**2 * (1 - np.cos(angle)) / (2 + np.cos(angle))
exact = np.pad(idstn(dstn(f[1:-1, 1:-1], 1) / np.add.outer(line, line) ** s, 1), 1)  # sines diagonalise the elements
da = PETSc.DMDA().create(sizes=f.shape)


def measure(**settings: object) -> tuple[int, float]:
    with fracmg.FractionalOperator.from_dm(da, s, **settings) as op:
        return op.axis_nodes, np.linalg.norm(op.solve(f) - exact) / np.linalg.norm(exact)


curves = {axis: [measure(axis=axis, axis_cells=2**k) for k in range(3, 9)] for axis in ("uniform", "graded", "modified")}
curves["fitted"] = [measure(rtol=10.0**-k) for k in range(2, 10)]
PETSc.Sys.Print(", ".join(f"{axis} {points[-1][1]:.1e}" for axis, points in curves.items()))

if pictures.wanted():
    with pictures.panels(1) as axes:
        for axis, points in curves.items():
            axes.loglog(*zip(*points, strict=True), "o-", markersize=4, label=axis)
        axes.set(xlabel="cost: nodes on the axis", ylabel="relative error", title=f"The four axes, s = {s}")
        axes.legend(loc="lower right")
