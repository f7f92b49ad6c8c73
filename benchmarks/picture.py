"""Draws the page's picture from its tables."""

from pathlib import Path

from matplotlib.figure import Figure

from page import read_rows


def draw(text: str, path: Path) -> None:
    speedups = {row[0]: float(row[3].rstrip("×")) for row in read_rows(text, "fractional")}
    speedups |= {row[0]: float(row[3].rstrip("×")) for row in read_rows(text, "layered") if "rank" not in row[2]}
    costs = {int(row[1].replace(",", "")): float(row[3].split()[0]) for row in read_rows(text, "sizes")[:-1]}
    figure = Figure(figsize=(10, 4), layout="constrained")
    bars, curve = figure.subplots(1, 2, width_ratios=(3, 2))
    bars.bar_label(bars.barh(list(speedups), list(speedups.values())), fmt="%.1f", padding=3)
    bars.set(xlabel="speed-up over hypre", xmargin=0.12)
    bars.invert_yaxis()
    curve.semilogx(list(costs), list(costs.values()), "o-")
    curve.set(xlabel="unknowns", ylabel="ns per unknown", ylim=(0, 1.2 * max(costs.values(), default=1)))
    figure.savefig(path, dpi=80)
