"""The console in Chromium, as an operator uses it. One browser serves every test."""

import contextlib
import json
import re
import shutil
import zipfile

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from firmware.tests.repl_rig import ReplBoard
from headrace.console.guard import UPLOAD_LIMIT_BYTES
from headrace.console.request import file_commands
from headrace.formats.site.file import example_site, read_site
from host.tests.console.operating import (
    FAST,
    alert,
    browsing,
    choose,
    choose_site,
    download,
    entry,
    follow,
    open_site,
    press,
    report,
    set_units,
    solve,
)

pytestmark = pytest.mark.slow
MARKUP = '<img src=x onerror="throw 1"> {{ 1 }} ${x} `'
FRAME_SITE = """version = 1
name = "Travelling"
acquisition = { duration = 30 }
[[bay]]
name = "A"
width = 4.5
roof = 5.0
frame_stops = [0, 2.6]
levels = [{ elevation = 0.3 }, { elevation = 1.2 }, { elevation = 2.1 }]
"""


@pytest.fixture
def tabs(browser, console):
    with browsing(browser, console) as open_tab:
        yield open_tab
        if '"text":"Stop"' in (last := console.ask("/measure?new=true").body.decode()):
            press(open_tab("/measure"), "Stop")
    assert "New measurement" in last or "no site in" in last, "A run was left going."


def test_a_site_is_described_in_feet_and_saved_by_keyboard(tabs, console, examples):
    shutil.copy(examples / "site.toml", console.folder / "start.toml")
    page = tabs("/site")
    set_units(page, "US")
    open_site(page, "start.toml")
    entry(page, "Site name").fill(MARKUP)
    press(page, "Bay A")
    expect(entry(page, "Width (ft)")).to_have_value("14.7638")
    entry(page, "Roof (ft)").fill("10")
    expect(alert(page, "Level 4 comes to 3.2 m, outside the bay")).to_be_visible()
    entry(page, "Roof (ft)").fill("30")
    entry(page, "Travelling frame (ft)").fill("0; 1")
    press(page, "Add a bay")
    expect(entry(page, "Bay name")).to_have_value("B")
    entry(page, "Board").fill("2")
    press(page, "Remove level 6")
    expect(page.get_by_text("2 bays, 22 levels, 2 boards")).to_be_visible()
    expect(page.locator("figure svg")).to_contain_text("Elevation (ft)")

    set_units(page, "SI")
    page.wait_for_selector("figure svg")
    while page.evaluate("document.activeElement.ariaLabel") != "Save as":
        page.keyboard.press("Tab")
    page.keyboard.type("described\n")
    expect(page.get_by_role("status")).to_have_text("Saved")
    saved = read_site(console.folder / "described.toml")
    first, second = saved.site.bay
    assert (saved.site.name, first.width, second.board) == (MARKUP, 4.5, 2)
    assert (first.roof, *first.frame_stops) == pytest.approx((9.144, 0, 0.3048))
    assert saved.text.startswith("# A small intake")
    assert saved.site.input == read_site(examples / "site.toml").site.input
    expect(entry(page, "Site name")).to_have_value(MARKUP)


def test_a_transit_time_site_is_edited_checked_and_measured(tabs, console):
    (console.folder / "penstock.toml").write_text(example_site("transit-time"))
    page = tabs("/site")
    open_site(page, "penstock.toml")
    entry(page, "Time of a visit (s)").fill("30")
    press(page, "Paths")
    entry(page, "Path 1 name").fill("Lowest")
    press(page, "Save")
    expect(page.get_by_role("status")).to_have_text("Saved")
    follow(page, "Check")
    choose_site(page, "penstock.toml", FAST)
    press(page, "Check every path")
    expect(page.get_by_text("All 16 elements are good")).to_be_visible()
    page = tabs("/measure?new=true")
    choose(page, "Board", "Simulator")
    press(page, "Start")
    so_far = page.locator(".readout .figure").filter(has_text="Discharge so far")
    expect(so_far).to_contain_text("m³/s")
    press(page, "Stop")
    follow(page, "Report")
    expect(report(page)).to_contain_text("Lowest")


