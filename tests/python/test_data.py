"""Values as spreadsheets, NumPy and instruments give them. The file also runs itself under mpiexec."""

import warnings
from contextlib import suppress

import numpy as np
import pytest

import fracmg

from petsc4py import PETSc

import samples
from ranks import ROOT_RANK, alone, assert_close, rerun
from samples import GROUPS, HALVES, LINKED, csv, elements, gmsh, npy

from_mesh = fracmg.FractionalOperator.from_mesh
PLATE = HALVES + "Mesh.MeshSizeMax = 0.2;"


@pytest.fixture(scope="module", params=["box", "mesh"])
def op(request):
    if request.param == "mesh":
        return from_mesh(gmsh(PLATE), bc="robin")
    return fracmg.FractionalOperator.from_dm(PETSc.DMDA().create((9, 7)), bc="robin")


@pytest.fixture
def file(tmp_path):
    def write(content, name="f.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


def source(op):
    """f as an array for the operator, and as rows in the order of its files."""
    shape = op.solve(0).shape
    rows = np.c_[op.points, 1000 * np.sin(3 * op.points[:, 0] - 5 * op.points[:, 1])]
    return rows[:, 2].reshape(shape), rows.reshape(*shape, 3).reshape(-1, 3, order="F")


def test_sheets(op, file):
    f, rows = source(op)
    for name, content in samples.sheets(rows).items():
        np.testing.assert_allclose(op.solve(file(content)), op.solve(f), rtol=1e-9, err_msg=name)


def test_binary_files(op, file):
    f, rows = source(op)
    f = np.rint(f)
    variants = [npy(f.astype(kind, order=order)) for kind in ("<f8", ">f8", "f4", "f2", "i2", ">i8") for order in "CF"]
    for content in (*variants, npy(f, (3, 0)), samples.petsc(np.rint(rows[:, 2])), samples.petsc(np.rint(rows[:, 2]), "q")):
        np.testing.assert_allclose(op.solve(file(content, "f.dat")), op.solve(f), rtol=1e-9)


@alone
@pytest.mark.parametrize("kind", "?bBhHiIqQefdg")
def test_every_real_type_of_numpy(file, kind):
    op = fracmg.FractionalOperator.from_dm(PETSc.DMDA().create((4,)), powers=[0], bc="neumann", reaction=1)
    ends = (np.iinfo(kind).min, np.iinfo(kind).max) if np.dtype(kind).kind in "iu" else (-1 / 3, 1e4)
    for order in "<>":
        f = np.array([0, 1, *ends], np.dtype(kind).newbyteorder(order))
        assert_close(op.solve(file(npy(f), "f.npy")), f.astype(float))


@pytest.mark.parametrize("extension", ["csv", "npy", "bin"])
def test_what_is_saved_can_be_read(op, tmp_path, extension):
    f, _ = source(op)
    op.save(tmp_path / f"f.{extension}", f)
    np.testing.assert_allclose(op.solve(tmp_path / f"f.{extension}"), op.solve(f), rtol=1e-9)
    if ROOT_RANK and extension == "npy":
        np.testing.assert_array_equal(np.load(tmp_path / "f.npy"), f)


def test_files_of_values_per_cell(file):
    points, blocks = elements(PLATE)
    centres = points[blocks[2][0], :2].mean(axis=1)
    a = 1 + np.arange(len(centres)) % 7
    expected = from_mesh(gmsh(PLATE), diffusion=a, potential=a).solve(a)
    for path in (file(npy(a), "a.npy"), file(csv(np.c_[centres, a][::-1])), file(csv(a[:, None], ""), "a.txt")):
        assert_close(from_mesh(gmsh(PLATE), diffusion=path, potential=path).solve(path), expected, 1e-9)


def test_values_per_cell_of_a_box():
    def steps(x, y):
        return 1 + np.floor(8 * x) + np.floor(6 * y) ** 2

    a = steps(*np.meshgrid(np.arange(0.5, 8) / 8, np.arange(0.5, 6) / 6, indexing="ij"))
    terms = ("diffusion", "reaction", "potential")
    assert_close(
        fracmg.solve(a, cells=(8, 6), **dict.fromkeys(terms, a)), fracmg.solve(steps, cells=(8, 6), **dict.fromkeys(terms, steps))
    )


def edited(line, text):
    return lambda lines: [*lines[: line - 1], text(lines), *lines[line:]]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda lines: lines[:-1], r"\d+ rows"),
        (edited(5, lambda lines: lines[2]), "line 5 repeats line 3"),
        (edited(6, lambda lines: lines[5].rsplit(",", 1)[0] + ",n.d."), "line 6"),
        (edited(4, lambda lines: "#REF!,0,1"), "line 4"),
        (edited(7, lambda lines: lines[6] + ",5"), "line 7"),
        (edited(8, lambda lines: "7,7,1"), "line 8"),
        (lambda lines: [line + (",1" if i else ",v") for i, line in enumerate(lines)], "column"),
        (lambda lines: lines[:1], "no"),
    ],
)
def test_sheets_that_are_wrong(op, file, edit, message):
    with pytest.raises(fracmg.InputError, match=f"f.csv.*{message}"):
        op.solve(file("\n".join(edit(csv(source(op)[1]).splitlines()))))


