"""Repeating, comparing and checking measurements."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

Result = dict[str, Any]  # figures, and perhaps the answer "u"
Solver = Callable[[], Result]

RTOL = 1e-6
BOUND = 1.5 * RTOL  # the axis may take all of the tolerance, and the iteration adds less
LONG = 10  # seconds; a rival that takes longer sits out the last round
SMALLEST = 8  # cells in a direction, which still gives multigrid two levels


class BenchmarkError(Exception):
    """A solver failed, or its answer is wrong."""


@dataclass(frozen=True)
class Plan:
    folder: Path  # for scratch files
    repeats: int
    scale: float

    def size(self, full: int) -> int:
        return max(round(full * self.scale), SMALLEST)


def median(results: list[Result], key: str) -> float:
    return float(np.median([result[key] for result in results]))


@dataclass(frozen=True)
class Match:
    """The results of each round."""

    ours: list[Result]
    rivals: list[Result]

    def speedup(self, key: str = "seconds") -> float:
        return float(np.median([rival[key] / ours[key] for ours, rival in zip(self.ours, self.rivals, strict=True)]))


def alternate(ours: Solver, rival: Solver, repeats: int) -> Match:
    """Each of our runs is set against one just beside it, so that a drift in the machine's speed cancels."""
    match = Match([], [])
    for turn in range(repeats):
        match.ours.append(ours())
        rests = 0 < turn == repeats - 1 and match.rivals[-1]["seconds"] > LONG
        match.rivals.append(match.rivals[-1] if rests else rival())
    return match


def check(results: list[Result], truth: Result, bound: float, what: str) -> float:
    """The largest relative error of any answer in the 2-norm, which must be within the bound."""
    sizes = np.linalg.norm(truth["u"], axis=1)
    error = float(np.max([np.linalg.norm(result["u"] - truth["u"], axis=1) / sizes for result in results]))
    if not error <= bound:
        raise BenchmarkError(f"{what} differ by {error:.1e}, which is above {bound:.1e}")
    return error


def check_match(match: Match, reference: Result, bound: float) -> tuple[float, float]:
    """Both sides' errors against a tighter solve. They must also agree with each other."""
    check(match.ours, match.rivals[0], bound, "Our answer and the peer's")
    return (
        check(match.ours, reference, bound, "Our answer and the reference"),
        check(match.rivals, reference, bound, "The peer's answer and the reference"),
    )