def test_the_check_shows_dead_and_clipped_elements(tabs, console, examples):
    shutil.copy(examples / "site.toml", console.folder / "checked.toml")
    page = tabs("/check")
    expect(page.get_by_role("combobox", name="Board").first).to_contain_text("Simulator")
    choose_site(page, "checked.toml", "Simulator with faults")
    press(page, "Check every path")
    expect(page.get_by_text("2 of 18 elements need a look")).to_be_visible()
    expect(page.locator(".tile.warning")).to_have_text(["Clipped", "Dead"])
    expect(page.get_by_text("level 2: element 1 hears nothing")).to_be_visible()
    press(page, "Bay A, level 4: good, good, Clipped")
    expect(page.get_by_text("level 4: element 2 clips")).to_be_visible()
    for plot in ("Waveforms", "Echoes"):
        expect(page.get_by_role("img", name=plot)).to_be_visible()


def test_a_crossed_check_shows_every_path_and_the_sensors(tabs, console, examples):
    text = FRAME_SITE.replace("frame_stops = [0, 2.6]", "").replace(
        "0.3 }", "0.3, trailing = 0.2 }"
    )
    sensor = '[[input]]\nname = "dp"\nchannel = 1\nvolts = [0.6, 3.0]\nvalues = [0, "5kPa"]\n'
    sensor += "uncertainty = 5\n"
    (console.folder / "crossed.toml").write_text(text + sensor)
    page = tabs("/check")
    choose_site(page, "crossed.toml", FAST)
    choose(page, "Crossed", "Crossed")
    press(page, "Check every path")
    expect(page.get_by_text("All 34 paths are good")).to_be_visible()
    expect(page.get_by_role("row", name="3→1")).to_be_visible()
    expect(page.get_by_role("group", name="Sensors")).to_contain_text(re.compile(r"dp[\d.]+ kPa"))
    choose(page, "Crossed", "Not set")


def test_a_whole_measurement_outlives_its_tabs_and_is_solved_again(tabs, console, cli):
    (console.folder / "frame.toml").write_text(FRAME_SITE)
    other, page = tabs("/measure?new=true"), tabs("/measure?new=true")
    choose_site(page, "frame.toml", FAST)
    entry(page, "Recording").fill("whole")
    press(page, "Start")
    expect(other.get_by_text("whole.hrec · frame.toml · simulated")).to_be_visible()
    press(other, "The frame is in place")
    expect(alert(page, "Move the frame to stop 2: lifted 2.6 m in bay A")).to_be_visible()
    expect(page.locator(".left")).to_have_text(re.compile(r"1:[34]\d left"))
    so_far, left = (page.locator(part).inner_text() for part in (".value", ".left"))
    page.reload()
    for tab in (page, other):
        expect(tab.locator(".value")).to_have_text(so_far)
        expect(tab.locator(".left")).to_have_text(left)
        for plot in ("Correlations at A3", "Velocity in bay A"):
            expect(tab.get_by_role("img", name=plot)).to_be_visible()
    press(page, "The frame is in place")
    expect(alert(page, "Move the frame")).to_be_hidden()
    page.close()
    other.close()

    page = tabs("/measure")
    expect(page.get_by_role("status")).to_have_text("Finished.")
    expect(page.get_by_role("img", name="Discharge, with its 95 % band")).to_be_visible()
    shown, recording = page.locator(".value").inner_text(), console.folder / "whole.hrec"
    recorded = recording.read_bytes()
    follow(page, "Runs")
    with zipfile.ZipFile(download(page, "Export whole.hrec")) as tables:
        assert {"levels.csv", "series.csv"} <= set(tables.namelist())
    press(page, "Open whole.hrec")
    expect(report(page)).to_contain_text(shown)
    live = json.loads(download(page, "JSON").read_bytes())
    assert live["discharge"] == pytest.approx(cli("process", recording, "--json").json["discharge"])
    assert abs(live["discharge"]["value"] - 2 * 4.5 * 5) < 0.03 * 45 + live["discharge"]["u95"]

    entry(page, "Bay").fill("A")
    entry(page, "Level").fill("3")
    press(page, "Solve again")
    expect(alert(page, "say why it is left out")).to_be_visible()
    entry(page, "Reason").fill(MARKUP)
    again = solve(page, "Solve again")
    assert again["left_out"] == [{"what": "Bay A, level 3", "why": f"Left out: {MARKUP}."}]
    assert again["discharge"]["u95"] > live["discharge"]["u95"]
    assert recording.read_bytes() == recorded
    expect(report(page)).to_contain_text(MARKUP)
    expect(entry(page, "Reason")).to_have_value(MARKUP)
    assert "Signed for" in download(page, "HTML").read_text("utf-8")
    assert "Signed for" in "".join(p.extract_text() for p in PdfReader(download(page, "PDF")).pages)
    assert zipfile.is_zipfile(download(page, "Excel"))

    follow(page, "Runs")
    for name in ("whole", "whole-2"):
        page.get_by_label(f"Tick {name}", exact=True).check()
    assert solve(page, "Compare")["agree"] is True

    # A curve is made of each run as it was last solved, with its corrections.
    (console.folder / "other.hrec").write_text("not solved yet")
    follow(page, "Runs")
    for name in ("whole", "other"):
        page.get_by_label(f"Tick {name}.hrec").check()
    press(page, "Efficiency curve")
    chosen = page.get_by_role("combobox", name="Files").locator("option:checked")
    expect(chosen).to_have_text(["other.hrec", "whole-2.json (results/whole-2)"])
    expect(entry(page, "Guarantee")).to_be_visible()


