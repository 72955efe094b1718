"""The uncertainty of a dilution gauging.

The discharge is proportional to the tracer injected, and inversely so to the calibration and to the
readings' excess over their background. Each probe's terms are found for its own discharge, and then
pooled into those of the gauging.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from headrace.core.budget import K95, Term, origin_of
from headrace.core.errors import require_within
from headrace.dilution.background import Background
from headrace.dilution.calibration import Calibration
from headrace.dilution.injection import ConstantRate, Slug
from headrace.dilution.probe import Trace

# Assumed uncertainties at 95 %, as fractions.
#: Salt or solution weighed in the field.
INJECTION_U95 = 0.005
#: The stock solution and the glassware behind a calibration.
CALIBRATION_U95 = 0.01
#: The difference between the tracer at one probe and the mean over the section, in a mixed reach.
MIXING_U95 = 0.01
#: A stated uncertainty above this many per cent is refused.
_MOST_PERCENT = 50
#: Noise of this share of the logger's step averages the step out of a mean (Widrow's theorem).
_DITHER_OF_STEP = 1 / 3
#: Lines under this share of the discharge are left out of the budget.
_NEGLIGIBLE = 5e-7
#: The errors that differ from one probe to the next. Probes share all the others' causes.
_INDEPENDENT = ("noise", "background level")


@dataclass(frozen=True)
class DilutionTolerances:
    """What a record cannot show of its own errors, each as a fraction at 95 %."""

    injection: float = INJECTION_U95
    calibration: float = CALIBRATION_U95
    mixing: float = MIXING_U95

    def __post_init__(self) -> None:
        for name, u95 in vars(self).items():
            require_within(f"The uncertainty of the {name}", 100 * u95, 0, _MOST_PERCENT, "%")


def stated_terms(
    discharge_m3_s: float,
    injection: Slug | ConstantRate,
    calibrations: Sequence[Calibration],
    tolerances: DilutionTolerances,
) -> list[Term]:
    """The injection and the calibration's scale, whose errors all probes share."""
    amount, unit = (
        (injection.mass_kg, "kg") if isinstance(injection, Slug) else (injection.rate_m3_s, "m3/s")
    )
    factor = float(np.mean([calibration.factor for calibration in calibrations]))
    return [
        Term.from_input(
            "injection",
            value=amount,
            u=amount * tolerances.injection / K95,
            unit=unit,
            sensitivity=discharge_m3_s / amount,
            origin=origin_of(tolerances.injection, INJECTION_U95),
        ),
        Term.from_input(
            "calibration",
            value=factor,
            u=factor * tolerances.calibration / K95,
            unit="kg/m3",
            sensitivity=-discharge_m3_s / factor,
            origin=origin_of(tolerances.calibration, CALIBRATION_U95),
        ),
    ]


def probe_terms(
    trace: Trace, background: Background, middle_s: float, mean_excess: float
) -> list[Term]:
    """What the calibration's fit and the background do to one probe's discharge, as its share.

    `mean_excess` is the readings' mean height above the background in a window about `middle_s`.
    """
    calibration, unit, per_reading = trace.probe.calibration, trace.probe.unit, 1 / mean_excess
    dithered = background.before.scatter >= _DITHER_OF_STEP * trace.resolution
    return [
        Term.from_input(
            "calibration fit",
            value=calibration.factor,
            u=calibration.factor * calibration.relative_u,
            unit="kg/m3",
            sensitivity=-1 / calibration.factor,
            dof=calibration.dof,
            shared=True,
        ),
        Term.from_input(
            "background level",
            value=float(background.at(np.array(middle_s))),
            u=background.u_at(middle_s),
            unit=unit,
            sensitivity=per_reading,
            dof=background.dof,
            origin="measured",
        ),
        Term.from_limit(
            "background drift",
            value=None,
            limit=background.unseen_at(middle_s),
            unit=unit,
            sensitivity=per_reading,
            origin="measured",
        ),
        Term.from_limit(
            "resolution",
            value=None,
            limit=0.0 if dithered else trace.resolution / 2,
            unit=unit,
            sensitivity=per_reading,
            origin="measured",
        ),
    ]


def noise_term(trace: Trace, u_mean: float, dof: float, mean_excess: float) -> Term:
    """The standard error of the readings' mean over the window, as a share of the discharge."""
    return Term.from_input(
        "noise",
        value=mean_excess,
        u=u_mean,
        unit=trace.probe.unit,
        sensitivity=-1 / mean_excess,
        dof=dof,
        origin="measured",
    )


def excess_term(source: str, limit: float) -> Term:
    """An error of the tracer that was seen, anywhere within the share `limit` of it."""
    return Term.from_limit(
        source, value=None, limit=limit, unit="fraction", sensitivity=-1, origin="measured"
    )


def pooled_terms(
    terms: Sequence[Sequence[Term]], names: Sequence[str], weights: Sequence[float], one_fit: bool
) -> list[Term]:
    """The probes' terms as one list. `weights` are the discharge that each probe's share is worth.

    `one_fit` says that a single calibration serves all the probes.
    """
    pooled = []
    for line in zip(*terms, strict=True):
        parts = [term.scaled(weight) for term, weight in zip(line, weights, strict=True)]
        source = parts[0].source
        if len(parts) == 1:
            pooled += parts
        elif source in _INDEPENDENT or (source == "calibration fit" and not one_fit):
            named = [replace(p, source=f"{source}, {n}") for p, n in zip(parts, names, strict=True)]
            pooled.append(Term.gathered(source, named))
        else:
            largest = max(parts, key=lambda part: part.u)
            pooled.append(largest.scaled(sum(part.u for part in parts) / (largest.u or 1)))
    return pooled


def mixing_term(discharge_m3_s: float, shares: Sequence[float], u95: float) -> Term:
    """The difference between the probes' mean and the section's.

    `shares` are the tracer that each probe saw, over the mean of all. Their scatter gives the
    standard error of that mean. But a few probes often agree by chance, and Welch and
    Satterthwaite's formula then trusts them too far. So the allowance for one probe stays beside
    it, shrinking with each further probe, and with as many degrees of freedom as there are probes.
    That rule was tuned to cover 93 to 98 % of simulated gaugings with 1.5 % of error at each probe.
    """
    count, u, origin = len(shares), u95 / K95, origin_of(u95, MIXING_U95)
    if count == 1:
        return Term.relative("mixing (assumed)", u, of=-discharge_m3_s, origin=origin)
    spread = Term.relative(
        "spread between the probes",
        float(np.std(shares, ddof=1)) / math.sqrt(count),
        of=-discharge_m3_s,
        dof=count - 1,
        shared=True,
    )
    missed = Term.relative(
        "mixing that the probes miss",
        u / math.sqrt(count - 1),
        of=-discharge_m3_s,
        dof=count,
        origin=origin,
    )
    return Term.gathered("mixing", [spread, missed])


def ranked(terms: Sequence[Term], discharge_m3_s: float) -> list[Term]:
    """The terms that count, the largest first."""
    kept = [term for term in terms if term.u > _NEGLIGIBLE * discharge_m3_s]
    return sorted(kept, key=lambda term: -term.u)
