"""A Matérn field on the unit sphere: (κ² - Δ)^s u = W. Its covariance is a series of Legendre polynomials."""

import numpy as np
from scipy.spatial import ConvexHull

import fracmg

from petsc4py import PETSc

import pictures

n, s, kappa, samples = 4000, 0.95, 5.0, 80
height, angle = 1 - (2 * np.arange(n) + 1) / n, np.pi * (3 - np.sqrt(5)) * np.arange(n)  # a Fibonacci spiral
points = np.column_stack([np.sqrt(1 - height**2) * np.cos(angle), np.sqrt(1 - height**2) * np.sin(angle), height])
triangles = ConvexHull(points).simplices
fields = fracmg.FractionalOperator.from_mesh((points, triangles), s, reaction=kappa**2).sample(samples, seed=1)

degree = np.arange(2000)
series = np.polynomial.Legendre((2 * degree + 1) / (4 * np.pi) / (kappa**2 + degree * (degree + 1.0)) ** (2 * s))
cosines, products = np.clip(points[::8] @ points.T, -1, 1).ravel(), (fields[::8] @ fields.T).ravel() / samples
rings = np.rint(np.arccos(cosines) / 0.1).astype(int)
distance, sampled = (np.bincount(rings, each)[1:16] / np.bincount(rings)[1:16] for each in (np.arccos(cosines), products))
error = np.abs(sampled - series(np.cos(distance))).max() / series(1)
PETSc.Sys.Print(f"variance ratio {np.mean(fields**2) / series(1):.3f}, covariance error {error:.3f}")

if pictures.wanted():
    with pictures.panels(2) as (globe, curve):
        front = triangles[points[triangles, 0].min(axis=1) > 0]
        globe.tripcolor(*points[:, 1:].T, front, fields[:, 0], shading="gouraud", cmap="RdBu")
        globe.set(aspect="equal", title=f"A sample with ν = {2 * s - 1:.1f}")
        globe.set_axis_off()
        curve.plot(fine := np.linspace(0, 1.5, 100), series(np.cos(fine)) / series(1), "k-", label="Legendre series")
        curve.plot(distance, sampled / series(1), "o", markersize=4, label=f"{samples} samples")
        curve.set(xlabel="distance on the sphere", title="Covariance over the variance")
        curve.legend()
