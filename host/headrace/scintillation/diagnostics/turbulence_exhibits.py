"""Tables and plots of the turbulence: correlations, ellipses, peak loci and path bias."""

from collections.abc import Sequence

import numpy as np

from headrace.core.exhibits import Axis, Cell, Exhibit, Line, Listing, Mark, Plot, Points
from headrace.scintillation.diagnostics.diagnosis import Diagnosis
from headrace.scintillation.diagnostics.level_summary import (
    LevelSummary,
    shear_and_offset,
    shear_trend,
)
from headrace.scintillation.diagnostics.locus import angle_errors_by_tilt
from headrace.scintillation.intake.visits import LevelReading
from headrace.scintillation.level.checks import PAIRS

MOST_CORRELATION_PLOTS = 9
#: Correlations are drawn over the time in which the water moves this far.
_PLOTTED_M = 0.12
_Diagnosed = Sequence[tuple[LevelReading, Diagnosis]]


def turbulence_exhibits(summaries: Sequence[LevelSummary]) -> list[Exhibit]:
    shown: list[Exhibit] = [_correlations(summary) for summary in _worth_plotting(summaries)]
    if diagnosed := [(s.reading, s.diagnosis) for s in summaries if s.diagnosis]:
        shown += [_ellipse_table(diagnosed), _locus_table(diagnosed)]
        shown += [*_ellipses(diagnosed), *_worst_locus(diagnosed)]
    if trend := shear_trend(summaries):
        note = (
            f"The correlation is {trend.correlation:.2f}. It is strongly negative where the shear "
            "is what leans the eddies over."
        )
        marks = [Points(*shear_and_offset(summaries))]
        axes = Axis("Shear", "1/s"), Axis("Peak offset", "deg")
        shown.append(Plot("Peak offset against shear", *axes, marks, note))
    biased = [(s.reading, bias.fraction) for s in summaries if (bias := s.reading.surveyed)]
    if biased:
        rows: list[list[Cell]] = [[r.bay, r.level, bias] for r, bias in biased]
        columns = [Axis("Bay"), Axis("Level"), Axis("Reads high by", "fraction", digits=2)]
        shown.append(Listing("Bias along the paths", columns, rows, report_only=True))
    return shown


def _worth_plotting(summaries: Sequence[LevelSummary]) -> list[LevelSummary]:
    """Flagged levels first, then others spread evenly over the intake."""
    able = [s for s in summaries if s.reading.parallel and s.reading.parallel.lags_s.size]
    flagged = [i for i, s in enumerate(able) if s.reading.quality.level != "good"]
    spread = np.linspace(0, len(able) - 1, min(len(able), MOST_CORRELATION_PLOTS)).round()
    chosen = list(dict.fromkeys([*flagged, *map(int, spread)]))[:MOST_CORRELATION_PLOTS]
    return [able[i] for i in sorted(chosen)]


def _correlations(summary: LevelSummary) -> Plot:
    parallel, diagnosis = summary.reading.parallel, summary.diagnosis
    assert parallel
    reach_s = _PLOTTED_M / diagnosis.plane.speed_m_s if diagnosis else np.inf
    near = np.abs(parallel.lags_s) <= reach_s
    lags_ms, curves = 1000 * parallel.lags_s[near], parallel.correlations[:, near]
    marks: list[Mark] = [Line(lags_ms, curves[3 + k], pair, k) for k, pair in enumerate(PAIRS)]
    marks.append(Line(lags_ms, curves[:3].mean(axis=0), "Auto", 3))
    note = ""
    if diagnosis and diagnosis.prediction:
        predicted = diagnosis.prediction.correlations[:, near]
        marks += [Line(lags_ms, predicted[k], group=k, dashed=True) for k in range(3)]
        note = "Dashed: predicted by the ellipse."
    axes = Axis("Lag", "ms"), Axis("Correlation")
    return Plot(summary.reading.place, *axes, marks, note, small=True)


