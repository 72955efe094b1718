"""The multipath meter's entry point: transit times in, a result out."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Floats
from headrace.core.budget import Term, check_width, combine
from headrace.core.quality import worst
from headrace.core.quantity import Quantity
from headrace.core.result import Omission, Result
from headrace.core.section import Channel, Section
from headrace.core.statistics import mean_of_known
from headrace.transit_time import budget, diagnostics, exhibits, quadrature
from headrace.transit_time.path_summary import (
    LayerFinding,
    MeterDiagnostics,
    PanelDischarges,
    PathFinding,
)
from headrace.transit_time.paths import NO_PATH, PLANES, AcousticPath
from headrace.transit_time.screening import observations_needed, random_u95
from headrace.transit_time.series import DischargeSeries, discharge_series
from headrace.transit_time.settings import TransitTimeSettings

#: Our limits of a caution and a warning for the whole interval, as shares of the discharge.
WIDTH_LIMITS = (0.05, 0.15)
#: A smaller discharge is the computer's rounding.
_NO_FLOW_M3_S = 1e-12


def solve_transit_time(
    paths: Sequence[AcousticPath],
    t_down_s: ArrayLike,
    t_up_s: ArrayLike,
    section: Section,
    *,
    depth_m: ArrayLike | None = None,
    settings: TransitTimeSettings | None = None,
) -> Result:
    """The mean discharge of a multipath acoustic meter, from arrays of its transit times.

    Each path gives v = L/(2 cos φ) · (1/t_down − 1/t_up). Cycle skips and outliers are left out,
    and a dead path is rebuilt from the others. A closed conduit's layers are summed by Gaussian
    quadrature (Lüscher and others), and an open channel's in panels (Lanzersdorfer, 2012). It holds
    for level paths in up to 64 layers.

    Parameters
    ----------
    paths : sequence of AcousticPath
        The meter's geometry.
    t_down_s, t_up_s : array
        The times with and against the flow, in s, with a row for each observation and a column for
        each path. NaN is a missed one.
    section : Pipe, Duct or Channel
        The conduit that the paths cross.
    depth_m : array, optional
        An open channel's depth at each observation, in m, in place of the section's own.
    settings : TransitTimeSettings, optional
        The rule of integration, the carrier, the tolerances and so on.

    Returns
    -------
    Result
        The quantity `discharge` in m³/s. The details are `layers` (`LayerFinding`), `paths`
        (`PathFinding`), `diagnostics` (`MeterDiagnostics`), `planes` (each one's discharge) and, in
        an open channel, `panels` (`PanelDischarges`).

    Examples
    --------
    >>> from headrace import Duct
    >>> paths = [AcousticPath(plane, plane, 1.0, 4.0, 30.0) for plane in "AB"]
    >>> down, up = np.full((5, 2), 4 / (1450 + 3**0.5)), np.full((5, 2), 4 / (1450 - 3**0.5))
    >>> settings = TransitTimeSettings(rule="gauss-legendre")
    >>> result = solve_transit_time(paths, down, up, Duct(2, 2), settings=settings)
    >>> round(result.discharge.value, 6)
    8.0
    """
    return summarise(
        discharge_series(paths, t_down_s, t_up_s, section, depth_m=depth_m, settings=settings)
    )


def summarise(series: DischargeSeries) -> Result:
    """The result of a record that `discharge_series` has solved."""
    owed = budget.influences(series)
    terms = budget.discharge_budget(series, owed)
    discharge = combine(float(mean_of_known(series.discharge_m3_s)), terms, "m3/s")
    systematic = np.linalg.norm([error.u95_m_s for error in budget.path_errors(series)], axis=0)
    paths = [_path(series, index, systematic[index]) for index in range(len(systematic))]
    measured = np.flatnonzero(~np.isnan(series.axial_m_s).all(axis=1)).tolist()
    layers = [_layer(series, layer, owed, paths, systematic) for layer in measured]
    ratios = _ratios(series)
    planes = _planes(series, terms)
    checks = [*diagnostics.record_checks(series, owed, ratios), *(path.quality for path in paths)]
    if not diagnostics.is_still(series):
        checks.append(check_width(discharge, terms, *WIDTH_LIMITS))
    numbers = _diagnostics(series, discharge.value, ratios)
    panels = _panels(series)
    return Result(
        method="transit-time",
        title="Acoustic transit time",
        quantities={"discharge": discharge},
        budget=terms,
        quality=worst(checks),
        details={"layers": layers, "planes": planes, "paths": paths, "diagnostics": numbers}
        | ({"panels": panels} if panels else {}),
        left_out=_left_out(series),
        settings={
            "section": {"shape": type(series.section).__name__.lower(), **vars(series.section)},
            **dataclasses.asdict(series.settings),
            "paths": series.layout.paths,
        },
        drawing=exhibits.drawing(series.section, paths),
        exhibits=exhibits.exhibits(series, layers, paths, planes, panels or {}, numbers),
    )


def _path(series: DischargeSeries, i: int, systematic_m_s: float) -> PathFinding:
    path, readings, known = series.layout.paths[i], series.readings, series.settings.tolerances
    velocity = sound = None
    if readings.used[i]:
        u95 = math.hypot(readings.random_u95_m_s[i], systematic_m_s)
        velocity = Quantity(float(readings.mean_m_s[i]), u95, "m/s")
        c = float(readings.sound_m_s[i])
        sound = Quantity(
            c, c * math.hypot(known.length_m, c * known.delay_s) / path.length_m, "m/s"
        )
    return PathFinding(
        path=path.name,
        plane=path.plane,
        elevation=path.elevation_m,
        length=path.length_m,
        angle=path.angle_deg,
        velocity=velocity,
        sound_speed=sound,
        used=int(readings.used[i]),
        missed=int(readings.missed[i]),
        rejected=int(readings.rejected[i]),
        k_r=float(readings.k_r[i]),
        k_f=float(readings.k_f[i]),
        quality=diagnostics.path_quality(series, i),
    )


def _layer(
    series: DischargeSeries,
    k: int,
    owed: budget.Influences,
    paths: list[PathFinding],
    systematic_m_s: Floats,
) -> LayerFinding:
    layout, members = series.layout, series.layout.in_layer(k)
    spells = [spell for spell in series.spells if k in spell.layers]
    wet_share = sum(spell.count for spell in spells) / sum(spell.count for spell in series.spells)
    doubt_m_s = math.hypot(owed.rebuilt_m_s[k], owed.blind_m_s[k]) / wet_share
    bias_m_s = math.hypot(systematic_m_s[members].max(), doubt_m_s)

    def quantity(values: Floats, bias: float) -> Quantity:
        return Quantity(float(mean_of_known(values)), math.hypot(random_u95(values), bias), "m/s")

    cross = weight = None
    if not owed.blind_m_s[k] and (layout.slots != NO_PATH).all(axis=0).any():
        cross = quantity(series.cross_m_s[k], bias_m_s / layout.slot_tangents[:, k].mean())
    if series.settings.rule is not None:
        x = 2 * layout.elevations_m / series.section.height_m - 1
        weight = float(quadrature.weights(series.settings.rule, x)[k])
    return LayerFinding(
        elevation=float(layout.elevations_m[k]),
        axial=quantity(series.axial_m_s[k], bias_m_s),
        cross=cross,
        weight=weight,
        rebuilt=any(not spell.working[members].all() for spell in spells),
        quality=worst(paths[index].quality for index in members),
    )


def _ratios(series: DischargeSeries) -> diagnostics.ProfileRatios:
    """With rebuilt paths in their places, so that a dead one does not tilt the ratios."""
    layout = series.layout
    axial, cross = (
        mean_of_known(series.axial_m_s, axis=-1),
        mean_of_known(series.cross_m_s, axis=-1),
    )
    planes = axial + np.array([[1], [-1]]) * layout.slot_tangents * cross
    plane, layer = np.nonzero((layout.slots != NO_PATH) & ~np.isnan(planes))
    return diagnostics.profile_ratios(layer, [PLANES[p] for p in plane], planes[plane, layer])


def _planes(series: DischargeSeries, terms: list[Term]) -> dict[str, Quantity]:
    """Each plane's discharge. Its uncertainty leaves out the cross flow that sets them apart."""
    shared = [term for term in terms if term.source != "scatter"]
    heard = (
        (series.layout.slots != NO_PATH) & (series.readings.used[series.layout.slots] > 0)
    ).any(1)
    return {
        plane: combine(
            float(mean_of_known(flow)), [budget.scatter_term(flow, "m3/s", 1), *shared], "m3/s"
        )
        for plane, flow, present in zip(PLANES, series.planes_m3_s, heard, strict=True)
        if present
    }


def _panels(series: DischargeSeries) -> PanelDischarges | None:
    if not isinstance(series.section, Channel):
        return None
    return PanelDischarges(*mean_of_known(series.parts_m3_s, axis=-1).tolist())


def _diagnostics(
    series: DischargeSeries, discharge_m3_s: float, ratios: diagnostics.ProfileRatios
) -> MeterDiagnostics:
    sound = series.readings.sound_m_s
    count = sum(spell.count for spell in series.spells)
    needed = None
    if count > 1 and abs(discharge_m3_s) > _NO_FLOW_M3_S:
        scatter = random_u95(series.discharge_m3_s) / abs(discharge_m3_s)
        needed = observations_needed(count, scatter, series.settings.random_target)
    return MeterDiagnostics(
        sound_speed=float(np.nanmedian(sound)),
        sound_speed_spread=float(np.nanmax(sound) - np.nanmin(sound)),
        sound_speed_expected=diagnostics.expected_sound_m_s(series),
        **dataclasses.asdict(ratios),
        observations=count,
        observations_needed=needed,
        z_min=float(series.readings.clearance_m.max()) or None,
    )


def _left_out(series: DischargeSeries) -> list[Omission]:
    readings, total = series.readings, series.discharge_m3_s.size
    omissions = []
    for i, path in enumerate(series.layout.paths):
        dry = total - readings.used[i] - readings.missed[i] - readings.rejected[i]
        z_min = f"z_min = {readings.clearance_m[i]:.3f} m"
        reasons = {
            f"dry, or within {z_min} of the surface or bed": dry,
            "missed": readings.missed[i],
            "cycle skips or outliers": readings.rejected[i],
        }
        if lost := total - readings.used[i]:
            why = "; ".join(f"{reason} ({count})" for reason, count in reasons.items() if count)
            omissions.append(Omission(f"Path {path.name}, {lost} of {total}", why))
    if unsolved := np.count_nonzero(np.isnan(series.discharge_m3_s)):
        omissions.append(Omission(f"{unsolved} of {total} observations", "no usable path"))
    return omissions
