"""Draws a 2D solution that the executable wrote: plot_csv.py u.csv u.png"""

import sys

import numpy as np
from matplotlib.figure import Figure

x, y, u = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1).T
figure = Figure(figsize=(5.2, 4.2), layout="constrained")
axes = figure.subplots()
figure.colorbar(axes.tricontourf(x, y, u, 16), label="u")
axes.set(aspect="equal", xlabel="x", ylabel="y")
figure.savefig(sys.argv[2], dpi=100, bbox_inches="tight")
