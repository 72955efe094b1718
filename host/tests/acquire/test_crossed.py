"""Crossed paths from the site file to the result, on the simulated board."""

import csv
import json
import threading

import numpy as np
import pytest

from headrace.acquire.intake import collector
from headrace.acquire.measure import measure
from headrace.acquire.operator import Operator
from headrace.acquire.process import process_recording
from headrace.formats.site.file import read_site
from headrace.simulate.intake_site import parse_scenario, simulate_intake
from headrace_firmware import instrument
from host.tests.acquire.sites import site, write

pytestmark = pytest.mark.slow

PIER = "sim://?seed=12&water=pier"
TRAILING = ", trailing = 0.2"
THREE = (0.3, 2.5, 4.7)


def true_axial(path, url):
    described = read_site(path).site
    flow = simulate_intake(described, parse_scenario(url)).flows["A"]
    return flow.axial_m_s([level.elevation for level in described.bay[0].levels]), flow


def errors(result, path, url):
    return np.array([level.axial.value for level in result.levels]) / true_axial(path, url)[0] - 1


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crossed")
    path = write(folder, site(elevations=THREE, level=TRAILING))
    return path, folder / "run.hrec", measure(path, folder / "run.hrec", ports=[PIER], crossed=True)


def test_crossed_paths_find_the_mean_and_the_pier_where_parallel_ones_are_biased(survey):
    path, recording, result = survey
    truth, flow = true_axial(path, PIER)
    assert np.abs(errors(result, path, PIER)).max() < 0.01
    parallel = np.array([level.parallel_axial.value for level in result.levels])
    assert (parallel / truth - 1).max() < -0.02
    pier_m = max(flow.lateral.wakes, key=lambda wake: wake.deficit).station_m
    for level in result.levels:
        deepest = max(level.wakes, key=lambda wake: wake.deficit)
        assert deepest.station == pytest.approx(pier_m, abs=0.3)
    assert recording.read_bytes().startswith(b"headrace-recording 2\n")


def test_the_export_is_the_live_result_and_its_tables_give_the_same_level(cli, survey, tmp_path):
    _, recording, result = survey
    assert cli("export", recording, "--out", tmp_path).code == 0
    assert json.loads((tmp_path / "result.json").read_text("utf-8")) == result.to_json()
    first = next(csv.DictReader((tmp_path / "series.csv").read_text("utf-8-sig").splitlines()))
    flags = ["--rate", first["rate (Hz)"], "--length", first["length (m)"], "--spacing", "35mm"]
    flags += ["--trailing", first["trailing (m)"], "--json"]
    (level,) = cli("scintillation", tmp_path / first["file"], *flags).json["levels"]
    # The table does not carry the water's temperature, so the two fits are not quite the same.
    live = result.levels[0].axial
    assert level["axial"]["value"] == pytest.approx(live.value, abs=live.u95)
    assert (tmp_path / "across.csv").exists()


def test_a_crossed_recording_corrects_a_parallel_run_at_another_load(cli, survey, tmp_path):
    path, recording, _ = survey
    url, out = PIER + "&speed=2.6", tmp_path / "quick.hrec"
    flags = ("--path-survey", recording, "--correct-path-bias", "--json")
    live = cli("measure", path, "--port", url, "--out", out, *flags).json
    corrected = np.array([level["axial"]["value"] for level in live["levels"]])
    assert abs((corrected / true_axial(path, url)[0]).mean() - 1) < 0.01
    assert errors(process_recording(out), path, url).mean() < -0.02
    assert [source["file"] for source in live["inputs"]] == ["quick.hrec", "run.hrec"]
    assert out.read_bytes().startswith(b"headrace-recording 1\n")
    assert "no crossed level" in cli("process", recording, "--path-survey", out).err


def test_a_corrected_site_must_keep_the_trailing_element(cli, survey, tmp_path):
    without = write(tmp_path, site(elevations=THREE))
    refusal = cli("export", survey[1], "--site", without, "--out", tmp_path / "tables")
    assert "must keep its 'trailing'" in refusal.err
    assert not list((tmp_path / "tables").iterdir())


def test_the_parallel_paths_of_a_crossed_visit_allow_for_their_own_timing(tmp_path):
    # With nine paths they are 4/9 of a period apart. Taken for a third, that is 3 % at this speed.
    path, url = write(tmp_path, site(elevations=[2.5])), "sim://?water=even&speed=2.5"
    (level,) = measure(path, tmp_path / "run", ports=[url], crossed=True).levels
    assert len(level.paths_used) == 9
    assert level.parallel_axial.value == pytest.approx(true_axial(path, url)[0][0], rel=0.012)


def test_check_shows_every_crossed_path_and_names_the_transducer_at_fault(cli, tmp_path):
    path = write(tmp_path, site(elevations=[1, 4], level=TRAILING))
    found = cli("check", path, "--port", "sim://?dead=A1.3&mute=A2.0", "--json").json
    pairs = [(one["level"], one["sender"], one["receiver"]) for one in found["paths"]]
    assert pairs == [(level, i, j) for level in (1, 2) for i in range(4) for j in range(4)]
    assert found["quality"]["messages"] == [
        "Bay A, level 1: the receiver of element 3 hears nothing from any sender. Check its cable.",
        "Bay A, level 2: no receiver hears the sender of element 0. Check its cable.",
    ]
    assert len(cli("check", path, "--port", "sim://", "--parallel", "--json").json["paths"]) == 6


def test_older_firmware_measures_parallel_paths_and_is_told_to_be_flashed_for_crossed(
    cli, tmp_path, monkeypatch
):
    monkeypatch.setattr(instrument, "ABILITIES", "scintillation lean probe log transit-time")
    path, out = write(tmp_path, site(elevations=[2.5])), tmp_path / "run"
    refusal = cli("measure", path, "--port", "sim://", "--out", out, "--crossed")
    assert (refusal.code, out.exists()) == (3, False)
    assert "no crossed mode. Install the current one with 'headrace flash'" in refusal.err
    assert cli("measure", path, "--port", "sim://", "--out", out).code == 0


def test_the_line_is_read_while_a_level_is_being_solved(tmp_path, monkeypatch):
    """Each solution is held up until the board has gone on by two seconds."""
    solve, waits = collector.solve_level, []

    class Watcher(Operator):
        wants_interim = True
        moved = threading.Condition()
        done_s = 0.0

        def progress(self, done_s, total_s, activity):
            with self.moved:
                self.done_s = done_s
                self.moved.notify_all()

    def slow_solve(*arguments):
        with watcher.moved:
            began_s = watcher.done_s
            if began_s < 50:
                waits.append(watcher.moved.wait_for(lambda: watcher.done_s > began_s + 2, 30))
        return solve(*arguments)

    watcher = Watcher()
    monkeypatch.setattr(collector, "solve_level", slow_solve)
    path = write(tmp_path, site(elevations=[1, 4]))
    result = measure(path, tmp_path / "run", ports=["sim://?pace=60"], operator=watcher)
    assert len(waits) >= 2
    assert all(waits)
    assert result.lost_frames == 0
