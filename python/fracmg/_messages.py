"""Translates the library's options and C functions into Python's arguments and methods, and says what a stray keyword meant."""

import difflib
import re
from collections.abc import Sequence

# Any other -frac_name is the argument `name`, and any other FracMGSetName() the member `set_name()`.
_OPTIONS = {
    "axis_rtol": "rtol",
    "time": "t",
    "eigs": "k",
    "assemble": "assembled",
    "mesh_periodic": "periodic=True",
    "remove_mean": "remove_mean=True",
}
_ENVIRONMENT = ("kernels",)  # options that have no Python argument

# The keywords that only some calls take, and those calls.
_HOMES = {
    ("tolerance", "max_nodes", "monitor"): "fracmg.approximate",
    ("cells", "lower", "upper"): "fracmg.solve, and fracmg.approximate without a mesh",
    ("mesh", "refine"): "FractionalOperator.from_mesh, and fracmg.approximate with a mesh",
    ("periodic", "mesh_periodic"): 'FractionalOperator.from_mesh, as periodic=True; a box takes bc="periodic"',
    ("fixed", "null_space"): "FractionalOperator(K, M); a DM takes bc and domain",
    ("f",): "the operator's solve and evolve",
    ("t", "time", "u0", "initial"): "the operator's evolve, as u0 and t",
    ("noise", "seed", "samples"): "the operator's sample, as count and seed",
    ("k", "eigs"): "the operator's eigs, as k",
}


def advise_keyword(name: str, known: Sequence[str]) -> str:
    """The end of the message for a keyword that a call does not take."""
    if home := next((calls for names, calls in _HOMES.items() if name in names), None):
        return f"; it belongs to {home}"
    if re.fullmatch("diffusion_[xyz]{2}", name):
        return "; diffusion_tensor takes all the entries"
    nearest = difflib.get_close_matches(_OPTIONS.get(name, name), [*known, "tolerance"], 1, 0.7)
    return f"; the nearest is {nearest[0]!r}" if nearest else ""


def _argument(match: re.Match[str]) -> str:
    option, value = match.groups()
    if option in _ENVIRONMENT:
        return match[0]
    return _OPTIONS.get(option, option) + (f"={value}" if value else "")


def _member(match: re.Match[str]) -> str:
    return re.sub("(?<=[a-z])(?=[A-Z])", "_", match[1]).lower() + "()"


def in_python_terms(message: str, argument: str | None = None) -> str:
    """The message with Python's names, and with that of the argument at fault, if it is known."""
    message = re.sub(r"(?<![\w-])-frac_(\w+)(?: ([-+]?(?:\d[-+.e\d]*|nan\b|inf\b)))?", _argument, message)
    message = re.sub(r"\bFracMG(\w+)\(\)", _member, message)
    return message if argument is None or re.search(rf"\b{argument}\b", message) else f"{argument}: {message}"
