"""The fractional heat equation u_t + (-Δ)^s u = 0 with TS: a mode decays as exp(-λ^s t), to second order in time."""

import numpy as np

import fracmg  # noqa: F401

from petsc4py import PETSc

import pictures
from stepping import integrate, periodic_square

n, s, end = 32, 0.4, 0.3
da = periodic_square(n)
x, y = da.getCoordinates().array.reshape(-1, 2).T
eigenvalue = 2 * 6 * n**2 * (1 - np.cos(2 * np.pi / n)) / (2 + np.cos(2 * np.pi / n))  # of the elements; near 8π²
exact = np.exp(-(eigenvalue**s) * end)

counts, errors = np.array([4, 8, 16]), []
for steps in counts:
    u = da.createGlobalVec()
    u.array[:] = np.cos(2 * np.pi * x) * np.cos(2 * np.pi * y)
    solves = integrate(da, u, s, end=end, steps=steps)
    errors.append(abs(u.max()[1] / exact - 1))
PETSc.Sys.Print(f"decay error {errors[-1]:.2e}, order {np.log2(errors[-2] / errors[-1]):.2f}, solves per step {solves / steps}")

if pictures.wanted():
    with pictures.panels(1) as axes:
        axes.loglog(end / counts, errors, "o-", label="TS with fracmg")
        axes.loglog(end / counts, 0.6 * errors[0] * (counts[0] / counts) ** 2, "k:", label="second order")
        axes.set(xlabel="time step", ylabel="relative error", title=f"Decay against exp(-λ$^s$t), s = {s}")
        axes.set_xticks(end / counts, [f"{step:.3f}" for step in end / counts])
        axes.set_xticks([], minor=True)
        axes.legend()
