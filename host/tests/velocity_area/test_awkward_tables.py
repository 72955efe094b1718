"""Gaugings and beds as people write them: made here, and then the shared cases."""

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from headrace.core.section import Channel, Pipe
from headrace.formats.inputs.bed import read_bed_table
from headrace.jobs.index_velocity import index_velocity_from_table
from headrace.jobs.velocity_area import velocity_area_from_file

X = np.arange(15.0)
DEPTH = np.r_[0, np.full(13, 2.0), 0]
PLAIN = {"station (m)": X, "depth (m)": DEPTH, "velocity (m/s)": DEPTH / 4}
BED = np.array([[0, 1, 3, 7, 9, 10], [52, 50.5, 50, 50.2, 51, 52]])


def solve(columns, *section):
    return velocity_area_from_file(pd.DataFrame(columns), *section)


def said(result):
    return " ".join(result.quality.messages)


@pytest.mark.parametrize(
    ("more", "share"),
    [
        ({}, 1),
        ({"Ice thickness (cm)": 25 * DEPTH}, 0.75),
        ({"Ice thickness (m)": 0.3 * DEPTH, "Ice draft (m)": 0.25 * DEPTH}, 0.75),
        ({"Angle coef.": 0.9}, 0.9),
        ({"Horizontal angle coefficient": 0.5, "Angle (deg)": 60}, 0.5),
        ({"Flow angle": 60, "Correction factor": 0.9}, 0.45),
    ],
    ids=lambda given: "+".join(given) if isinstance(given, dict) else "",
)
def test_columns_that_change_a_gauging_are_used(more, share):
    result = solve(PLAIN | more)
    assert result.discharge.value == pytest.approx(13 * share)
    assert result.quality.level == "good"


@pytest.mark.parametrize(
    ("more", "named"),
    [
        ({"Ice to WS (m)": 0.2}, "Ice to WS"),
        ({"Slush (m)": 0.2}, "Slush"),
        ({"Sounding weight corr": 0.9}, "Sounding weight corr"),
        ({"Angle": 0.94}, "look like cosines"),
    ],
)
def test_columns_that_might_change_it_lower_the_grade(more, named):
    assert named in said(solve(PLAIN | more))


def test_a_grid_of_points_takes_its_corrections_too(examples):
    grid, section = pd.read_csv(examples / "meter-grid.csv"), Channel.trapezoid(6, 3)
    turned = solve(grid.assign(**{"angle (deg)": 60}), section).discharge.value
    assert turned == pytest.approx(solve(grid, section).discharge.value / 2)


def test_a_count_of_stations_is_not_their_distance():
    counted = {"Station": X + 1, "Distance (m)": X / 2, "Depth (m)": DEPTH, "v (m/s)": DEPTH / 4}
    assert solve(counted).discharge.value == pytest.approx(6.5)


def test_a_depth_with_no_unit_among_feet_is_named():
    result = solve({"station (ft)": X, "depth": DEPTH, "velocity (ft/s)": DEPTH / 4})
    assert "depth" in said(result)
    assert result.quality.level != "good"


def test_velocities_side_by_side_under_a_merged_header(tmp_path):
    book = Workbook()
    book.active.append(["Station (m)", "Depth (m)", "Velocity (m/s)"])
    book.active.append([None, None, "0.2 d", "0.8 d"])
    book.active.merge_cells("C1:D1")
    for x, depth in zip(X, DEPTH, strict=True):
        book.active.append([x, depth, 0.3 * depth, 0.2 * depth])
    book.save(tmp_path / "a.xlsx")
    assert velocity_area_from_file(tmp_path / "a.xlsx").discharge.value == pytest.approx(13)


