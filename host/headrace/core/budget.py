"""Uncertainty budgets, by the law of propagation in the GUM (JCGM 100:2008).

The standard uncertainties of a budget's terms add in squares. The Welch-Satterthwaite formula
gives the sum's degrees of freedom, and Student's t for those expands it to 95 %. Terms are
independent of each other: an error that several readings share is summed over them, with its
signs, into one term, so that it does not average out.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Floats
from headrace.core.quality import GOOD, Quality, graded
from headrace.core.quantity import Quantity

#: The normal distribution's two-sided 95 % point.
K95 = 1.959964
#: No instrument in a turbine test is this poor, so a bare fraction of this size is in doubt.
DOUBTFUL_FRACTION = 0.05
#: From this size, a bare fraction is far more likely a per cent that lacks its sign.
IMPLAUSIBLE_FRACTION = 0.1
#: Quartz clocks are good to 0.01 %, so a bare fraction of ten times that is in doubt for one.
DOUBTFUL_CLOCK_FRACTION = 0.001

#: Where an uncertainty comes from: this record, the user, or a default of ours.
Origin = Literal["measured", "given", "assumed"]


def coverage_factor(degrees_of_freedom: float = math.inf) -> float:
    """Student's t for a two-sided 95 % interval.

    >>> round(coverage_factor(5), 3)
    2.571
    """
    return K95 if math.isinf(degrees_of_freedom) else float(_student_t(degrees_of_freedom))


def _student_t(degrees_of_freedom: ArrayLike) -> Floats:
    from scipy.special import stdtrit

    return np.asarray(stdtrit(np.asarray(degrees_of_freedom, float), 0.975))


@dataclass(frozen=True)
class Term:
    """One line of a budget: what one source of error adds to the result.

    Parameters
    ----------
    source : str
        The name of the error.
    u95 : float
        Its part of the 95 % interval, in the result's unit. In a `Result` this is `u` times the
        whole budget's coverage factor, so that the lines add in squares to the total.
    u : float
        Its standard uncertainty, in the result's unit. The default is `u95` / 1.96.
    dof : float
        The degrees of freedom of `u`; infinite (null in JSON) where it is taken as exact.
    type : {"A", "B"}
        A where `u` comes from the statistics of the readings, and B otherwise.
    shared : bool
        Whether a repeat with the same installation has the same error.
    origin : {"measured", "given", "assumed"}
        Whether the uncertainty comes from this record, from the user, or from a default.
    value, input_u : float or None
        The input quantity and its standard uncertainty, in `input_unit`.
    input_unit : str
        The input's SI unit, or "fraction" where the error is a share of the result.
    sensitivity : float or None
        The change of the result for one unit of the input. Its size times `input_u` is `u`.
    parts : tuple of Term
        Where the line gathers several inputs, a term for each. Their `u` add in squares to its own.

    Examples
    --------
    >>> width = Term.from_input("width", value=5.0, u=0.002, unit="m", sensitivity=8.0)
    >>> width.u, width.type, width.shared
    (0.016, 'B', True)
    """

    source: str
    u95: float
    _: KW_ONLY
    u: float = math.nan
    dof: float = math.inf
    type: Literal["A", "B"] = "B"
    shared: bool = True
    origin: Origin = "assumed"
    value: float | None = None
    input_u: float | None = None
    input_unit: str = ""
    sensitivity: float | None = None
    parts: tuple["Term", ...] = ()

    def __post_init__(self) -> None:
        if math.isnan(self.u):
            object.__setattr__(self, "u", self.u95 / coverage_factor(self.dof))

    @classmethod
    def standard(
        cls,
        source: str,
        u: float,
        degrees_of_freedom: float = math.inf,
        *,
        origin: Origin | None = None,
        shared: bool | None = None,
    ) -> "Term":
        """From a standard uncertainty in the result's unit.

        Unless it is said otherwise, a term with finite degrees of freedom is measured, and a
        measured term is of type A and differs from one repeat to the next.
        """
        origin = origin or ("assumed" if math.isinf(degrees_of_freedom) else "measured")
        return cls(
            source,
            abs(float(u)) * coverage_factor(degrees_of_freedom),
            u=abs(float(u)),
            dof=float(degrees_of_freedom),
            type="A" if origin == "measured" else "B",
            shared=origin != "measured" if shared is None else shared,
            origin=origin,
        )

    @classmethod
    def bounded(
        cls,
        source: str,
        half_width: float,
        *,
        origin: Origin = "assumed",
        shared: bool | None = None,
    ) -> "Term":
        """From an error that is equally likely anywhere within ± `half_width` (GUM 4.3.7)."""
        term = cls.standard(source, half_width / math.sqrt(3), origin=origin, shared=shared)
        return replace(term, type="B")

    @classmethod
    def from_input(
        cls,
        source: str,
        *,
        value: float | None,
        u: float,
        unit: str,
        sensitivity: float,
        dof: float = math.inf,
        origin: Origin | None = None,
        shared: bool | None = None,
    ) -> "Term":
        """From an input's value, its standard uncertainty `u` and the result's sensitivity."""
        term = cls.standard(source, sensitivity * u, dof, origin=origin, shared=shared)
        return term._with_input(value, u, unit, sensitivity)

    @classmethod
    def from_limit(
        cls,
        source: str,
        *,
        value: float | None,
        limit: float,
        unit: str,
        sensitivity: float,
        origin: Origin = "assumed",
        shared: bool | None = None,
    ) -> "Term":
        """From an input that is equally likely anywhere within ± `limit` of its value."""
        term = cls.bounded(source, sensitivity * limit, origin=origin, shared=shared)
        return term._with_input(value, limit / math.sqrt(3), unit, sensitivity)

    @classmethod
    def relative(
        cls,
        source: str,
        u: float,
        *,
        of: float,
        dof: float = math.inf,
        origin: Origin | None = None,
        shared: bool | None = None,
    ) -> "Term":
        """From a standard uncertainty `u` that is a fraction `of` an amount in the result's unit.

        >>> Term.relative("calibration", 0.005, of=40.0).u
        0.2
        """
        return cls.from_input(
            source,
            value=None,
            u=u,
            unit="fraction",
            sensitivity=of,
            dof=dof,
            origin=origin,
            shared=shared,
        )

    @classmethod
    def gathered(cls, source: str, parts: Sequence["Term"]) -> "Term":
        """One line for several independent inputs, of the origin and type of the largest.

        >>> Term.gathered("dimensions", [Term.standard("width", 3), Term.standard("height", 4)]).u
        5.0
        """
        largest = max(parts, key=lambda part: part.u)
        total = cls.standard(source, standard_uncertainty(parts), effective_dof(parts))
        return replace(
            total, type=largest.type, shared=largest.shared, origin=largest.origin, parts=(*parts,)
        )

    def _with_input(self, value: float | None, u: float, unit: str, sensitivity: float) -> "Term":
        return replace(
            self,
            value=None if value is None else float(value),
            input_u=abs(float(u)),
            input_unit=unit,
            sensitivity=float(sensitivity),
        )

    def scaled(self, factor: float) -> "Term":
        """The same error, in a result that changes by `factor` for each unit of this one."""
        factor = float(factor)
        return replace(
            self,
            u95=self.u95 * abs(factor),
            u=self.u * abs(factor),
            sensitivity=None if self.sensitivity is None else self.sensitivity * factor,
            parts=tuple(part.scaled(factor) for part in self.parts),
        )


def origin_of(uncertainty: float, default: float) -> Origin:
    """A tolerance that differs from its default was given by the user."""
    return "assumed" if uncertainty == default else "given"


def standard_uncertainty(budget: Iterable[Term]) -> float:
    """The root sum of squares of the terms' standard uncertainties (GUM equation 10)."""
    return math.hypot(*(term.u for term in budget))


