"""The fractional Allen-Cahn equation u_t + κ (-Δ)^s u = u - u³ with TS. Phases separate, and the energy falls."""

import numpy as np

import fracmg

from petsc4py import PETSc

import pictures
from stepping import integrate, periodic_square

n, s, kappa = 48, 0.7, 0.002
da = periodic_square(n)
op = fracmg.FractionalOperator.from_dm(da, s, bc="periodic")
u = da.createGlobalVec()
u.array[:] = np.random.default_rng(1).uniform(-0.5, 0.5, (n, n))[tuple(slice(*ends) for ends in da.getRanges())].ravel("F")

energies, states = [], []
for _ in range(4):
    integrate(da, u, s, end=3, steps=6, kappa=kappa, reaction=lambda v: v - v**3)
    states.append(op.to_array(u))
    energies.append(np.mean(kappa / 2 * states[-1] * op.apply(states[-1]) + (1 - states[-1] ** 2) ** 2 / 4))
PETSc.Sys.Print(f"largest energy change {np.diff(energies).max():.4f}, largest |u| {np.abs(states[-1]).max():.3f}")

if pictures.wanted():
    with pictures.panels(2) as axes:
        for panel, index in zip(axes, (0, -1), strict=True):
            title = f"t = {3 + 3 * (index % 4)}, energy {energies[index]:.3f}"
            pictures.show(panel, states[index], title, cmap="RdBu", vmin=-1, vmax=1, interpolation="bicubic")
