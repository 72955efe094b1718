"""The uncertainty of a multipath discharge.

One survey and one meter serve every path, so each kind of error is added over the paths before
it is squared. The open channel's terms are equations 32 to 35 of Lanzersdorfer (IGHEM 2012), with
the width and the velocities, which its three panels share, taken once for the whole discharge.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.budget import K95, Origin, Term, origin_of
from headrace.core.section import Channel, Duct, Pipe
from headrace.core.statistics import mean_of_known
from headrace.transit_time import quadrature
from headrace.transit_time.cycle_odds import CHARGED_ODDS
from headrace.transit_time.layers import axial_and_cross, plane_matrix
from headrace.transit_time.paths import NO_PATH
from headrace.transit_time.screening import standard_error
from headrace.transit_time.series import DischargeSeries
from headrace.transit_time.settings import TransitTimeTolerances
from headrace.transit_time.velocities import delay_left_s

# Allowances at 95 %, as fractions. These two are Lanzersdorfer's.
#: The mean velocity of an open channel's bottom panel, and of its surface panel.
EDGE_PANEL = 0.10
#: Flow in an open channel that the paths do not see.
OPEN_CONDITIONS = 0.02
# The others are our estimates, tried on the simulated flows of docs/validation/transit-time.md.
#: The velocity of a layer with one dead path, and of a layer with both dead.
REBUILT_PATH, REBUILT_LAYER = 0.02, 0.06
#: The tangent of the flow's angle to the axis: for one plane, and for crossed planes without a
#: whole layer, since those are put where cross flow is expected.
UNSEEN_CROSS_FLOW, LOST_CROSS_FLOW = math.tan(math.radians(1)), math.tan(math.radians(5))
#: The least effect of transducers whose protrusion is not given.
UNCORRECTED_PROTRUSION = 0.002
#: The scatter of a single observation.
LONE_OBSERVATION = 0.02
#: A path that stops 1 % short of the walls misses slow water, and reads about this many % high.
_PER_UNSEEN_SPAN = 0.4
#: The shares of the corrections k_r and k_f that may be wrong.
_OF_K_R, _OF_K_F = 0.25, 0.5
#: The error of integration with one to three layers; with N more, it is this much over N.
_FEW_LAYERS, _MANY_LAYERS = {1: 0.06, 2: 0.02, 3: 0.01}, 0.02
#: What a layer that is out of place by the whole height would add to it.
_PER_DISPLACEMENT = 0.1
#: The share of the cross flow that a single layer takes for axial flow.
_OF_CROSS_FLOW = 0.4
#: Lines under this share of the discharge are the computer's rounding.
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True, eq=False)
class Influences:
    """What the mean discharge owes to each path and layer, averaged over the record.

    `rebuilt_m_s` is what rebuilding may have done to each layer's velocity, and `blind_m_s` what
    cross flow may have done where no layer was whole.
    """

    path_areas_m2: Floats
    layer_areas_m2: Floats
    rebuilt_m_s: Floats
    blind_m_s: Floats


def influences(series: DischargeSeries) -> Influences:
    layout = series.layout
    path_areas = np.zeros(len(layout.paths))
    layer_areas, rebuilt, blind = np.zeros((3, layout.elevations_m.size))
    total = sum(spell.count for spell in series.spells)
    crossed = (layout.slots != NO_PATH).all(axis=0).any()
    for spell in series.spells:
        share, layers = spell.count / total, spell.layers
        tangents, slots = layout.slot_tangents[:, layers], layout.slots[:, layers]
        to_axial = axial_and_cross(spell.planes, tangents[..., None])[0]
        axial = to_axial @ spell.velocity_m_s
        path_areas += share * spell.areas_m2 @ to_axial
        layer_areas[layers] += share * spell.areas_m2

        alive = ((slots != NO_PATH) & spell.working[slots]).sum(axis=0)
        # A cruder rebuild, from the nearest layer alone, shows how much the choice matters.
        cruder = plane_matrix(layout, spell.working, layers, series.profile, points=1)
        spread = axial_and_cross(cruder @ spell.velocity_m_s, tangents)[0] - axial
        whole = int(np.count_nonzero(alive == 2))
        if whole == 1:
            # In a swirl, the one layer's cross flow may have the wrong sign for the others.
            cross = axial_and_cross(spell.planes @ spell.velocity_m_s, tangents)[1]
            spread = np.where(alive == 1, 2 * cross * tangents.max(axis=0), spread)
        lone = (0, LOST_CROSS_FLOW, REBUILT_PATH)[min(whole, 2)]
        allowance = np.array([REBUILT_LAYER, lone, 0])[alive]
        rebuilt[layers] += share * np.hypot(spread, allowance * axial)
        if not whole:
            angle = LOST_CROSS_FLOW if crossed else UNSEEN_CROSS_FLOW
            blind[layers] += share * angle * np.abs(axial) * tangents.mean(axis=0)
    return Influences(path_areas, layer_areas, rebuilt, blind)


@dataclass(frozen=True, eq=False)
class PathError:
    """An input whose error all paths share, with its mean `value` in `unit`.

    `u95` is its uncertainty and `slopes` the velocity's sensitivity to it, for each path.
    """

    source: str
    value: float | None
    u95: Floats | float
    unit: str
    slopes: Floats
    origin: Origin

    @property
    def u95_m_s(self) -> Floats:
        return np.abs(self.slopes) * self.u95

    def term(self, areas_m2: Floats) -> Term:
        """Its line in the budget of a discharge that owes these areas to the paths."""
        sensitivity = float(np.abs(areas_m2) @ self.slopes)
        u95 = float(np.abs(areas_m2) @ self.u95_m_s) / abs(sensitivity or 1)
        term = Term.from_input(
            self.source,
            value=self.value,
            u=u95 / K95,
            unit=self.unit,
            sensitivity=sensitivity,
            origin=self.origin,
            shared=True,
        )
        return replace(term, type="B")


def path_errors(series: DischargeSeries) -> list[PathError]:
    """What the survey, the timing and the transducers may do to each path's mean velocity.

    The slopes are those of v = L/(2 cos φ) · (1/t_down − 1/t_up), once delay and zero are out.
    """
    paths, readings, known = series.layout.paths, series.readings, series.settings.tolerances
    speed = np.nan_to_num(np.abs(readings.mean_m_s))
    sound = float(np.nanmedian(readings.sound_m_s))
    lengths, angles, zeros, delays = np.array(
        [(path.length_m, path.angle_deg, path.zero_offset_s, path.delay_s) for path in paths]
    ).T
    per_second = np.array([path.velocity_per_second(sound) for path in paths])

    def stated(
        source: str,
        values: Floats,
        name: str,
        unit: str,
        slopes: Floats,
        seen: Floats | float = 0.0,
    ) -> PathError:
        """An input with a tolerance, unless the record shows a larger error."""
        u95 = getattr(known, name)
        origin = "measured" if np.any(seen > u95) else _origin(known, name)
        return PathError(source, float(values.mean()), np.maximum(u95, seen), unit, slopes, origin)

    # A length that is wrong shows in the sound speed, in the same proportion as in the velocity.
    mismatch_m = lengths * np.nan_to_num(np.abs(readings.sound_m_s / sound - 1))
    per_degree = speed * np.tan(np.radians(angles)) * math.radians(1)
    left_s, step_s = abs(apparent_delay_s(series)), readings.rounding_m_s / per_second
    errors = [
        stated("path lengths", lengths, "length_m", "m", speed / lengths, mismatch_m),
        stated("path angles", angles, "angle_deg", "deg", per_degree),
        stated("zero offset", zeros, "time_difference_s", "s", -per_second),
        stated("delays", delays, "delay_s", "s", 2 * speed * sound / lengths, left_s),
        PathError("rounding of the times", None, step_s, "s", per_second, "measured"),
    ]
    k_r, k_f = readings.k_r - 1, readings.k_f - 1
    if k_r.any() or k_f.any():
        # Without a k_f the distortion is left in, and it is about as large as 1 − k_r.
        u95 = np.where(k_f == 0, np.abs(k_r), np.hypot(_OF_K_R * k_r, _OF_K_F * k_f))
        errors.append(PathError("protrusion", None, u95, "fraction", speed, "assumed"))
    elif not isinstance(series.section, Channel):
        unseen = _PER_UNSEEN_SPAN * np.minimum(np.abs(span_misfits(series)), 1)
        u95 = np.maximum(UNCORRECTED_PROTRUSION, unseen)
        errors.append(
            PathError("protrusion, not corrected", None, u95, "fraction", speed, "assumed")
        )
    return errors


def _origin(known: TransitTimeTolerances, name: str) -> Origin:
    return origin_of(getattr(known, name), getattr(TransitTimeTolerances(), name))


def span_misfits(series: DischargeSeries) -> Floats:
    """Each path's span over the section's width there, less one. Infinite where it has none."""
    paths = series.layout.paths
    widths_m = series.section.width_at([path.elevation_m for path in paths])
    with np.errstate(divide="ignore"):
        return np.asarray(np.array([path.span_m for path in paths]) / widths_m - 1)


def apparent_delay_s(series: DischargeSeries) -> float:
    """A delay left in the times. Only a pipe has lengths that differ and do not follow depth."""
    lengths_m = np.array([path.length_m for path in series.layout.paths])
    sound_m_s = np.where(series.readings.used > 0, series.readings.sound_m_s, np.nan)
    return delay_left_s(lengths_m, sound_m_s) if isinstance(series.section, Pipe) else 0.0


def scatter_term(readings: Floats, unit: str, sensitivity: float) -> Term:
    """The random error of the mean of a series, in which NaN is a missed reading."""
    mean = float(mean_of_known(readings))
    u, dof = standard_error(readings)
    if math.isinf(dof):
        u = LONE_OBSERVATION * abs(mean) / K95
    return Term.from_input(
        "scatter", value=mean, u=u, unit=unit, sensitivity=sensitivity, dof=dof, shared=False
    )


def discharge_budget(series: DischargeSeries, owed: Influences) -> list[Term]:
    """Every term of the mean discharge that is not nil. Sensitivities are those of its size."""
    flow, section = abs(float(mean_of_known(series.discharge_m3_s))), series.section
    rebuilt, blind = np.array([owed.rebuilt_m_s, owed.blind_m_s]) @ np.abs(owed.layer_areas_m2)
    terms = [
        scatter_term(series.discharge_m3_s, "m3/s", 1.0),
        *(error.term(owed.path_areas_m2) for error in path_errors(series)),
        *(
            _channel_terms(series, flow)
            if isinstance(section, Channel)
            else _conduit_terms(series, section, flow)
        ),
        _wrong_cycle(series, owed),
        Term.relative("rebuilt paths", rebuilt / (flow or 1) / K95, of=flow),
        Term.relative("unmeasured cross flow", blind / (flow or 1) / K95, of=flow),
    ]
    return [term for term in terms if term.u > _NEGLIGIBLE * flow]


def _wrong_cycle(series: DischargeSeries, owed: Influences) -> Term:
    """One period, on whichever of the paths in doubt it would matter most."""
    sound = float(np.nanmedian(series.readings.sound_m_s))
    per_second = [path.velocity_per_second(sound) for path in series.layout.paths]
    in_doubt = series.readings.cycle_odds > CHARGED_ODDS
    return Term.from_limit(
        "a path on a wrong cycle",
        value=None,
        limit=1 / series.settings.carrier_hz,
        unit="s",
        sensitivity=float(np.abs(owed.path_areas_m2 * per_second * in_doubt).max()),
        origin="measured",
        shared=True,
    )


def cross_flow_share(series: DischargeSeries) -> float:
    """The root mean square of the layers' cross flow, over that of their axial flow."""
    means = mean_of_known(np.array([series.axial_m_s, series.cross_m_s]), axis=-1)
    axial, cross = np.nansum(means**2, axis=-1)
    return math.sqrt(cross / axial) if axial else 0.0


