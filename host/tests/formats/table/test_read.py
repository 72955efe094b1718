import contextlib
import hashlib
import re
from datetime import date, datetime, time
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from headrace.core.errors import InputError
from headrace.core.units import LENGTH, NUMBER, POWER, PRESSURE, TEMPERATURE, TIME, VELOCITY
from headrace.formats.table import Column, TableOptions, columns_found, preview_table, read_table
from host.tests.formats.table.saved_as import WAYS, saved_as

LOG = [Column("time", "time"), Column("dp", PRESSURE, ("delta p", "pressure"))]
MIXED = [*LOG, Column("plane", "text"), Column("velocity", VELOCITY)]
NAN = np.nan


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "t.csv"

    def from_text(content, columns=LOG, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, columns, TableOptions(**options))

    return from_text


@pytest.fixture(autouse=True)
def _fast_parser_for_small_files(monkeypatch):
    """All but the first 250 lines of a file then go the way that those of a large one do."""
    monkeypatch.setattr("headrace.formats.table.rows.body.LARGE_FILE_BYTES", 0)


@pytest.mark.parametrize("count", [4, 300])
@pytest.mark.parametrize("way", WAYS)
def test_each_way_of_saving_gives_the_same_table(way, count, tmp_path):
    steps = np.arange(count)
    stamps = (np.datetime64("2024-03-25T23:59:58") + steps).astype(str)
    rows = [f"{t},{'AB'[i % 2]}.1,{1.234 + i:.3f},{i / 8 - 1}" for i, t in enumerate(stamps)]
    rows[2] = f"{stamps[2]},A.1,,-0.75"
    clean = tmp_path / "clean.txt"
    clean.write_text("\n".join(["time,plane,dp [kPa],velocity (ft/s)", *rows]))
    table = read_table(saved_as(way, clean, tmp_path), MIXED)
    assert_array_equal(table["time"], steps)
    assert table.start == datetime(2024, 3, 25, 23, 59, 58)
    assert_allclose(table["dp"], np.where(steps == 2, NAN, 1234 + 1000 * steps))
    assert_allclose(table["velocity"], (steps / 8 - 1) * 0.3048)
    assert table.text("plane") == [f"{'AB'[i % 2]}.1" for i in steps]


