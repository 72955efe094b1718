"""The PDF, the workbook and the notebook, read back by libraries that did not write them."""

import math
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypdf import PdfReader
from scipy import stats

from headrace.cli.terminal import print_result
from headrace.core.account import Account, Alternative, Choice, ColumnUse, RowRange
from headrace.core.budget import Term, combine
from headrace.core.errors import InputError
from headrace.core.exhibits import (
    Axis,
    Budget,
    Chapter,
    Contours,
    Listing,
    Plot,
    TitlePage,
    Verdict,
)
from headrace.core.quantity import Quantity
from headrace.core.result import Result
from headrace.report.budgets import budget_table
from headrace.report.columns import GAP, fit_columns
from headrace.report.document import render_report, write_report
from headrace.report.marks import colour_scale
from headrace.report.settings import setting_lines, setting_tables
from headrace.report.tables import listing_table
from headrace.report.workbook import write_workbook
from host.tests.report.samples import full_result

MARKUP = '#panic("x")] *b* _i_ $x$ @a <l> // \\ `r` -- "q" <i>'
ACCOUNT = Account(
    "day.csv",
    "CSV",
    rows=[RowRange(1, 1, False, "the header"), RowRange(2, 9, True, "data")],
    columns=[ColumnUse(1, "Net head", "m", "head"), ColumnUse(2, "Gross", "m", None, "a rival")],
    choices=[Choice("Which column is head", "column 1", [Alternative("2", "--map", "head=2")])],
)


def whole_test(text="Low Falls"):
    result = full_result(text, small_plots=0)
    front = [
        TitlePage([("Plant", text), ("Client", "River Power")], [("Chief of test", text)]),
        Verdict("Guarantee not met", f"89.4 % against 90.8 % at {text}.", "warning"),
        Chapter(f"Points of {text}", f"First.\n\nSecond at {text}."),
    ]
    other = Budget("Budget of the head", Quantity(12, 0.02, "m"), [Term(text, 0.02)])
    return replace(result, exhibits=[*front, *result.exhibits, other], account=[ACCOUNT])


def pages(result, path, units="si"):
    write_report(result, path, units)
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


@pytest.mark.slow
def test_the_pdf_runs_from_a_title_page_to_the_signatures(tmp_path):
    first, *rest = pages(whole_test(), tmp_path / "Report.PDF")
    assert all(part in first for part in ("River Power", "Guarantee not met", "89.4 % against"))
    parts = ["35.41 ± 0.31 m³/s", "Contents", "Second at", "Pressure (kPa)", "0.812 ± 0.012"]
    parts += ["Budget of the head", "hears nothing", "a rival", "35 mm", "ab" * 32, "Chief of test"]
    places = [" ".join(rest).index(part) for part in parts]
    assert places == sorted(places)
    assert "Guarantee not met" in rest[-1]
    assert f"Page {len(rest) + 1} of {len(rest) + 1}" in rest[-1]
    html = render_report(whole_test())
    assert all(part in html for part in parts)


@pytest.mark.slow
def test_users_text_stays_text_in_the_pdf(tmp_path):
    def count(text, name):
        letters = "".join(pages(whole_test(text), tmp_path / name))
        return letters.replace(" ", "").count(text.replace(" ", ""))

    assert count(MARKUP, "odd.pdf") == count("Xyzzy", "plain.pdf") > 20


@pytest.mark.parametrize(("units", "width_pt"), [("si", 595), ("us", 612)])
def test_a_table_too_wide_for_the_paper_keeps_every_number_whole(tmp_path, units, width_pt):
    columns = [Axis("Name"), *(Axis(f"Time {k}", "s") for k in range(20))]
    row = ["first", *(Quantity(k + 100.125, 0.011, "s") for k in range(20))]
    exhibits = [Listing("Wide", columns, [row]), Listing("Empty", columns, []), Listing("", [], [])]
    text = "".join(pages(Result("m", "Wide", exhibits=exhibits), tmp_path / "r.pdf", units))
    assert all(f"{k + 100}.125 ± 0.011" in text for k in range(20))
    assert text.count("first") > 1
    assert round(PdfReader(tmp_path / "r.pdf").pages[0].mediabox.width) == width_pt


@settings(max_examples=40, derandomize=True)
@given(st.lists(st.text("ab ", max_size=60) | st.floats(-1e6, 1e6), min_size=1, max_size=15))
def test_every_column_is_in_one_part_that_fits(row):
    table = listing_table(Listing("", [Axis("Name")] * len(row), [row]), "si")
    parts = fit_columns(table, 80)
    assert [place for part in parts for place in part if place] == list(range(1, len(row)))
    assert all(sum(part.values()) + GAP * (len(part) - 1) <= 80 for part in parts)


