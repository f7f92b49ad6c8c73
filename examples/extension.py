"""The extension U(x, y) over its graded mesh, against the closed form for u = sin 3πx."""

import numpy as np
from scipy.special import gamma, kv

import fracmg

from petsc4py import PETSc

import pictures

n, m, s, height, k = 48, 32, 0.3, 1.0, 3 * np.pi
da = PETSc.DMDA().create(sizes=(n + 1,), comm=PETSc.COMM_SELF)
op = fracmg.FractionalOperator.from_dm(da, s, axis="graded", axis_cells=m, axis_height=height)
op.solve(lambda x: k ** (2 * s) * np.sin(k * x))

# The KSP's solution holds one line of m values for each interior node.
U = np.pad(op.ksp.getSolution().array_r.reshape(n - 1, m), ((1, 1), (0, 1)))
x, y = np.linspace(0, 1, n + 1), height * np.linspace(0, 1, m + 1) ** (1.5 / s + 0.1)
profile = np.r_[1, 2 ** (1 - s) / gamma(s) * (k * y[1:]) ** s * kv(s, k * y[1:])]
PETSc.Sys.Print(f"error {np.abs(U - np.outer(np.sin(k * x), profile)).max():.1e}")

if pictures.wanted():
    with pictures.panels(1) as axes:
        axes.figure.colorbar(axes.pcolormesh(x, y, U.T, shading="gouraud", cmap="RdBu_r"), shrink=0.85)
        axes.hlines(y, 0, 1, colors="black", linewidths=0.25)
        axes.vlines(x, 0, 1, colors="black", linewidths=0.25)
        axes.set(ylim=(0, 0.4), xlabel="x", ylabel="y", title=f"The extension for s = {s}")
