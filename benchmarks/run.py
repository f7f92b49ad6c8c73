"""Runs fracmg beside its peers at the same accuracy, and prints the tables of docs/performance.md."""

import argparse
import os
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import peers
from measure import Result, bench, checked, logged, median, sine_transform
from programs import ROOT

RTOL, BOUND = 1e-6, 1.5e-6
OURS = f"-ksp_rtol {RTOL}"
TUTORIAL = "/usr/share/petsc/3.18/share/petsc/examples/src/ksp/ksp/tutorials/ex45.c"

# The name, the problem, BoomerAMG's variant, and the speed-up that is the target.
FITTED = [
    *((f"1024², s = {s}", f"-cells 1024,1024 -frac_s {s}", "classical", 8) for s in (0.15, 0.5, 0.85)),
    ("1024², variable a", "-cells 1024,1024 -variable", "classical", 4),
    ("96³", "-cells 96,96,96", "aggressive", 4),
    ("501k unstructured nodes", "-cells 707 -unstructured", "aggressive", 4),
    ("512², variable V", "-cells 512,512 -potential", "classical", 30),
]


def row(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def heading(*cells: str) -> str:
    return row(*cells) + "\n" + row(*["---"] * len(cells))


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


class Suite:
    """Each method named after a table yields its lines."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.speedups: dict[str, tuple[float, float]] = {}
        self.by_size: dict[int, float] = {}

    def _reference(self, problem: str, tighter: str = "-frac_axis_rtol 1e-8") -> Path:
        path = self.folder / re.sub(r"\W", "", problem)
        if not path.exists():
            bench(f"{problem} {tighter} -save {path}")
        return path

    def _compare(self, name: str, ours: Result, peer: Result, target: float) -> str:
        ratio = peer["seconds"] / ours["seconds"]
        self.speedups[name] = (ratio, target)
        times = (f"{result['seconds']:.2f} s" for result in (ours, peer))
        errors = f"{ours['error']:.0e}, {peer['error']:.0e}"
        return row(
            name,
            *times,
            f"{ratio:.1f}×",
            f"{target}×, {verdict(ratio >= target)}",
            f"{ours['megabytes']:.0f} MB",
            errors,
        )

    def extension(self) -> Iterator[str]:
        yield heading("Case", "fracmg", "Peer", "Speed-up", "Target", "Our memory", "Errors: ours, peer's")
        problem = "-cells 128,128 -frac_s 0.15 -frac_axis modified -frac_axis_height 1"
        reference = self._reference(problem, "-ksp_rtol 1e-12")
        peer = f"-solver assembled {peers.cg('peer_', 1e-8)} {peers.boomer('anisotropic', 'peer_')}"
        yield self._compare("The paper's 128³", *(checked(f"{problem} {more}", reference, 1e-7) for more in ("", peer)), 40)
        for name, problem, variant, target in FITTED:
            peer = f"-solver poles {peers.cg('pole_', RTOL)} {peers.boomer(variant, 'pole_')}"
            results = [checked(f"{problem} {OURS} {more}", self._reference(problem), BOUND) for more in ("", peer)]
            yield self._compare(name, *results, target)

    def assembled(self) -> Iterator[str]:
        flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "PETSc"], text=True).split()
        subprocess.run(["mpicc", "-O2", TUTORIAL, "-o", self.folder / "ex45", *flags, "-lm"], check=True)
        grid = "-da_grid_x 97 -da_grid_y 97 -da_grid_z 97 -ksp_rtol 1e-8"
        ours = f"-pc_type fracmg -dll_append {os.environ.get('FRACMG_BUILD', ROOT / 'build')}/lib/libfracmg.so"

        def right(output: str) -> bool:
            peak, residual = (re.search(pattern, output) for pattern in (r"max u = (\S+)", r"Residual norm (\S+)"))
            return abs(float(peak[1]) - 1) < 2e-3 if peak else float(residual[1]) < 1e-5

        def describe(result: Result) -> str:
            if np.isinf(result["iterations"]):
                return f"no convergence in {result['seconds']:.0f} s"
            return f"{result['seconds']:.2f} s, {result['iterations']:.0f} iterations"

        yield heading("97³ nodes", "fracmg", "BoomerAMG", "GAMG", "Speed-up", "Target")
        for name, program, target in (("Graded, s = 0.15", "graded", 3), ("KSP ex45", self.folder / "ex45", 0)):
            solvers = (ours, peers.boomer("aggressive"), peers.GAMG)
            results = [median(lambda p=program, s=solver: logged(p, f"{grid} {s}", right)) for solver in solvers]
            ratio = min(peer["seconds"] for peer in results[1:] if np.isfinite(peer["iterations"])) / results[0]["seconds"]
            if target:
                self.speedups["Assembled, graded"] = (ratio, target)
            yield row(
                name,
                *map(describe, results),
                f"{ratio:.1f}×",
                f"{target}×, {verdict(ratio >= target)}" if target else "",
            )

    def limits(self) -> Iterator[str]:
        problem = "-cells 1024,1024 -frac_s 0.5"
        reference = self._reference(problem)
        one, two = (checked(f"{problem} {OURS} {more}", reference, BOUND, ranks) for ranks, more in ((1, "-iteration"), (2, "")))
        sines = median(lambda: sine_transform(1024, 0.5, reference))
        if sines["error"] > 2e-8:
            raise RuntimeError(f"The reference differs from the sine transform by {sines['error']}")
        ratio = one["seconds"] / two["seconds"]
        yield heading("1024², s = 0.5", "Measured", "Target")
        yield row("Two ranks against one", f"{ratio:.2f}× faster", f"1.6×, {verdict(ratio >= 1.6)}")
        yield row("One CG iteration, in VecAXPYs", f"{one['axpys']:.1f}", f"20, {verdict(one['axpys'] <= 20)}")
        yield row(
            "A sine transform (SciPy)",
            f"{sines['seconds']:.3f} s, {one['seconds'] / sines['seconds']:.0f}× faster than fracmg",
            "",
        )

    def sizes(self) -> Iterator[str]:
        idle, costs = bench("-cells 4,4")["megabytes"], []
        yield heading("Cells", "Unknowns", "Iterations", "Time per unknown", "Memory per unknown")
        for n in (128, 256, 512, 1024, 2048):
            result = median(lambda n=n: bench(f"-cells {n},{n} {OURS}"))
            costs.append(np.array([1e9 * result["seconds"], 1e6 * (result["megabytes"] - idle)]) / result["unknowns"])
            self.by_size[int(result["unknowns"])] = costs[-1][0]
            yield row(
                f"{n}²",
                f"{result['unknowns']:,.0f}",
                f"{result['iterations']:.0f}",
                f"{costs[-1][0]:.0f} ns",
                f"{costs[-1][1]:.0f} B",
            )
        spreads = np.max(costs, 0) / np.min(costs, 0)
        yield row("Largest over smallest", "", "", *(f"{spread:.2f}× (1.5×, {verdict(spread <= 1.5)})" for spread in spreads))

    def ranks(self) -> Iterator[str]:
        yield heading("Ranks", "Iterations", "Messages", "kB sent", "Reductions", "Mflop", "Peak memory")
        for side in (1, 2, 3, 4):
            box = f"-cells {256 * side},{256 * side} -frac_axis graded -frac_axis_cells 14"
            result = bench(f"{box} {OURS} -iteration", side**2)
            counts = [
                result["iterations"],
                result["messages"],
                result["bytes"] / 1e3,
                result["reductions"],
                result["flops"] / 1e6,
            ]
            yield row(side**2, *(f"{count:.0f}" for count in counts), f"{result['megabytes']:.0f} MB")

    def draw(self, path: Path) -> None:
        figure = Figure(figsize=(10, 3.6), layout="constrained")
        bars, curve = figure.subplots(1, 2, width_ratios=(3, 2))
        ratios, targets = zip(*self.speedups.values(), strict=True)
        bars.bar_label(bars.barh(list(self.speedups), ratios), fmt="%.1f", label_type="center", color="white")
        bars.plot(targets, list(self.speedups), "k|", markersize=14, label="target")
        bars.set(xscale="log", xlim=(0.5, 70), xlabel="speed-up over the peer")
        bars.invert_yaxis()
        bars.legend()
        curve.semilogx(list(self.by_size), list(self.by_size.values()), "o-")
        curve.set(xlabel="unknowns", ylabel="ns per unknown", ylim=(0, None))
        figure.savefig(path, dpi=80)


def main() -> None:
    tables = ["extension", "assembled", "limits", "sizes", "ranks"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=tables, default=tables, help="the tables to measure")
    parser.add_argument("--write", action="store_true", help="put the results into docs/performance.md")
    arguments = parser.parse_args()
    page, measured = ROOT / "docs" / "performance.md", {}
    with tempfile.TemporaryDirectory() as folder:
        suite = Suite(Path(folder))
        for table in arguments.only:
            print(f"\n{table}:")
            for line in getattr(suite, table)():
                print(line, flush=True)
                measured[table] = measured.get(table, "") + line + "\n"
    if arguments.write:
        text = page.read_text(encoding="utf-8")
        for table, lines in measured.items():
            text = re.sub(rf"(?s)(<!-- {table} -->\n).*?(<!-- end -->)", rf"\g<1>{lines}\2", text)
        page.write_text(text, encoding="utf-8")
        if arguments.only == tables:
            suite.draw(ROOT / "docs" / "images" / "performance.png")


if __name__ == "__main__":
    main()
