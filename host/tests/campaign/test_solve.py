import json
import shutil

import pytest

from headrace import (
    BoardError,
    InputError,
    Operator,
    add_point,
    correct_campaign,
    create_campaign,
    efficiency_from_files,
    index_from_files,
    measure_point,
    process_recording,
    solve_campaign,
)
from headrace.campaign import points
from headrace.campaign.edit import leave_out
from headrace.campaign.file import load_campaign
from headrace.campaign.solve import point_result
from headrace.formats.files import fingerprint

slow = pytest.mark.slow


def discharges(result):
    return [point.discharge.value for point in result.points]


def messages(result):
    return " ".join(result.quality.messages)


def edit_by_hand(folder, old, new):
    path = folder / "campaign.toml"
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def test_an_empty_campaign_solves_and_is_not_good(tmp_path):
    create_campaign(tmp_path)
    result = solve_campaign(tmp_path).to_json()
    assert [result[key] for key in ("points", "k", "n", "cam", "verdict")] == [
        [],
        None,
        None,
        [],
        None,
    ]
    assert result["quality"]["level"] == "caution"


def test_one_load_gets_no_verdict_on_an_average(tmp_path):
    create_campaign(tmp_path, values={"guarantee.efficiency": "80%"})
    add_point(tmp_path, power="610kW", head=2.49, discharge=27.3)
    result = solve_campaign(tmp_path)
    assert (result.verdict, result.verdict_text[:14]) == (None, "No verdict yet")


def test_calibrated_taps_stand_in_for_the_discharge(typed, examples):
    result = solve_campaign(typed)
    direct = efficiency_from_files(examples / "kaplan-test.csv")
    assert [point.source for point in result.points[:3]] == ["typed", "index", "typed"]
    assert discharges(result) == pytest.approx(discharges(direct), rel=0.003)
    assert result.points[1].discharge.relative_u95 > result.points[0].discharge.relative_u95
    assert (result.verdict, result.quality.level) == ("met", "good")


def test_an_index_point_beyond_the_calibration_is_named_and_asked_for(typed):
    edit_by_hand(typed, "discharge = 37.89", "")
    result = solve_campaign(typed)
    assert "outside the calibrated range" in result.points[0].quality.messages[0]
    assert (result.next.point, result.next.text[:21]) == ("1", "Measure the discharge")


def test_a_point_that_is_left_out_keeps_its_reason(typed):
    leave_out(typed, "Gate hunting", point="2")
    result = solve_campaign(typed)
    assert (result.points[1].state, result.points[1].efficiency) == ("left out", None)
    assert (result.left_out[0].what, result.left_out[0].why) == ("point 2", "Gate hunting")


def test_with_no_discharge_at_all_the_test_is_relative(typed):
    edit_by_hand(typed, "discharge =", "# discharge =")
    result = solve_campaign(typed)
    assert (result.relative, result.verdict, len(result.cam)) == (True, "not tested", 4)
    assert max(point.efficiency.value for point in result.points) == 1


def test_an_earlier_tests_law_serves(typed, examples):
    edit_by_hand(typed, "discharge =", "# discharge =")
    law = index_from_files(examples / "kaplan-test.csv")
    (typed / "law.json").write_text(json.dumps(law.to_json()))
    correct_campaign(typed, {"index.result": "law.json"})
    result = solve_campaign(typed)
    assert (result.k, result.verdict) == (law.k, "met")
    assert "law.json" in [source.file for source in result.inputs]


def test_a_file_methods_result_is_a_points_discharge(cli, examples, tmp_path):
    closure = cli(
        "pressure-time", examples / "closure.csv", "--diameter", 2.5, "--length", 360, "--json"
    )
    (stored := tmp_path / "closure.json").write_text(closure.out, "utf-8")
    cli("campaign", "init", folder := tmp_path / "test")
    point = cli("campaign", "add", folder, stored, "--json").json["points"][0]
    assert (point["state"], point["lacks"]) == ("incomplete", ["power", "head"])
    flags = "--point", 1, "--power", "17.6MW", "--head", 100, "--json"
    point = cli("campaign", "add", folder, *flags).json["points"][0]
    assert (point["source"], point["discharge"]) == ("pressure-time", closure.json["discharge"])
    assert point["efficiency"]["value"] == pytest.approx(17.6e6 / (9800 * 100 * 20), rel=0.003)
    assert "point 1 already" in cli("campaign", "add", folder, stored).err


