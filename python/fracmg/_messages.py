"""Translates the options and C functions in the library's messages into Python's arguments and methods."""

import re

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
