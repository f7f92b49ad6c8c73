"""The fractional heat equation u_t + (-Δ)^s u = 0. `evolve` takes no time steps, and those of TS approach it at second order."""

import numpy as np

import fracmg

from petsc4py import PETSc

import pictures
from stepping import integrate, periodic_square

s, end, da = 0.4, 0.3, periodic_square(32)
x, y = da.getCoordinates().array.reshape(-1, 2).T
start = da.createGlobalVec()
start.array[:] = np.cos(2 * np.pi * x) * np.cos(2 * np.pi * y)
exact = fracmg.FractionalOperator.from_dm(da, s, bc="periodic").evolve(start, end)

counts, errors = np.array([4, 8, 16]), []
for steps in counts:
    solves = integrate(da, u := start.copy(), s, end=end, steps=steps)
    errors.append((u - exact).norm() / exact.norm())
PETSc.Sys.Print(f"decay error {errors[-1]:.2e}, order {np.log2(errors[-2] / errors[-1]):.2f}, solves per step {solves / steps}")

if pictures.wanted():
    with pictures.panels(1) as axes:
        axes.loglog(end / counts, errors, "o-", label="TS with fracmg")
        axes.loglog(end / counts, 0.6 * errors[0] * (counts[0] / counts) ** 2, "k:", label="second order")
        axes.set(xlabel="time step", ylabel="relative error", title=f"Time steps against evolve, s = {s}")
        axes.set_xticks(end / counts, [f"{step:.3f}" for step in end / counts])
        axes.set_xticks([], minor=True)
        axes.legend()
