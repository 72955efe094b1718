"""Adds to a clean table what people and loggers add, at random: none of it changes the data."""

import csv
import random
import re
from datetime import datetime, timedelta

import numpy as np

CLOCKS = [
    lambda t: f"{t:%Y-%m-%d %H:%M:%S.%f}",
    lambda t: f"{t:%m/%d/%y %I:%M:%S.%f %p}",
    lambda t: f"{t:%H%M%S.%f}",
    lambda t: f"{t:%M:%S.%f}",
    lambda t: f"{(t - datetime(1970, 1, 1)).total_seconds() * 1e3:.0f}",
    lambda t: f"{(t - datetime(1899, 12, 30)).total_seconds() / 86400:.10f}",
    lambda t: f"{t - timedelta(hours=t.hour % 23 > 0 and t.minute < 30):%Y-%m-%d %H:%M:%S.%f}",
]
STARTS = [datetime(2024, 6, 20, 23, 59, 50), datetime(2024, 10, 27, 2, 59, 50)]
SUMMARIES = {"Max": np.max, "Minimum": np.min, "Average": np.mean, "Std. dev.": np.std}
DECOYS = ["Battery (V)", "Signal strength", "{} std", "{}_Max", "{} setpoint"]
MARKS = ["-9999", "-99999.0", "9.9E37", "-32768"]


def added_to(clean, table, seed, folder):
    """A changed copy of the CSV that gave `table`, and the column and index of any dropout."""
    pick = random.Random(seed)
    lines = clean.read_text(encoding="utf-8-sig").splitlines()
    header, *rows = csv.reader(line for line in lines if line and line[0] != "#")
    used = {use.used_as: use.number - 1 for use in table.account.columns if use.used_as}
    measured = [name for name in table.numbers if name != "time"]

    if "time" in used:
        clock, start = pick.choice(CLOCKS), pick.choice(STARTS)
        header[used["time"]] = "Time"
        for row, seconds in zip(rows, table["time"], strict=True):
            row[used["time"]] = clock(start + timedelta(seconds=seconds))

    summaries = [
        [label, *(_statistic(statistic, cells) for cells in zip(*rows, strict=True))]
        for label, statistic in pick.sample(list(SUMMARIES.items()), 2)
    ]
    for summary in summaries if "time" in used else ():
        summary[used["time"] + 1] = ""
    dropout = (pick.choice(measured), pick.randrange(1, len(rows) - 1)) if seed % 2 else None
    if dropout:
        rows[dropout[1]][used[dropout[0]]] = pick.choice(MARKS)

    name = re.sub(r"\s*[(\[].*", "", header[used[pick.choice(measured)]])
    header = ["Item", *header, pick.choice(DECOYS).format(name)]
    rows = [[pick.choice(["{}", "#{} b"]).format(n), *row, n % 7 / 4] for n, row in enumerate(rows)]

    cuts = sorted(pick.sample(range(1, len(rows)), 2))
    overlap = pick.randrange(2, 4) if cuts[0] > 3 and not dropout else 0
    blocks = [rows[: cuts[0]], rows[cuts[0] - overlap : cuts[1]], rows[cuts[1] :]]
    above = pick.choice([[], [[]], [[], ["Date", "2024-06-21"]]])
    with (path := folder / clean.name).open("w", newline="") as file:
        writer = csv.writer(file)
        for block in blocks:
            writer.writerows([*above, header, *block])
        writer.writerows([*summary, ""] for summary in summaries)
    return path, dropout


def _statistic(statistic, cells):
    try:
        return f"{statistic(np.array(cells, float)):.6g}"
    except ValueError:
        return ""
