"""The recipes of CONTRIBUTING.md work as they are written, and the code keeps its rules."""

import ast
import math
import re
import sys
import types
from collections import defaultdict
from pathlib import Path

import pytest

from headrace import register
from headrace.console import request
from headrace.formats.instruments import loggers

ROOT = Path(__file__).parents[3]
RECIPES = dict(
    re.findall(
        r"^```python\n# host/(\S+)\.py\n(.*?)^```",
        (ROOT / "CONTRIBUTING.md").read_text("utf-8"),
        re.M | re.S,
    )
)


@pytest.fixture
def added(monkeypatch):
    """The page's modules, as if they had been saved where it says."""
    modules = {}
    for path, code in RECIPES.items():
        module = modules[path] = types.ModuleType(path.replace("/", "."))
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(code, vars(module))
    entry = register.Entry(register.FROM_FILES, "V-notch weir", "weir")
    monkeypatch.setitem(register.REGISTER, "weir", entry)
    logger = modules["headrace/formats/instruments/loggers/acme"].CSV
    monkeypatch.setattr(loggers, "FORMATS", (*loggers.FORMATS, logger))


def test_a_new_method_gets_a_command_a_report_and_a_form(added, cli, tmp_path):
    (table := tmp_path / "heads.csv").write_text("Head [mm];Crew\n199;A\n200;A\n201;B\n")
    result = cli("weir", table, "--json", "--report", tmp_path / "weir.html").json
    flow = 0.578 * 8 / 15 * math.sqrt(2 * 9.80665) * 0.2**2.5
    assert result["discharge"]["value"] == pytest.approx(flow)
    assert [term["source"] for term in result["budget"]] == ["scatter", "coefficient"]
    assert "Crew" in str(result["account"])
    assert "V-notch weir" in (tmp_path / "weir.html").read_text("utf-8")
    assert "weir" in cli("--help").out
    assert "weir" in request.file_commands()[register.FROM_FILES]


def test_a_new_format_is_read_by_every_method(added, cli, tmp_path):
    (log := tmp_path / "log.txt").write_text(
        "ACME LOG\nCH1:head:cm\tCH2:temp:degC\n19.9\t8\n20.1\t8\n"
    )
    result = cli("weir", log, "--json").json
    assert result["discharge"]["value"] == pytest.approx(0.0244, abs=5e-5)
    assert result["account"][0]["format"] == "Acme logger"


def test_no_two_classes_of_the_library_share_a_name():
    files = defaultdict(list)
    for file in (ROOT / "host" / "headrace").rglob("*.py"):
        for node in ast.parse(file.read_text("utf-8")).body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                files[node.name].append(file.name)
    assert {name: found for name, found in files.items() if len(found) > 1} == {}
