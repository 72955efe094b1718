"""One record, with its time written in each way that loggers and spreadsheets have."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from headrace.core.errors import InputError
from headrace.formats.table import Column

LOG = [Column("time", "time", one_run=True), Column("cond", "reading")]
NOON, NIGHT = datetime(2024, 6, 20, 11, 55), datetime(2024, 6, 20, 23, 55)
NEW_YEAR, AUTUMN = datetime(2023, 12, 31, 23, 55), datetime(2024, 10, 27, 2, 55)
COUNT = 300
READINGS = np.round(200 + np.random.default_rng(1).normal(0, 3, COUNT), 2)


def since(origin, tick_s):
    return lambda t: (t - origin).total_seconds() / tick_s


unix, days = since(datetime(1970, 1, 1), 1), since(datetime(1899, 12, 30), 86400)


def log(header, write, start=NOON, step_s=2, above="", separator=","):
    """`write` is a pattern of strftime, or a function of the moment."""
    moments = [start + timedelta(seconds=n * step_s) for n in range(COUNT)]
    cells = [f"{t:{write}}" if isinstance(write, str) else write(t) for t in moments]
    rows = [f"{cell}{separator}{value}" for cell, value in zip(cells, READINGS, strict=True)]
    return "\n".join([f"{above}{header}{separator}cond", *rows]) + "\n"


WAYS = {
    "unix seconds": ("timestamp", lambda t: f"{unix(t):.0f}"),
    "unix milliseconds": ("time", lambda t: f"{unix(t) * 1e3:.0f}"),
    "stated milliseconds": ("epoch_ms", lambda t: f"{unix(t) * 1e3:.0f}"),
    "unix microseconds": ("Time (UTC)", lambda t: f"{unix(t) * 1e6:.0f}"),
    "unix nanoseconds": ("time", lambda t: f"{int(unix(t)) * 10**9}"),
    "LabVIEW seconds": ("time", lambda t: f"{unix(t) + 2082844800:.3f}"),
    ".NET ticks": ("time", lambda t: f"{int(unix(t)) * 10**7 + 621355968 * 10**9}"),
    "day numbers": ("Date Time", lambda t: f"{days(t):.10f}"),
    "day numbers under a pattern": ("Time (hh:mm:ss)", lambda t: f"{days(t):.8f}"),
    "MATLAB days": ("time", lambda t: f"{days(t) + 693960:.9f}"),
    "day fractions": ("Time", lambda t: f"{days(t) % 1:.9f}"),
    "day number and fraction": ("Date,Time", lambda t: f"{days(t) // 1:.0f},{days(t) % 1:.9f}"),
    "date and fraction": ("Date,Time", lambda t: f"{t:%d/%m/%Y},{days(t) % 1:.9f}"),
    "hhmmss": ("Time", "%H%M%S"),
    "hhmmss without zeros": ("Time (hhmmss)", lambda t: str(int(f"{t:%H%M%S}"))),
    "hhmmss with decimals": ("UTC", "%H%M%S.00"),
    "yyyymmdd and hhmmss": ("Date,Time", "%Y%m%d,%H%M%S"),
    "yymmdd and hhmmss": ("Date,Time", "%y%m%d,%H%M%S"),
    "fourteen digits": ("Timestamp", "%Y%m%d%H%M%S"),
    "twelve digits": ("Timestamp", "%y%m%d%H%M%S"),
    "basic ISO": ("time", "%Y%m%dT%H%M%SZ"),
    "minutes and seconds": ("Time", "%M:%S"),
    "minutes and tenths": ("Time", "%M:%S.0"),
    "date, minutes and tenths": ("Date,Time", "%Y-%m-%d,%M:%S.0"),
    "time of day": ("Time", "%H:%M:%S"),
    "AM and PM": ("Date,Time", "%m/%d/%Y,%I:%M:%S %p"),
    "a.m. and p.m.": ("Time", lambda t: f"{t:%I:%M:%S} {'ap'[t.hour > 11]}. m."),
    "year first": ("Date Time", "%y/%m/%d %H:%M:%S"),
    "year first with dots": ("Date Time", "%y.%m.%d %H:%M:%S"),
    "dots in the time": ("Date Time", "%d.%m.%Y %H.%M.%S"),
    "dots in a column": ("Datum,Zeit", "%d.%m.%Y,%H.%M.%S"),
    "time before date": ("Timestamp", "%H:%M:%S %d/%m/%Y"),
    "ctime": ("Timestamp", "%a %b %d %H:%M:%S %Y"),
    "a zone's name": ("Timestamp", "%Y-%m-%d %H:%M:%S CEST"),
    "a zone's offset": ("Timestamp", "%Y-%m-%d %H:%M:%S +0200"),
    "milliseconds after a colon": ("Time", "%H:%M:%S:250"),
    "French": ("Heure", "%Hh%Mm%Ss"),
    "no header of its own": ("", "%Y-%m-%d %H:%M:%S"),
    "an unknown header": ("Zeitpunkt", "%Y-%m-%d %H:%M:%S"),
    "six columns": ("Year,Month,Day,Hour,Minute,Second", "%Y,%m,%d,%H,%M,%S"),
    "three columns": ("hh,mm,ss", "%H,%M,%S"),
    "date and three columns": ("Date,Hour,Min,Sec", "%Y-%m-%d,%H,%M,%S"),
    "Campbell's array": ("Year,DOY,hhmm,Seconds", lambda t: f"{t:%Y,%j},{int(f'{t:%H%M}')},{t:%S}"),
    "minutes, and a column of seconds": ("Date,Time,Sec", "%Y-%m-%d,%H:%M,%S"),
    "seconds lost": ("Date Time", "%m/%d/%Y %H:%M"),
    "seconds lost in a column": ("Date,Time", "%m/%d/%Y,%H:%M"),
    "date only where it changes": (
        "Date,Time",
        lambda t: f"{t:%Y-%m-%d},{t:%T}" if f"{t:%M%S}" in ("5500", "0000") else f",{t:%T}",
    ),
    "coarse stamps and elapsed": ("Time,Elapsed (s)", lambda t: f"{t:%H:%M}:00,{unix(t) % 1e6}"),
    "local and UTC": (
        "Local time,Timestamp",
        lambda t: f"{t:%F %T},{t - timedelta(hours=2):%F %T}",
    ),
}


@pytest.mark.parametrize("start", [NOON, NIGHT, NEW_YEAR], ids=["noon", "night", "new year"])
@pytest.mark.parametrize("way", WAYS)
def test_each_clock_gives_the_same_seconds(read_as, way, start):
    table = read_as(log(*WAYS[way], start), LOG)
    assert_allclose(table["time"] - table["time"][0], 2 * np.arange(COUNT), atol=2e-3)
    assert_allclose(table["cond"], READINGS)
    assert table.account.quality.level == "good"


@pytest.mark.parametrize(
    "way", ["unix milliseconds", "LabVIEW seconds", "day numbers", "fourteen digits", "six columns"]
)
def test_an_epoch_keeps_its_date(read_as, way):
    table = read_as(log(*WAYS[way]), LOG)
    assert table.clock.label(table["time"][30]) == "2024-06-20 11:56:00"
    assert table.clock.seconds_at("11:56") == pytest.approx(table["time"][30], abs=1e-3)


@pytest.mark.parametrize(
    ("header", "write"),
    [
        ("Date,Time,ms", lambda t: f"{t:%F,%T},{t.microsecond // 1000}"),
        ("Time,Millitm", lambda t: f"{t:%T},{t.microsecond // 1000}"),
        ("Timestamp,usec", lambda t: f"{t:%F %T},{t.microsecond}"),
        ("Time,Time (Fract. Sec)", lambda t: f"{t:%T},{t.microsecond / 1e6}"),
        ("Unix time,ms", lambda t: f"{unix(t) // 1:.0f},{t.microsecond // 1000}"),
        ("Timestamp", "%F %T"),
        ("Time", lambda t: f"{t:%M:%S.%f}"[:7]),
        ("Time", lambda t: f"{days(t):.11f}"),
        ("Time", lambda t: f"{days(t) % 1:.12f}"),
        ("Time", lambda t: f"{t:%H%M%S.%f}"),
        ("Time", lambda t: f"{unix(t) % 86400:.2f}"),
        ("Time (ms)", lambda t: f"{unix(t) % 1e4 * 1e3:.0f}"),
    ],
)
def test_fast_records(read_as, header, write):
    table = read_as(log(header, write, NOON + timedelta(seconds=297.2), 0.02), LOG)
    assert_allclose(table["time"] - table["time"][0], 0.02 * np.arange(COUNT), atol=2e-4)


@pytest.mark.parametrize(
    "above",
    [
        "Sample rate: 0.5 Hz\n",
        "# Sampling interval = 2 s\n",
        "Start,2024-06-20 11:55:00\nInterval (ms),2000\n\n",
        "Logging interval,00:00:02\n",
        "dt=2s\n",
        "Probe 4, sampled every 2 seconds\n",
    ],
)
@pytest.mark.parametrize("header", ["Sample", "time", "No."])
def test_a_start_and_a_step_above_the_table(read_as, above, header):
    table = read_as(log(header, lambda t: f"{(t - NOON).seconds // 2}", above=above), LOG)
    assert_allclose(table["time"], 2 * np.arange(COUNT))
    assert table.start == (NOON if "Start" in above else None)
    assert table.account.quality.level == "good"


def test_a_stated_step_shows_bare_times_to_be_milliseconds(read_as):
    text = log("time", lambda t: f"{(t - NOON).seconds * 1000}", above="Rate: 0.5 Hz\n")
    assert_allclose(read_as(text, LOG)["time"], 2 * np.arange(COUNT))


def test_a_step_that_the_user_gives(follow):
    table = follow(log("note", lambda _: "ok"), LOG, nth=1, fill=("STEP", "2"))
    assert_allclose(table["time"], 2 * np.arange(COUNT))


@pytest.mark.parametrize(
    ("start", "write", "named"),
    [
        (AUTUMN, lambda t: f"{t - timedelta(hours=t.hour > 2):%F %T}", "back by an hour"),
        (AUTUMN, lambda t: f"{t + timedelta(hours=t.hour > 2):%d.%m.%Y %T}", "forward by an hour"),
        (AUTUMN, lambda t: f"{t - timedelta(hours=t.hour > 2):%T}", "back by an hour"),
        (AUTUMN, lambda t: f"{t - timedelta(hours=t.hour > 2):%H%M%S}", "back by an hour"),
        (AUTUMN, lambda t: f"{days(t) - (t.hour > 2) / 24:.9f}", "back by an hour"),
        (NOON + timedelta(hours=1), "%I:%M:%S", "without AM and PM"),
        (NOON + timedelta(hours=1), "%F %I:%M:%S", "without AM and PM"),
        (NIGHT, "%F %I:%M:%S", "without AM and PM"),
        (NIGHT, "2024-06-20 %T", "midnight"),
    ],
)
def test_a_clock_change_is_undone_and_named(read_as, follow, start, write, named):
    text = log("Time", write, start)
    table = read_as(text, LOG)
    assert_allclose(table["time"], 2 * np.arange(COUNT), atol=1e-3)
    assert table.account.quality.level == "caution"
    assert "row 152" in table.account.quality.messages[0]
    assert named in table.account.quality.messages[0]
    as_written = follow(text, LOG)
    assert len(as_written) < COUNT or np.diff(as_written["time"]).max() > 3000


def test_a_clock_that_is_set_by_some_seconds_is_named(read_as):
    text = log("Time", lambda t: f"{t - timedelta(seconds=7 * (t.hour > 11)):%F %T}")
    (message,) = read_as(text, LOG).account.quality.messages
    assert "row 152" in message


@pytest.mark.parametrize(("write", "nth", "step_s"), [("%H:%M", 0, 60), ("%H%M", 0, 60)])
def test_two_fields_are_asked_about(read_as, follow, write, nth, step_s):
    text = log("Time", write, NOON, step_s)
    with pytest.raises(InputError, match="hours and minutes, or minutes and seconds"):
        read_as(text, LOG)
    assert_allclose(np.diff(follow(text, LOG, nth)["time"]), step_s)
    assert_allclose(np.diff(follow(text, LOG, 1)["time"]), 1)


def test_decimal_hours_are_read_with_a_doubt(read_as, follow):
    text = log("Time", lambda t: f"{days(t) % 1 * 24:.7f}")
    assert "decimal hours" in read_as(text, LOG).account.quality.messages[0]
    assert_allclose(np.diff(follow(text, LOG)["time"]), 2, atol=2e-3)


@pytest.mark.parametrize("step_s", [1e-3, 1 / 1024, 1 / 300, 0.01, 0.5, 1, 2, 5, 10, 60, 100])
@pytest.mark.parametrize("first_s", [0, 100, 1200, 43_000, 120_000])
def test_plain_seconds_stay_seconds(read_as, step_s, first_s):
    seconds = first_s + step_s * np.arange(COUNT)
    if seconds[-1] - first_s > 2:
        text = "time,cond\n" + "".join(f"{t:.6f},1\n" for t in seconds)
        assert_allclose(read_as(text, LOG)["time"], seconds, atol=1e-6)


def test_the_newest_row_may_come_first(read_as):
    header, *rows = log("Time", "%T", NIGHT).splitlines()
    table = read_as("\n".join([header, *rows[::-1]]), LOG)
    assert_allclose(np.diff(table["time"]), 2)
    assert_allclose(table["cond"], READINGS)
