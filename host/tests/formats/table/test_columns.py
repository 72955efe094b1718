"""Which header is which column, what is doubted, and that each piece of advice works."""

import numpy as np
import pandas
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from headrace.core.errors import InputError
from headrace.core.units import LENGTH, NUMBER, POWER, PRESSURE, VELOCITY
from headrace.formats.table import Column, TableOptions, read_table

DP = Column("dp", PRESSURE, ("differential pressure",))
HEAD = Column("head", LENGTH, ("h",), preferred=("net head",))
GAUGING = [
    Column("station", LENGTH, ("distance",)),
    Column("depth", LENGTH),
    Column("velocity", VELOCITY, ("v",), spread_over="fraction"),
    Column("fraction", NUMBER, required=False),
    Column("ice", LENGTH, required=False, telltales=("ice",), effect="the discharge is too high"),
    Column("weed", "unused", effect="the section is smaller"),
]


def table_of(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize(
    "header",
    [
        *("dp_kPa_Avg", "dp_Avg (kPa)", "Avg dp [kPa]", "CH1 dp (kPa)", "Ch 2: dp (kPa)"),
        *("PT101_dp [kPa]", "dp_PT101 [kPa]", "U2.dp.PV (kPa)", "Dev1/ai0 dp (kPa)", "dp1 (kPa)"),
        *(
            "dp (kPa) (790478)",
            "dp-kPa-16L100552",
            "Diff. Press. (kPa)",
            "DifferentialPressure_kPa",
        ),
        *("Pressure differential (kPa)", "dp(1) [kPa]", "Measured dp (kPa)", "1: dp (kPa)"),
    ],
)
def test_a_loggers_affix_hides_no_name(read_as, header):
    table = read_as(f"dp_Std (kPa),{header},dp_Max (kPa)\n0.1,2,3\n", [DP])
    assert (table["dp"][0], table.account.quality.messages) == (2000, ())
    assert [use.used_as for use in table.account.columns] == [None, "dp", None]


def test_a_prefix_that_the_headers_share_hides_no_name(read_as):
    table = read_as("Time,Kaplan.Head (ft),Kaplan.dp (psi)\n0,10,1\n", [HEAD, DP])
    assert (table["head"][0], table.account.quality.messages) == (3.048, ())


@pytest.mark.parametrize("net", ["Net head (m)", "Head (net) (m)", "Head net [m]", "NetHead_m_Avg"])
def test_a_preferred_header_beats_the_name_and_the_choice_is_listed(read_as, net):
    table = read_as(f"Head (m),{net}\n2.6,2.5\n", [HEAD])
    (choice,) = table.account.choices
    assert (table["head"][0], choice.alternatives[0].advice) == (2.5, "--map head=1")


@pytest.mark.parametrize("header", ["Head loss (m)", "Head_Std (m)", "Head setpoint (m)", "Header"])
def test_what_only_describes_a_quantity_is_not_it(read_as, header):
    with pytest.raises(InputError, match="there is no column 'head'"):
        read_as(f"{header},x\n2.6,1\n", [HEAD])


@pytest.mark.parametrize(
    ("text", "nth", "fill", "dp"),
    [
        ("Penstock dp (kPa),x\n2,1\n", 0, None, 2000),
        ("dp 1 (kPa),dp 2 (kPa)\n2,3\n", 0, None, 2000),
        ("PT4 (kPa),x\n2,1\n", 0, ("HEADER", "PT4"), 2000),
        ("dp (torr),x\n2,1\n", 0, ("FACTOR", "133.3"), 266.6),
        ("dp (V),x\n2,1\n", 0, (r"\[.* = \S+", "[0..10 = 0..5000"), 1000),
        ("dp (mA),x\n12,1\n", 0, (r"\[.* = \S+", "[4..20 = -100..300"), 100),
        ("dp (kPa),x\nbar,m\n2,1\n", 0, None, 2000),
        ("dp in kPa\ndp,x\n2,1\n", 0, None, 2000),
        ("dp,x (m)\n2,1\n", 0, None, 2),
        ("2,1\n3,1\n", 0, ("dp", "dp,x"), 2),
        ("dp,x\n2,1\n3,4\n", None, None, 2),
    ],
)
def test_advice_works_when_followed(read_as, follow, text, nth, fill, dp):
    table = read_as(text, [DP]) if nth is None else follow(text, [DP], nth, fill)
    assert (table["dp"][0], table.account.quality.messages) == (pytest.approx(dp), ())


def test_advice_reaches_a_side_table(tmp_path):
    (path := tmp_path / "bed.csv").write_text("PT4 (kPa),x\n2,1\n3,1\n")
    with pytest.raises(InputError, match=r"--map bed\.dp=HEADER"):
        read_table(path, [DP], TableOptions({"dp": "2"}).for_table("bed"))
    options = TableOptions({"dp": "2", "bed.dp": "PT4", "bed.rows": "3"})
    assert read_table(path, [DP], options.for_table("bed"))["dp"].tolist() == [3000]
    assert read_table(path, [DP], options)["dp"].tolist() == [1, 1]


STATIONS, DEPTHS, SPEEDS = (
    [0, 0.5, 1.2, 2, 2.5],
    [0.1, 0.4, 0.6, 0.5, 0.2],
    [0.1, 0.5, 0.7, 0.6, 0.2],
)


@pytest.mark.parametrize(
    "count",
    [[1, 2, 3, 4, 5], [0, 1, 2, 3, 4], [5, 4, 3, 2, 1], ["LEW", 1, 2, 3, "REW"], [*"ABCDE"]],
)
def test_a_station_that_only_counts_loses_to_a_distance(read_as, count):
    text = table_of("Station,Distance (m),Depth (m),v (m/s)", count, STATIONS, DEPTHS, SPEEDS)
    table = read_as(text, GAUGING)
    assert (table["station"].tolist(), table.account.quality.messages) == (STATIONS, ())


@pytest.mark.parametrize("count", [[1, 2, 3, 4, 5], [1, 2, 4, 5, 6], [10, 20, 30, 40, 50]])
@pytest.mark.parametrize("header", ["Station,Distance,Depth,v", "Station,Distance (m),Depth,v"])
def test_a_count_is_never_the_station_unseen(read_as, header, count):
    table = read_as(table_of(header, count, STATIONS, DEPTHS, SPEEDS), GAUGING)
    assert table["station"].tolist() == STATIONS or table.account.quality.level != "good"


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("station (ft),depth,v (ft/s)", 0.3048),
        ("station,depth,v (fps)", 0.3048),
        ("station (cm),depth,v", 1),
        ("station (m),depth,v (m/s)", 1),
    ],
)
def test_a_missing_unit_among_stated_ones_is_a_doubt(read_as, header, scale):
    table = read_as(table_of(header, STATIONS, DEPTHS, SPEEDS), GAUGING)
    assert_allclose(table["depth"], np.multiply(DEPTHS, scale))
    assert "No unit is stated for column 2, 'depth'" in " ".join(table.account.quality.messages)


