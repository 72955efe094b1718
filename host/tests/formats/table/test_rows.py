"""Blocks, overlaps, summaries, labels and loggers' marks: each row is used, or named."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from headrace.core.units import DISCHARGE, LENGTH, POWER, PRESSURE
from headrace.formats.table import Column

POINTS = [Column("power", POWER), Column("head", LENGTH), Column("discharge", DISCHARGE)]
HEADER = "run,power (kW),head (m),discharge (m3/s)"
VALUES = np.array(
    [[328.7, 2.522, 15.56], [464.4, 2.474, 21.16], [467.1, 2.488, 21.21], [610.6, 2.487, 27.35],
     [610.4, 2.496, 27.17], [701.3, 2.505, 31.02], [790.2, 2.52, 35.54], [785.2, 2.51, 35.39]]
)  # fmt: skip
ROWS = [f"{n},{p},{h},{q}" for n, (p, h, q) in enumerate(VALUES.tolist(), 1)]
DAY_1, DAY_2 = ROWS[:4], ROWS[4:]
SERIES = [Column("time", "time", one_run=True), Column("dp", PRESSURE)]
DP = np.round(50 + 40 * np.sin(np.arange(600) / 40) + np.random.default_rng(2).normal(0, 1, 600), 2)
LOG = [f"2024-06-20 12:{n // 60:02}:{n % 60:02},{n},{value}" for n, value in enumerate(DP)]
LOG_HEADER = "Time,Record,dp (kPa)"


def lines(*parts):
    return "\n".join(line for part in parts for line in ([part] if isinstance(part, str) else part))


def summary(label, statistic, rows=VALUES):
    return ",".join([label, *(f"{value:.5g}" for value in statistic(rows, axis=0))])


def assert_all_rows_accounted_for(table, text):
    covered = [n for rows in table.account.rows for n in range(rows.first, rows.last + 1)]
    assert covered == list(range(1, len(text.splitlines()) + 1))
    assert table.account.rows_used == len(table)


SWAPPED = [",".join(row.split(",")[::-1]) for row in DAY_2]
IN_MEGAWATTS = [f"{n},{p / 1000},{h},{q}" for n, (p, h, q) in enumerate(VALUES[4:].tolist(), 5)]
CLEAR = {
    "a repeated header": lines(HEADER, DAY_1, HEADER, DAY_2),
    "two days": lines("Date,2024-06-20", HEADER, DAY_1, "", "Date,2024-06-21", HEADER, DAY_2),
    "two days from Excel": lines("Day 1,,,", HEADER, DAY_1, ",,,", "Day 2,,,", HEADER, DAY_2),
    "a date alone between": lines(HEADER, DAY_1, "21.06.2024", HEADER, DAY_2),
    "a date without a header": lines(HEADER, DAY_1, "", "Date:,2024-06-21", DAY_2),
    "a bare date without a header": lines(HEADER, "20/06/2024,,,", DAY_1, "21/06/2024,,,", DAY_2),
    "pages": lines("Unit 2", HEADER, DAY_1, "Page 1 of 2", "\f", "Unit 2", HEADER, DAY_2),
    "other letter case": lines(HEADER, DAY_1, "", HEADER.upper().replace("KW", "kW"), DAY_2),
    "other order": lines(HEADER, DAY_1, "", ",".join(HEADER.split(",")[::-1]), SWAPPED),
    "other units": lines(HEADER, DAY_1, "", HEADER.replace("kW", "MW"), IN_MEGAWATTS),
    "a further column": lines(HEADER, DAY_1, f"{HEADER},gate", [f"{row},55" for row in DAY_2]),
    "rows of units": lines(
        "run,power,head,discharge", ",kW,m,m3/s", DAY_1, "run,power,head,discharge", DAY_2
    ),
    "three blocks": lines(HEADER, ROWS[:1], HEADER, ROWS[1:7], "", HEADER, ROWS[7:]),
    "an overlap": lines(HEADER, ROWS[:5], HEADER, ROWS[3:]),
    "pasted twice": lines(HEADER, ROWS, HEADER, ROWS),
    "prose": lines(HEADER, DAY_1, "Gate stuck, waited for ten minutes", DAY_2),
    "a note in the last column": lines(f"{HEADER},note", DAY_1, ",,,,lunch", DAY_2),
    "a table of the crew": lines(HEADER, ROWS, "", "Name,Shifts", "Kari,3", "Ola,2"),
    "a trailer": lines(HEADER, ROWS, "", "Weighted efficiency,0.894", "Checked by:,KN"),
    "settings between": lines(HEADER, DAY_1, "", "Operator,KN", "Serial:,1234", DAY_2),
    "max and min": lines(HEADER, ROWS, summary("Max", np.max), summary("MIN.", np.min)),
    "statistics first": lines(HEADER, summary("Maximum", np.max), summary("Mean", np.mean), ROWS),
    "statistics above": lines(summary("Average", np.mean), summary("StDev", np.std), HEADER, ROWS),
    "German": lines(HEADER, ROWS, "", summary("Mittelwert", np.mean), summary("Summe", np.sum)),
    "spread": lines(HEADER, ROWS, summary("Std. dev.", np.std), summary("Range", np.ptp)),
    "count": lines(HEADER, ROWS, "Count,8,8,8", summary("Median", np.median)),
    "subtotals": lines(
        HEADER,
        DAY_1,
        summary("Avg day 1", np.mean, VALUES[:4]),
        DAY_2,
        summary("Day 2 max", np.max, VALUES[4:]),
    ),
    "a mean ends each block": lines(
        HEADER, DAY_1, summary("Mean", np.mean, VALUES[:4]), "", HEADER, DAY_2, "Mean,721,,"
    ),
    "a label after the numbers": lines(
        HEADER + ",note", ROWS, summary("", np.max) + ",max", summary("", np.mean) + ",average"
    ),
    "loads called min and max": lines(
        HEADER, "Min" + ROWS[0][1:], ROWS[1:6], "Max load" + ROWS[6][1:], ROWS[7]
    ),
    "every row a mean": lines(HEADER, [f"Avg {row}" for row in ROWS]),
    "a comment on a mean": lines(HEADER + ",note", ROWS[:7], ROWS[7] + ",mean of 3 readings"),
    "hash labels": lines(HEADER, ROWS[:6], "#7 repeat" + ROWS[6][1:], "#8b" + ROWS[7][1:]),
    "all hash labels": lines(HEADER, [f"#{row}" for row in ROWS]),
    "all hash labels with spaces": lines("#" + HEADER[3:], [f"# {row}" for row in ROWS]),
    "hash inside": lines(HEADER, [f"Run #{row}" for row in ROWS]),
    "a struck-out row": lines(HEADER, DAY_1, "#4,615.0,2.49,29.9", DAY_2),
}


@pytest.mark.parametrize("way", CLEAR)
def test_what_clearly_continues_is_joined_and_the_rest_is_listed(read_as, way):
    table = read_as(CLEAR[way], POINTS)
    found = np.column_stack([table["power"] / 1e3, table["head"], table["discharge"]])
    assert_allclose(found, VALUES)
    assert table.account.quality.messages == ()
    if way != "pages":
        assert_all_rows_accounted_for(table, CLEAR[way])


GUARANTEE = ["", "Guarantee", "power (kW),efficiency (%)", "460,89.5", "620,91.5"]
DOUBTFUL = {
    "another unit": (lines("Unit 1", HEADER, DAY_1, "", "Unit 2", HEADER, DAY_2), 8, "'Unit 2'"),
    "a setting": (lines(HEADER, DAY_1, "Blade angle,25", HEADER, DAY_2), 8, "Blade angle"),
    "another table": (lines(HEADER, ROWS, GUARANTEE), 8, "another header"),
    "another language": (lines(HEADER, DAY_1, "", "Nr,Leistung,Fallhöhe,Q", DAY_2), 4, "not used"),
    "rows above the header": (lines(DAY_1, HEADER, DAY_2), 4, "above the header"),
    "a mean without a label": (lines(HEADER, ROWS, summary("", np.mean)), 8, "sum up"),
    "an unknown word for mean": (lines(HEADER, ROWS, summary("Keskiarvo", np.mean)), 8, "sum up"),
    "a hash before a number": (lines(HEADER, ROWS[:7], f"#{ROWS[7]}"), 8, "strike it out"),
}


@pytest.mark.parametrize("way", DOUBTFUL)
def test_what_may_not_belong_is_named_and_the_advice_settles_it(read_as, follow, way):
    text, count, named = DOUBTFUL[way]
    table = read_as(text, POINTS)
    assert (len(table), table.account.quality.level) == (count, "caution")
    assert named in table.account.quality.messages[0]
    assert_all_rows_accounted_for(table, text)
    assert follow(text, POINTS).account.quality.messages == ()


def test_every_alternative_can_be_taken(read_as):
    text = lines(HEADER, DAY_1, summary("Max", np.max, VALUES[:4]), "", HEADER, DAY_2)
    ways = [way for choice in read_as(text, POINTS).account.choices for way in choice.alternatives]
    counts = [len(read_as(text, POINTS, **{way.option[2:]: way.value})) for way in ways]
    assert counts == [9, 4, 4]


STATISTICS = [",MEAN VALUE:,50.0", ",STANDARD DEVIATION:,28", "", ",SERIAL:,17B100000"]
ONE_RUN = {
    "an overlap": lines(LOG_HEADER, LOG[:400], LOG[350:]),
    "an overlap of one row": lines(LOG_HEADER, LOG[:400], LOG[399:]),
    "an overlap under a header": lines(LOG_HEADER, LOG[:400], LOG_HEADER, LOG[100:]),
    "three downloads from the start": lines(LOG_HEADER, LOG[:100], LOG[:300], LOG),
    "an old download at the end": lines(LOG_HEADER, LOG, LOG_HEADER, LOG[:50]),
    "pages": lines(*[[LOG_HEADER, *LOG[at : at + 50]] for at in range(0, 600, 50)]),
    "a preamble for each": lines(
        STATISTICS, LOG_HEADER, LOG[:300], STATISTICS, LOG_HEADER, LOG[300:]
    ),
    "blocks out of order": lines(LOG_HEADER, LOG[300:], "", LOG_HEADER, LOG[:300]),
    "events": lines(LOG_HEADER, LOG[:300], LOG[299][:19] + ",,", LOG[300:], LOG[-1][:19] + ",,"),
    "statistics below": lines(LOG_HEADER, LOG, "", "Min,0,7.9", "Max,599,92", "Average,,50.1"),
    "statistics beside": lines(LOG_HEADER, LOG, ",Max,92.0", ",,50.1"),
    "an empty line after each": lines(LOG_HEADER, [f"{row}\n" for row in LOG]),
}


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize("way", ONE_RUN)
def test_one_record_however_it_was_downloaded(read_as, way):
    table = read_as(ONE_RUN[way], SERIES)
    assert_array_equal(table["time"] - table["time"][0], np.arange(600))
    assert_allclose(table["dp"], DP * 1e3)
    assert table.account.quality.messages == ()
    assert table.account.rows_used == 600


LATER = [row.replace(" 12:", " 14:") for row in LOG]
ELAPSED = [row.partition(",")[2] for row in LOG]


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize(
    "text",
    [
        lines(LOG_HEADER, LOG[:300], "", LOG_HEADER, LATER[300:]),
        lines(
            "time,dp (kPa)",
            ELAPSED[:300],
            "time,dp (kPa)",
            [f"{n},{v}" for n, v in enumerate(DP[300:])],
        ),
        lines("time,dp (kPa)", ELAPSED[:300], [f"{n},{v}" for n, v in enumerate(DP[300:])]),
    ],
    ids=["later", "from zero again", "from zero without a header"],
)
def test_of_two_runs_the_first_is_taken_and_the_other_can_be(read_as, follow, text):
    table = read_as(text, SERIES)
    assert_allclose(table["dp"], DP[:300] * 1e3)
    assert "2 runs" in table.account.quality.messages[0]
    second = follow(text, SERIES, nth=1)
    assert_allclose(second["dp"], DP[300:] * 1e3)
    assert second.account.quality.messages == ()


def test_rows_of_paths_that_share_a_time_overlap_as_a_whole(read_as):
    rows = [f"{n // 4},{n % 4 + 1},{n * 7 % 11}" for n in range(80)]
    columns = [Column("time", "time"), Column("path", "text"), Column("x", "reading")]
    assert len(read_as(lines("time,path,x", rows[:60], rows[40:]), columns)) == 80
    assert len(read_as(lines("time,path,x", sorted(rows, key=lambda r: r[-3:])), columns)) == 80


@pytest.mark.parametrize(
    "mark",
    [
        *("-9999", "-999.9", "-99999.0", "7999", "-6999", "9999", "32767", "9.9E+37", "-99.99"),
        *("NAN", "-888.88", "ERR", "#N/A", "-1000000", "65535", "999.9", "-8190", "88888"),
    ],
)
@pytest.mark.parametrize("at", [[400], [0, 20, 21, 22, 598, 599]], ids=str)
def test_a_loggers_mark_is_no_reading(read_as, mark, at):
    rows = [f"{n},{mark if n in at else value}" for n, value in enumerate(DP)]
    table = read_as(lines("time,dp (kPa)", rows), [Column("time", "time"), SERIES[1]])
    assert np.flatnonzero(np.isnan(table["dp"])).tolist() == at
    assert f"No value in {len(at)} of" in table.account.columns[1].why


@pytest.mark.slow
def test_a_reading_that_passes_through_a_mark_is_kept(read_as):
    ramp = np.arange(-10_200, 10_200, 3.0)
    table = read_as(lines("time,dp", [f"{n},{v}" for n, v in enumerate(ramp)]), SERIES)
    assert -9999 in ramp
    assert_array_equal(table["dp"], ramp)


def test_a_mark_can_be_kept(read_as):
    text = lines(HEADER, ROWS, "9,9999,2.5,400")
    (choice,) = read_as(text, POINTS).account.choices
    assert read_as(text, POINTS, keep=choice.alternatives[0].value)["power"][-1] == 9999e3


def test_zeros_are_dropouts_only_where_a_column_says_so(read_as):
    text = lines("time,dp", [f"{n},{0 if 90 < n < 95 else v}" for n, v in enumerate(DP + 100)])
    assert not np.isnan(read_as(text, SERIES)["dp"]).any()
    dropping = [SERIES[0], Column("dp", PRESSURE, dropouts=True)]
    assert np.flatnonzero(np.isnan(read_as(text, dropping)["dp"])).tolist() == [91, 92, 93, 94]
