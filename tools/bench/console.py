"""How far the console's page lags the board, and its memory over an eight-hour day.

Chromium shows the page throughout. The day is made of the reports of one simulated run, told to the
console again at speed. With `--whole-day` every ping of it is simulated, which takes far longer.
"""

import contextlib
import gc
import itertools
import pickle
import re
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest import mock

import psutil
from playwright.sync_api import Page

from headrace.board.link import POLL_S
from headrace.console.pictures import Picture
from headrace.console.session import Session
from headrace.console.state import ConsoleState
from headrace.console.wording import clock
from headrace.core.result import Result
from headrace.formats.site.file import example_site
from headrace.report.tables import headlines
from headrace.scintillation.intake.visits import Visit
from headrace.simulate.port import SimulatedPort
from tools.chromium import console_page

_SMALL_SITE = Path(__file__).parents[2] / "docs" / "examples" / "site.toml"
_WATCHED_S, _PULLS = 40, 3
_HOURS, _RUN_S, _REPLAYED_RUN_S = 8, 1800, 3.5
# Notes when each text, plot and alarm is first in the page.
_WATCHER = """() => {
  window.seen = {};
  const note = (key) => { window.seen[key] ??= Date.now() / 1000; };
  new MutationObserver(() => {
    for (const text of document.querySelectorAll(".left, .value")) note(text.textContent);
    for (const clip of document.querySelectorAll("clipPath")) note(clip.id + window.mark(clip));
  }).observe(document.body, {subtree: true, childList: true, characterData: true});
  window.mark = (clip) => clip.closest("svg").ariaLabel;
}"""


@dataclass
class Line:
    """The state of the simulated cable, and what came down it."""

    real_time: bool = False
    pulled: bool = False
    #: When the latest read began. Nothing in it left the board earlier.
    read_s: float = 0.0
    news: dict[str, dict[str, float]] = field(default_factory=dict)
    pictures: dict[int, tuple[Picture, float]] = field(default_factory=dict)
    reports: list[bytes] = field(default_factory=list)


LINE = Line()


class Cable(SimulatedPort):
    def read(self, size: int, /) -> bytes:
        LINE.read_s = time.time()
        data = super().read(size)
        if LINE.real_time:
            time.sleep(max(LINE.read_s + POLL_S - time.time(), 0))
        return b"" if LINE.pulled else data


class TimedSession(Session):
    """Notes when the board sent what each number and plot is made of."""

    _visits: Sequence[Visit] = ()

    def progress(self, done_s: float, total_s: float, activity: str) -> None:
        self._note("Time left", f"{clock(total_s - done_s)} left")
        super().progress(done_s, total_s, activity)

    def visiting(self, visits: Sequence[Visit]) -> None:
        self._visits = visits
        super().visiting(visits)

    def interim(self, result: Result) -> None:
        super().interim(result)
        for line in headlines(result, "si"):
            self._note("Discharge", line.text)
        for picture in self.plots.pictures.values():
            LINE.pictures.setdefault(id(picture), (picture, LINE.read_s))
        LINE.reports.append(pickle.dumps((self._visits, result)))

    def _note(self, what: str, text: str) -> None:
        LINE.news.setdefault(what, {}).setdefault(text, LINE.read_s)


@contextlib.contextmanager
def console() -> Iterator[tuple[ConsoleState, Page]]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "three-bays.toml").write_text(example_site("scintillation"))
        Path(folder, "one-bay.toml").write_bytes(_SMALL_SITE.read_bytes())
        with console_page(Path(folder), "measure") as opened:
            yield opened


def wait_until(page: Page, condition: Callable[[], object]) -> None:
    while not condition():
        page.wait_for_timeout(100)


