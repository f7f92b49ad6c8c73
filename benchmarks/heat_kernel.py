"""The true u on the unit box with Dirichlet sides, for an f that is 1 on a smaller box and 0 around it.

u is the integral of t^(s-1) / Γ(s) times the heat equation's solution that starts from f, which is a product of 1D solutions.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import erf, gamma

Array = NDArray[np.float64]
Interval = tuple[float, float]

_STEP = 0.3  # of the trapezoidal rule in log t, whose error is then about exp(-π² / step)
_TIMES = np.exp(np.arange(-80, 2, _STEP))
_EARLY = 0.01  # until then the nearest images suffice, and afterwards two dozen modes


def _heat(x: Array, support: Interval) -> Array:
    """At the points (rows) and the times (columns)."""
    (a, b), x = support, x[:, None]
    reach, k = 2 * np.sqrt(_TIMES[_TIMES < _EARLY]), np.pi * np.arange(1, 25)
    images = ((1, a, b), (-1, -b, -a), (-1, 2 - b, 2 - a), (1, a - 2, b - 2), (1, a + 2, b + 2))
    early = sum(sign * (erf((x - low) / reach) - erf((x - high) / reach)) / 2 for sign, low, high in images)
    modes = 2 * (np.cos(k * a) - np.cos(k * b)) / k * np.sin(k * x)
    return np.hstack([early, modes @ np.exp(-np.outer(k**2, _TIMES[_TIMES >= _EARLY]))])


def on_grid(axes: Sequence[Array], s: float, support: Sequence[Interval]) -> Array:
    """u on the tensor product of the coordinates."""
    weights = _STEP * _TIMES**s / gamma(s)
    weights[0] /= -np.expm1(-s * _STEP)  # all earlier times, at which nothing has moved yet
    factors = [_heat(np.asarray(x, float), interval) for x, interval in zip(axes, support, strict=True)]
    rows = weights[None]
    for factor in factors[:-1]:
        rows = (rows[:, None] * factor).reshape(-1, len(weights))
    return (rows @ factors[-1].T).reshape([len(x) for x in axes])


def source(support: Sequence[Interval]) -> Callable[..., Any]:
    return lambda *x: np.prod([(each > low) & (each < high) for each, (low, high) in zip(x, support, strict=True)], axis=0)


def _rule(support: Interval, dim: int) -> tuple[Array, Array]:
    """Gauss points in cells that shrink towards every place where u is singular."""
    ratio, least, pieces = (0.45, 1e-6, 11) if dim == 3 else (0.6, 1e-12, 67)
    near = ratio ** np.arange(2, np.log(least) / np.log(ratio))
    cuts = np.concatenate([np.linspace(0, 1, pieces + 1), *(end + side * near for end in (0, 1, *support) for side in (-1, 0, 1))])
    cuts = np.unique(np.clip(cuts, 0, 1))
    points, weights = np.polynomial.legendre.leggauss(3)
    return (cuts[:-1, None] + np.outer(np.diff(cuts), points + 1) / 2).ravel(), np.outer(np.diff(cuts), weights / 2).ravel()


def relative_error(u: Callable[..., Any], s: float, support: Sequence[Interval]) -> float:
    """In L2, to about two digits, for a function of the coordinate arrays."""
    axes, weights = zip(*(_rule(interval, len(support)) for interval in support), strict=True)
    true = on_grid(axes, s, support)
    squares = np.stack([(u(*np.ix_(*axes)) - true) ** 2, true**2])
    for along in reversed(weights):
        squares = squares @ along
    return float(np.sqrt(squares[0] / squares[1]))
