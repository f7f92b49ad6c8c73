"""Four digits of u on an L-shape, from six triangles."""

import numpy as np

import fracmg

from petsc4py import PETSc

import pictures

corners = [(0, 0), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1), (0, 1)]
mesh = corners, [(0, i, i + 1) for i in range(1, 7)]
u = fracmg.approximate(1, s=0.6, tolerance=1e-4, mesh=mesh, monitor=True)
PETSc.Sys.Print(f"nodes {len(u.values)}, final estimate {u.estimate:.1e}, centre {u(-0.5, -0.5):.5f}")

if pictures.wanted():
    with pictures.panels(2) as (field, cells):
        x = np.linspace(-1, 1, 400)
        pictures.show(field, u(*np.ix_(x, x)), "(-Δ)$^{0.6}$u = 1", extent=(-1, 1, -1, 1))
        cells.triplot(*u.points.T, u.cells["triangle"], linewidth=0.2, color="black")
        cells.set(aspect="equal", title=f"The final mesh, of order {u.order}")
