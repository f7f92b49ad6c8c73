"""Files as users have them: meshes from Gmsh, and values from spreadsheets and NumPy. As a program, it seeds ./dev fuzz."""

import io
import os
import struct
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

import numpy as np

from programs import BUILD

SQUARE = """
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {0, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {4, 3}; Line(4) = {1, 4};
Curve Loop(1) = {1, 2, -3, -4}; Plane Surface(1) = {1};
"""
HALVES = """
Point(1) = {0, 0, 0}; Point(2) = {0.5, 0, 0}; Point(3) = {1, 0, 0};
Point(4) = {1, 1, 0}; Point(5) = {0.5, 1, 0}; Point(6) = {0, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6}; Line(6) = {1, 6}; Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, -6}; Plane Surface(1) = {1}; Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
"""
GROUPS = """
Physical Surface("everything", 1) = {1, 2}; Physical Surface("steel", 11) = {1}; Physical Surface("wet clay", 12) = {2};
Physical Curve("rim", 2) = {1:6}; Physical Curve("wall", 21) = {-6}; Physical Curve(7) = {3}; Physical Curve("seam", 23) = {7};
Physical Point("corner", 31) = {1};
"""
LINKED = "Periodic Curve{3} = {6} Translate{1, 0, 0};"
TORUS = SQUARE + "Mesh.MeshSizeMax = 0.2; Periodic Curve{2} = {4} Translate{1, 0, 0}; Periodic Curve{3} = {1} Translate{0, 1, 0};"
DUCT = """SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Mesh.MeshSizeMax = 0.35;
Periodic Surface{2} = {1} Translate{1, 0, 0};"""
GRID = "Transfinite Curve{:} = 3; Transfinite Surface{:};"

# The unit interval, square or cube in each kind of cell, with two cells along each edge.
CUBES = {
    "segments": "Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Line(1) = {1, 2}; Transfinite Curve{1} = 3;",
    "triangles": SQUARE + GRID,
    "quadrilaterals": SQUARE + "Mesh.MeshSizeMax = 0.5; Recombine Surface{1};",
    "mixed in 2D": HALVES + "Mesh.MeshSizeMax = 0.5; Recombine Surface{1};",
    "tetrahedra": SQUARE + GRID + "Extrude{0, 0, 1}{Surface{1}; Layers{2};}",
    "hexahedra": SQUARE + GRID + "Recombine Surface{1}; Extrude{0, 0, 1}{Surface{1}; Layers{2}; Recombine;}",
    "prisms": SQUARE + GRID + "Extrude{0, 0, 1}{Surface{1}; Layers{2}; Recombine;}",
    "pyramids": SQUARE + "Extrude{0, 0, 1}{Surface{1};}" + GRID + "Recombine Surface{:};",
    "mixed in 3D": HALVES + GRID + "Recombine Surface{1}; Extrude{0, 0, 1}{Surface{1, 2}; Layers{2}; Recombine;}",
}

FORMATS = [
    "msh22",
    "msh22 -bin",
    "msh22 -save_parametric",
    "msh22 -bin -save_parametric -order 2",
    "msh22 -part 2",
    "msh40",
    "msh41",
    "msh41 -bin",
    "msh41 -save_parametric -order 3",
    "msh41 -bin -save_parametric -save_all",
    "msh41 -part 3 -part_ghosts",
    "msh41 -bin -part 2",
]


def gmsh(script, options="msh41"):
    """Meshes a script in its highest dimension. The file is kept in the build, so copy it to change it."""
    mesh = BUILD / "meshes" / f"{zlib.crc32((script + options).encode()):08x}.msh"
    if not mesh.exists():
        mesh.parent.mkdir(exist_ok=True)
        alone = {name: value for name, value in os.environ.items() if not name.startswith(("OMPI_", "PMIX_"))}
        with tempfile.TemporaryDirectory(dir=mesh.parent) as folder:
            Path(folder, "m.geo").write_text(script + "\n")
            subprocess.run(
                ["gmsh", "-3", "m.geo", "-format", *options.split()], check=True, capture_output=True, cwd=folder, env=alone
            )
            Path(folder, "m.msh").replace(mesh)
    return mesh


def elements(script):
    """The points, and by Gmsh's number of a type the corners and the groups. An element comes once for each of its groups."""
    text = gmsh(script, "msh22").read_text()
    nodes, rows = (text.split(f"${name}\n")[1].split("$End")[0].splitlines()[1:] for name in ("Nodes", "Elements"))
    rows = [list(map(int, row.split())) for row in rows]
    blocks = {kind: np.array([row for row in rows if row[1] == kind]) for kind in sorted({row[1] for row in rows})}
    return np.loadtxt(nodes)[:, 1:], {kind: (block[:, 5:] - 1, block[:, 3]) for kind, block in blocks.items()}


