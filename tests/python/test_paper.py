"""The smaller rows of the paper's tables."""

import pytest

import paper

ROWS = [row for row in paper.read_rows() if int(row["cells"]) <= (64 if row["dim"] == "1" else 32)]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(list(row.values())[:5]))
def test_row(row):
    ours = paper.solve(row, ranks=3 if row["cells"] == "32" and row["s"] == "0.3" else 1)
    assert paper.agrees(row, ours), ours


def test_point_smoothing_fails_on_the_graded_axis():
    ours = paper.solve({"dim": "1", "cells": "64", "s": "0.3", "axis": "graded", "smoother": "point"}, converges=False)
    assert (ours["converged"], ours["iterations"]) == (False, 200)
