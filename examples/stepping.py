"""u_t + κ L^s u = g(u) for PETSc's TS. The diffusion is implicit, and each stage is one solve with a constant potential."""

from collections.abc import Callable
from typing import Any

import fracmg

from petsc4py import PETSc


class Stage:
    """A PC that solves (shift + κ L^s) y = x. Only a new step size changes the potential."""

    def __init__(self, op: fracmg.FractionalOperator, kappa: float) -> None:
        self.op, self.kappa, self.shift, self.solves = op, kappa, None, 0

    def set_shift(self, _ts: Any, _t: float, _u: Any, _rate: Any, shift: float, *_matrices: Any) -> None:
        if shift != self.shift:
            self.op.set_potential(shift / self.kappa)
        self.shift = shift

    def apply(self, _pc: Any, x: Any, y: Any) -> None:
        self.op.solve(x, y)
        y.scale(1 / self.kappa)
        self.solves += 1


def integrate(da: Any, u: Any, s: float, *, end: float, steps: int, kappa: float = 1, reaction: Callable | None = None) -> int:
    """Advances the Vec u, on a periodic DMDA, to second order. Returns the number of implicit solves."""
    power = fracmg.FractionalOperator.from_dm(da, s, bc="periodic", prefix="power_")
    stage = Stage(fracmg.FractionalOperator.from_dm(da, s, bc="periodic", prefix="stage_"), kappa)

    def implicit(_ts: Any, _t: float, v: Any, rate: Any, residual: Any) -> None:
        power.apply(v, residual)
        residual.aypx(kappa, rate)

    def explicit(_ts: Any, _t: float, v: Any, result: Any) -> None:
        result.array[:] = reaction(v.array_r) if reaction else 0

    ts = PETSc.TS().create()
    ts.setType("arkimex")
    ts.setARKIMEXType("ars122")
    ts.setIFunction(implicit, u.duplicate())
    ts.setIJacobian(stage.set_shift, power.mat())
    ts.setRHSFunction(explicit, u.duplicate())
    ts.getSNES().setType("ksponly")
    ts.getSNES().getKSP().setType("preonly")
    ts.getSNES().getKSP().getPC().setType("python")
    ts.getSNES().getKSP().getPC().setPythonContext(stage)
    ts.setTimeStep(end / steps)
    ts.setMaxTime(end)
    ts.setExactFinalTime(PETSc.TS.ExactFinalTime.MATCHSTEP)
    PETSc.Options().setValue("ts_adapt_type", "none")
    ts.setFromOptions()
    ts.solve(u)
    return stage.solves


def periodic_square(n: int) -> Any:
    da = PETSc.DMDA().create(sizes=(n, n), boundary_type=("periodic", "periodic"), stencil_width=1)
    da.setUniformCoordinates()
    return da
