"""scikit-fem assembles K and M on a locally refined L-shape, and fracmg takes their power."""

import numpy as np
import skfem
from skfem.models.poisson import laplace, mass

import fracmg

from petsc4py import PETSc

import pictures

mesh = skfem.MeshTri.init_lshaped().refined(5)
for radius in (0.3, 0.15, 0.07):
    mesh = mesh.refined(np.flatnonzero(np.hypot(*mesh.p[:, mesh.t].mean(axis=1)) < radius))
basis = skfem.Basis(mesh, skfem.ElementTriP1())

s = 0.3
op = fracmg.FractionalOperator(laplace.assemble(basis), mass.assemble(basis), s, fixed=mesh.boundary_nodes())
u = op.solve(1)

mode = np.prod(np.sin(np.pi * mesh.p), axis=0)  # an eigenfunction of the L-shape, with eigenvalue 2π²
error = np.abs(op.solve((2 * np.pi**2) ** s * mode) - mode).max()
PETSc.Sys.Print(f"iterations {op.iterations}, eigenfunction error {error:.1e}")

if pictures.wanted():
    with pictures.panels(1) as axes:
        axes.figure.colorbar(axes.tricontourf(*mesh.p, mesh.t.T, u, 14), shrink=0.85)
        axes.set(aspect="equal", title=f"(-Δ)$^{{{s}}}$u = 1 on an L-shape")
