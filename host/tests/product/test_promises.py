"""What released programs and stored files rely on. Add to these fixtures; never change them."""

import inspect
import json
from pathlib import Path

import pytest

import headrace
from headrace.register import REGISTER, load_command

HERE = Path(__file__).parent
ROOT = HERE.parents[2]


def parameters(value):
    """Names in order, with `*` before a keyword-only one and `=` after one that has a default."""
    if isinstance(value, type) and issubclass(value, Exception):
        return []
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in inspect.signature(value).parameters.values()
    ]


def surface():
    commands = {name: load_command(name) for name in REGISTER}
    return {
        "api": {name: " ".join(parameters(getattr(headrace, name))) for name in headrace.__all__},
        "flags": {
            name: " ".join(
                f for p in command.params for f in p.opts + p.secondary_opts if f[0] == "-"
            )
            for name, command in commands.items()
        },
    }


def test_the_public_surface_changes_only_on_purpose():
    assert surface() == json.loads((HERE / "surface.json").read_text("utf-8"))


def test_every_call_and_flag_of_release_1_0_is_still_accepted():
    released, now = json.loads((HERE / "version_1" / "surface.json").read_text("utf-8")), surface()
    for command, flags in released["flags"].items():
        assert set(flags.split()) <= set(now["flags"][command].split()), command
    for name, signature in released["api"].items():
        old, new = signature.split(), now["api"][name].split()
        by_position = [p.rstrip("=") for p in old if p[0] != "*"]
        assert [p.rstrip("=") for p in new[: len(by_position)]] == by_position, name
        assert {p.strip("*=") for p in old} <= {p.strip("*=") for p in new}, name
        required = {p.strip("*") for p in old if p[-1] != "="}
        assert {p.strip("*") for p in new if p[-1] != "="} <= required, name


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in headrace.__all__:
        assert f"`{name}`" in page
        assert not inspect.getdoc(getattr(headrace, name)).startswith(f"{name}(")


@pytest.mark.parametrize("name", ["scintillation", "transit-time"])
def test_a_version_1_recording_site_and_result_open_whole(name, tmp_path):
    """A better estimator may move the number, but only well within its uncertainty."""
    stem = HERE / "version_1" / name
    stored = headrace.read_result(stem.with_suffix(".json"))
    for site in (None, stem.with_suffix(".toml")):
        result = headrace.process_recording(stem.with_suffix(".hrec"), site=site)
        assert result.discharge.value == pytest.approx(stored.discharge.value, rel=0.002)
        assert result.quality.level == stored.quality.level
        assert (
            json.loads(stem.with_suffix(".json").read_text("utf-8")).keys()
            <= result.to_json().keys()
        )
        assert result.details["slow_inputs"]["dp"].value == pytest.approx(7000, abs=5)
    assert stored.budget
    assert headrace.export_recording(stem.with_suffix(".hrec"), tmp_path)


def test_a_version_1_log_opens_whole():
    result = headrace.process_recording(HERE / "version_1" / "log.hrec")
    assert (result.details["samples"], result.quality.level) == (1000, "good")
