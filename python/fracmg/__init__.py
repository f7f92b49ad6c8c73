"""Fractional diffusion with PETSc.

Importing this package registers the preconditioners ``fracmg`` and ``line`` with petsc4py. `solve` handles a problem on a
box in one call, `approximate` meets a tolerance, and `FractionalOperator` keeps its set-up for many solves. Powers are
spectral ones, not integral (Riesz) ones.
"""

from ._approximate import Approximation, approximate
from ._box import solve
from ._library import ConvergenceError, Error, InputError, read_version
from ._operator import Errors, FractionalOperator, get_mg

__version__ = read_version()
__all__ = [
    "Approximation",
    "ConvergenceError",
    "Error",
    "Errors",
    "FractionalOperator",
    "InputError",
    "approximate",
    "get_mg",
    "solve",
]