def _ellipse_table(diagnosed: _Diagnosed) -> Listing:
    columns = [Axis("Bay"), Axis("Level"), *(Axis(f"Peak {pair}", digits=2) for pair in PAIRS)]
    columns += [Axis("Offset", "deg", digits=3), Axis("Major axis", "mm", digits=2)]
    columns += [Axis("Axis ratio", digits=2), Axis("Inclination", "deg", digits=2)]
    columns += [Axis("Misfit", digits=1)]
    rows = []
    for reading, diagnosis in diagnosed:
        plane = diagnosis.plane
        row: list[Cell] = [reading.bay, reading.level, *plane.peaks.tolist(), plane.offset_deg]
        if found := diagnosis.prediction:
            shape = found.ellipse
            row += [1000 * shape.major_m, shape.axis_ratio, shape.inclination_deg, found.misfit]
        rows.append(row + [None] * (len(columns) - len(row)))
    note = (
        "The offset is the delay angle less the flow angle. The inclination runs from the flow to "
        "the major axis. The misfit is the rms gap between predicted and measured correlations."
    )
    return Listing("Correlation ellipses", columns, rows, note, report_only=True)


def _locus_table(diagnosed: _Diagnosed) -> Listing:
    columns = [Axis("Bay"), Axis("Level"), Axis("Checksum", digits=2), Axis("Locus")]
    columns += [Axis("Angle error", "deg", digits=2), Axis("Speed error", "fraction", digits=2)]
    columns += [Axis("Tilt", "deg", digits=2), Axis("Advised tilt", "deg", digits=2)]
    rows: list[list[Cell]] = [
        [
            reading.bay,
            reading.level,
            diagnosis.plane.checksum,
            "acceptable" if diagnosis.error.locus else "irregular",
            diagnosis.error.angle_deg,
            diagnosis.error.speed,
            reading.array.tilt_deg,
            diagnosis.advised_tilt_deg,
        ]
        for reading, diagnosis in diagnosed
    ]
    note = (
        "The errors of an irregular locus are bounds. With a checksum under 0.05, chance alone "
        "can make it so. The advised tilt lays a side along the flow, which removes the error."
    )
    return Listing("Peak loci", columns, rows, note, report_only=True)


def _ellipses(diagnosed: _Diagnosed) -> list[Plot]:
    """The most eccentric ellipse, in the frame of the flow."""
    shapes = [(r.place, d.prediction.ellipse) for r, d in diagnosed if d.prediction]
    if not shapes:
        return []
    place, shape = min(shapes, key=lambda named: named[1].axis_ratio)
    turn = np.linspace(0, 2 * np.pi, 73)
    contour = 1000 * shape.major_m * (np.cos(turn) + 1j * shape.axis_ratio * np.sin(turn))
    contour *= np.exp(1j * np.radians(shape.inclination_deg))
    axes = Axis("Along the flow", "mm"), Axis("Across", "mm")
    marks, note = [Line(contour.real, contour.imag)], f"{place}, where the correlation is 1/e."
    return [Plot("Most eccentric ellipse", *axes, marks, note, to_scale=True, small=True)]


def _worst_locus(diagnosed: _Diagnosed) -> list[Plot]:
    """The acceptable locus with the largest error, and what another tilt would make of it."""
    curved = [(r, d, d.error.locus) for r, d in diagnosed if d.error.locus]
    if not curved:
        return []
    reading, diagnosis, locus = max(curved, key=lambda found: abs(found[1].error.angle_deg))
    plane, array = diagnosis.plane, reading.array
    y_m = np.linspace(0, np.abs(plane.y_m).max(), 40)
    peaks: list[Mark] = [
        Line(1000 * locus.x_m(y_m), 1000 * y_m),
        Points(1000 * plane.x_m * np.sign(plane.y_m), 1000 * np.abs(plane.y_m)),
    ]
    tilts_deg = array.tilt_deg + np.linspace(-30, 30, 61)
    errors_deg = angle_errors_by_tilt(locus, array, plane.angle_deg, tilts_deg)
    by_tilt: list[Mark] = [
        Line(tilts_deg, errors_deg),
        Points([array.tilt_deg], [errors_deg[30]], "As mounted"),
        Points([diagnosis.advised_tilt_deg], [0], "Advised", 1),
    ]
    note = f"{reading.place}."
    return [
        Plot("Peak locus", Axis("Peak shift", "mm"), Axis("Across", "mm"), peaks, note, small=True),
        Plot("Error by tilt", Axis("Tilt", "deg"), Axis("Angle", "deg"), by_tilt, note, small=True),
    ]
