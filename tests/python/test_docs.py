"""The manual's code runs and prints what the manual says, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from programs import BUILD, ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
INSTALLS_OR_BENCHMARKS = re.compile(r"\./dev |cmake (-S \. -B|--build|--install) build|\S+ -m venv |\S*pip ")
ENVIRONMENT = dict(os.environ)  # without what MPI_Init() may add to this process


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S)


def shell(command):
    if INSTALLS_OR_BENCHMARKS.match(command):
        return ""
    done = subprocess.run(["bash", "-e", "-o", "pipefail", "-c", command], env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout


def run_console(text):
    """In the output that is shown, ... stands for anything."""
    for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:[^$].*\n)*)", text, re.M):
        pattern, output = re.escape(shown).replace("\\.\\.\\.\\\n", ".*").replace("\\.\\.\\.", ".*"), shell(command)
        assert re.fullmatch(pattern, output, re.S), f"{command} printed\n{output}"


def run_python(text, names):
    """A comment after print() gives its output, and may go on after a comma with words."""
    printed = {}
    names["print"] = lambda *values: printed.update({sys._getframe(1).f_lineno: " ".join(map(str, values))})
    exec(text, names)
    for number, line in enumerate(text.splitlines(), 1):
        if shown := re.search(r"^print\(.*\)  # (.*?)(, [a-z].*)?$", line):
            assert printed[number] == shown[1], f"{line} printed {printed[number]}"


def follow(page):
    """Runs a page's blocks in order. Those in Python share their names."""
    names = {}
    for language, text in blocks(page):
        if file := re.match(r"(?:#|/\*) (\w+\.(?:py|c|txt))( \*/)?\n", text):
            Path(file[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            run_python(text, names)
        elif language == "console":
            run_console(text)
        elif language == "sh":
            for command in text.replace("\\\n", "").splitlines():
                shell(command)
        else:
            assert language == "text", f"Nothing runs this block:\n{text}"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """It has fracmg installed, and the PETSc program that the manual calls yours."""
    folder = tmp_path_factory.mktemp("home")
    shell(f"cmake --install {BUILD} --prefix {folder}/.local")
    shell(f"cc {ROOT}/examples/graded.c -o {folder}/yours $(pkg-config --cflags --libs PETSc mpi) -lm")
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem)
def test_code(page, home, tmp_path):
    for name, target in {"build": BUILD, "examples": ROOT / "examples", "program": home / "yours"}.items():
        (tmp_path / name).symlink_to(target)
    done = run(
        sys.executable,
        __file__,
        page,
        cwd=tmp_path,
        env={**ENVIRONMENT, "HOME": str(home), "PYTHONPATH": os.pathsep.join(sys.path)},
    )
    assert done.returncode == 0, done.stdout + done.stderr


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links():
    linked = {ROOT / "README.md"}
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = (page.parent / path).resolve() if path else page
            assert target.exists() and (not anchor or anchor in anchors(target)), f"{page.name} links to {path}#{anchor}"
            linked.add(target)
    assert linked >= set(PAGES)


if __name__ == "__main__":
    follow(Path(sys.argv.pop()))
