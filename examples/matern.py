"""Matérn random fields of any smoothness ν in the plane: solutions of (κ² - Δ)^((ν + 1) / 2) u = τ W, for white noise W."""

import numpy as np
from scipy.special import gamma, kv

import fracmg

from petsc4py import PETSc

import pictures

n, nu, kappa, samples = 96, 0.7, 22.0, 60
da = PETSc.DMDA().create(sizes=(n, n), boundary_type=("periodic", "periodic"))
op = fracmg.FractionalOperator.from_dm(da, (nu + 1) / 2, bc="periodic", reaction=kappa**2, rtol=1e-3)
tau = kappa**nu * np.sqrt(4 * np.pi * nu)  # for unit variance
fields = tau * op.sample(samples, seed=0)

lags = np.arange(1, n // 4)
sampled = np.array([np.mean(fields * (np.roll(fields, lag, 0) + np.roll(fields, lag, 1))) / 2 for lag in lags])
matern = 2 ** (1 - nu) / gamma(nu) * (kappa * lags / n) ** nu * kv(nu, kappa * lags / n)
PETSc.Sys.Print(f"variance {np.mean(fields**2):.3f}, covariance error {np.abs(sampled - matern).max():.3f}")

if pictures.wanted():
    with pictures.panels(2) as axes:
        pictures.show(axes[0], fields[..., 0], f"A sample with ν = {nu}", cmap="RdBu", vmin=-3.5, vmax=3.5)
        axes[1].plot(lags / n, matern, "k-", label="Matérn formula")
        axes[1].plot(lags / n, sampled, "o", markersize=4, label=f"{samples} samples")
        axes[1].set(xlabel="distance", title="Covariance")
        axes[1].legend()