@pytest.mark.parametrize(
    ("header", "column", "si"),
    [
        ("t_up_us", Column("t_up", TIME), 2e-6),
        ("T UP (µs)", Column("t_up", TIME), 2e-6),
        ("dp [kPa]", LOG[1], 2000),
        ("DP_MBAR", LOG[1], 200),
        ("Delta-P in bar", LOG[1], 2e5),
        ("pressure / psi", LOG[1], 13789.51),
        ("dp (sensor 4) [kPa]", LOG[1], 2000),
        ('"dp\n(kPa)"', LOG[1], 2000),
        ("velocity (ft/s)", MIXED[3], 0.6096),
        ("velocity_cm_s", MIXED[3], 0.02),
        ("Velocity [m s^-1]", MIXED[3], 2),
        ("velocity （ft/s）", MIXED[3], 0.6096),
        ("power (mw)", Column("power", POWER), 2e6),
        ("elevation in", Column("elevation", LENGTH), 0.0508),
        ("gate %", Column("gate", NUMBER), 0.02),
        ("gate (%)", Column("gate", NUMBER), 0.02),
        ("gate_%", Column("gate", NUMBER), 0.02),
        ('"Temp, °F (LGR S/N: 107)"', Column("temp", TEMPERATURE), -16.66667),
        ('"Points:0"', Column("x", LENGTH, ("points:0",)), 2),
    ],
)
def test_the_unit_comes_from_the_header(read, header, column, si):
    assert_allclose(read(f"note,{header}\nx,2\n", [column])[column.name], [si], rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "options", "dp"),
    [
        ("time;dp\n0;1,234\n1;0,5\n", {}, [1.234, 0.5]),
        ("time;dp\n0,5;1,234\n1;2,345\n", {}, [1.234, 2.345]),
        ("time;dp\n0;1.234\n1;2.345,5\n", {}, [1234, 2345.5]),
        ('time,dp\n0,"1,234"\n1,"2,345.5"\n', {}, [1234, 2345.5]),
        ("time;dp\n0;1,234\n", {"decimal": "comma"}, [1.234]),
        ("time;dp\n0;1,234\n", {"decimal": "point"}, [1234]),
        ("time,dp\n0,1.234\n", {}, [1.234]),
        ("time;dp\n0;1 234,5\n1;−1'000\n2;(2,5)\n", {}, [1234.5, -1000, -2.5]),
        ("time,dp\n0,1.5 kPa\n1,1D+02\n2,#N/A\n3,5 # open\n", {}, [1500, 100, NAN, 5]),
        ("time,dp\nNaN,NaN\n1,2\n", {}, [NAN, 2]),
        ("time,dp\n0,1\n#1,7\ntime,dp\n2,3\nMean,2\n", {}, [1, 3]),
        ('time,dp,note\n0,1,"\n1,2,"\n2,3,"a\nb"\n', {}, [1, 2, 3]),
        ("time,dp,1,2\n0,1,5,5\n", {}, [1]),
        ("time,dp,pressure\n0,1,2\n", {}, [1]),
        ("time,dp,unit\n0,1,kPa\n1,2,bar\n", {}, [1e3, 2e5]),
        ("# time (s)  dp (kPa)\n0 1\n", {}, [1e3]),
        ("time dp\n2024-01-31 10:00:00 1\n", {}, [1]),
        ("time,dp\ns,hPa\n0,1\n", {}, [100]),
        ("Time;09:00:00\n\n;CH1\n;Pressure\n;mbar\nTime;P1\n0;1,5\n", {}, [150]),
        ("time,PT4\n0,1\n", {"mapping": {"dp": "pt4 [kPa]"}}, [1e3]),
        ("time,PT4 (bar)\n0,1\n", {"mapping": {"dp": "PT4"}}, [1e5]),
        ("time,PT4_kPa\n0,1\n", {"mapping": {"dp": "PT4_kPa"}}, [1e3]),
        ("time,dp (x)\n0,1\n", {"mapping": {"dp": "[bar]"}}, [1e5]),
        ("0,1\n1,2\n", {"mapping": {"time": "1", "dp": "2 [kPa]"}}, [1e3, 2e3]),
        ("#1\ndouble p(2,2)  # log\n0\t1.5\n1\t2\n", {"names": ("time", "dp [bar]")}, [15e4, 2e5]),
    ],
)
def test_values(read, text, options, dp):
    assert_allclose(read(text, **options)["dp"], dp)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time;dp\n0;1,234\n", "row 2, column 'dp': '1,234' could be 1234 or 1.234"),
        ("time;dp\n0;1.234\n", "--decimal"),
        ("time;dp\n0;1,5\n1;1.234\n", "row 3, column 'dp': '1.234' could be"),
        ("time,dp\n0,1\n1,2,5\n2,3\n", "row 3: the row has 3 cells"),
        ("time,dp\n0,1,5\n1,2,5\n", "row 2"),
        ("title\n\ntime,dp\n0,1\n\n1,1.2.3\n", "row 6, column 'dp': '1.2.3' is not a number"),
        ("time,dp\n0,1\n1,inf\n", "row 3, column 'dp'"),
        ("time,dp\n0,1\n1,1e999\n", "too large"),
        ("time,dp\n0,1\n1", "row 3: the last row stops short"),
        ("time dp x\n0  1  2\n1     2\n2  3  4\n", "row 3: the row has 2 cells"),
        ("time,dp (torr)\n0,1\n", "'torr' is not a known unit of pressure"),
        ("time,dp\nticks,torr\n0,1\n", "is not a known unit"),
        ("time,dp_m\n0,1\n", "'m' is not a known unit of pressure"),
        ("time,dp (mPa)\n0,1\n", "'mPa' is not a known unit"),
        ("time,dp (kPa)\ns,bar\n0,1\n", "the header says kPa but the row of units says bar"),
        ("time,dp (kPa)\n0,1 bar\n", "is not in kPa"),
        ("time,dp,DP\n0,1,2\n", "--map dp=2"),
        ("time,delta p,pressure\n0,1,2\n", "could each be 'dp'"),
        ("time,p\n0,1\n", "there is no column 'dp'. The headers are 'time', 'p'"),
        ("0,1\n1,2\n", "--names time,dp"),
        ("time,dp\n", "no row of numbers"),
        ("time,dp\n01/02/2024 23:00:00,1\n02/02/2024 01:00:00,1\n", "--date-order"),
        ("time,dp\n2024-02-28 10:00,1\n2024-02-30 10:00,1\n", "row 3, column 'time'"),
        ("time,dp\n13/02/2024 10:00,1\n02/14/2024 10:00,1\n", "no such date"),
        ("time,dp\n10:61:00,1\n", "not a possible date or time"),
        ("time,dp\n10:15,1\n", "hours and minutes, or minutes and seconds"),
        ("time,dp\n2024-02-28 10:00Z,1\n2024-02-28 10:01,1\n", "time zone"),
        (bytes(range(256)) * 9, "not a text file"),
        (b"PK\x03\x04 cut short", "not a workbook"),
        ("time,dp\n0,1\n".encode("utf-16")[:-1], "not utf-16 text"),
        ("1" * 400_000, "over 100000 characters"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_what_is_in_doubt_is_refused_by_its_place(read, text, message):
    with pytest.raises(InputError, match=re.escape(message)) as refusal:
        read(text)
    assert "t.csv" in str(refusal.value)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time", "2024-03-25 23:59:30", "2024-03-26 00:00:30"),
        ("time", "2024-03-26T00:59:30+01:00", "2024-03-25T19:00:30.000-05:00"),
        ("Timestamp", "25.03.2024 23:59:30", "26.3.2024 0:00:30"),
        ("Date Time", "03/25/24 11:59:30 PM", "03/26/24 12:00:30 AM"),
        ("Date/Time", "03/25/24 11:59:30 em", "03/26/24 12:00:30 fm"),
        ("date", "25-Mar-2024 23:59:30", "26-Mar-2024 00:00:30"),
        ("time", "March 25, 2024 23:59:30", "March 26, 2024 00:00:30"),
        ("Date;Time", "25/03/2024;23:59:30", "26/03/2024;00:00:30,0"),
        ("Time (hh:mm:ss);Date", "23:59:30;2024/03/25", "00:00:30;2024/03/26"),
    ],
)
def test_dates_and_times(read, header, first, second):
    table = read(f"{header};dp\n{first};1\n{second};2\n")
    assert table["time"].tolist() == [0, 60]
    assert table.start == datetime(2024, 3, 25, 23, 59, 30)
    assert table.clock.seconds_at("2024-03-26 00:00") == table.clock.seconds_at("0:00:00") == 30


