"""The table reader on a million clean rows, beside `pandas.read_csv`."""

import functools
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas

from headrace.core.units import PRESSURE
from headrace.formats.table import Column, read_table

ROWS = 1_000_000
REPEATS = 9
AMPLITUDES = [Column(name, "reading") for name in ("a0", "a1", "a2")]
LOG = [Column("time", "time"), Column("dp", PRESSURE)]


def cases() -> Iterator[tuple[str, str, list[Column], dict[str, Any]]]:
    """A title, the file's text, the columns to read, and what pandas must be told."""
    values = np.random.default_rng(1).normal(2000, 300, (ROWS, 3)).tolist()

    def amplitudes(form: str) -> str:
        return "a0,a1,a2\n" + "".join(form.format(*row) for row in values)

    yield "3 whole numbers", amplitudes("{:.0f},{:.0f},{:.0f}\n"), AMPLITUDES, {}
    yield "3 numbers, 4 decimals", (text := amplitudes("{:.4f},{:.4f},{:.4f}\n")), AMPLITUDES, {}
    german = text.replace(",", ";").replace(".", ",")
    yield "the same with decimal commas", german, AMPLITUDES, {"sep": ";", "decimal": ","}
    yield "3 numbers, 17 digits", amplitudes("{},{},{}\n"), AMPLITUDES, {}
    text = "".join(f"{i / 1000:.3f},{row[0]:.2f}\n" for i, row in enumerate(values))
    yield "seconds and a pressure", "time,dp [kPa]\n" + text, LOG, {}
    stamps = (np.datetime64("2024-03-25T00:00:00") + np.arange(ROWS)).astype(str).tolist()
    text = "".join(f"{stamp},{row[0]:.2f}\n" for stamp, row in zip(stamps, values, strict=True))
    yield "date, time and a pressure", "time,dp\n" + text, LOG, {"parse_dates": ["time"]}
    text = "".join(f"{'AB'[i % 2]},{a:.3f},{b:.3f}\n" for i, (a, b, _) in enumerate(values))
    yield (
        "a label and 2 numbers",
        "bay,a0,a1\n" + text,
        [Column("bay", "text"), *AMPLITUDES[:2]],
        {},
    )


def cpu_s(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def peak_mb(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    print("| A million rows of | File (MB) | headrace (s) | pandas (s) | Ratio | Peak (MB) |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for title, text, columns, hints in cases():
            path.write_text(text)
            ours = functools.partial(read_table, path, columns)
            peer = functools.partial(pandas.read_csv, path, **hints)
            ours_s, peer_s = np.min([(cpu_s(ours), cpu_s(peer)) for _ in range(REPEATS)], axis=0)
            print(
                f"| {title} | {len(text) / 1e6:.0f} | {ours_s:.2f} | {peer_s:.2f} "
                f"| {ours_s / peer_s:.2f} | {peak_mb(ours):.0f} |"
            )


if __name__ == "__main__":
    main()
