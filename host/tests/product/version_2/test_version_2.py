"""A recording of format 2, as it was first written. Its files are never made again."""

from pathlib import Path

import pytest

import headrace

STEM = Path(__file__).with_name("crossed")


@pytest.mark.slow
def test_a_crossed_recording_its_site_and_its_result_open_whole():
    """A better solver may move the number, but only within its uncertainty."""
    stored = headrace.read_result(STEM.with_suffix(".json")).to_json()
    result = headrace.process_recording(STEM.with_suffix(".hrec"), site=STEM.with_suffix(".toml"))
    (level,), (was,) = result.levels, stored["levels"]
    assert level.axial.value == pytest.approx(was["axial"]["value"], abs=was["axial"]["u95"])
    assert (len(level.paths_used), level.duration) == (16, was["duration"])
    assert result.slow_inputs["dp"].value == pytest.approx(12e3, abs=5)
    assert stored.keys() <= result.to_json().keys()