def test_a_pulled_cable_a_pause_a_stop_and_a_resume(tabs, console):
    site = console.folder / "cable.toml"
    site.write_text(FRAME_SITE.replace("frame_stops = [0, 2.6]", "").replace("5.0", "2.4"))
    page = tabs("/measure?new=true")
    choose_site(page, "cable.toml", "Simulator")
    entry(page, "Recording").fill("cable")
    press(page, "Start")
    expect(page.get_by_role("status")).to_have_text("Level A1")
    elsewhere = tabs("/methods")
    console.pulled.touch()
    try:
        for tab in (page, elsewhere):
            expect(alert(tab, "Board lost")).to_contain_text("Check its cable and power")
    finally:
        console.pulled.unlink()
    expect(alert(page, "Board lost")).to_be_hidden()
    expect(page.get_by_role("list", name="Messages")).to_contain_text("The board is back")

    press(page, "Pause")
    expect(elsewhere.get_by_text("Measurement paused")).to_be_visible()
    press(page, "Go on")
    expect(page.get_by_role("status")).to_have_text("Level A1")
    press(page, "Stop")
    expect(page.get_by_text("Quality: warning")).to_be_visible()

    # The run goes on with the site that it began with, whatever has become of the file.
    site.unlink()
    press(page, "Resume")
    expect(page.get_by_role("status")).to_have_text("Level A1")
    press(page, "Stop")
    expect(page.get_by_role("status")).to_contain_text("Stopped")
    follow(page, "Runs")
    page.get_by_role("row").filter(has_text="cable.hrec").get_by_text("Resume").click()
    choose(page, "Board", FAST)
    press(page, "Resume")
    expect(page.get_by_role("status")).to_have_text("Finished.")
    expect(page.locator(".value")).to_have_text(re.compile(r"2\d\.\d+ ± [\d.]+ m³/s"))


def test_a_bad_file_and_then_a_good_one(tabs, console, examples, cli, tmp_path):
    page = tabs("/methods")
    page.get_by_role("link", name="Pressure-time").click()
    expect(entry(page, "Length (m)")).to_be_visible()
    upload = page.get_by_label("Upload: Table")
    with (tmp_path / "vast.csv").open("wb") as vast:
        vast.truncate(UPLOAD_LIMIT_BYTES + 1)
    upload.set_input_files(tmp_path / "vast.csv")
    expect(alert(page, "vast.csv was not taken. The limit is 500 MB")).to_be_visible()

    (tmp_path / "bad.csv").write_text("time,<b>speed</b>\n0,1\n1,2\n")
    upload.set_input_files(tmp_path / "bad.csv")
    chosen = page.get_by_role("combobox", name="Table", exact=True)
    expect(chosen).to_have_value(re.compile("^bad.csv"))
    entry(page, "Diameter (m)").fill("2.5")
    press(page, "Solve")
    expect(alert(page, "“Length” is missing")).to_be_visible()
    entry(page, "Length (m)").fill("360")
    press(page, "Solve")
    expect(alert(page, "bad.csv")).to_contain_text("<b>speed</b>")

    upload.set_input_files(examples / "closure.csv")
    expect(chosen).to_have_value(re.compile("^closure.csv"))
    flags = ("--diameter", 2.5, "--length", 360, "--json")
    assert solve(page) == cli("pressure-time", examples / "closure.csv", *flags).json
    set_units(page, "US")
    expect(report(page)).to_contain_text("ft³/s")
    expect(entry(page, "Length (ft)")).to_have_value("1181.1")
    set_units(page, "SI")