@pytest.mark.parametrize("units", ["si", "us"])
def test_a_reader_can_redo_the_sum_from_the_printed_budget(units):
    sizes = [
        Term.from_input("width", value=5.0, u=0.01, unit="m", sensitivity=8.0, origin="given"),
        Term.from_input("delay", value=1e-3, u=2e-9, unit="s", sensitivity=-3e7),
    ]
    terms = [
        Term.gathered("dimensions", sizes),
        Term.from_input("speed", value=2.0, u=0.01, unit="m/s", sensitivity=20.0, dof=4),
        Term.from_input("water", value=10.0, u=1.0, unit="degC", sensitivity=0.05),
        Term.relative("calibration", 0.003, of=40.0),
    ]
    table = budget_table(Budget("", combine(40.0, terms, "m3/s"), terms), units)
    labels = [column.label for column in table.columns]
    rows = [dict(zip(labels, (cell.text for cell in row), strict=True)) for row in table.rows]
    inputs = [row for row in rows if row["Input u"]]
    assert len(inputs) == 5
    u = [float(row["Input u"].split()[0]) * float(row["Sensitivity"].split()[0]) for row in inputs]
    assert np.abs(u) == pytest.approx([float(row["u"]) for row in inputs], rel=0.02)
    dof = [math.inf if row["dof"] == "∞" else float(row["dof"]) for row in inputs]
    factor = stats.t.ppf(0.975, math.hypot(*u) ** 4 / np.sum(np.power(u, 4) / dof))
    assert float(re.search(r"k = ([\d.]+)", table.note)[1]) == pytest.approx(factor, abs=0.005)
    printed = float(table.total[labels.index("u95")])
    assert printed == pytest.approx(factor * math.hypot(*u), rel=0.01)
    assert printed == pytest.approx({"si": 0.568, "us": 20.06}[units], rel=0.005)
    assert [(row["Origin"], row["Type"]) for row in rows[:1]] == [("measured", "A")]


def test_settings_are_in_words_and_units():
    given = {
        **{"carrier_hz": 307e3, "leakage_m3_s": 0.2, "temperature_c": 10.0, "start_s": None},
        **{"reverse_flow": False, "mixing_u95": 0.01, "tolerances": {"delay_s": 2e-9}},
        "paths": [{"length_m": 3.048, "angle_deg": 45}, {"length_m": 6.096, "angle_deg": 45}],
    }
    assert dict(setting_lines(given)) == {
        **{"Carrier": "307 kHz", "Leakage": "0.2 m³/s", "Water temperature": "10 °C"},
        **{"Reverse flow": "no", "Uncertainty of mixing": "1 %", "Uncertainty of delay": "2 ns"},
        "Paths: angle": "45° (each)",
    }
    assert dict(setting_lines(given, "us"))["Water temperature"] == "50 °F"
    (paths,) = setting_tables(given, "us")
    assert (paths.columns[0].unit, [row[0].text for row in paths.rows]) == ("ft", ["10", "20"])


def test_the_terminal_says_briefly_what_was_read(capsys):
    print_result(whole_test())
    out = " ".join(capsys.readouterr().out.split())
    assert out.index("Guarantee not met") < out.index("35.41")
    for part in ("8 rows", "Net head as head", "Columns not used: Gross", "--map head=2"):
        assert part in out


@pytest.mark.parametrize("text", ["=1+1", "{=A1}", "https://example.org", "'History'", "007"])
def test_a_workbook_has_unrounded_numbers_and_its_text_stays_text(tmp_path, text):
    result = whole_test(text)
    twins = [Listing(text * n, [Axis(text), Axis(text)], [[text, math.inf]]) for n in (1, 1, 40)]
    write_workbook(replace(result, exhibits=[*result.exhibits, *twins]), tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    assert list(book["Levels"].values)[1] == (text, 1, 0.5, 0.81234, 0.0123, "good")
    assert len(book.sheetnames) == len(result.tables()) + len(twins) + 2
    assert any("Guarantee not met" in row[1] for row in book["Summary"].values)


@pytest.mark.slow
def test_the_flags_write_both_files_and_refuse_before_any_work(cli, examples, tmp_path):
    command = ("pressure-time", examples / "closure.csv", "--diameter", 2.5, "--length", 360)
    files = ("--report", tmp_path / "r.pdf", "--workbook", tmp_path / "r.xlsx")
    discharge = cli(*command, *files, "--json").json["discharge"]
    row = list(openpyxl.load_workbook(tmp_path / "r.xlsx")["Quantities"].values)[1]
    assert row == pytest.approx(("discharge", discharge["value"], discharge["u95"], "m3/s"))
    assert "Uncertainty budget" in "".join(p.extract_text() for p in PdfReader(files[1]).pages)
    with pytest.raises(InputError, match="exists"):
        write_workbook(full_result(), tmp_path / "r.xlsx")
    with pytest.raises(InputError, match=r"must end in \.xlsx"):
        write_workbook(full_result(), tmp_path / "r.xls")


def test_a_notebook_gets_tables_figures_and_inert_html():
    result = whole_test(MARKUP)
    tables = result.tables()
    assert tables["Levels"]["Axial u95 (m/s)"][0] == 0.0123
    assert math.hypot(*tables["Budget"]["u95 (m3/s)"]) == pytest.approx(result.discharge.u95)
    assert result.figures("us")["Pressure"].axes[0].get_ylabel() == "Pressure (psi)"
    assert "35.41 ± 0.31" in result._repr_html_()
    assert "<i>" not in result._repr_html_()


def test_maps_share_their_colours():
    x, y = np.meshgrid([0.0, 1], [0.0, 1])
    slow, fast = (Contours(x, y, x + base, Axis("Velocity", "m/s")) for base in (0, 2))
    assert colour_scale([slow, fast], "si").levels[[0, -1]] == pytest.approx([0, 3])
    stated = [colour_scale([replace(one, limits=(1, 2.5))], "si").levels for one in (slow, fast)]
    assert stated[0] == pytest.approx(stated[1])
    assert stated[0][[0, -1]] == pytest.approx([1, 2.5])
    result = Result("m", "t", drawing=Plot("Map", Axis("x"), Axis("y"), [slow, fast]))
    assert len(result.figures()["Map"].axes[0].child_axes) == 1
    cut = Plot("Map", Axis("x"), Axis("y"), [replace(fast, z=3 * x, limits=(1.55, 2.4))])
    (bar,) = replace(result, drawing=cut).figures()["Map"].axes[0].child_axes
    assert bar.get_yticks() == pytest.approx([1.6, 1.8, 2.0, 2.2, 2.4])