def lags_s(state: ConsoleState, page: Page) -> dict[str, list[float]]:
    """Three bays, flat out until there is a discharge, and then in real time."""
    page.evaluate(_WATCHER)
    with (
        mock.patch("headrace.board.connect.SimulatedPort", Cable),
        mock.patch("headrace.console.state.Session", TimedSession),
    ):
        state.start_measurement("three-bays.toml", ["sim://?seed=1"], "lag", {"duration_s": 30})
        wait_until(page, lambda: "Discharge" in LINE.news or not state.active)
        LINE.real_time, began_s = True, time.time() + 3
        page.wait_for_timeout(1000 * (_WATCHED_S + 6))
        seen: dict[str, float] = page.evaluate("window.seen")
        alarms_s = [_pull(page) for _ in range(_PULLS)]
        state.close()
    plots = LINE.news.setdefault("Plots", {})
    for picture, sent_s in LINE.pictures.values():
        clip = re.search(r'<clipPath id="([^"]+)"', "".join(picture.drawings.values()))
        plots.setdefault(clip[1] + picture.plot.title if clip else str(id(picture)), sent_s)
    found = {
        what: [
            _lag_s(seen, key, sent_s, news)
            for key, sent_s in news.items()
            if 0 < sent_s - began_s < _WATCHED_S
        ]
        for what, news in LINE.news.items()
    }
    return {**found, "Alarm, after the cable is pulled": alarms_s}


def _lag_s(seen: dict[str, float], key: str, sent_s: float, news: dict[str, float]) -> float:
    """What was overtaken before it was shown counts as late as what overtook it."""
    later = [seen[other] for other, other_s in news.items() if other_s > sent_s and other in seen]
    return seen.get(key, min(later, default=float("inf"))) - sent_s


def _pull(page: Page) -> float:
    LINE.pulled, began_s = True, time.time()
    shown_s = page.wait_for_function(
        "document.querySelector('.lost:not(.hidden)') && Date.now() / 1000"
    ).json_value()
    LINE.pulled = False
    page.wait_for_selector(".lost", state="hidden")
    page.wait_for_timeout(1000)
    return float(shown_s - began_s)


def replayed_run(state: ConsoleState, number: int) -> None:
    """Half an hour of reports, one every four seconds, and each a new copy."""
    session, times_s = (
        Session("run", "three-bays.toml", ["sim://"], f"{number}.hrec"),
        range(0, _RUN_S, 4),
    )

    def job() -> None:
        began_s = time.monotonic()
        for time_s, report in zip(times_s, itertools.cycle(LINE.reports[-10:])):
            visits, result = pickle.loads(report)
            session.progress(time_s, _RUN_S, "Replaying")
            session.visiting(visits)
            session.interim(result)
            time.sleep(max(began_s + _REPLAYED_RUN_S * time_s / _RUN_S - time.monotonic(), 0))

    session.start(job, state.folder)
    state.measuring = session


def simulated_run(state: ConsoleState, number: int) -> None:
    settings: dict[str, Any] = {"duration_s": 60, "sweeps": 5}
    state.start_measurement("one-bay.toml", [f"sim://?seed={number}"], str(number), settings)


def day(state: ConsoleState, page: Page, start: Callable[[ConsoleState, int], None]) -> None:
    print("| Hour | Console (MB) | Page's heap (MB) | Page's nodes |\n|---|---|---|---|")
    inspector, runs = page.context.new_cdp_session(page), itertools.count()
    for hour in range(1, _HOURS + 1):
        for _ in range(3600 // _RUN_S):
            start(state, next(runs))
            wait_until(page, lambda: not state.active)
            assert state.measuring
            assert state.measuring.phase == "finished", state.measuring.error
        page.wait_for_timeout(1000)
        gc.collect()
        inspector.send("HeapProfiler.collectGarbage")
        heap_mb = inspector.send("Runtime.getHeapUsage")["usedSize"] / 1e6
        nodes = inspector.send("Memory.getDOMCounters")["nodes"]
        own_mb = psutil.Process().memory_info().rss / 1e6
        print(f"| {hour} | {own_mb:.0f} | {heap_mb:.1f} | {nodes} |", flush=True)


def main() -> None:
    with console() as (state, page):
        if "--whole-day" in sys.argv:
            return day(state, page, simulated_run)
        print("| Behind the board | Updates | Median (s) | Worst (s) |\n|---|---|---|---|")
        for what, lags in lags_s(state, page).items():
            print(f"| {what} | {len(lags)} | {statistics.median(lags):.2f} | {max(lags):.2f} |")
        print(f"\nLoad: {psutil.getloadavg()[0]:.1f} on {psutil.cpu_count()} cores.\n", flush=True)
        day(state, page, replayed_run)
        kept_mb = _HOURS * 900 * len(LINE.reports[-1]) / 1e6
        print(f"\nBaseline: keeping each of the day's results would add at least {kept_mb:.0f} MB.")
    return None


if __name__ == "__main__":
    main()