@pytest.mark.parametrize(
    ("array", "message"), [(np.ones(63, complex), "complex"), (np.ones((7, 9)), "shape"), (np.full(63, "a"), "type")]
)
def test_arrays_that_are_wrong(op, file, array, message):
    with pytest.raises(fracmg.InputError, match=message):
        op.solve(file(npy(array), "f.npy"))


@pytest.mark.parametrize("domain_bc", ["dirichlet", "neumann"])
def test_gaps_outside_a_mask(domain_bc):
    x, y = np.meshgrid(np.linspace(-1, 1, 25), np.linspace(-1, 1, 21), indexing="ij")
    sea, one = x**2 + y**2 < 0.6, np.ones_like(x)
    settings = dict(domain=sea, domain_bc=domain_bc)
    expected = fracmg.solve(3 * one, diffusion=2, reaction=5, potential=1, **settings)
    for hide in (lambda a: np.where(sea, a, np.nan), lambda a: np.ma.masked_array(np.where(sea, a, -9999), ~sea)):
        terms = dict(diffusion=hide(2 * one), reaction=hide(5 * one), potential=hide(one))
        assert_close(fracmg.solve(hide(3 * one), **terms, **settings), expected)
    with pytest.raises(fracmg.InputError, match="diffusion"):
        fracmg.solve(one, diffusion=np.where(x == 0, np.nan, 1), **settings)


def test_tensors_of_arrays():
    x, y = np.meshgrid(np.linspace(0, 1, 9), np.linspace(0, 1, 7), indexing="ij")
    expected = fracmg.solve(x, diffusion_tensor=lambda x, y: [[2 + x, y / 3], [y / 3, 1]])
    skewed = np.array([[2 + x, y / 3], [y / 3 * (1 + 1e-7), 1 + 0 * x]], np.float32)
    for tensor in ([[2 + x, y / 3], [y / 3, 1]], skewed, np.moveaxis(skewed, (0, 1), (2, 3))):
        assert_close(fracmg.solve(x, diffusion_tensor=tensor), expected)
    with pytest.raises(fracmg.InputError, match="symmetric"):
        fracmg.solve(x, diffusion_tensor=[[2 + x, y / 3], [y / 4, 1]])


def damaged(content, random, count):
    """Each is cut short, or has a byte changed, dropped or repeated."""
    for place, byte, kind in random.integers((len(content), 256, 5), size=(count, 3)):
        yield (
            content[:place]
            + [b"", bytes([byte]), b"9", b"", content[place : place + 1] * 12][kind]
            + content[place + 1 :] * bool(kind)
        )


@alone
@pytest.mark.parametrize("options", samples.FORMATS)
def test_damaged_meshes_are_read_or_refused(file, options):
    whole, refused = gmsh(HALVES + GROUPS + LINKED + "Mesh.MeshSizeMax = 0.5;", options).read_bytes(), 0
    for content in damaged(whole, np.random.default_rng(0), 60):
        refused += 1
        with suppress(fracmg.InputError), warnings.catch_warnings(action="ignore"):
            assert np.isfinite(from_mesh(file(content, "m.msh"), bc="robin").solve(1)).all()
            assert content.count(b"$EndElements") == 1
            refused -= 1
    assert refused > 10


@alone
def test_damaged_values_are_read_or_refused(op, file):
    f, rows = source(op)
    for whole in (*samples.sheets(rows).values(), npy(f.astype("f4"))):
        for content in damaged(whole, np.random.default_rng(0), 10):
            with suppress(fracmg.InputError):
                assert np.isfinite(op.solve(file(content))).all()


@alone
@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_under_mpiexec(ranks):
    rerun(__file__, ranks)