def effective_dof(budget: Sequence[Term]) -> float:
    """The degrees of freedom of a budget's total, by Welch and Satterthwaite (GUM equation G.2b).

    >>> round(effective_dof([Term.standard("scatter", 1.0, 2), Term.standard("width", 1.0)]))
    8
    """
    return float(_welch_satterthwaite([term.u for term in budget], [term.dof for term in budget]))


def _welch_satterthwaite(u: ArrayLike, dof: ArrayLike) -> Floats:
    """The last axis of `u` runs over a budget's terms. A total of nil or no number is exact."""
    with np.errstate(all="ignore"):
        shares = np.divide(u, np.hypot.reduce(u, axis=-1, keepdims=True, initial=0.0))
        return np.asarray(1 / np.nansum(shares**4 / dof, axis=-1))


def expanded_u95(exact_u: ArrayLike, scatter_u: ArrayLike, dof: float) -> Floats:
    """The 95 % intervals of many budgets at once, each of an exact term and one with `dof`.

    >>> expanded_u95([0.0, 1.0], [1.0, 0.0], 5).round(3).tolist()
    [2.571, 1.96]
    """
    u = np.stack(np.broadcast_arrays(exact_u, scatter_u), axis=-1)
    factor = _student_t(_welch_satterthwaite(u, [math.inf, dof]))
    return np.asarray(factor * np.hypot(exact_u, scatter_u))


