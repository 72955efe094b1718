import dataclasses
import math
import re
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace.cli.terminal import print_result
from headrace.core.errors import InputError
from headrace.core.exhibits import Arrows, Axis, Band, Contours, Line, Listing, Plot, Points
from headrace.core.quality import warning
from headrace.core.quantity import Quantity
from headrace.core.result import Result
from headrace.report.budgets import budget_table, main_budget
from headrace.report.display import show_quantity
from headrace.report.document import render_report, write_report
from headrace.report.plots import plot_svg
from headrace.report.tables import listing_table
from headrace.report.thinning import outline_indices, scatter_indices
from host.tests.report.samples import full_result

ODD_NAME = '_<script>x</script> [red]$\\frac{$ {{7*7}} id="a" :smile: 세종\x1b[2J'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def report():
    return render_report(full_result(small_plots=1))


def test_the_report_leads_with_the_result_and_ends_with_a_place_to_sign(report):
    parts = ["35.41 ± 0.31 m³/s", "Quality: caution", "Section", "Levels", "Uncertainty budget"]
    parts += ["hears nothing", "35 mm", "ab" * 32, "numpy", "Signature"]
    places = [Page(report).text.index(part) for part in parts]
    assert places == sorted(places)


def test_the_report_refers_only_to_itself_and_stays_small(report):
    attributes = Page(report).attributes
    ids = [value for name, value in attributes if name == "id"]
    links = [value for name, value in attributes if name in ("href", "src")]
    assert len(ids) == len(set(ids))
    assert {*links, *re.findall(r"url\((.*?)\)", report)} <= {f"#{name}" for name in ids}
    assert len(report) < 200_000


def test_users_text_stays_text_in_the_report():
    page = Page(render_report(full_result(ODD_NAME, small_plots=0)))
    assert "script" not in page.tags
    assert "\x1b" not in page.text
    plain = Page(render_report(full_result("Xyzzy", small_plots=0)))
    assert page.text.count(ODD_NAME[:-4]) == plain.text.count("Xyzzy")


def test_users_text_stays_text_in_the_terminal(capsys):
    print_result(full_result(ODD_NAME))
    out = capsys.readouterr().out
    assert ODD_NAME[:-4] in out
    assert "\x1b" not in out


def test_the_terminal_fits_80_columns_and_converts_units(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    print_result(full_result("A long name " * 6), "us")
    out = capsys.readouterr().out
    assert max(map(len, out.splitlines())) <= 80
    assert "1251 ± 11 ft³/s" in out
    assert "2.665 ± 0.040" in out


def test_a_table_too_wide_for_the_terminal_keeps_every_number_whole(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    columns = [Axis("Name"), *(Axis(f"Velocity {k}", "m/s") for k in range(9))]
    row = ["first", *(Quantity(k + 0.125, 0.011, "m/s") for k in range(9))]
    print_result(Result("m", "Wide", exhibits=[Listing("Wide", columns, [row])]))
    out = capsys.readouterr().out
    assert all(f"{k}.125 ± 0.011" in out for k in range(9))
    assert max(map(len, out.splitlines())) <= 80


def test_a_result_may_have_no_numbers(capsys, tmp_path):
    result = Result("check", "Paths", quality=warning("Dead."))
    print_result(result)
    write_report(result, tmp_path / "r.html")
    for text in (capsys.readouterr().out, (tmp_path / "r.html").read_text("utf-8")):
        assert "Do not sign" in text
        assert "budget" not in text
    with pytest.raises(InputError, match="exists"):
        write_report(result, tmp_path / "r.html")


def test_the_budget_is_ranked_with_shares_of_the_variance():
    table = budget_table(main_budget(full_result()), "si")
    assert [row[0].text for row in table.rows] == ["Bay A", "Scatter", "Width"]
    assert table.shares[0] == pytest.approx(0.28**2 / (0.28**2 + 0.12**2 + 0.07**2))


@pytest.mark.parametrize(
    ("quantity", "units", "text"),
    [
        (Quantity(20, 0.5, "degC"), "us", "68.00 ± 0.90 °F"),
        (Quantity(127.874e6, 0.996e6, "W"), "si", "127.9 ± 1.0 MW"),
        (Quantity(0.9163, 0.0121, "W/W"), "us", "91.6 ± 1.2 %"),
        (Quantity(6894.757, 100, "Pa"), "us", "1.000 ± 0.015 psi"),
        (Quantity(0.5, 0, ""), "si", "0.5"),
        (Quantity(2, math.inf, "m"), "si", "2 ± ? m"),
    ],
)
def test_quantities_are_converted_and_then_rounded(quantity, units, text):
    assert show_quantity(quantity, units) == text


def test_whole_numbers_with_a_unit_are_converted_too():
    listing = Listing("", [Axis("Level"), Axis("Elevation", "m")], [[np.int64(3), 3]])
    assert [cell.text for cell in listing_table(listing, "us").rows[0]] == ["3", "9.843"]


@pytest.mark.parametrize("values", [[], [1.0], [math.nan, math.nan], [-1.0, math.inf]])
@pytest.mark.parametrize("log", [False, True])
def test_a_plot_with_nothing_to_draw_is_still_a_plot(values, log):
    v, grid = np.array(values), np.ones((2, 2))
    marks = [Line(v, v), Points(v, v, y_u95=v), Band(v, v, v), Arrows(v, v, v, v, "a")]
    plot = Plot("", Axis("x", log=log), Axis("y", log=log), marks, to_scale=not log)
    assert plot_svg(plot).startswith("<svg")
    flat = Contours(grid * [0, 1], grid * [[0], [1]], grid, Axis("z"))
    assert plot_svg(dataclasses.replace(plot, marks=[flat])).endswith("</svg>")


@given(st.integers(0, 999), st.integers(100, 5000))
def test_thinning_keeps_the_ends_the_extremes_and_a_gap(seed, count):
    random = np.random.default_rng(seed)
    y = random.normal(size=count)
    y[gap := random.integers(count)] = np.nan
    kept = outline_indices(y, stretches=20)
    assert {0, count - 1, gap, np.nanargmax(y), np.nanargmin(y)} <= set(kept)
    assert len(kept) <= 43


def test_thinning_keeps_a_stray_point():
    x, y = np.random.default_rng(0).normal(size=(2, 100_000))
    y[777] = 40
    kept = scatter_indices(x, y, cells=100)
    assert 777 in kept
    assert len(kept) < 3000


def test_the_terminal_needs_no_matplotlib():
    code = "import sys, headrace.cli.terminal; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_long_working_follows_the_signatures_and_every_page_names_the_result():
    working = Listing("Working", [Axis("Row")], [[n] for n in range(40)], report_only=True)
    html = render_report(Result("m", 'A"</style>', exhibits=[working]))
    assert html.index("Signature") < html.index("Working")
    assert r'content: "\000041\000022\00003c' in html
    assert html.count("</style>") == 1