def _conduit_terms(series: DischargeSeries, section: Pipe | Duct, flow: float) -> list[Term]:
    known, z, rule = series.settings.tolerances, series.layout.elevations_m, series.settings.rule

    def size(source: str, value_m: float, power: int) -> Term:
        return Term.from_input(
            source,
            value=value_m,
            u=known.section * value_m / K95,
            unit="m",
            sensitivity=power * flow / value_m,
            origin=_origin(known, "section"),
        )

    if isinstance(section, Pipe):
        sizes = size("section size", section.diameter_m, 2)
    else:
        parts = [size("width", section.width_m, 1), size("height", section.height_m, 1)]
        sizes = Term.gathered("section size", parts)
    axial, areas = (
        mean_of_known(series.axial_m_s, axis=-1),
        quadrature.layer_areas_m2(section, z, rule),
    )
    # A rule made for a uniform profile is biased in a turbulent one, by about this much.
    bias = abs(float(areas @ axial) - quadrature.integrate_layers(section, z, axial)) / (flow or 1)
    # Away from its own positions a rule is exact to half the degree, and amplifies what it misses.
    own_m = quadrature.layer_elevations_m(section, z.size, rule)
    displacement = float(np.abs(z - own_m).max()) / section.height_m
    allowance = _FEW_LAYERS.get(z.size, _MANY_LAYERS / z.size) + _PER_DISPLACEMENT * displacement
    return [
        sizes,
        Term.relative("integration", (bias + allowance * amplification(areas)) / K95, of=flow),
        _conditions(known, min(cross_flow_share(series), 1) * _OF_CROSS_FLOW / z.size, flow),
    ]