def test_a_dropped_table_shows_its_account_and_a_choice_is_changed(tabs, tmp_path):
    rows = [f"P{q},{q},{0.9 * 9.8 * q * 10},10,12.5" for q in (20, 25, 30, 35, 40)]
    lines = [
        "point,discharge (m3/s),power (kW),net head (m),gross head (m)",
        *rows,
        "Max,40,3528,10,12.5",
    ]
    (tmp_path / "heads.csv").write_text("\n".join(lines))
    page = tabs("/method?name=efficiency")
    page.get_by_label("Upload: Files").set_input_files(tmp_path / "heads.csv")
    expect(page.get_by_role("row").filter(has_text="Max")).to_contain_text("no")
    heads = page.get_by_role("combobox", name="Which column is 'head'")
    expect(heads.locator("option:checked")).to_contain_text("net head")
    heads.select_option(label=heads.get_by_text("gross head").inner_text())
    expect(entry(page, "Map")).to_have_value("head=5")
    expect(page.get_by_role("row").filter(has_text="not used")).to_contain_text("net head")
    assert solve(page)["best_efficiency"]["value"] == pytest.approx(0.72, abs=0.002)
    page = tabs("/method?name=efficiency")
    entry(page, "Map").fill("")
    expect(page.get_by_role("row").filter(has_text="not used")).to_contain_text("gross head")


def test_a_measurement_file_is_dropped_with_its_transects(tabs, examples, cli):
    page = tabs("/method?name=adcp")
    page.get_by_label("Upload: Files").set_input_files(list((examples / "adcp").glob("river*")))
    expect(page.get_by_role("combobox", name="Files")).to_have_value(re.compile("^river.mmt"))
    theirs = cli("adcp", examples / "adcp" / "river.mmt", "--json").json
    assert solve(page)["discharge"] == theirs["discharge"]


def test_the_efficiency_curve_and_its_table(tabs, console, examples):
    shutil.copy(examples / "turbine-test.csv", console.folder)
    page = tabs("/method?name=efficiency&file=turbine-test.csv")
    assert len(solve(page)["points"]) == 8
    expect(report(page).locator("figure svg").first).to_be_visible()
    with page.expect_download() as started:
        page.locator(".tables a").last.click()
    assert started.value.suggested_filename.endswith(".csv")


def test_ticked_recordings_go_to_the_efficiency_form(tabs, console):
    names = ["load 1 & 2.hrec", "load 3.hrec"]
    for name in names:
        (console.folder / name).write_text("not a recording")
    page = tabs("/runs")
    press(page, "Efficiency curve")
    expect(alert(page, "Tick two or more recordings")).to_be_visible()
    for name in names:
        page.get_by_label(f"Tick {name}").check()
    press(page, "Efficiency curve")
    chosen = page.get_by_role("combobox", name="Files").locator("option:checked")
    expect(chosen).to_have_text(names)
    press(page, "Solve")
    expect(alert(page, "load 3.hrec is not a recording")).to_be_visible()


def test_every_method_has_a_form(console):
    for name in (name for names in file_commands().values() for name in names):
        page = console.ask(f"/method?name={name}").body.decode()
        assert '"text":"Solve"' in page, name


def test_a_board_is_flashed(tabs, console, tmp_path):
    page = tabs("/board")
    expect(page.get_by_role("button", name="Flash")).to_be_disabled()
    usb = console.pulled.with_name("usb")
    with contextlib.closing(ReplBoard(tmp_path / "flash.bin")) as board:
        usb.write_text(board.port)
        try:
            page.get_by_role("button", name="Look again").first.click()
            press(page, "Flash")
            expect(alert(page, "runs build")).to_contain_text(board.port)
        finally:
            usb.unlink()
        board.power_cycle()
        assert b"edition console" in board.said


def test_a_log_goes_on_to_the_pressure_time_form(tabs, console, examples):
    shutil.copy(examples / "site.toml", console.folder / "logged.toml")
    page = tabs("/board")
    choose_site(page, "logged.toml", FAST)
    entry(page, "Duration (s)").fill("5")
    press(page, "Start the log")
    expect(page.get_by_role("img", name="dp")).to_be_visible()
    press(page, "Solve as a closure")
    expect(page.get_by_role("combobox", name="Table")).to_have_value(re.compile("^slow_inputs.csv"))
    rows = (console.folder / "exports" / "closure" / "slow_inputs.csv").read_text().splitlines()
    assert len(rows) == 5001
