"""Every example in the help and in the manual runs as it is written."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import headrace
from headrace.register import REGISTER, load_command
from tools.release.manual import build_manual

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NAMES = list(REGISTER)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run_lines(cli, script):
    for line in script.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        # These two run until they are stopped, and have tests of their own; so have make's targets.
        if not words or words[0] == "make" or words[1] in ("serve", "emulate"):
            continue
        assert words[0].endswith("headrace"), line
        words, redirect = (words[:-2], words[-1]) if words[-2] == ">" else (words, None)
        outcome = cli(*words[1:])
        assert outcome.code == 0, f"{line}\n{outcome.err}"
        if redirect:
            Path(redirect).write_text(outcome.out, encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_example_in_the_help_runs(cli, checkout, name):
    shown = cli(name, "--help").out
    assert f"headrace {name}" in shown.partition("Example:")[2]
    run_lines(cli, shown.partition("Example:")[2])
    options = [p for p in load_command(name).params if p.param_type_name == "option"]
    assert all(option.help for option in options)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_the_examples_on_a_page_run_and_its_links_lead_somewhere(cli, checkout, page):
    for script in blocks(page, "sh"):
        run_lines(cli, script)
    scope = {}
    for code in blocks(page, "python"):
        assert not re.search(r"(from|import) headrace\.", code), "only the public API"
        exec(code, scope)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.slow
@pytest.mark.parametrize(
    "script", sorted((ROOT / "docs" / "gallery").glob("*.py")), ids=lambda s: s.stem
)
def test_each_script_of_the_gallery_runs_and_leaves_its_file(checkout, script):
    runpy.run_path(str(script))
    assert [*Path().glob("*.png"), *Path().glob("*.pdf")]


@pytest.mark.slow
def test_the_site_builds_with_every_command_and_public_name_and_loads_nothing_from_afar(tmp_path):
    site = build_manual(tmp_path)
    commands, names = ((site / f"{p}.html").read_text("utf-8") for p in ("commands", "reference"))
    assert all(f'id="headrace-{name}"' in commands for name in NAMES)
    assert all(f'id="headrace.{name}"' in names for name in headrace.__all__)
    assert all((site / f"{entry.page}.html").exists() for entry in REGISTER.values())
    assert "trailing" in (site / "searchindex.js").read_text("utf-8")
    for page in site.rglob("*.html"):
        assert not re.search(r'<(script|link|img)[^>]*="https?://', page.read_text("utf-8")), page


def test_help_loads_nothing_heavy():
    code = (
        "import sys; from headrace.cli.main import run; run(['--help']); "
        "heavy = {'scipy', 'matplotlib', 'pandas', 'pydantic', 'nicegui'} & set(sys.modules); "
        "sys.exit(', '.join(heavy) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert all(name in done.stdout for name in NAMES)
