"""The source keeps the layout and the rules of docs/architecture.md."""

import re
from collections import Counter, defaultdict
from graphlib import CycleError, TopologicalSorter

import pytest

from programs import ROOT

# From the top down. A folder includes only later ones, and only those of the groups beside it.
BELOW_PROBLEM = "problem io fem mesh plugin mat core"
LAYOUT = [
    ("cli", "core"),
    ("analysis/adapt analysis/stats analysis/time analysis/eigen analysis/function", "analysis problem fem mesh mat core"),
    ("problem/api problem/inverse problem/space", BELOW_PROBLEM),
    ("problem/solver", "plugin mat core"),
    ("io", "fem mesh core"),
    ("fem/assembly", "fem mesh mat core"),
    ("fem/field fem/nodes", "fem mesh core"),
    ("mesh/refine mesh/plex mesh/box mesh/element", "mesh core"),
    ("plugin plugin/tracecg plugin/fracmg plugin/assembled plugin/coarsen plugin/line plugin/repair", "plugin mat core"),
    ("mat/modal mat/extension mat/banded mat/aggregated", "mat core"),
    ("mat/pencil mat/axis", "core"),
    ("core/grid core/sparse core/sys", "core"),
]
GROUPS = {name: groups.split() for names, groups in LAYOUT for name in names.split()}
ORDER = list(GROUPS)
SOURCES = {path.relative_to(ROOT / "src").as_posix(): path.read_text(encoding="utf-8") for path in (ROOT / "src").rglob("*.[ch]")}
PUBLIC = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "include").glob("*.h"))
DEFINITION = re.compile(r"^(static )?(?!typedef)\w[\w *]*?(\w+)\([^;{]*\)\n\{", re.MULTILINE)


def folder(name):
    """Kernels count with the folder that holds theirs."""
    return re.sub(r"(/kernels)?/[^/]*$", "", name)


def includes(text):
    return set(re.findall(r'#include "(\w+/[\w/]+\.h)"', text))


def code(text):
    return re.sub(r'/\*.*?\*/|"(?:\\.|[^"\\\n])*"', "", text, flags=re.DOTALL)


def may_use(user, used):
    return user == used or (ORDER.index(used) > ORDER.index(user) and used.split("/")[0] in GROUPS[user])


def calls(sources):
    """For each .c file, the others whose functions it names."""
    files = {name: code(text) for name, text in sources.items() if name.endswith(".c")}
    home = {function: name for name, text in files.items() for static, function in DEFINITION.findall(text) if not static}
    home.pop("main", None)
    return {name: {home[word] for word in re.findall(r"\w+", text) if word in home} - {name} for name, text in files.items()}


def type_names(text):
    flat = code(text)
    while re.search(r"\{[^{}]*\}", flat):
        flat = re.sub(r"\{[^{}]*\}", " ", flat)
    typedefs = re.findall(r"^typedef ([^;]*);", re.sub(r"__attribute__\(.*\)", "", flat), re.MULTILINE)
    return {re.search(r"\(\*?(\w+)\)\(|(\w+)\s*(?:[(\[]|$)", line)[0].strip("(*)[ ") for line in typedefs}


def test_includes_point_down():
    wrong = [(name, used) for name, text in SOURCES.items() for used in includes(text) if not may_use(folder(name), folder(used))]
    assert not wrong


def test_the_plugin_may_not_see_a_mesh():
    assert may_use("plugin/fracmg", "mat/banded") and may_use("fem/nodes", "mesh/box")
    assert not may_use("plugin/fracmg", "mesh/box") and not may_use("mat/banded", "plugin/line")


def test_no_files_call_each_other():
    TopologicalSorter(calls(SOURCES)).prepare()


def test_a_circle_of_calls_is_noticed():
    sources = {"a/one.c": "int One(void)\n{\n  return Two();\n}\n", "a/two.c": "int Two(void)\n{\n  return One();\n}\n"}
    with pytest.raises(CycleError):
        TopologicalSorter(calls(sources)).prepare()


def test_only_the_api_and_the_analyses_see_the_problem():
    seeing = {folder(name) for name, text in SOURCES.items() if re.search(r"\bFracMG\b", code(text))}
    assert "problem/api" in seeing
    assert not {name for name in seeing if name not in ("cli", "problem/api") and not name.startswith("analysis/")}


def test_folders_stay_small():
    lines = Counter()
    for name, text in SOURCES.items():
        lines[folder(name)] += text.count("\n")
    assert max(lines.values()) <= 3500, lines.most_common(1)


def test_no_type_is_defined_twice():
    homes = defaultdict(list)
    for name, text in SOURCES.items():
        for kind in type_names(text):
            homes[kind].append(name)
    assert {"Pencil", "Mesh"} <= set(homes)
    assert not {kind: names for kind, names in homes.items() if len(names) > 1}


def test_private_functions_leave_petscs_prefixes_alone():
    """Methods such as PCApply_FracMG are named as PETSc names them."""
    functions = {function for text in SOURCES.values() for _, function in DEFINITION.findall(code(text))}
    prefixed = {name for name in functions if re.fullmatch(r"(Petsc|Vec|Mat|PC|KSP|SNES|TS|DM|IS|EPS)[A-Z][A-Za-z0-9]*", name)}
    assert prefixed and not {name for name in prefixed if not re.search(rf"\b{name}\(", PUBLIC)}


def test_few_files_include_petscs_private_headers():
    types = {"plugin/fracmg/pcfracmg.c", "plugin/line/pcline.c", "plugin/tracecg/tracecg.c", "problem/api/problem.h"}
    assert {name for name, text in SOURCES.items() if "<petsc/private/" in text} == {"core/sys/internals.c", *types}


def test_the_problem_has_few_fields():
    fields = re.search(r"^struct FracMGObject \{(.*?)\}", code(SOURCES["problem/api/problem.h"]), re.MULTILINE | re.DOTALL)[1]
    assert 4 <= len(re.findall("[;,]", fields)) <= 10


def test_every_file_opens_with_its_purpose():
    assert not [name for name, text in SOURCES.items() if not text.startswith("/*")]
