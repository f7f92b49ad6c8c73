"""Includes point one way, as docs/architecture.md says."""

import re
from graphlib import CycleError, TopologicalSorter

import pytest

from programs import ROOT

# From the top down. Folders in one group do not know each other.
LAYERS = [
    "driver",
    "jobs io",
    "problem",
    "plugin",
    "krylov",
    "mg",
    "line",
    "repair",
    "modal",
    "extension layered",
    "fem",
    "base axis cells",
    "grid",
    "sparse",
    "support",
]
DEPTH = {name: depth for depth, group in enumerate(LAYERS) for name in group.split()}
SOURCES = {path.relative_to(ROOT / "src").as_posix(): path.read_text(encoding="utf-8") for path in (ROOT / "src").rglob("*.[ch]")}


def layer(name):
    return re.split(r"[/.]", name)[0]


def includes(text):
    return set(re.findall(r'#include "(\w+/[\w/]+\.h)"', text))


def needs(sources):
    """For each file, those whose headers it includes or whose functions it calls. A header counts as part of its .c file."""
    unit = {name: re.sub(r"(impl)?\.[ch]$", "", name) for name in sources}
    code = {name: re.sub(r'/\*.*?\*/|"(?:\\.|[^"\\\n])*"', "", text, flags=re.DOTALL) for name, text in sources.items()}
    definition = re.compile(r"^(?!static|typedef)\w[\w *]*?(\w+)\([^;{]*\)\n\{", re.MULTILINE)
    home = {function: unit[name] for name, text in code.items() for function in definition.findall(text)}
    home.pop("main", None)
    graph = {name: set() for name in unit.values()}
    for name, text in sources.items():
        graph[unit[name]] |= {unit[header] for header in includes(text)}
        if name.endswith(".c"):
            graph[unit[name]] |= {home[word] for word in re.findall(r"\w+", code[name]) if word in home}
    return {name: others - {name} for name, others in graph.items()}


def test_includes_point_down():
    for name, text in SOURCES.items():
        for header in includes(text):
            assert layer(header) == layer(name) or DEPTH[layer(header)] > DEPTH[layer(name)], f"{name} includes {header}"


def test_the_executable_uses_only_the_public_interface_and_helpers():
    used = {layer(header) for name, text in SOURCES.items() if layer(name) == "driver" for header in includes(text)}
    assert used <= {"driver", "support"}


def test_no_files_need_each_other():
    TopologicalSorter(needs(SOURCES)).prepare()


def test_a_circle_of_calls_is_noticed():
    sources = {"a/one.c": "int One(void)\n{\n  return Two();\n}\n", "a/two.c": "int Two(void)\n{\n  return One();\n}\n"}
    with pytest.raises(CycleError):
        TopologicalSorter(needs(sources)).prepare()