def _conditions(known: TransitTimeTolerances, usual: float, flow: float) -> Term:
    u95 = usual if known.conditions is None else known.conditions
    return Term.relative("flow conditions", u95 / K95, of=flow, origin=_origin(known, "conditions"))


def amplification(areas_m2: Floats) -> float:
    """How much a set of weights magnifies errors: 1 unless some of them are negative."""
    return float(np.abs(areas_m2).sum() / abs(areas_m2.sum()))


def _channel_terms(series: DischargeSeries, flow: float) -> list[Term]:
    known, z = series.settings.tolerances, series.layout.elevations_m
    bottom, middle, surface = np.abs(mean_of_known(series.parts_m3_s, axis=-1))
    counts = [spell.count for spell in series.spells]
    lowest_m, highest_m = np.average(
        [z[spell.layers[[0, -1]]] for spell in series.spells], axis=0, weights=counts
    )
    cover_m = series.depth_m[~np.isnan(series.discharge_m3_s)].mean() - highest_m

    def height(source: str, panel_m3_s: float, height_m: float, top: str) -> Term:
        """A panel's height, from a surveyed elevation up to one with the tolerance `top`."""
        given = "given" in (_origin(known, "elevation_m"), _origin(known, top))
        return Term.from_input(
            source,
            value=height_m,
            u=math.hypot(known.elevation_m, getattr(known, top)) / K95,
            unit="m",
            sensitivity=panel_m3_s / (height_m or 1),
            origin="given" if given else "assumed",
        )

    def edge(source: str, panel_m3_s: float, height_m: float, top: str) -> Term:
        velocity = Term.relative(f"{source}'s velocity", EDGE_PANEL / K95, of=panel_m3_s)
        return Term.gathered(
            source, [height(f"{source}'s height", panel_m3_s, height_m, top), velocity]
        )

    return [
        Term.relative(
            "section size", known.section / K95, of=flow, origin=_origin(known, "section")
        ),
        edge("bottom panel", bottom, lowest_m, "elevation_m"),
        height("middle panels", middle, highest_m - lowest_m, "elevation_m"),
        edge("surface panel", surface, cover_m, "level_m"),
        _conditions(known, OPEN_CONDITIONS, flow),
    ]
