"""What a report shows of an efficiency test."""

from collections.abc import Iterator, Sequence

import numpy as np

from headrace.core.exhibits import (
    Axis,
    Band,
    Cell,
    Exhibit,
    Label,
    Line,
    Listing,
    Mark,
    Plot,
    Points,
    Verdict,
)
from headrace.core.quality import Grade
from headrace.core.quantity import Quantity
from headrace.turbine.curve import Sample
from headrace.turbine.fitting import Fitted
from headrace.turbine.guarantee import Judgement, Outcome
from headrace.turbine.kaplan.cam import CamPoint
from headrace.turbine.kaplan.envelope import Envelope
from headrace.turbine.points import OperatingPoint, PointSet
from headrace.turbine.readings import Readings

EFFICIENCY = Axis("Efficiency", "W/W")
GUARANTEE_TITLE, POINTS_TITLE = "Against the guarantee", "Points"
_LINE_POINTS = 60
_GRADES: dict[Outcome, Grade] = {"met": "good", "not met": "warning"}


def verdict_exhibits(verdicts: Sequence[Judgement]) -> Iterator[Exhibit]:
    """The verdict on the weighted average, and a table of any guaranteed points."""
    if not verdicts:
        return
    whole, basis = verdicts[0], ""
    if whole.measured is not None:
        percent = Quantity(100 * whole.measured.value, 100 * whole.measured.u95, "%")
        promised = f"{100 * whole.guaranteed:.2f} %"
        basis = f"The weighted efficiency is {percent}, against {promised} guaranteed. "
    words = f"Guarantee {whole.verdict}"
    yield Verdict(words, basis + whole.reason, _GRADES.get(whole.verdict, "caution"))
    if points := verdicts[1:]:
        columns = [Axis("Power", "W"), Axis("Weight", digits=3), Axis("Guaranteed", "W/W")]
        rows: list[Sequence[Cell]] = [
            (v.power or "weighted average", v.weight, v.guaranteed, v.measured, v.verdict)
            for v in (*points, whole)
        ]
        yield Listing(GUARANTEE_TITLE, [*columns, Axis("Measured", "W/W"), Axis("Verdict")], rows)


def curve_exhibits(
    readings: Readings,
    sample: Sample,
    fitted: Fitted,
    converted: bool,
    verdicts: Sequence[Judgement] = (),
    efficiency: Axis = EFFICIENCY,
) -> Iterator[Exhibit]:
    """The curve with its points, and for a Kaplan unit its propeller curves and its cam."""
    curve, off = fitted.curve, ~fitted.rows
    grid = np.linspace(*curve.range_w, _LINE_POINTS)
    values, u95 = curve.at(grid), curve.band_u95(grid)
    marks: list[Mark] = [
        Band(grid, values - u95, values + u95, "Uncertainty at 95 %"),
        Line(grid, values, "Envelope" if fitted.cam else "Curve"),
    ]
    if isinstance(curve, Envelope):
        marks += _propeller_marks(curve, readings.units.get("blade", ""))
    marks.append(
        Points(curve.sample.power_w, curve.sample.efficiency, "Measured", 2 * bool(fitted.cam))
    )
    if off.any():
        marks.append(
            Points(sample.power_w[off], sample.efficiency[off], "Not in the fit", hollow=True)
        )
    if promised := [(v.power, v.guaranteed) for v in verdicts if v.power is not None]:
        powers, guaranteed = np.transpose(promised)
        marks.append(Points(powers, guaranteed, "Guaranteed", 1))
    power = Axis("Power at the rated head" if converted else "Power", "W")
    yield Plot("Efficiency curve", power, efficiency, marks)
    if fitted.cam:
        yield from _cam_exhibits(readings, fitted.cam, power, efficiency)


def setting_axes(readings: Readings) -> list[Axis]:
    """The blade and the gate, on the plant's own scales."""
    return [
        Axis(name.capitalize(), readings.units.get(name, ""), digits=3)
        for name in ("blade", "gate")
    ]


def _propeller_marks(envelope: Envelope, blade_unit: str) -> Iterator[Mark]:
    curves, symbol = envelope.curves, "°" if blade_unit in ("deg", "°") else f" {blade_unit}"
    for propeller in curves.family.propellers:
        gates = np.linspace(*propeller.gate_range, _LINE_POINTS)
        power = np.exp(curves.log_power(propeller, gates))
        efficiency = np.exp(curves.log_efficiency(propeller, gates))
        yield Line(power, efficiency, "" if propeller.number else "Propeller curves", 2, True)
        yield Label(power[-1], efficiency[-1], f"{propeller.blade:g}{symbol}".rstrip(), below=True)


def _cam_exhibits(
    readings: Readings, cam: Sequence[CamPoint], power: Axis, efficiency: Axis
) -> Iterator[Exhibit]:
    blade, gate = setting_axes(readings)
    found = [(point.blade, point.gate_as_found) for point in cam if point.gate_as_found is not None]
    if best := [(p.blade, p.gate.value, p.gate.u95) for p in cam if p.gate is not None]:
        blades, gates, u95 = np.transpose(best)
        marks: list[Mark] = [
            Points(readings["blade"], readings["gate"], "Tested", 2, hollow=True),
            Line(blades, gates),
            Points(blades, gates, "Best gate", y_u95=u95),
        ]
        if found:
            blades, gates = np.transpose(found)
            marks.append(Line(blades, gates, "As found", 1, dashed=True))
        yield Plot("The cam", blade, gate, marks)
    columns = [blade, Axis("Best gate", gate.unit), power, efficiency]
    columns += [Axis("Gate as found", gate.unit, digits=3), Axis("Gain", "W/W")] if found else []
    rows: list[Sequence[Cell]] = [
        [p.blade, p.gate, p.power, p.efficiency, p.gate_as_found, p.gain][: len(columns)]
        for p in cam
    ]
    note = "Each row is where a propeller curve touches the envelope."
    if found:
        note += " The gain is in points of efficiency, at the power that the cam as found gives."
    yield Listing("Best gate for each blade angle", columns, rows, note)


def point_listing(test: PointSet, points: Sequence[OperatingPoint]) -> Listing:
    blade, gate = setting_axes(test.readings)
    columns = {
        "name": Axis("Point"),
        "blade": blade,
        "gate": gate,
        "power": Axis("Power", "W"),
        "rated_power": Axis("At rated", "W"),
        "head": Axis("Head", "m"),
        "discharge": Axis("Discharge", "m3/s"),
        "efficiency": EFFICIENCY,
        "quality": Axis("Quality"),
    }
    keys = [key for key in columns if any(point[key] is not None for point in points)]
    rows: list[Sequence[Cell]] = [[point[key] for key in keys] for point in points]
    power = (
        "Power is as given: no generator loss is added."
        if (test.power_w == test.readings["power"]).all()
        else "Power is at the shaft: the generator's losses are added."
    )
    constants = f"ρ = {test.density_kg_m3:.2f} kg/m³, g = {test.plant.gravity_m_s2:.4f} m/s²."
    return Listing(POINTS_TITLE, [columns[key] for key in keys], rows, f"{power} {constants}")
