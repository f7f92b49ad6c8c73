"""A plain petsc4py solve of -u_xx - u_yy = f on a boundary-layer grid. Importing fracmg provides the preconditioner."""

import numpy as np

import fracmg  # noqa: F401

from petsc4py import PETSc

import pictures

n, thickness = 65, 0.01
x, y = np.linspace(0, 1, n), np.linspace(0, 1, n) ** 4
exact = np.outer(np.sin(np.pi * x), np.exp(-y / thickness))
da = PETSc.DMDA().create(sizes=(n, n), stencil_width=1, stencil_type="star")
A, b, u = da.createMat(), da.createGlobalVec(), da.createGlobalVec()

row, column = PETSc.Mat.Stencil(), PETSc.Mat.Stencil()
(x0, x1), (y0, y1) = da.getRanges()
with da.getVecArray(b) as load:
    for i, j in ((i, j) for j in range(y0, y1) for i in range(x0, x1)):
        entries, load[i, j] = {(i, j): 1.0}, exact[i, j]
        if 0 < i < n - 1 and 0 < j < n - 1:
            dx, dy = (x[i + 1] - x[i - 1]) / 2, (y[j + 1] - y[j - 1]) / 2
            entries = {(k, j): -dy / abs(x[k] - x[i]) for k in (i - 1, i + 1)}
            entries |= {(i, k): -dx / abs(y[k] - y[j]) for k in (j - 1, j + 1)}
            entries[i, j] = -sum(entries.values())
            load[i, j] *= (np.pi**2 - thickness**-2) * dx * dy
        row.index = (i, j)
        for column.index, value in entries.items():  # noqa: B020
            A.setValueStencil(row, column, value)
A.assemble()

ksp = PETSc.KSP().create()
ksp.setOperators(A)
ksp.getPC().setType("fracmg")
ksp.setTolerances(rtol=1e-8)
ksp.setFromOptions()
ksp.solve(b, u)

error = u.copy()
error.array[:] -= exact[x0:x1, y0:y1].ravel(order="F")
PETSc.Sys.Print(f"iterations {ksp.its}, error {error.norm(PETSc.NormType.INFINITY):.1e}")

if pictures.wanted():
    with pictures.panels(1) as axes:
        own = u.array.reshape(y1 - y0, x1 - x0)
        axes.figure.colorbar(axes.pcolormesh(x[x0:x1], y[y0:y1], own, shading="gouraud"), shrink=0.85)
        axes.hlines(y, 0, 1, colors="white", linewidths=0.3)
        axes.set(ylim=(0, 0.05), xlabel="x", ylabel="y", title="A boundary layer, and the grid's rows")
