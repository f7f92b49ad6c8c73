"""The fractional obstacle problem with SNES: u ≥ ψ and (-Δ)^s u ≥ 0, with equality in one of them at every node.

The obstacle is a penalty, L^s u + γ min(u - ψ, 0) = 0. With a lumped mass matrix its derivative is exactly a nodal potential,
so each semismooth Newton step is one solve.
"""

from typing import Any

import numpy as np
from scipy import sparse

import fracmg

from petsc4py import PETSc

import pictures

n, s, gamma = 63, 0.5, 1e7
line = sparse.diags([-1, 2, -1], [-1, 0, 1], (n, n)) * (n + 1) ** 2
laplacian = sparse.kronsum(line, line)
power = fracmg.FractionalOperator(laplacian, s=s, rtol=1e-8)
newton = fracmg.FractionalOperator(laplacian, s=s, rtol=1e-8)

x, y = np.meshgrid(*2 * [np.arange(1, n + 1) / (n + 1)], indexing="ij")
obstacle = np.maximum(1 - 25 * ((x - 0.35) ** 2 + (y - 0.4) ** 2), 0.7 - 40 * ((x - 0.7) ** 2 + (y - 0.7) ** 2))
u, active = power.create_vec(), power.create_vec()
psi = obstacle.ravel()[slice(*u.getOwnershipRange())]


def residual(_snes: Any, v: Any, result: Any) -> None:
    power.apply(v, result)
    result.array[:] += gamma * np.minimum(v.array_r - psi, 0)


def jacobian(_snes: Any, v: Any, *_matrices: Any) -> None:
    active.array[:] = gamma * (v.array_r < psi)
    newton.set_potential(active)


class Step:
    def apply(self, _pc: Any, right: Any, step: Any) -> None:
        newton.solve(right, step)


snes = PETSc.SNES().create()
snes.setFunction(residual, u.duplicate())
snes.setJacobian(jacobian, power.mat())
snes.setTolerances(rtol=0, atol=1e-4, stol=0)
snes.getKSP().setType("preonly")
snes.getKSP().getPC().setType("python")
snes.getKSP().getPC().setPythonContext(Step())
PETSc.Options().setValue("snes_linesearch_type", "basic")
snes.setFromOptions()
snes.solve(None, u)

solution = power.to_array(u).reshape(n, n)
gap, force = solution - obstacle, power.apply(solution.ravel()).reshape(n, n)
PETSc.Sys.Print(
    f"Newton steps {snes.its}, contact nodes {np.sum(gap < 0)}, complementarity {np.abs(np.minimum(gap, force)).max():.1e}"
)

if pictures.wanted():
    with pictures.panels(2) as axes:
        pictures.show(axes[0], solution, "u, and the edge of contact")
        axes[0].contour(x, y, gap < 0, [0.5], colors="red")
        pictures.show(axes[1], force, "(-Δ)$^s$u, the contact force", cmap="magma")
