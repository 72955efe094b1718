"""A turbine test in Chromium, from an empty folder to the PDF."""

import re
import shutil

import openpyxl
import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from headrace.campaign.edit import add_point
from headrace.campaign.file import load_campaign
from headrace.campaign.solve import solve_campaign
from host.tests.console.operating import (
    FAST,
    alert,
    browsing,
    choose,
    download,
    entry,
    follow,
    press,
    report,
)
from host.tests.console.running import running_console

pytestmark = pytest.mark.slow
PLANT = "Low *Falls* <b>#1"
REASON = "The tape was read from the wrong mark."


def verdict(page):
    return page.locator(".judgement .grade")


def row(page, name):
    return page.get_by_role("row").filter(has=page.get_by_role("link", name=name, exact=True))


def discharges(folder):
    return [point.discharge.value for point in solve_campaign(folder).points]


def test_points_are_measured_a_width_is_corrected_and_the_console_is_killed(browser, tmp_path):
    with running_console(tmp_path) as console, browsing(browser, console) as open_tab:
        page = open_tab("/")
        entry(page, "Plant").fill(PLANT)
        entry(page, "Guarantee (%)").fill("89")
        press(page, "Start the test")
        for name in ("1", "2", "3"):
            expect(entry(page, "Point")).to_have_value(name)
            if name == "2":
                # Wider than the suggested step, so that three points are three loads.
                entry(page, "Gate (%)").fill("44")
            choose(page, "Board", FAST)
            press(page, "Measure this point")
            expect(row(page, name)).to_contain_text("complete")
        expect(verdict(page)).to_have_text("Guarantee met")
        expect(page.get_by_role("link", name="89.00 %")).to_be_visible()
        expect(page.get_by_text("has 3 of the 5 gates")).to_be_visible()
        curve = page.get_by_role("img", name="Efficiency curve")
        assert curve.bounding_box()["width"] > 600
        before = discharges(console.folder)
        recorded = [path.read_bytes() for path in sorted(console.folder.glob("*.hrec"))]

        site = open_tab("/site")
        press(site, "Bay A")
        expect(entry(site, "Width (m)")).to_have_value("7.4")
        entry(site, "Width (m)").fill("7.8")
        press(site, "Save to the test")
        expect(alert(site, "Say why")).to_be_visible()
        entry(site, "Reason for the change").fill(REASON)
        press(site, "Save to the test")
        expect(verdict(page)).to_have_text("Guarantee not met")
        assert discharges(console.folder) == pytest.approx([q * 7.8 / 7.4 for q in before], 2e-3)
        shown = page.locator(".points table").inner_text()

        # The fourth point is under way when the console dies.
        choose(page, "Board", "Simulator")
        press(page, "Measure this point")
        expect(page.get_by_role("group", name="Sensors")).to_contain_text(re.compile(r"kPa.*m.*MW"))
        for tab in (page, site):
            tab.close()
        console.process.kill()

    with running_console(tmp_path) as console, browsing(browser, console) as open_tab:
        page = open_tab("/")
        expect(verdict(page)).to_have_text("Guarantee not met")
        expect(row(page, "4")).to_contain_text("unfinished")
        assert page.locator(".points table").inner_text().startswith(shown)
        choose(page, "Board", FAST)
        press(page, "Resume point 4")
        expect(row(page, "4")).to_contain_text("complete")

        pages = [one.extract_text() for one in PdfReader(download(page, "Download PDF")).pages]
        assert all(part in pages[0] for part in (PLANT, "Guarantee not met", "Simulated"))
        assert REASON in " ".join(" ".join(pages).split())

        follow(page, "2")
        discharge = solve_campaign(console.folder).points[1].discharge
        expect(report(page)).to_contain_text(" ± ".join(discharge.rounded()))
    assert [path.read_bytes() for path in sorted(console.folder.glob("*.hrec"))][:3] == recorded


def test_typed_points_and_the_guarantee_are_corrected_with_reasons(browser, examples, tmp_path):
    shutil.copytree(examples / "campaign", tmp_path / "work")
    with running_console(tmp_path) as console, browsing(browser, console) as open_tab:
        page = open_tab("/")
        expect(verdict(page)).to_have_text("Guarantee met")
        follow(page, "Details")
        for load in (1, 2, 3):
            entry(page, f"Guaranteed load {load} efficiency").fill("95")
        entry(page, "Client").fill("River Power")
        entry(page, "Reason for the change").fill("An amended contract.")
        # A point that arrives while the form is open is not lost when it is saved.
        add_point(console.folder, name="later", blade=17, gate=60)
        press(page, "Save")
        expect(verdict(page)).to_have_text("Guarantee not met")
        expect(row(page, "later")).to_contain_text("planned")

        follow(page, "3")
        entry(page, "Power (kW)").fill("4470")
        press(page, "Save")
        expect(alert(page, "Say why")).to_be_visible()
        entry(page, "Reason").fill("Misread.")
        press(page, "Save")
        expect(row(page, "3")).to_contain_text("4.470")
        follow(page, "4")
        entry(page, "Reason").fill("A log jam.")
        press(page, "Leave the point out")
        expect(row(page, "4")).to_contain_text("left out")

        follow(page, "Add a point from numbers or a file")
        (tmp_path / "more.csv").write_text(
            "point,blade,gate,power (MW),head (m),discharge (m3/s)\n#7b,17,58,5.385,11.84,50.54\n"
        )
        page.get_by_label("Upload: Table").set_input_files(tmp_path / "more.csv")
        expect(page.get_by_role("combobox", name="Table")).to_have_value(re.compile("^more.csv"))
        press(page, "Add its rows")
        expect(row(page, "#7b")).to_contain_text("complete")
        with download(page, "Download Excel").open("rb") as file:
            assert "#7b" in [row[0] for row in openpyxl.load_workbook(file)["Points"].values]
    content = load_campaign(console.folder).content
    assert content.test.client == "River Power"
    assert [point.efficiency for point in content.guarantee.points] == pytest.approx([0.95] * 3)
    reasons = ["An amended contract.", "Misread.", "A log jam."]
    assert list(dict.fromkeys(change.reason for change in content.change)) == reasons
