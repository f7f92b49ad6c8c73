"""What the examples share: with ``-picture FILE`` each draws its result."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from petsc4py import PETSc


def wanted() -> bool:
    return PETSc.Options().hasName("picture") and PETSc.COMM_WORLD.rank == 0


@contextmanager
def panels(count: int) -> Iterator[Any]:
    """A row of Matplotlib axes, saved when the block ends."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.2 * count, 3.5), layout="constrained")
    yield figure.subplots(1, count)
    figure.savefig(PETSc.Options().getString("picture"), dpi=80)


def show(axes: Any, values: Any, title: str, extent: tuple[float, ...] = (0, 1, 0, 1), **style: Any) -> None:
    """Draws nodal values that are indexed [x, y]."""
    axes.figure.colorbar(axes.imshow(values.T, origin="lower", extent=extent, **style), shrink=0.85)
    axes.set_title(title)
