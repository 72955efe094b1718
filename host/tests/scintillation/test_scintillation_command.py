import numpy as np
import pytest

from headrace.formats.export import write_rows
from headrace.scintillation.geometry import Array
from headrace.simulate.turbulence import FrozenField, amplitude_series
from host.tests.scintillation.intake.profiles import LAYOUTS, mean_of
from host.tests.scintillation.intake.runs import ARRAY, seventh_power

FLAGS = ("--spacing", "35mm", "--rate", 250)
SECTION = ("--width", 6, "--height", 9)
HEADERS = ["bay", "elevation", "a0", "a1", "a2"]


def series(seed, speed=2.0, angle_deg=0.0, positions_m=ARRAY.positions_m, duration_s=40):
    field = FrozenField(seed, axis_ratio=0.8, axis_deg=30)
    amplitudes = amplitude_series(field, positions_m, speed, angle_deg, 250, duration_s)
    return np.rint(3000 * amplitudes).astype(int).tolist()


def write(folder, rows, headers=HEADERS):
    write_rows(folder / "table.csv", headers, rows)
    return folder / "table.csv"


@pytest.fixture(scope="module")
def bay_table(tmp_path_factory):
    """Listed from the roof down, with the cables of elements 0 and 2 swapped at level 3."""
    rows = []
    for n, share in reversed(list(enumerate(LAYOUTS["6, crowded"], 1))):
        angle_deg = -20 * share
        speed = seventh_power(share) / np.cos(np.radians(angle_deg))
        corners = ARRAY.positions_m[::-1] if n == 3 else ARRAY.positions_m
        rows += [["East", 9 * share, *row] for row in series(n, speed, angle_deg, corners)]
    return write(tmp_path_factory.mktemp("bay"), rows)


def test_the_example_gives_one_level_and_no_discharge(cli, examples):
    result = cli(
        "scintillation", examples / "scintillation.csv", "--spacing", 0.035, "--rate", 125, "--json"
    ).json
    (level,) = result["levels"]
    assert "discharge" not in result
    assert level["speed"]["value"] == pytest.approx(1.2, rel=0.01)
    assert level["angle"]["value"] == pytest.approx(-8, abs=1.5)
    assert level["variance"] == pytest.approx(0.08**2, rel=0.1)
    assert (level["elevation"], result["quality"]["level"]) == (None, "good")


@pytest.mark.slow
def test_a_section_gives_a_discharge_and_a_report(cli, bay_table, tmp_path):
    report = tmp_path / "report.html"
    result = cli("scintillation", bay_table, *FLAGS, *SECTION, "--json", "--report", report).json
    assert result["discharge"]["value"] == pytest.approx(54 * mean_of(seventh_power), rel=0.006)
    assert [level["axial"] is None for level in result["levels"]] == [0, 0, 1, 0, 0, 0]
    assert "Swapped cables of elements 0 and 2" in result["levels"][2]["quality"]["messages"][0]
    page = report.read_text(encoding="utf-8")
    assert all(title in page for title in ("Profile of bay East", "Peak loci", "by the ellipse"))


@pytest.mark.parametrize("estimator", ["revised", "original"])
def test_swapped_cables_are_caught_without_a_section(cli, bay_table, estimator):
    result = cli("scintillation", bay_table, *FLAGS, "--estimator", estimator, "--json").json
    assert "Swapped cables of elements 0 and 2" in result["quality"]["messages"][0]


def test_the_flags_reach_the_budget(cli, bay_table, examples):
    survey = ("--path-survey", examples / "path-survey.csv", "--correct-path-bias")
    flags = ("--estimator", "revised", "--exponent", 9, "--rate-u95", "1%", *survey, "--json")
    result = cli("scintillation", bay_table, *FLAGS, *SECTION, *flags).json
    budget, discharge = {t["source"]: t["u95"] for t in result["budget"]}, result["discharge"]
    assert budget["clock"] == pytest.approx(0.01 * discharge["value"], rel=1e-3)
    assert discharge["value"] > 1.01 * 54 * mean_of(seventh_power)
    assert result["bays"][0]["floor_exponent"] == pytest.approx(9)
    assert [source["file"] for source in result["inputs"]] == ["table.csv", "path-survey.csv"]


def test_unequal_spacings_and_a_tilt(cli, tmp_path):
    array = Array((0.035, 0.030, 0.040), 90)
    table = write(tmp_path, series(1, 1.5, 165, array.positions_m), HEADERS[2:])
    flags = ("--spacing-vertical", "30mm", "--spacing-diagonal", "40mm", "--tilt", 90, "--json")
    (level,) = cli("scintillation", table, *FLAGS, *flags).json["levels"]
    assert level["axial"]["value"] == pytest.approx(1.5 * np.cos(np.radians(165)), rel=0.02)


@pytest.mark.slow
def test_interleaved_rows_are_one_visit_and_long_runs_are_sweeps(cli, tmp_path):
    a, b = ([[bay, 1, *row] for row in series(n, duration_s=60)] for n, bay in enumerate("AB"))
    dealt = [row for pair in zip(a, b, strict=True) for row in pair]
    for visits, rows in ((1, dealt), (2, a[:7500] + b[:7500] + a[7500:] + b[7500:])):
        (folder := tmp_path / str(visits)).mkdir()
        levels = cli("scintillation", write(folder, rows), *FLAGS, "--json").json["levels"]
        assert [level["visits"] for level in levels] == [visits, visits]
        assert [level["speed"]["value"] for level in levels] == pytest.approx([2, 2], rel=0.01)


def test_a_table_too_short_to_use_has_a_warning_and_no_number(cli, tmp_path):
    table = write(tmp_path, [["A", 1, 5, 6, 7]])
    result = cli("scintillation", table, *FLAGS, *SECTION, "--json").json
    assert result["quality"]["level"] == "warning"
    assert result["levels"][0]["speed"] is None
    assert "discharge" not in result


@pytest.mark.parametrize(
    ("rows", "flags", "words"),
    [
        ([["A", 1, 5, 6, 7], ["a", 2, 5, 6, 7]], (), "row 3, column 'bay': 'a' looks like"),
        ([["A", 1, 5, 6, 7], ["A", None, 5, 6, 7]], (), "row 3, column 'elevation'"),
        ([["A", 231.5, 5, 6, 7]], SECTION, "231.5 m is outside the water"),
        ([["A", 1 + i / 1000, 5, 6, 7] for i in range(300)], (), "300 different elevations"),
        ([["A", 1, 5, 6, 7]], ("--spacing", 35), "spacing is 35 m"),
        ([["A", 1, 5, 6, 7]], ("--rate", 0), "ping rate is 0 Hz"),
        ([["A", 1, 5, 6, 7]], ("--correct-path-bias",), "needs --path-survey"),
        ([["A", 1, 5, 6, 7]], ("--tilt-u95", -1), "tolerance tilt_deg is -1"),
    ],
)
def test_bad_input_is_named(cli, tmp_path, rows, flags, words):
    outcome = cli("scintillation", write(tmp_path, rows), *FLAGS, *flags)
    assert outcome.code == 2
    assert words in outcome.err


def test_a_discharge_needs_elevations(cli, examples):
    outcome = cli("scintillation", examples / "scintillation.csv", *FLAGS, *SECTION)
    assert outcome.code == 2
    assert "needs an 'elevation' column" in outcome.err
