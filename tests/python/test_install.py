"""Installed copies, used from outside the checkout; and the builds of PETSc that must be refused."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from programs import BUILD, ROOT

# The packaging is under test here, so the compiler need not optimise, nor expand the kernels inline.
CLEAN = {"SKBUILD_CMAKE_BUILD_TYPE": "None", "CFLAGS": "-Dalways_inline=unused"} | {
    name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "FRACMG_BUILD")
}


def call(*command, cwd=None, succeeds=True, **variables):
    done = subprocess.run(list(map(str, command)), cwd=cwd, env={**CLEAN, **variables}, capture_output=True, text=True)
    assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
    return done.stdout if succeeds else done.stderr


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation that has been moved since."""
    folder = tmp_path_factory.mktemp("install")
    call("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def test_library_is_versioned_and_exports_only_the_header(prefix):
    library = next(prefix.rglob("libfracmg.so.0"))
    exported = {line.split()[-1] for line in call("nm", "-D", "--defined-only", library).splitlines()}
    declared = set(re.findall(r"FRACMG_EXTERN PetscErrorCode\s+(\w+)", (prefix / "include" / "fracmg.h").read_text()))
    assert exported == declared | {"PetscDLLibraryRegister_fracmg"}


def test_executable_and_plugin(prefix):
    assert "0.290" in call(prefix / "bin" / "fracmg", "-frac_probe", "0.5,0.5", "-dll_append", next(prefix.rglob("libfracmg.so")))


def test_find_package(prefix, tmp_path):
    call(
        "cmake",
        "-S",
        shutil.copytree(ROOT / "tests" / "outside", tmp_path / "source"),
        "-B",
        tmp_path,
        f"-DCMAKE_PREFIX_PATH={prefix}",
    )
    call("cmake", "--build", tmp_path)
    assert "0.742" in call(tmp_path / "outside")


def test_pkg_config(prefix, tmp_path):
    flags = call("pkg-config", "--cflags", "--libs", "fracmg", PKG_CONFIG_PATH=str(next(prefix.rglob("pkgconfig"))))
    call("cc", ROOT / "tests" / "outside" / "main.c", "-o", tmp_path / "outside", *flags.split())
    assert "0.742" in call(tmp_path / "outside")


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A git repository of the checkout's files."""
    folder = tmp_path_factory.mktemp("source") / "fracmg"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns("build*", ".git", "*cache*"))
    for arguments in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@invalid", "commit", "-m", "Copy"],
    ):
        call("git", *arguments, cwd=folder)
    return folder


def test_pip(source, tmp_path):
    """pip goes from a git URL through a folder to a wheel, so one build tries all three."""
    call(sys.executable, "-m", "venv", "--system-site-packages", tmp_path / "venv")
    python = tmp_path / "venv" / "bin" / "python"
    call(python, "-m", "pip", "wheel", "--no-deps", "-w", tmp_path, f"git+file://{source}")
    call(python, "-m", "pip", "install", next(tmp_path.glob("fracmg-*.whl")))
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    assert "0.290" in call(python, "-c", example, cwd=tmp_path)
    assert list(tmp_path.rglob("fracmg/py.typed"))
    version = call(python, "-c", "import fracmg; print(fracmg.__version__)", cwd=tmp_path)
    assert f"CMAKE_PROJECT_VERSION:STATIC={version}" in (BUILD / "CMakeCache.txt").read_text()


def other_petsc(pattern):
    return next(Path("/usr/lib/petscdir").glob(pattern))


def test_another_petsc_than_petsc4pys_is_an_import_error(tmp_path):
    """The import is refused before it looks for any of our functions, so an empty library on that PETSc stands for ours."""
    folder = other_petsc("petsc64-3*/*-real") / "lib"
    (tmp_path / "lib").mkdir()
    linking = ["-Wl,--no-as-needed", next(folder.glob("libpetsc*.so")), f"-Wl,-rpath,{folder}"]
    call("cc", "-shared", "-o", tmp_path / "lib" / "libfracmg.so", *linking)
    error = call(
        sys.executable,
        "-c",
        "import fracmg",
        succeeds=False,
        FRACMG_BUILD=str(tmp_path),
        PYTHONPATH=str(ROOT / "python"),
    )
    assert re.search("ImportError: .* different PETSc", error)


def test_complex_scalars_are_refused(tmp_path):
    assert "needs real scalars" in call(
        "cmake", "-S", ROOT, "-B", tmp_path, f"-DPETSC_DIR={other_petsc('petsc3*/*-complex')}", succeeds=False
    )


def test_single_precision_is_refused(tmp_path):
    (tmp_path / "petscconf.h").write_text("#define PETSC_USE_REAL_SINGLE 1\n#define PETSC_HAVE_MPIUNI 1\n")
    (tmp_path / "lib" / "pkgconfig").mkdir(parents=True)
    (tmp_path / "lib" / "pkgconfig" / "PETSc.pc").write_text(
        f"Name: PETSc\nDescription: a mock\nVersion: 3.20\nCflags: -I{tmp_path}\n"
    )
    assert "needs double precision" in call(
        "cmake", "-S", ROOT, "-B", tmp_path / "build", f"-DPETSC_DIR={tmp_path}", succeeds=False
    )