def csv(rows, header="x,y,u", separator=",", number="{:.17g}".format):
    lines = [header.replace(",", separator)] * bool(header) + [separator.join(map(number, row)) for row in rows]
    return "\n".join(lines) + "\n"


def comma(value):
    return f"{value:.17g}".replace(".", ",")


def sheets(rows):
    """The same rows of x, y and a value, as many programs and people save them."""
    plain, column, shuffled = csv(rows), rows[:, 2:], np.random.default_rng(0).permutation(rows)
    texts = {
        "plain": plain,
        "shuffled": csv(shuffled),
        "no header": csv(shuffled, ""),
        "CRLF": plain.replace("\n", "\r\n"),
        "CR": plain.replace("\n", "\r"),
        "byte order mark": "\ufeff" + plain.rstrip(),
        "semicolons": csv(rows, separator=";"),
        "decimal commas": "sep=;\n" + csv(rows, separator=";", number=comma),
        "quoted decimal commas": csv(rows, '"x","y","u"', number=lambda value: f'"{comma(value)}"'),
        "tabs": csv(shuffled, separator="\t", number=comma),
        "bars": csv(rows, separator=" | "),
        "spaces": "# " + csv(shuffled, separator="   ", number="{:.17e}".format),
        "spaces after commas": csv(rows, separator=", "),
        "title": "Survey 7, north field; draft\n2026\n,,\n" + csv(shuffled, "X (m),Y (m),Depth"),
        "empty rows": plain.replace("\n", ",,\n,,,\n\n"),
        "units": plain.replace("\n", "\nm,m,W/m^2\n", 1),
        "remarks": plain.replace("\n", ",checked\n"),
        "other order": csv(shuffled[:, ::-1], "F,Y,X"),
        "index": csv(np.c_[np.arange(len(rows)), shuffled], ",x,y,u"),
        "with z": csv(np.insert(shuffled, 2, 0, axis=1), "x,y,z,u"),
        "minus signs": plain.replace("-", "\u2212"),
        "rounded coordinates": "x,y,u\n" + "".join(f"{x:.3f},{y:.3f},{value:.17g}\n" for x, y, value in shuffled),
        "column": csv(column, ""),
        "column under a title": "Sources, 2026\n\n" + csv(column, "f"),
        "column with decimal commas": csv(column, "f", number=comma),
        "bare column with decimal commas": csv(column, "", number=comma),
        "column with an index": csv(np.c_[np.arange(len(rows)), column], ",f"),
        "Fortran": csv(column, "", number=lambda value: f" {value:.16E}".replace("E", "D")),
    }
    return {name: text.encode() for name, text in texts.items()} | {"UTF-16": texts["tabs"].encode("utf-16")}


def npy(array, version=None):
    stream = io.BytesIO()
    np.lib.format.write_array(stream, array, version)
    return stream.getvalue()


def petsc(values, index="i"):
    return struct.pack(f">2{index}", 1211214, len(values)) + np.asarray(values, ">f8").tobytes()


def seeds():
    """Small files for each reader. The values suit the domains in tests/fuzz/readers.c."""
    meshes = [gmsh(HALVES + GROUPS + LINKED + "Transfinite Curve{:} = 2;", options).read_bytes() for options in FORMATS]
    meshes += [gmsh(script.replace("= 3", "= 2").replace("{2}; R", "{1}; R"), "msh22").read_bytes() for script in CUBES.values()]
    x, y = np.meshgrid(np.arange(3) / 3, np.arange(3) / 2)
    arrays = [
        np.ones((4, 3)),
        np.ones((3, 2), ">f4", order="F"),
        np.arange(4),
        np.ones((2, 2, 2), "f2"),
        np.ones((3, 2, 2, 2), bool),
    ]
    return {
        "gmsh": meshes,
        "csv": list(sheets(np.c_[x.ravel(), y.ravel(), 1000 * np.sin(x - y).ravel()]).values()),
        "npy": [*map(npy, arrays), npy(np.ones(4), (2, 0)), petsc(np.ones(9)), petsc(np.ones(2), "q")],
    }


if __name__ == "__main__":
    for reader, files in seeds().items():
        corpus = Path(sys.argv[1], reader)
        corpus.mkdir(parents=True, exist_ok=True)
        for number, content in enumerate(files):
            (corpus / f"seed{number}").write_bytes(content)
