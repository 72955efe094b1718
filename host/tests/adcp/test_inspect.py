import shutil

import pytest

from headrace.formats.recording import Header, Recorder
from headrace.formats.site.file import example_intake, site_text


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("river_0.PD0", {"format": "pd0", "ensembles": 100, "beams": 4, "cells": 24}),
        ("canal.PD0", {"format": "pd0", "beams": 2, "bottom_track": False, "duration": 495}),
        ("river.mmt", {"format": "mmt", "transects": 4, "moving_bed_tests": ["stationary"]}),
        ("canal.csv", {"format": "csv", "columns": 3, "rows": 115}),
    ],
)
def test_a_file_is_known_by_its_content(cli, examples, tmp_path, name, facts):
    file = shutil.copy(examples / "adcp" / name, tmp_path / "misnamed.xlsx")
    assert facts.items() <= cli("inspect", file, "--json").json.items()
    assert facts["format"] in cli("inspect", file).out


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_our_own_text_files(cli, examples, tmp_path, encoding):
    result = cli("adcp", examples / "adcp/river.mmt", "--json")
    (tmp_path / "a").write_text(result.out, encoding)
    found = cli("inspect", tmp_path / "a", "--json").json
    assert (found["format"], found["discharge"]) == ("headrace-result", result.json["discharge"])
    (tmp_path / "b").write_text(site_text(example_intake()), encoding)
    found = cli("inspect", tmp_path / "b", "--json").json
    assert (found["format"], found["levels"]) == ("headrace-site", 30)


def test_a_recording(cli, tmp_path):
    with Recorder.create(tmp_path / "run", Header.now("scintillation", "", {})):
        pass
    found = cli("inspect", tmp_path / "run", "--json").json
    assert (found["format"], found["kind"]) == ("headrace-recording", "scintillation")


@pytest.mark.parametrize(
    ("pattern", "name"),
    [
        ("velocity-area/flowtracker/*.dis", "flowtracker"),
        ("velocity-area/flowtracker2/*.ft", "flowtracker2"),
        ("velocity-area/flowtracker2/*.json", "flowtracker2"),
        ("velocity-area/ott/*", "ott"),
        ("adcp/*/RDI_7f79.000", "pd0"),
        ("adcp/*-404/*.mmt", "mmt"),
    ],
)
def test_field_files(cli, field_data, pattern, name):
    assert cli("inspect", next(field_data.glob(pattern)), "--json").json["format"] == name


@pytest.mark.parametrize("content", [b"", b"Dear Sir,\n", bytes(range(256)) * 9, b"{}"], ids=len)
def test_anything_else_is_refused_by_name(cli, tmp_path, content):
    (tmp_path / "odd").write_bytes(content)
    outcome = cli("inspect", tmp_path / "odd")
    assert outcome.code == 2
    assert "odd" in outcome.err
