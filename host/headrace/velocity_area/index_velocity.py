"""The index-velocity method: Q = A(stage) · V(index), with V rated against full measurements."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Floats
from headrace.core.budget import check_width, combine, coverage_factor
from headrace.core.errors import InputError, require_within
from headrace.core.exhibits import Axis, Exhibit, Line, Listing, Mark, Plot, Points
from headrace.core.keyed import Keyed
from headrace.core.outliers import grubbs_inliers
from headrace.core.quality import Quality, caution, graded, warning, worst
from headrace.core.quantity import Quantity
from headrace.core.result import Result
from headrace.core.section import Channel, Section
from headrace.velocity_area.exhibits import level_drawing
from headrace.velocity_area.index_budget import USUAL_SHARED_U95, rating_terms
from headrace.velocity_area.plausibility import FASTEST_M_S

Form = Literal["auto", "proportional", "linear", "stage"]
_UNITS = {"slope": "", "intercept": "m/s", "stage_slope": "1/m"}
_TERMS = {"proportional": 1, "linear": 2, "stage": 3}
_INDEX, _MEAN = Axis("Index velocity", "m/s"), Axis("Mean velocity", "m/s")

# The limits below are judgements. A pair earns a caution and a warning.
#: The measurements that a rating should have, and that `auto` needs for a line and a stage term.
_ADVISED_COUNT, _FEWEST_FOR_A_LINE, _FEWEST_FOR_STAGE = 5, 3, 6
#: `auto` fits an intercept only where the index velocities span this share of the largest.
_LEAST_SPAN = 0.1
#: Columns of the design that are this nearly dependent cannot be fitted, or told apart by `auto`.
_SINGULAR, _NEARLY_SINGULAR = 1e-6, 1e-4
#: The scatter about the rating over the typical velocity. Under the last, it is only rounding.
_SCATTER, _ROUNDING = (0.05, 0.15), 1e-4
#: How far a reading lies outside the rated range, as a share of the largest in it.
_EXTRAPOLATION = (0.02, 0.25)
#: The mean velocity over the index velocity is within these, wherever the index is measured.
_PLAUSIBLE_RATIOS = (0.2, 5.0)
#: The 95 % interval.
_WIDE = (0.1, 0.25)


@dataclass(frozen=True)
class RatedReading(Keyed):
    """An index velocity in m/s and a stage in m, with the discharge that the rating gives them."""

    index_velocity: float
    stage: float
    discharge: Quantity


@dataclass(frozen=True, eq=False)
class _RatingFit:
    coefficients: Floats
    covariance: Floats
    residuals: Floats
    deviation: float
    dof: int

    def quantities(self) -> dict[str, Quantity]:
        u95 = coverage_factor(self.dof) * np.sqrt(np.diag(self.covariance))
        found = zip(_UNITS.items(), self.coefficients.tolist(), u95.tolist(), strict=False)
        return {name: Quantity(value, u, unit) for (name, unit), value, u in found}


def index_velocity_rating(
    section: Section,
    index_m_s: ArrayLike,
    discharge_m3_s: ArrayLike,
    *,
    stage_m: ArrayLike | None = None,
    form: Form = "auto",
    read_index_m_s: ArrayLike = (),
    read_stage_m: ArrayLike | None = None,
    shared_u95: float = USUAL_SHARED_U95,
) -> Result:
    """Fit V = slope·index + intercept + stage_slope·index·stage, and apply it to readings.

    V is each full measurement's discharge over the area at its stage, which is the depth above the
    lowest point. `auto` keeps the stage term only where it is significant. `shared_u95` is the
    relative error that all the full measurements have in common. With one reading the result has
    a discharge; with several, they are listed under `readings`.

    >>> measured = [0.5, 1.0, 1.5, 2.0], [4.5, 9.1, 13.4, 18.0]
    >>> rated = index_velocity_rating(Channel.trapezoid(5, 2), *measured, read_index_m_s=1.2)
    >>> print(rated.discharge)
    10.80 ± 0.34 m3/s
    """
    require_within("The measurements' shared uncertainty", 100 * shared_u95, 0, 50, "%")
    index, stage, area = _readings(section, index_m_s, stage_m, "Measurement")
    flow = np.asarray(discharge_m3_s, float).ravel()
    if flow.shape != index.shape:
        raise InputError("Each measurement needs an index velocity and a discharge.")
    mean = flow / area
    for number, velocity in enumerate(mean.tolist(), 1):
        require_within(
            f"Measurement {number}: discharge over area", velocity, -FASTEST_M_S, FASTEST_M_S, "m/s"
        )
    used = _choose_form(index, stage, mean) if form == "auto" else form
    fit = _fit(_design(index, stage, used), mean, used)
    if np.size(read_index_m_s) and read_stage_m is None and np.ptp(stage) > 0:
        raise InputError("The measurements' stage varies, so each reading needs its stage too.")
    read_stage_m = stage[0] if read_stage_m is None else read_stage_m
    at, at_stage, at_area = _readings(section, read_index_m_s, read_stage_m, "Reading")
    rows = _design(at, at_stage, used)
    velocities = rows @ fit.coefficients
    spreads = np.sqrt(np.einsum("ij,jk,ik->i", rows, fit.covariance, rows).clip(0))
    budgets = [
        rating_terms(v, a, shared_u95, spread, fit.deviation, fit.dof)
        for v, a, spread in np.column_stack([velocities, at_area, spreads]).tolist()
    ]
    discharges = [
        combine(q, terms, "m3/s") for q, terms in zip(velocities * at_area, budgets, strict=True)
    ]
    readings = list(zip(at.tolist(), at_stage.tolist(), discharges, strict=True))
    checks = [*_checks(fit, index, mean), *_beyond("index velocity", at, index, "m/s")]
    checks += _beyond("stage", at_stage, stage, "m")
    if discharges:
        # Near still water any interval is wide beside its value, so the largest flow is judged.
        largest = int(np.abs(velocities * at_area).argmax())
        checks.append(check_width(discharges[largest], budgets[largest], *_WIDE))
    single = len(at) == 1
    return Result(
        "index-velocity",
        "Index-velocity rating",
        {**({"discharge": discharges[0]} if single else {}), **fit.quantities()},
        budgets[0] if single else (),
        worst(checks),
        {
            "form": used,
            "residuals": fit.residuals,
            "readings": [RatedReading(*reading) for reading in readings],
        },
        settings={"section": section, "form": form, "shared_u95": shared_u95},
        drawing=level_drawing(section, stage),
        exhibits=_exhibits(index, stage, mean, fit, readings),
    )


def _readings(
    section: Section, index_m_s: ArrayLike, stage_m: ArrayLike | None, name: str
) -> tuple[Floats, Floats, Floats]:
    index = np.asarray(index_m_s, float).ravel()
    stage = np.asarray(section.height_m if stage_m is None else stage_m, float).ravel()
    if stage.size not in (1, index.size):
        raise InputError(f"Each {name.lower()} needs one stage.")
    stage = np.broadcast_to(stage, index.shape)
    for number, (velocity, depth) in enumerate(zip(index, stage, strict=True), 1):
        require_within(
            f"{name} {number}: the index velocity", velocity, -FASTEST_M_S, FASTEST_M_S, "m/s"
        )
        require_within(f"{name} {number}: the stage", depth, 0.001, 10_000, "m")
    if not isinstance(section, Channel):
        return index, stage, np.full(len(index), section.area_m2)
    known_m = min(
        math.inf if section.stations_m[a] == section.stations_m[b] else section.bed_m[a]
        for a, b in ((0, 1), (-1, -2))
    )
    if stage.size and stage.max() > max(known_m, section.depth_m) * (1 + 1e-9):
        raise InputError(
            f"{name} {stage.argmax() + 1}: the stage of {stage.max():g} m is above the section's "
            "banks. Describe the section up to the highest stage, measured from its lowest point."
        )
    return index, stage, section.area_below(stage)


def _design(index: Floats, stage: Floats, form: str) -> Floats:
    return np.column_stack([index, np.ones(len(index)), index * stage])[:, : _TERMS[form]]


def _fit(design: Floats, mean: Floats, form: str) -> _RatingFit:
    count, terms = design.shape
    if count <= terms:
        raise InputError(f"A {form} rating needs {terms + 1} full measurements; there are {count}.")
    if np.linalg.matrix_rank(design, rtol=_SINGULAR) < terms:
        raise InputError(
            f"The measurements are too much alike to fix a {form} rating. "
            "Measure at other flows and stages, or choose a simpler form."
        )
    inverse = np.linalg.pinv(design)
    residuals = mean - design @ inverse @ mean
    variance = float(residuals @ residuals) / (count - terms)
    covariance = variance * inverse @ inverse.T
    return _RatingFit(inverse @ mean, covariance, residuals, math.sqrt(variance), count - terms)


def _choose_form(index: Floats, stage: Floats, mean: Floats) -> Form:
    if len(index) < _FEWEST_FOR_A_LINE or np.ptp(index) < _LEAST_SPAN * np.abs(index).max():
        return "proportional"
    design = _design(index, stage, "stage")
    if (
        len(index) < _FEWEST_FOR_STAGE
        or np.linalg.matrix_rank(design, rtol=_NEARLY_SINGULAR) < _TERMS["stage"]
    ):
        return "linear"
    term = _fit(design, mean, "stage").quantities()["stage_slope"]
    return "stage" if abs(term.value) > max(term.u95, 1e-9) else "linear"


def _checks(fit: _RatingFit, index: Floats, mean: Floats) -> Iterator[Quality]:
    if len(mean) < _ADVISED_COUNT:
        yield caution(f"The rating rests on only {len(mean)} full measurements.")
    typical = float(np.abs(mean).mean())
    yield graded(
        fit.deviation / (typical or 1),
        *_SCATTER,
        f"The measurements scatter by {fit.deviation:.2g} m/s about the rating. "
        "The index velocity does not follow the mean well at this site.",
    )
    if (
        not _PLAUSIBLE_RATIOS[0]
        <= (ratio := typical / np.abs(index).mean())
        <= _PLAUSIBLE_RATIOS[1]
    ):
        yield warning(
            f"Discharge over area is {ratio:.2g} times the index velocity, which is not plausible. "
            "Check the units of both, and the section."
        )
    if fit.deviation > _ROUNDING * typical:
        for odd in np.flatnonzero(~grubbs_inliers(fit.residuals)):
            yield caution(f"Measurement {odd + 1} is far off the rating, but was kept. Check it.")


def _beyond(name: str, read: Floats, rated: Floats, unit: str) -> Iterator[Quality]:
    excess = np.maximum(read - rated.max(), rated.min() - read) / max(np.abs(rated).max(), 1e-9)
    if read.size:
        yield graded(
            excess.max(),
            *_EXTRAPOLATION,
            f"The {name} of {read[excess.argmax()]:g} {unit} is outside the rated range, "
            f"{rated.min():g} to {rated.max():g} {unit}: the rating is extrapolated.",
        )


def _exhibits(
    index: Floats,
    stage: Floats,
    mean: Floats,
    fit: _RatingFit,
    readings: list[tuple[float, float, Quantity]],
) -> list[Exhibit]:
    order, depth = np.argsort(index), Axis("Stage", "m")
    marks: list[Mark] = [
        Points(index, mean, "Full measurements"),
        Line(index[order], (mean - fit.residuals)[order], "Rating", dashed=True),
    ]
    rows = np.column_stack([index, stage, mean, fit.residuals]).tolist()
    found: list[Exhibit] = [
        Listing("Full measurements", [_INDEX, depth, _MEAN, Axis("Residual", "m/s")], rows),
        Plot("Rating", _INDEX, _MEAN, marks),
    ]
    if len(readings) > 1:
        found.append(Listing("Readings", [_INDEX, depth, Axis("Discharge", "m3/s")], readings))
    return found
