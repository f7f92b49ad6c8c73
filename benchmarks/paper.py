"""Prints the six tables of the paper's section 7 beside our figures, and fails if ours fall short."""

import csv
import sys
from pathlib import Path
from typing import Any

from programs import report

Row = dict[str, str]

SOLVER = "-ksp_type richardson -ksp_norm_type unpreconditioned -ksp_rtol 1e-7 -ksp_max_it 200"
CYCLE = "-pc_fracmg_coarsen full -mg_levels_ksp_max_it 3"
SOLUTIONS = {"1": ("9*pi^2", "sin(3*pi*x)"), "2": ("8*pi^2", "sin(2*pi*x)*sin(2*pi*y)")}


def read_rows() -> list[Row]:
    lines = Path(__file__).with_suffix(".csv").read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def solve(row: Row, **more: Any) -> dict[str, Any]:
    eigenvalue, u = SOLUTIONS[row["dim"]]
    options = f"{SOLVER} {CYCLE} -pc_fracmg_smoother {row['smoother']}".split()
    cells = [row["cells"]] * int(row["dim"])
    return report(options, s=row["s"], cells=cells, axis=row["axis"], axis_height=1, f=f"({eigenvalue})^s*{u}", exact=u, **more)


def agrees(row: Row, ours: dict[str, Any]) -> bool:
    close = abs(ours["error_energy"] / float(row["energy_error"]) - 1) <= 0.005
    return bool(close and ours["iterations"] <= 1.35 * int(row["paper_iterations"]) + 1)


def print_table(number: int, title: str, results: list[tuple[Row, dict[str, Any]]]) -> None:
    print(f"\nTable {number}: {title}")
    print(f"{'':22}{'iterations':>13}{'energy error':>30}")
    print(f"{'axis':>9}{'s':>6}{'1/h':>7}{'paper':>7}{'ours':>6}{'printed':>10}{'exact':>10}{'ours':>10}")
    for row, ours in results:
        errors = f"{row['paper_energy_error']:>10}{float(row['energy_error']):10.5f}{ours['error_energy']:10.5f}"
        counts = f"{row['paper_iterations']:>7}{ours['iterations']:6}"
        print(f"{row['axis']:>9}{row['s']:>6}{row['cells']:>7}{counts}{errors}{'' if agrees(row, ours) else '  <- off'}")


def main() -> int:
    results = [(row, solve(row)) for row in sorted(read_rows(), key=lambda row: (row["axis"], row["s"]))]
    tables = {
        "graded axis, line smoother": lambda row: row["axis"] == "graded",
        "uniform axis, point smoother": lambda row: row["axis"] == "uniform",
        "graded and modified axes": lambda row: bool(row["paper_energy_error"]),
    }
    for index, (title, holds) in enumerate(tables.items()):
        for dim in (1, 2):
            chosen = [result for result in results if result[0]["dim"] == str(dim) and holds(result[0])]
            print_table(2 * index + dim, f"{dim}D, {title}", chosen)
    stalled = solve({"dim": "1", "cells": "64", "s": "0.3", "axis": "graded", "smoother": "point"}, converges=False)
    print(f"\nPoint smoothing on the graded axis (1D, s = 0.3, h = 1/64): no convergence in {stalled['iterations']} cycles.")
    print("The printed energy errors are about 12% too large; docs/paper.md says why.")
    return 0 if all(agrees(*result) for result in results) else 1


if __name__ == "__main__":
    sys.exit(main())
