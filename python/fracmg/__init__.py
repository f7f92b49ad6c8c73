"""Fractional diffusion with PETSc.

It solves (L^s + V) u = f on a domain Ω, where L = -div(a grad) + c. L^s is the spectral power, which has L's eigenfunctions and
their eigenvalues raised to s; it is not the integral (Riesz) operator. `solve` handles a problem on a box in one call,
`approximate` refines until a tolerance is met, and `FractionalOperator` keeps its set-up for many solves. Importing the package
also registers the preconditioners ``fracmg`` and ``line`` with petsc4py.

Terms:
    extension: The local problem on Ω x (0, ∞) of Caffarelli and Silvestre, whose trace on Ω is u.
    axis: The discretisation of its extra direction. The default, "fitted", is a rational approximation of the power.
    nodal values: A function's values at all finite element nodes, those on the boundary included.
    free node: A node at which u is unknown. The others are fixed, by a Dirichlet condition, a mask or periodicity.
    load: The vector of a function's integrals against the basis functions.
    mask: The setting ``domain``, a function that is positive in the part of the box or mesh that is Ω.
"""

from ._approximate import Approximation, approximate
from ._box import solve
from ._library import ConvergenceError, Error, InputError, read_version
from ._operator import Errors, FractionalOperator
from ._preconditioners import get_mg, set_lines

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
    "set_lines",
    "solve",
]
