"""Matérn random fields of any smoothness ν, as solutions of (κ² - Δ)^((ν + 1) / 2) u = τ W in the plane.

The load vector of white noise W has the mass matrix as its covariance.
"""

import numpy as np
from scipy.special import gamma, kv

import fracmg

from petsc4py import PETSc

import pictures

n, nu, kappa, samples = 96, 0.7, 22.0, 60
da = PETSc.DMDA().create(sizes=(n, n), boundary_type=("periodic", "periodic"))
op = fracmg.FractionalOperator.from_dm(da, (nu + 1) / 2, bc="periodic", reaction=kappa**2, rtol=1e-3)
op.ksp.setTolerances(rtol=1e-4)
tau = kappa**nu * np.sqrt(4 * np.pi * nu)  # for unit variance

rng = np.random.default_rng(0)


def white_noise() -> np.ndarray:
    """In each direction the mass matrix h (1, 4, 1) / 6 is R R' for a two-point average R."""
    load = rng.standard_normal((n, n))
    for direction in (0, 1):
        load = ((1 + 3**-0.5) * load + (1 - 3**-0.5) * np.roll(load, 1, direction)) / (2 * np.sqrt(n))
    return load


fields = np.array([op.solve_load(tau * white_noise()) for _ in range(samples)])

lags = np.arange(1, n // 4)
sampled = np.array([np.mean(fields * (np.roll(fields, lag, 1) + np.roll(fields, lag, 2))) / 2 for lag in lags])
matern = 2 ** (1 - nu) / gamma(nu) * (kappa * lags / n) ** nu * kv(nu, kappa * lags / n)
PETSc.Sys.Print(f"variance {np.mean(fields**2):.3f}, covariance error {np.abs(sampled - matern).max():.3f}")

if pictures.wanted():
    with pictures.panels(2) as axes:
        pictures.show(axes[0], fields[0], f"A sample with ν = {nu}", cmap="RdBu", vmin=-3.5, vmax=3.5)
        axes[1].plot(lags / n, matern, "k-", label="Matérn formula")
        axes[1].plot(lags / n, sampled, "o", markersize=4, label=f"{samples} samples")
        axes[1].set(xlabel="distance", title="Covariance")
        axes[1].legend()