@pytest.mark.parametrize(
    "header",
    [
        "station,depth,v 0.2,v 0.8",
        "station,depth,V20%,V80%",
        "station,depth,v02 (m/s),v08 (m/s)",
        "station,depth,Velocity at 0.2D (m/s),Velocity at 0.8D (m/s)",
        "station,depth,Velocity (0.2),Velocity (0.8)",
        "station,depth,0.2 velocity,0.8 velocity",
        "station,depth,Velocity (m/s),\n,,at 0.2,at 0.8",
        "station,depth,Velocity (m/s),\n,,0.2,0.8",
        "station,depth,Velocity (m/s),\n,,20%,80%",
        ",,Velocity (m/s),\nstation,depth,0.2 d,0.8 d",
        ",,Velocity (m/s),\nstation,depth,0.2,0.8",
        "station,depth,Velocity,Velocity\nm,m,0.2,0.8",
        "station,depth,Velocity (m/s),\n(m),(m),0.2D,0.8D",
    ],
)
def test_columns_for_each_depth_are_stacked(read_as, header):
    table = read_as(f"{header}\n0,0,,\n1,1.5,0.7,0.5\n2,0.5,,0.3\n", GAUGING)
    assert_array_equal(table["station"], [0, 1, 1, 2])
    assert_array_equal(table["fraction"], [np.nan, 0.2, 0.8, 0.8])
    assert_array_equal(table["velocity"], [np.nan, 0.7, 0.5, 0.3])


