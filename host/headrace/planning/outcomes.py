"""What a plan says of each field, each layout and the design. The fields are the JSON's keys."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from headrace.core.keyed import Keyed
from headrace.planning.flow import Flow
from headrace.planning.layouts import SensorLayout


@dataclass(frozen=True)
class LayoutFinding(Keyed):
    """A layout's result in SI, with errors as signed fractions of the reference.

    `discharge` is the sum over the bays at the first operating point. `error`, `bay_errors`,
    `plane_errors` (A, B) and `accuracy` (1 − |error|) belong to that point too. `errors` has one
    for each operating point, and `worst_error` is the largest of their sizes.
    """

    sensor: str
    rule: str
    count: int
    discharge: float
    error: float
    accuracy: float
    errors: list[float]
    worst_error: float
    bay_errors: list[float]
    plane_errors: list[float]
    elevations: list[float]
    stations: list[float] | None


@dataclass(frozen=True)
class DesignFinding(LayoutFinding):
    """The layout that was found for a `target` error, and whether it `met` it.

    `held_out` names the operating points that its positions were not fitted to. The two worst
    errors are of single bays, over the fields and their random variants.
    """

    target: float
    met: bool
    held_out: list[str]
    worst_fitted_error: float
    worst_unseen_error: float


@dataclass(frozen=True)
class FieldFinding(Keyed):
    """One bay at one operating point: its true discharge in m³/s, and how it was fitted."""

    name: str
    bay: str
    reference: float
    model: str
    points: int
    order: int | None
    wall_exponent: float | None
    error: float | None
    extrapolated: float


def outcome(layout: SensorLayout, flows: Sequence[Sequence[Flow]]) -> LayoutFinding:
    """Try a layout on flows given as [operating point][bay]."""
    read = [np.array([layout.discharge_m3_s(flow) for flow in bays]) for bays in flows]
    true = [np.array([flow.reference_m3_s for flow in bays]) for bays in flows]
    errors = [float(q.sum() / truth.sum() - 1) for q, truth in zip(read, true, strict=True)]
    planes = np.sum([layout.plane_discharges_m3_s(flow) for flow in flows[0]], axis=0)
    return LayoutFinding(
        layout.sensor,
        layout.rule,
        layout.count,
        float(read[0].sum()),
        errors[0],
        1 - abs(errors[0]),
        errors,
        max(map(abs, errors)),
        (read[0] / true[0] - 1).tolist(),
        (planes / true[0].sum() - 1).tolist(),
        layout.elevations_m.tolist(),
        None if layout.stations_m is None else layout.stations_m.tolist(),
    )
