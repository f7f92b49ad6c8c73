"""The generated parts of docs/performance.md. Each stands between <!-- its name --> and <!-- end -->."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from measure import Plan, Result, median

Row = list[str]


class Table(NamedTuple):
    name: str
    heading: Row
    cases: dict[str, Callable[[Plan], Iterator[Row]]]


def seconds(time: float) -> str:
    return f"{time:.{3 if time < 1 else 2 if time < 10 else 1}f} s"


def seconds_with_range(results: list[Result]) -> str:
    """The median time, with the fastest and the slowest round."""
    times = [result["seconds"] for result in results]
    return f"{seconds(median(results, 'seconds'))} ({seconds(min(times))} to {seconds(max(times))})"


def effort(results: list[Result]) -> str:
    return f"{seconds(median(results, 'seconds'))}, {median(results, 'iterations'):.0f} iterations"


def factor(ratio: float) -> str:
    return f"{ratio:.{2 if ratio < 2 else 1}f}×"


def box(cells: int, dim: int) -> tuple[str, str]:
    """A square's or a cube's name, and its option."""
    return f"{cells}{'²' if dim == 2 else '³'}", f"-frac_cells {','.join([str(cells)] * dim)}"


def line(row: Row) -> str:
    return f"| {' | '.join(row)} |"


def heading(table: Table) -> str:
    return f"{line(table.heading)}\n{line(['---'] * len(table.heading))}"


def _find(text: str, name: str) -> re.Match[str]:
    return re.search(rf"(?s)<!-- {name} -->\n(.*?)<!-- end -->", text)


def with_part(text: str, name: str, part: str) -> str:
    found = _find(text, name)
    return f"{text[: found.start(1)]}{part}\n{text[found.end(1) :]}"


def read_rows(text: str, name: str) -> list[Row]:
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in _find(text, name)[1].splitlines()[2:]]


def with_rows(text: str, table: Table, rows: list[Row], *, keep_others: bool) -> str:
    """A row takes the place of the one with the same first cell."""
    merged = {row[0]: row for row in (read_rows(text, table.name) if keep_others else []) + rows}
    return with_part(text, table.name, "\n".join([heading(table), *map(line, merged.values())]))
