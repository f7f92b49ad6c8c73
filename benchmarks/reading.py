"""Reading Gmsh files, beside PETSc's reader."""

import json
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from measure import BenchmarkError, Plan, Result, alternate, median
from page import Row, Table, factor, seconds
from programs import run

CELLS = 10**6
GROWTH = 10


def _mesh(folder: Path, dim: int, cells: float, options: str) -> Path:
    """The unit square or cube, with groups on its cells and its sides."""
    side = round((cells / (2 if dim == 2 else 6)) ** (1 / dim))
    lines = ["Point(1) = {0, 0, 0};", f"Extrude{{1, 0, 0}}{{Point{{1}}; Layers{{{side}}};}}"]
    lines.append(f"top[] = Extrude{{0, 1, 0}}{{Curve{{1}}; Layers{{{side}}};}};")
    if dim == 3:
        lines.append(f"Extrude{{0, 0, 1}}{{Surface{{top[1]}}; Layers{{{side}}};}}")
    kinds = ("Curve", "Surface", "Volume")[dim - 2 : dim]
    lines += [f"Physical {kind}({number}) = {kind}{{:}};" for number, kind in enumerate(kinds, 1)]
    script, mesh = folder / "read.geo", folder / f"read{side}.msh"
    script.write_text("\n".join(lines) + "\n")
    subprocess.run(["gmsh", "-3", script, "-o", mesh, "-format", *options.split()], check=True, capture_output=True)
    return mesh


def _read(mesh: Path, *options: str) -> Result:
    done = run("read_mesh", "-mesh", mesh, *options)
    if done.returncode:
        raise BenchmarkError(f"{done.args} failed:\n{done.stderr}")
    return dict(json.loads(done.stdout))


def _case(name: str, dim: int, options: str, plan: Plan) -> Iterator[Row]:
    large, small = (_mesh(plan.folder, dim, max(CELLS * plan.scale**dim, 1000) / share, options) for share in (1, GROWTH))
    match = alternate(partial(_read, large), partial(_read, large, "-peer"), plan.repeats)
    if match.ours[0]["cells"] != match.rivals[0]["cells"]:
        raise BenchmarkError("The readers find different numbers of cells")
    smaller = [_read(small) for _ in range(plan.repeats)]

    def growth(key: str) -> str:
        return factor(median(match.ours, key) / max(median(smaller, key), 1e-3))

    costs = [f"{seconds(median(each, 'seconds'))}, {median(each, 'megabytes'):.0f} MB" for each in (match.ours, match.rivals)]
    yield [name, *costs, factor(match.speedup()), ", ".join(map(growth, ("cells", "seconds", "megabytes")))]


READING = Table(
    "reading",
    ["A million cells", "fracmg", "PETSc", "Speed-up", "Growth from a tenth: cells, time, memory"],
    {
        "text22": partial(_case, "Triangles, format 2.2 in ASCII", 2, "msh22"),
        "binary22": partial(_case, "Triangles, format 2.2 in binary", 2, "msh22 -bin"),
        "text41": partial(_case, "Tetrahedra, format 4.1 in ASCII", 3, "msh41"),
        "binary41": partial(_case, "Tetrahedra, format 4.1 in binary", 3, "msh41 -bin"),
    },
)
