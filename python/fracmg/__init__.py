"""Fractional diffusion with PETSc.

Importing this package registers the preconditioners ``fracmg`` and ``line`` with petsc4py. `solve` handles a problem on a
box in one call; `FractionalOperator` keeps its set-up for many. Powers are spectral ones, not integral (Riesz) ones.
"""

from ._box import solve
from ._library import ConvergenceError, Error, InputError, read_version
from ._operator import Errors, FractionalOperator, get_mg

__version__ = read_version()
__all__ = ["ConvergenceError", "Error", "Errors", "FractionalOperator", "InputError", "get_mg", "solve"]
