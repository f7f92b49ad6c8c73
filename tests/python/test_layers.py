"""Includes point one way, as docs/architecture.md says."""

import re

from programs import ROOT

MAY_USE = {
    "support": set(),
    "axis": {"support"},
    "base": {"support"},
    "extension": {"support", "axis", "base"},
    "line": {"support"},
    "mg": {"support", "axis", "base", "extension", "line"},
    "problem": {"support", "axis", "base", "extension", "mg"},
    "driver": {"support"},
}


def test_includes_point_down():
    for folder, allowed in MAY_USE.items():
        text = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "src" / folder).iterdir())
        assert set(re.findall(r'#include "(\w+)/', text)) - allowed == {folder}