@pytest.mark.parametrize(("header", "name"), [("WS to ice", "ice"), ("Weed (m)", "weed")])
def test_a_column_that_would_matter_is_not_passed_over_unseen(read_as, follow, header, name):
    text = table_of(f"station,depth,v,{header}", STATIONS, DEPTHS, SPEEDS, [0.1] * 5)
    (message,) = read_as(text, GAUGING).account.quality.messages
    assert f"may be '{name}'. If it is that, the" in message
    assert (name in follow(text, GAUGING)) == (name == "ice")
    assert follow(text, GAUGING, nth=-1).account.quality.messages == ()
    assert read_as(text.replace("0.1\n", "0\n")[:-3], GAUGING).account.quality.messages == ()


def test_a_slip_of_a_thousand_is_a_warning(read_as):
    column = Column("power", POWER, plausible=(1e3, 1e9))
    quality = read_as("power (W)\n328.7\n464.4\n", [column]).account.quality
    assert (quality.level, "Check its unit" in quality.messages[0]) == ("warning", True)


LOG = [Column("time", "time"), DP]


@pytest.mark.parametrize("count", [5, 1000])
def test_a_frame_goes_through_the_checks_of_a_file(tmp_path, count):
    stamps = pandas.date_range("2024-06-20 23:59:58", periods=count, freq="s")
    dp = np.r_[np.arange(count - 2) % 7 + 1.5, -9999, np.nan]
    frame = pandas.DataFrame({"note": "ok", "dp_Avg (kPa)": dp}, stamps)
    frame.to_csv(path := tmp_path / "log.csv")
    saved = read_table(path, LOG)
    sources = [
        frame,
        frame.convert_dtypes(),
        frame.tz_localize("UTC"),
        frame.set_axis(stamps - stamps[0]),
        {"time": stamps.to_numpy(), "dp (kPa)": dp.tolist()},
        {"time (min)": np.arange(count) / 60, "dp [kPa]": dp.astype(np.float32)},
    ]
    for source in sources:
        table = read_table(source, LOG)
        assert_allclose(table["time"], saved["time"])
        assert_array_equal(table["dp"], saved["dp"])
        assert table.row_numbers[0] == 1
        assert "stands for no reading" in table.notes[0]
    assert frame["dp_Avg (kPa)"].iloc[-2] == -9999
    assert read_table(frame, LOG).source == read_table(frame.copy(), LOG).source
    assert read_table(frame, LOG).source != read_table(frame.iloc[1:], LOG).source


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"time": [0, 1], "dp": [1]}, "one length"),
        ({"time": [], "dp": []}, "no rows"),
        ({"time": [0, 1], "dp": [1, "x"]}, "row 2, column 'dp': 'x' is not a number"),
        ({"time": [0, 1], "dp": [1, np.inf]}, "row 2, column 'dp'"),
        ({"time": [0, 1], "p": [1, 2]}, "no column 'dp'"),
        (pandas.DataFrame(np.ones((3, 2))), "--names"),
        (np.ones((3, 2)), "a DataFrame"),
    ],
)
def test_a_bad_frame_is_refused_by_its_place(source, message):
    with pytest.raises(InputError, match=message):
        read_table(source, LOG)
