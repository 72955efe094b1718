"""The budget of a discharge from an index-velocity rating."""

import math

from headrace.core.budget import K95, Term, origin_of

#: The 95 % error that a series of moving-boat or current-meter measurements has in common, as a
#: fraction. Our assumption.
USUAL_SHARED_U95 = 0.02


def rating_terms(
    velocity_m_s: float,
    area_m2: float,
    shared_u95: float,
    fit_u_m_s: float,
    scatter_m_s: float,
    dof: int,
) -> list[Term]:
    """The terms in m³/s, of a reading for which the rating gives `velocity_m_s`.

    The fit's uncertainty and the scatter about it are both multiples of one standard deviation,
    which has `dof` degrees of freedom. The two terms divide those in the ratio of their variances,
    with at least one each. The Welch-Satterthwaite formula then gives their sum `dof` again, where
    independent estimates would give up to twice that.

    The area has no term: the rating was fitted with the same areas, so their error cancels.
    """

    def measured(source: str, value_m_s: float, u_m_s: float, *, shared: bool) -> Term:
        share = (u_m_s / math.hypot(fit_u_m_s, scatter_m_s)) ** 2 if u_m_s else 1
        return Term.from_input(
            source,
            value=value_m_s,
            u=u_m_s,
            unit="m/s",
            sensitivity=area_m2,
            dof=max(share * dof, 1),
            shared=shared,
        )

    return [
        Term.relative(
            "full measurements' shared error",
            shared_u95 / K95,
            of=velocity_m_s * area_m2,
            origin=origin_of(shared_u95, USUAL_SHARED_U95),
        ),
        measured("fit of the rating", velocity_m_s, fit_u_m_s, shared=True),
        measured("scatter about the rating", 0, scatter_m_s, shared=False),
    ]