@pytest.mark.parametrize(
    ("column", "factor"),
    [
        ("velocity (m/s)", 1e-3),
        ("velocity (m/s)", 30),
        ("station (m)", 1e3),
        ("station (m)", 1e-3),
        ("depth (m)", 100),
        ("depth (m)", 1e-3),
    ],
)
def test_a_slip_of_unit_in_a_gauging_is_never_good(column, factor):
    assert "Check the units" in said(solve(PLAIN | {column: PLAIN[column] * factor}))


def test_a_slip_of_unit_among_points_or_in_a_rating_is_never_good():
    levels = {
        "elevation": [0.2, 0.6, 1.0, 1.4, 1.8],
        "velocity": [0.0008, 0.001, 0.001, 0.001, 0.0008],
    }
    assert "not plausible" in said(solve(levels, Pipe(2)))
    index = np.linspace(0.5, 2, 6)
    rating = {"index_velocity": index, "discharge": 0.009 * index}
    assert "not plausible" in said(index_velocity_from_table(rating, Channel.trapezoid(5, 2)))


@pytest.mark.parametrize("bearing", [0, 37, 90, 200])
@pytest.mark.parametrize("heads", [("x", "y", "z"), ("Easting", "Northing", "Level")])
def test_a_bed_on_a_maps_grid_is_measured_along_its_line(bearing, heads):
    place = 6e5 + 5e6j + BED[0] * np.exp(1j * np.radians(bearing))
    channel, table = read_bed_table(
        dict(zip(heads, (place.real, place.imag, BED[1]), strict=True)), 2
    )
    np.testing.assert_allclose([channel.stations_m, channel.bed_m], BED - [[0], [50]], atol=1e-6)
    assert table.account.quality.level == "good"


def test_a_crooked_survey_is_named():
    _, table = read_bed_table({"x": BED[0], "y": [0, 0, 3, 0, 0, 0], "z": BED[1]}, 2)
    assert "off one straight line" in table.account.quality.messages[0]


@pytest.mark.parametrize("heads", [("x", "y"), ("station", "level"), ("chainage", "RL")])
def test_a_bed_in_its_own_plane(heads):
    assert read_bed_table(dict(zip(heads, BED, strict=True)), 2)[0].bed_m == pytest.approx(
        BED[1] - 50
    )


def test_advice_about_the_bed_works_when_it_is_followed(cli, tmp_path):
    pd.DataFrame({"station": BED[0], "Sohle": BED[1]}).to_csv(tmp_path / "bed.csv", index=False)
    (tmp_path / "v.csv").write_text("elevation,velocity\n0.3,0.8\n0.8,0.9\n1.3,1\n1.8,1\n")
    command = "velocity-area", tmp_path / "v.csv", "--depth", 2, "--bed", tmp_path / "bed.csv"
    assert "--map bed.elevation=" in cli(*command).err.replace('"', "")
    result = cli(*command, "--map", "bed.elevation=Sohle", "--json").json
    assert result["area"]["value"] == pytest.approx(15.15)
    assert [account["role"] for account in result["account"]] == ["", "bed"]


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("station-is-a-count.csv", 12.53),
        ("merged-header.xlsx", 12.53),
        ("ice-thickness.csv", 10.51),
        ("ott-mfpro.tsv", 0.02876),
    ],
)
def test_the_shared_gaugings(cases, name, right):
    result = velocity_area_from_file(cases / "tables" / name)
    assert result.discharge.value == pytest.approx(right, rel=0.002)
    assert result.quality.level == "good"


def test_the_shared_depth_without_a_unit(cases):
    assert "depth" in said(velocity_area_from_file(cases / "tables/depth-without-unit.csv"))


@pytest.mark.parametrize("bed", ["bed-xyz.csv", "bed-level.csv"])
def test_the_shared_beds(cli, cases, bed):
    readings, flags = cases / "tables/bed-readings.csv", ("--depth", 2, "--json")
    result = cli("velocity-area", readings, "--bed", cases / "tables" / bed, *flags).json
    assert result["discharge"]["value"] == pytest.approx(13.80, abs=0.005)
