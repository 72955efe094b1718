"""The cost of a report, beside its plots saved with matplotlib's own layout and defaults."""

import io
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from headrace.campaign.edit import add_point
from headrace.campaign.file import create_campaign
from headrace.campaign.solve import solve_campaign
from headrace.core.exhibits import Axis, Line, Plot, Points
from headrace.core.quantity import Quantity
from headrace.core.result import Result
from headrace.report.document import write_report
from headrace.report.tables import exhibits_of


def correlation_plots() -> list[Plot]:
    lag = np.linspace(-0.15, 0.15, 121)
    curves = [Line(lag, np.sinc(20 * lag - k / 3), f"{k}", k) for k in range(4)]
    return [Plot("Level", Axis("Lag", "s"), Axis("Correlation"), curves, small=True)] * 30


def long_series() -> list[Plot]:
    series = Line(np.arange(1e6), np.random.default_rng(0).normal(size=1_000_000))
    return [Plot("Record", Axis("Time", "s"), Axis("dp", "Pa"), [series])]


def sixty_points(folder: Path) -> Result:
    """A Kaplan test of six blade angles by ten gates, each with a stored result and its hash."""
    create_campaign(folder, values={"test.plant": "Bench", "guarantee.efficiency": "90%"})
    random = np.random.default_rng(0)
    for blade in range(10, 34, 4):
        for off_cam in np.linspace(-8, 8, 10):
            discharge = 20 + 2 * blade + 0.4 * off_cam
            efficiency = 0.92 - 1e-4 * (blade - 20) ** 2 - 4e-4 * off_cam**2
            power = 9800 * 12 * discharge * (efficiency + random.normal(0, 0.001))
            run = Result(
                "bench", "Run", {"discharge": Quantity(discharge, discharge / 100, "m3/s")}
            )
            gate, dp = 30 + 1.8 * blade + off_cam, (discharge / 0.74) ** 2
            add_point(folder, result=run, blade=blade, gate=gate, power=power, head=12, dp=dp)
    return solve_campaign(folder)


def report_size(result: Result, suffix: str) -> int:
    with tempfile.TemporaryDirectory() as folder:
        write_report(result, path := Path(folder, f"report{suffix}"))
        return path.stat().st_size


def plain_size(plots: Sequence[Plot]) -> int:
    text = io.StringIO()
    for plot in plots:
        figure = Figure(layout="constrained")
        axes = figure.add_subplot(xlabel=plot.x.label, ylabel=plot.y.label)
        for mark in plot.marks:
            if isinstance(mark, Line | Points):
                axes.plot(mark.x, mark.y, label=mark.label or "series")
        axes.legend(loc="upper right")
        figure.savefig(text, format="svg")
    return len(text.getvalue())


def cost(work: Callable[[], int]) -> str:
    began = time.process_time()
    size = work()
    return f"{time.process_time() - began:.2f} s, {size / 1e3:.0f} kB"


def main() -> None:
    report_size(Result("bench", "Imports", exhibits=correlation_plots()[:2]), ".pdf")
    with tempfile.TemporaryDirectory() as folder:
        results = {
            "A test of 60 points": sixty_points(Path(folder)),
            "30 small plots": Result("bench", "Bench", exhibits=correlation_plots()),
            "A million samples": Result("bench", "Bench", exhibits=long_series()),
        }
    print("| Result | PDF | HTML | Its plots alone, by plain matplotlib |\n|---|---|---|---|")
    for name, result in results.items():
        pdf, html = (cost(partial(report_size, result, suffix)) for suffix in (".pdf", ".html"))
        print(
            f"| {name} | {pdf} | {html} | {cost(partial(plain_size, exhibits_of(result, Plot)))} |"
        )


if __name__ == "__main__":
    main()