def test_the_day_from_tables_at_the_command_line(cli, examples, tmp_path):
    tables = (
        "--guarantee-table",
        examples / "kaplan-guarantee.csv",
        "--cam-as-found",
        examples / "kaplan-cam.csv",
    )
    cli("campaign", "init", tmp_path, "--rated-head", 12, "--unit", 2, *tables)
    found = cli("campaign", "add", tmp_path, "--table", examples / "kaplan-test.csv", "--json").json
    alone = cli(
        "efficiency", examples / "kaplan-test.csv", "--rated-head", 12, *tables, "--json"
    ).json
    assert [found[key] for key in ("cam", "guarantees")] == [
        alone[key] for key in ("cam", "guarantees")
    ]
    assert found["test"]["unit"] == "2"
    slip = cli(
        "campaign", "correct", tmp_path, "uncertainty.power=0.2", "--reason", "Class", "--json"
    ).json
    assert (slip["verdict"], slip["quality"]["level"]) == ("inconclusive", "warning")


@slow
def test_pings_give_back_the_unit(measured):
    result = solve_campaign(measured)
    assert discharges(result) == pytest.approx([18, 24, 30], rel=0.01)
    assert abs(result.weighted_efficiency.value - 0.9) < result.weighted_efficiency.u95
    assert abs(result.n.value - 0.5) < result.n.u95
    assert (result.verdict, result.simulated, result.title[-11:]) == ("met", True, "(simulated)")
    assert fingerprint(measured / "point-2.hrec") in result.inputs


@slow
def test_one_correction_reaches_every_number_and_no_recording(measured):
    before = solve_campaign(measured)
    correct_campaign(measured, {"site.bay.B.width": 4.7}, "The drawing was of unit 1")
    after = solve_campaign(measured)
    assert discharges(after) == pytest.approx(
        [q * 8.7 / 8.2 for q in discharges(before)], rel=0.004
    )
    assert after.k.value * 6400**after.n.value == pytest.approx(24 * 8.7 / 8.2, rel=0.01)
    assert (before.verdict, after.verdict) == ("met", "not met")
    assert [(c.old, c.new, c.reason) for c in after.changes] == [
        ("4.2", "4.7", "The drawing was of unit 1")
    ]
    assert after.inputs[1:] == before.inputs[1:]


@slow
def test_an_edit_by_hand_is_used_and_named_until_it_has_a_reason(cli, measured):
    edit_by_hand(measured, '"5MW"', '"5.1MW"')
    result = solve_campaign(measured)
    assert result.points[0].power == pytest.approx(1.02 * 0.9 * 9805.7 * 12 * 18, rel=1e-3)
    assert "site.input.power.values was 0, 5000000 and is now 0, 5100000" in messages(result)
    flags = "site.input.power.values", "--reason", "Certificate", "--json"
    result = cli("campaign", "correct", measured, *flags).json
    assert "no reason" not in " ".join(result["quality"]["messages"])
    assert [(c["old"], c["reason"]) for c in result["changes"]] == [("0, 5000000", "Certificate")]


@slow
def test_only_what_changed_is_solved_again(measured, monkeypatch):
    solved, solve = [], points.solve_recording
    monkeypatch.setattr(
        points, "solve_recording", lambda c, e: solved.append(e.name) or solve(c, e)
    )
    before = solve_campaign(measured)
    leave_out(measured, "A log on the rack", point="2", bay="A", level=3)
    after = solve_campaign(measured)
    assert solved == ["2"]
    assert [a == b for a, b in zip(discharges(after), discharges(before), strict=True)] == [
        True,
        False,
        True,
    ]
    assert any("A log on the rack" in omission.why for omission in after.left_out)
    for entry in (measured / ".cache").iterdir():
        entry.write_text(entry.read_text().replace('"value": 1', '"value": 2'))
    assert solve_campaign(measured).to_json() == after.to_json()


