"""What a report shows of a closure."""

import numpy as np

from headrace.core.exhibits import Axis, Exhibit, Label, Line, Listing, Outline, Plot, Points, Span
from headrace.pressure_time.analysis import Closure
from headrace.pressure_time.conduit import Conduit

#: The plots show this share of the solved time beyond it, on either side.
_BEYOND = 0.2


def drawing(conduit: Conduit) -> Plot:
    ends = np.cumsum([0, *(reach.length_m for reach in conduit.reaches)])
    x = np.repeat(ends, 2)[1:-1]
    radius = np.repeat([reach.diameter_m / 2 for reach in conduit.reaches], 2)
    return Plot(
        "The pipe between the taps",
        Axis("Distance from the upstream tap", "m"),
        Axis("From the axis", "m"),
        [
            Outline(np.r_[x, x[::-1]], np.r_[radius, -radius[::-1]]),
            Points(x[[0, -1]], radius[[0, -1]], "Pressure taps", 1),
            Label(float(ends[-1]) / 2, 0, "flow →"),
        ],
        to_scale=True,
    )


def exhibits(closure: Closure) -> list[Exhibit]:
    record, balance = closure.record, closure.balance
    windows = [
        Span(window.start_s, window.end_s, "Steady windows")
        for window in (closure.before, closure.after)
    ]
    shown = closure.whole.part(-_BEYOND, 1 + _BEYOND).rows(record.time_s)
    time = Axis("Time", "s")
    pressure = [
        Line(
            record.time_s[shown], record.dp_pa[shown] - balance.zero_pa, "Measured, less its zero"
        ),
        Line(balance.time_s, -balance.loss_pa, "Friction", 1, dashed=True),
    ]
    flow = Line(balance.time_s, balance.flow_m3_s, "Integrated from the pressure")
    columns = [
        Axis("Friction"),
        Axis("Discharge", "m3/s", digits=5),
        Axis("Initial loss", "Pa"),
        Axis("Sensor zero", "Pa", digits=3),
    ]
    rows = [
        (f"{name} (used)" if b is balance else name, b.discharge_m3_s, b.initial_loss_pa, b.zero_pa)
        for name, b in closure.balances.items()
    ]
    closing = closure.closing
    note = (
        f"The closure lies between {closing.start_s:.2f} and {closing.end_s:.2f} s. Before it, "
        f"Re = {closure.reynolds / 1e6:.3g} million and f = {closure.friction_factor:.4f}."
    )
    if not closure.leakage_m3_s:
        note += " The shut gate is taken to pass no water."
    return [
        Plot("Pressure difference", time, Axis("Downstream − upstream", "Pa"), windows + pressure),
        Plot("Discharge through the closure", time, Axis("Discharge", "m3/s"), [*windows, flow]),
        Listing("The two friction models", columns, rows, note),
    ]
