"""The plan: every layout tried on every field, and the fewest sensors for a target."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from headrace.core.errors import InputError, require_within
from headrace.core.quality import Quality, caution, graded, warning, worst
from headrace.core.result import Result
from headrace.core.section import Section
from headrace.planning import exhibits
from headrace.planning.family import SHAPES, typical_field
from headrace.planning.field import FARTHEST_M, Field
from headrace.planning.flow import Flow
from headrace.planning.layouts import sweep
from headrace.planning.measured import MeasuredPath, compare_paths
from headrace.planning.outcomes import DesignFinding, FieldFinding, outcome
from headrace.planning.search import Target, fewest_sensors
from headrace.transit_time.paths import ANGLES_DEG
from headrace.velocity_area import shores

MOST_FIELDS = 200
# Each pair of limits is that of a caution and that of a warning. All are our choices.
#: The share of the paths' reach that lies beyond the field.
_BEYOND_LIMITS = (0.02, 0.5)
#: A measured path's difference from its virtual one.
_PATH_LIMITS = (0.03, 0.1)
#: One operating point in so many is held out, unless the user says which.
_HELD_OUT_OF = 3


@dataclass(frozen=True)
class BayFields:
    """The field in each bay at one load. No position is fitted to one that is `held_out`."""

    name: str
    bays: Mapping[str, Field]
    held_out: bool = False


def typical_points(section: Section, bays: Sequence[str] = ("A",)) -> list[BayFields]:
    """The built-in family of profiles, each as an operating point."""
    return [
        BayFields(name, dict.fromkeys(bays, typical_field(section, shape)))
        for name, shape in SHAPES.items()
    ]


def plan_layouts(
    section: Section,
    points: Sequence[BayFields],
    *,
    angle_deg: float = 45.0,
    along_m: float | None = None,
    target: Target | None = None,
    measured: Sequence[MeasuredPath] = (),
) -> Result:
    """Simulate each sensor, rule and count in bays of one section, against the true discharge.

    Paths lie at `angle_deg` to the axis and cross at `along_m`, by default the middle of the first
    field. The other sensors stand in that plane, and the reference is taken there. `measured` paths
    are compared with the first bay at the first operating point.

    >>> from headrace.core.section import Duct
    >>> plan = plan_layouts(Duct(4, 3), typical_points(Duct(4, 3))[:1])
    >>> round(plan.details["reference"], 3)
    10.203
    """
    _require_plannable(section, points, angle_deg)
    named = [(point, bay, field) for point in points for bay, field in point.bays.items()]
    first = named[0][2]
    if along_m is None:
        along_m = sum(first.extent_m) / 2 if first.extent_m else 0.0
    flow_of = {field: _flow(p.name, field, section, along_m, angle_deg) for p, _, field in named}
    flows = [[flow_of[field] for field in point.bays.values()] for point in points]
    outcomes = [outcome(layout, flows) for layout in sweep(section)]
    fields = [
        FieldFinding(p.name, bay, flow_of[field].reference_m3_s, **asdict(field.fit))
        for p, bay, field in named
    ]
    checks = [
        check.at(f"{point.name}, bay {bay}" if len(point.bays) > 1 else point.name)
        for point, bay, field in named
        for check in (field.quality, *_reach_checks(field, section, along_m, angle_deg))
    ]
    if first.fit.model == "built-in":
        checks.append(caution("This plan rests on typical profiles, not on the site's own flow."))
    references = [sum(flow.reference_m3_s for flow in bays) for bays in flows]
    bias = flows[0][0].scintillation_bias()
    result = Result(
        "plan",
        "Sensor plan",
        quality=worst(checks),
        details={
            "reference": references[0],
            "references": references,
            "bays": list(points[0].bays),
            "fields": fields,
            "scintillation_path_bias": bias,
            "layouts": outcomes,
        },
        settings={"section": section, "angle_deg": angle_deg, "along_m": along_m, "target": target},
        drawing=exhibits.drawing(flows[0][0], None),
        exhibits=[exhibits.field_listing(fields), *exhibits.sweep_exhibits(outcomes, bias)],
    )
    if target:
        result = _with_design(result, points, flows, target)
    return _with_paths(result, first, section, along_m, measured) if measured else result


def _require_plannable(section: Section, points: Sequence[BayFields], angle: float) -> None:
    require_within("The paths' angle", angle, *ANGLES_DEG, "deg")
    require_within("The number of fields", sum(len(p.bays) for p in points), 1, MOST_FIELDS)
    if not shores.is_convex(section):
        raise InputError("The planner needs a section without berms or bars. Plan each part alone.")
    for point in points:
        if set(point.bays) != set(points[0].bays):
            raise InputError(
                f"{point.name} has the bays {', '.join(point.bays)}, but {points[0].name} has "
                f"{', '.join(points[0].bays)}. Each operating point needs a field in every bay."
            )


def _flow(name: str, field: Field, section: Section, along_m: float, angle_deg: float) -> Flow:
    low_m, high_m = field.extent_m or (-FARTHEST_M, FARTHEST_M)
    require_within(f"{name}: the place along the conduit", along_m, low_m, high_m, "m")
    flow = Flow.of(field, section, along_m, angle_deg)
    if not flow.reference_m3_s > 0:
        raise InputError(f"{name}: the field's discharge is not above zero. Try a lower order.")
    return flow


def _reach_checks(
    field: Field, section: Section, along_m: float, angle_deg: float
) -> Iterator[Quality]:
    reach_m = float(np.ptp(shores.banks(section))) / 2 / math.tan(math.radians(angle_deg))
    if field.extent_m:
        beyond_m = reach_m - min(along_m - field.extent_m[0], field.extent_m[1] - along_m)
        yield graded(
            beyond_m / reach_m,
            *_BEYOND_LIMITS,
            f"The paths reach {beyond_m:.2g} m beyond the field, which is extrapolated there. "
            "Choose a steeper angle or another place, or export more of the conduit.",
        )


def _with_design(
    result: Result,
    points: Sequence[BayFields],
    flows: Sequence[Sequence[Flow]],
    target: Target,
) -> Result:
    held = {i for i, point in enumerate(points) if point.held_out}
    if not held and len(points) >= _HELD_OUT_OF:
        held = set(range(1, len(points), _HELD_OUT_OF))
    if len(held) == len(points):
        raise InputError("Every operating point is held out, so none is left to fit positions to.")
    fitted, unseen = (
        list(dict.fromkeys(f for i, bays in enumerate(flows) if (i in held) == out for f in bays))
        for out in (False, True)
    )
    design = fewest_sensors(fitted, unseen, target)
    met, checks = design.worst_error <= target.error, [result.quality]
    if not met:
        checks.append(
            warning(
                f"No {target.sensor} layout meets {100 * target.error:g} %. The nearest has "
                f"{design.layout.count} sensors and errs by {100 * design.worst_error:.2g} %."
            )
        )
    bias = result.details["scintillation_path_bias"] or 0
    if target.sensor == "scintillation" and abs(bias) > target.error:
        checks.append(
            caution(
                f"The design takes each level to read the mean across the bay. The path bias, "
                f"about {100 * bias:+.1f} % in even turbulence, is beyond the target: correct it "
                "with a path survey when measuring."
            )
        )
    if not held:
        checks.append(
            caution(
                "The design was checked only on random variants of the fields that it was fitted "
                "to. Give three or more operating points, or a field to check on."
            )
        )
    found = DesignFinding(
        **outcome(design.layout, flows),
        target=target.error,
        met=met,
        held_out=[points[i].name for i in sorted(held)],
        worst_fitted_error=float(np.abs(design.fitted_errors).max()),
        worst_unseen_error=float(np.abs(design.unseen_errors).max()),
    )
    return replace(
        result,
        quality=worst(checks),
        details={**result.details, "design": found},
        drawing=exhibits.drawing(flows[0][0], design.layout),
        exhibits=[*exhibits.design_exhibits(design), *result.exhibits],
    )


def _with_paths(
    result: Result, field: Field, section: Section, along_m: float, paths: Sequence[MeasuredPath]
) -> Result:
    scale, compared = compare_paths(field, section, along_m, paths)
    largest = max(abs(path.difference) for path in compared)
    message = (
        f"A measured path differs from its virtual one by {100 * largest:.1f} %. "
        "The field does not describe that flow well, or planes A and B are swapped."
    )
    return replace(
        result,
        quality=worst([result.quality, graded(largest, *_PATH_LIMITS, message)]),
        details={**result.details, "path_scale": scale, "paths": compared},
        exhibits=[*result.exhibits, *exhibits.path_exhibits(scale, compared)],
    )