@slow
def test_a_lost_or_altered_recording_marks_its_point_alone(measured):
    (measured / "point-1.hrec").unlink()
    with (measured / "point-2.hrec").open("ab") as file:
        file.write(b"\0")
    result = solve_campaign(measured)
    assert [point.state for point in result.points] == ["unreadable", "complete", "complete"]
    assert result.quality.level == "warning"
    assert "point-2.hrec has been altered" in messages(result)


@slow
def test_a_recording_of_another_site_does_not_mix(measured, examples):
    with pytest.raises(InputError, match="different sites"):
        add_point(measured, file=examples / "run.hrec")
    shutil.copy(examples / "run.hrec", measured / "point-3.hrec")
    result = solve_campaign(measured)
    assert (result.points[2].state, result.quality.level) == ("unreadable", "warning")


@slow
def test_a_typed_reading_in_place_of_a_recorded_one_is_named(measured):
    add_point(measured, name="1", head=12.3)
    assert "The typed head, 12.3, is used in place of the recorded 12" in messages(
        solve_campaign(measured)
    )


@slow
def test_a_broken_run_is_kept_out_until_it_is_resumed(measured, sim_port):
    class Crashing(Operator):
        def progress(self, done_s, total_s, activity):
            if done_s > total_s / 2:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        measure_point(measured, ports=[sim_port(27)], operator=Crashing())
    result = solve_campaign(measured)
    assert (result.points[3].state, result.points[3].efficiency) == ("unfinished", None)
    assert result.next.text.startswith("Resume point 4")
    correct_campaign(measured, {"site.name": "Unit 2"}, "Renamed")
    assert measure_point(measured, ports=[sim_port(27)], resume=True) == "4"
    assert not load_campaign(measured).entry("4").unfinished
    assert point_result(measured, "4").discharge.value == pytest.approx(27, rel=0.01)


def test_a_point_that_never_began_is_taken_back(site, tmp_path):
    create_campaign(tmp_path, site=site)
    with pytest.raises((InputError, BoardError)):
        measure_point(tmp_path, ports=["sim://?discharge=20&dead=Z9.1"], gate=50)
    assert load_campaign(tmp_path).content.point == ()


@slow
def test_efficiency_and_index_take_a_corrected_site_and_results(cli, measured, site, tmp_path):
    runs = sorted(measured.glob("*.hrec"))
    (corrected := tmp_path / "site.toml").write_text(site.read_text().replace("4.2", "4.0"))
    by_site = cli("efficiency", *runs, "--site", corrected, "--json").json
    flows = [point["discharge"]["value"] for point in by_site["points"]]
    assert flows == pytest.approx([q * 8 / 8.2 for q in (18, 24, 30)], rel=0.01)
    assert by_site["settings"]["temperature_c"] == 8

    results = [process_recording(run, site=corrected) for run in runs]
    for run, result in zip(runs, results, strict=True):
        run.with_suffix(".json").write_text(json.dumps(result.to_json()), "utf-16")
    stored = cli("efficiency", *sorted(measured.glob("*.json")), "--json").json
    assert stored["weighted_efficiency"] == pytest.approx(by_site["weighted_efficiency"])
    assert stored["simulated"]
    assert [point.discharge.value for point in index_from_files(results).points] == flows

    mixed = efficiency_from_files([*results[:2], runs[2]])
    assert "solved with other bays" in mixed.quality.messages[0]


@slow
def test_efficiency_names_a_run_of_another_site(measured, examples):
    result = index_from_files([*sorted(measured.glob("*.hrec"))[:2], examples / "run.hrec"])
    assert result.quality.level == "warning"
    assert "run: measured at the site 'Three levels'" in result.quality.messages[0]