def test_times_of_day_pass_midnight(read):
    table = read("time,dp\n23:59:59.5,1\n,2\n00:00:01,3\n")
    assert_array_equal(table["time"], [0, NAN, 1.5])
    assert table.start is None


def test_the_order_of_day_and_month_is_never_guessed(read):
    two_days = "{},dp\n01/02/2024 23:00:00,1\n02/02/2024 23:00:00,1\n"
    assert read(two_days.format("time"), date_order="day-first")["time"][1] == 86400
    assert read(two_days.format("time"), date_order="month-first")["time"][1] == 31 * 86400
    assert read(two_days.format("time (dd/mm/yyyy hh:mm:ss)"))["time"][1] == 86400
    one_day = read("time,dp\n01/02/2024 10:00:00,1\n01/02/2024 10:00:05,1\n")
    assert (one_day["time"][1], one_day.start) == (5, None)
    assert one_day.clock.seconds_at("2024-02-01 10:00:03") == 3


@pytest.mark.parametrize("fault", ["x", "1,5,5", "inf", "1_0", "0x10", '"1,234"', "True", "1 2"])
def test_a_fault_deep_in_a_long_file_is_found(read, fault):
    rows = [f"{n},{n / 4}" for n in range(9_000)]
    rows[7_000] = f"7000,{fault}"
    with pytest.raises(InputError, match="row 7002"):
        read("\n".join(["time,dp", *rows]))


def test_a_long_file_keeps_its_row_numbers_and_skips_what_is_not_data(read):
    rows = [f"a,{n},{n / 4}" for n in range(30_000)]
    rows[10_000:10_000] = ["#a,1,1", ""]
    table = read("\n".join(["note,time,dp", *rows, "Total,1,1"]))
    assert_array_equal(table["dp"], np.arange(30_000) / 4)
    assert table.place(29_999, "dp").endswith("t.csv, row 30003, column 'dp'")
    assert table.notes == ("Row 30004 is not data: 'Total 1 1'.",)


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "mac_roman", "utf-32"])
def test_unit_symbols_survive_each_code_page(read, encoding):
    columns = [Column("t_up", TIME), Column("temp", TEMPERATURE)]
    table = read("t_up (µs),temp (°F)\n2,50\n".encode(encoding), columns)
    assert_allclose([table["t_up"], table["temp"]], [[2e-6], [10]])


def test_a_meter_that_changes_range_keeps_one_unit(read):
    table = read("Value;Unit\n1999;µS/cm\n2.01;mS/cm\n", [Column("value", "reading")])
    assert_allclose(table["value"], [1999, 2010])
    assert table.units == {"value": "µS/cm"}