def expanded(budget: Sequence[Term]) -> list[Term]:
    """The terms, each with the total's coverage factor, so that their `u95` add in squares."""
    factor = coverage_factor(effective_dof(budget))
    return [
        term if math.isclose(term.u95, factor * term.u) else replace(term, u95=factor * term.u)
        for term in budget
    ]


def combine(value: float, budget: Iterable[Term], unit: str) -> Quantity:
    """The value with the 95 % interval of its budget.

    >>> print(combine(10.0, [Term("scatter", 0.3), Term("width", 0.4)], "m3/s"))
    10.00 ± 0.50 m3/s
    """
    return Quantity(float(value), math.hypot(*(term.u95 for term in expanded(list(budget)))), unit)


def check_width(
    quantity: Quantity, budget: Sequence[Term], caution_at: float, warning_at: float
) -> Quality:
    """Lower the grade of an interval that is too wide for its method, and name its largest term.

    The limits are fractions of the value.

    >>> check_width(Quantity(10.0, 0.4, "m3/s"), [Term("mixing", 0.4)], 0.03, 0.1).messages
    ('The uncertainty is ±4.0 %, which is wide for this method. Its largest term is mixing.',)
    """
    if not quantity.value:
        return GOOD
    width = quantity.relative_u95
    message = f"The uncertainty is ±{100 * width:.1f} %, which is wide for this method."
    if budget:
        largest = max(budget, key=lambda term: term.u)
        message += f" Its largest term is {largest.source}."
        if largest.origin == "given":
            message += (
                " Check the figure given for it. A bare number is in SI units or a fraction:"
                " 2 means 2 m and not 2mm, and 0.2 means 20 % and not 0.2%."
            )
    return graded(width, caution_at, warning_at, message)


def check_bare_fraction(name: str, fraction: float, doubtful: float = DOUBTFUL_FRACTION) -> Quality:
    """Name the likely slip in a relative uncertainty that was written without a % sign.

    It is a caution from the size `doubtful`, and a warning where no instrument is so poor.

    >>> check_bare_fraction("--power-u95", 0.2).messages[0][:78]
    '--power-u95 is 0.2, which means 20 %. If you meant 0.2 %, write 0.2%, with the'
    """
    message = (
        f"{name} is {fraction:g}, which means {100 * fraction:g} %. If you meant {fraction:g} %, "
        f"write {fraction:g}%, with the per cent sign; if not, write {100 * fraction:g}%."
    )
    return graded(fraction, doubtful, IMPLAUSIBLE_FRACTION, message)
