"""Runs fracmg beside its peers at the same accuracy, and prints the tables of docs/performance.md."""

import argparse
import sys
import tempfile
from pathlib import Path

import accuracy
import machine
import page
import picture
from applications import APPLICATIONS, SPLIT, UPKEEP
from assembled import ASSEMBLED
from fractional import FRACTIONAL, LOADS
from jobs import JOBS
from layered import COSTS, LAYERED
from measure import BenchmarkError, Plan
from programs import ROOT
from reading import READING
from square import LIMITS, RANKS, SIZES

TABLES = [FRACTIONAL, accuracy.CURVES, accuracy.DIGITS, LOADS, JOBS]
TABLES += [LAYERED, COSTS, APPLICATIONS, UPKEEP, SPLIT, ASSEMBLED, LIMITS, SIZES, RANKS, READING]
PAGE, PICTURE = ROOT / "docs" / "performance.md", ROOT / "docs" / "images" / "performance.png"


def parse_arguments() -> argparse.Namespace:
    names = list(dict.fromkeys(name for table in TABLES for name in (table.name, *table.cases)))
    listing = "; ".join(f"{table.name} ({', '.join(table.cases)})" for table in TABLES)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=names, default=names, metavar="NAME", help=f"tables or cases: {listing}")
    parser.add_argument("--repeats", type=int, default=3, metavar="N", help="the rounds of each case; 3 by default")
    parser.add_argument("--scale", type=float, default=1, help="a factor on the cells in each direction")
    parser.add_argument("--write", action="store_true", help="put the rows that are measured into docs/performance.md")
    arguments = parser.parse_args()
    if arguments.repeats < 1 or not 0 < arguments.scale < float("inf"):
        parser.error("--repeats and --scale must be positive")
    if arguments.write and arguments.scale != 1:
        parser.error("the page describes the full sizes, so --write takes no --scale")
    return arguments


def measure(table: page.Table, cases: list[str], plan: Plan) -> tuple[list[page.Row], list[str]]:
    """Prints the rows as they come. Returns them, and the cases that failed, which do not stop the others."""
    rows, failed = [], []
    print(f"\n{page.heading(table)}")
    for case in cases:
        try:
            for row in table.cases[case](plan):
                print(page.line(row), flush=True)
                rows.append(row)
        except BenchmarkError as error:
            print(f"{case}: {error}", file=sys.stderr, flush=True)
            failed.append(case)
    return rows, failed


def write(table: page.Table, rows: list[page.Row], whole: bool, description: str) -> None:
    text = page.with_rows(PAGE.read_text(encoding="utf-8"), table, rows, keep_others=not whole)
    PAGE.write_text(page.with_part(text, "machine", description), encoding="utf-8")


def main() -> None:
    arguments, failures = parse_arguments(), []
    description = machine.describe()
    print(description)
    with tempfile.TemporaryDirectory() as folder:
        plan = Plan(Path(folder), arguments.repeats, arguments.scale)
        for table in TABLES:
            cases = [case for case in table.cases if {case, table.name} & set(arguments.only)]
            if not cases:
                continue
            rows, failed = measure(table, cases, plan)
            failures += failed
            if arguments.write:
                write(table, rows, len(cases) == len(table.cases), description)
    if arguments.write:
        picture.draw(PAGE.read_text(encoding="utf-8"), PICTURE)
        accuracy.draw(PAGE.read_text(encoding="utf-8"), PICTURE.with_name("accuracy.png"))
    if failures:
        sys.exit(f"These cases failed: {' '.join(failures)}")


if __name__ == "__main__":
    main()