def test_workbook_dates_and_sheets(tmp_path):
    book = openpyxl.Workbook()
    for sheet, dp in ((book.active, 1.234), (book.create_sheet("Run 2"), 5)):
        sheet.append(["Date", "Time", "dp"])
        sheet.append([date(2024, 2, 1), time(23, 59, 59), dp])
        sheet.append([date(2024, 2, 2), time(0, 0, 1), "2,5"])
    book.save(path := tmp_path / "runs.xlsx")
    with pytest.raises(InputError, match=r"'Sheet', 'Run 2'.*--sheet"):
        read_table(path, LOG)
    table = read_table(path, LOG, TableOptions(sheet="1"))
    assert (table["time"].tolist(), table["dp"].tolist()) == ([0, 2], [1.234, 2.5])
    assert read_table(path, LOG, TableOptions(sheet="run 2")).place(0).endswith("'Run 2', row 2")


def test_a_workbook_formula_that_failed_is_named_as_it_is_in_text(tmp_path):
    book = openpyxl.Workbook()
    book.active["B3"] = "#REF!"
    sheet = book.create_sheet("Run")
    for row in (["time", "dp", "remark"], [0, 1, "#NAME?"], [1, "#N/A"]):
        sheet.append(row)
    book.save(path := tmp_path / "runs.xlsx")
    assert_array_equal(read_table(path, LOG)["dp"], [1, NAN])
    sheet.append([2, "#DIV/0!"])
    book.save(path)
    with pytest.raises(InputError, match="'Run', row 4, column 'dp': '#DIV/0!'"):
        read_table(path, LOG)


@pytest.mark.parametrize("name", ["log.xls", "log.ods"])
def test_older_and_open_workbooks(name):
    table = read_table(str(Path(__file__).with_name(name)), LOG)
    assert_array_equal(table["time"], [0, 30, 90])
    assert_array_equal(table["dp"], [1250, NAN, -500])
    assert table.start == datetime(2024, 3, 25, 23, 59)


@pytest.mark.parametrize(
    "line", ["# dp in kPa", "Units: s and kPa", "Run 4 - dp [kPa] at the gate"]
)
def test_a_unit_that_only_the_preamble_names_is_asked_about(read, line):
    text = f"{line}\ntime,dp\n0,1.5\n1,2.5\n"
    with pytest.raises(InputError, match=re.escape('--map "dp=[kPa]"')):
        read(text)
    assert_array_equal(read(text, mapping={"dp": "[kPa]"})["dp"], [1500, 2500])


@pytest.mark.parametrize("line", ["Unit 2, range 40 kPa", "Units: s and Pa", "dp: 40 kPa at most"])
def test_other_mentions_of_units_are_passed_over(read, line):
    assert_array_equal(read(f"{line}\ntime,dp\n0,1.5\n1,2.5\n")["dp"], [1.5, 2.5])


def test_preview_and_source(tmp_path):
    content = b"Test 4\n\ntime;dp [kPa]\n0;1,5\n1;2,5\n"
    (path := tmp_path / "t.csv").write_bytes(content)
    seen = preview_table(path)
    assert (seen.headers, seen.units, seen.rows) == (("time", "dp [kPa]"), ("", "kPa"), 2)
    assert (seen.delimiter, seen.header_row) == ("semicolon", 3)
    assert seen.source.sha256 == hashlib.sha256(content).hexdigest()
    assert columns_found(path, MIXED) == {"time", "dp"}


def test_the_openhpl_log(field_data):
    path = field_data / "turbine" / "openhpl" / "Pressure_in.txt"
    table = read_table(path, LOG, TableOptions(names=("time", "dp [bar]")))
    assert len(table) == 3601
    assert table["dp"][2000] == pytest.approx(39.0868e5, abs=10)


@pytest.mark.slow
@given(st.lists(st.floats(-1e90, 1e90), min_size=1, max_size=9), st.sampled_from(",;\t |"))
def test_any_number_comes_back(read, values, delimiter):
    rows = "".join(f"{n}.5{delimiter}{value!r}\n" for n, value in enumerate(values * 260))
    table = read(f"time{delimiter}dp\n{rows}", keep="1-")
    assert_allclose(table["dp"], values * 260, rtol=1e-15, atol=1e-300)


@given(st.lists(st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1)), min_size=1, max_size=5))
def test_any_moment_comes_back(read, moments):
    table = read("time,dp\n" + "".join(f"{moment},1\n" for moment in moments), keep="1-")
    assert_allclose(table["time"], [(m - moments[0]).total_seconds() for m in moments], atol=1e-5)


PIECES = ["time", "dp", "date", "unit", *'1٣²,;.:"#\t\n\n -()e\0', "2024-01-02", "10:00:00", "kPa"]


@given(st.binary(min_size=1) | st.lists(st.sampled_from(PIECES)).map("".join), st.booleans())
def test_no_content_crashes_the_reader(read, content, headed):
    with contextlib.suppress(InputError):
        table = read("time,dp\n" + content if headed and isinstance(content, str) else content)
        assert len(table["dp"]) == len(table["time"]) == len(table) > 0
