"""Where the layers of a closed conduit go, and what each one weighs.

The area flow function F(x), the chord times the mean velocity along it, is taken to be
(1 − x²)^κ times a polynomial, with x from −1 at the floor to 1 at the roof. N layers integrate
it exactly to degree 2N − 1 at the rule's own positions, and to degree N − 1 at any others.
Source: Lüscher, Staubli, Tresch and Gruber, "Optimizing the acoustic discharge measurement for
rectangular conduits".
"""

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike
from scipy.special import roots_jacobi

from headrace.core.arrays import Floats
from headrace.core.errors import InputError, require_within
from headrace.core.section import Duct, Pipe

KAPPAS = {"gauss-legendre": 0.0, "owirs": 0.15, "gauss-jacobi": 0.5, "owics": 0.6}
MOST_LAYERS = 64
#: Positions nearer than this are one.
_SAME_POSITION = 1e-9


def default_rule(section: Pipe | Duct) -> str:
    """The rule made for a turbulent profile in this shape."""
    return "owics" if isinstance(section, Pipe) else "owirs"


def kappa_of(rule: str | float) -> float:
    """The exponent κ of a rule, which is a name in `KAPPAS` or κ itself."""
    if not isinstance(rule, str):
        require_within("κ", rule, 0, 2)
        return float(rule)
    if rule not in KAPPAS:
        raise InputError(f"'{rule}' is not an integration method. Use one of: {', '.join(KAPPAS)}.")
    return KAPPAS[rule]


def positions(rule: str | float, layers: int) -> Floats:
    """The rule's own positions, rising from −1 to 1.

    >>> positions("owirs", 4).round(6).tolist()
    [-0.84451, -0.329729, 0.329729, 0.84451]
    """
    require_within("The number of layers", layers, 1, MOST_LAYERS)
    kappa = kappa_of(rule)
    return np.asarray(roots_jacobi(layers, kappa, kappa)[0] + 0.0)


def weights(rule: str | float, at: ArrayLike) -> Floats:
    """The weights w of ∫F dx ≈ Σ w·F(x) for layers as built, in the order of `at`.

    >>> weights("owics", positions("gauss-jacobi", 4)).round(6).tolist()
    [0.365222, 0.59864, 0.59864, 0.365222]
    """
    kappa, x = kappa_of(rule), np.atleast_1d(np.asarray(at, float))
    require_within("The number of layers", x.size, 1, MOST_LAYERS)
    if (outside := x[~(np.abs(x) < 1)]).size:
        raise InputError(
            f"The position {outside[0]:g} is not inside the section, which runs from −1 to 1."
        )
    if (twice := np.sort(x)[1:][np.diff(np.sort(x)) < _SAME_POSITION]).size:
        raise InputError(f"Two layers share the position {twice[0]:g}. Give each layer once.")
    # Legendre polynomials keep the system well conditioned where powers of x would not.
    nodes, masses = roots_jacobi(x.size, kappa, kappa)
    moments = masses @ legvander(nodes, x.size - 1)
    return np.asarray(np.linalg.solve(legvander(x, x.size - 1).T, moments) / (1 - x**2) ** kappa)


def layer_elevations_m(
    section: Pipe | Duct, layers: int, rule: str | float | None = None
) -> Floats:
    """The rule's own positions as elevations above the floor."""
    x = positions(default_rule(section) if rule is None else rule, layers)
    return (x + 1) * section.height_m / 2


def layer_areas_m2(
    section: Pipe | Duct, elevations_m: ArrayLike, rule: str | float | None = None
) -> Floats:
    """The area that each layer's velocity stands for: H/2 · w · chord."""
    half_m = section.height_m / 2
    x = np.asarray(elevations_m, float) / half_m - 1
    w = weights(default_rule(section) if rule is None else rule, x)
    return half_m * w * section.width_at(elevations_m)


def integrate_layers(
    section: Pipe | Duct,
    elevations_m: ArrayLike,
    axial_m_s: ArrayLike,
    rule: str | float | None = None,
) -> float:
    """The discharge in m³/s from each layer's mean axial velocity, with weights as built.

    >>> duct = Duct(width_m=3, height_m=2)
    >>> round(integrate_layers(duct, [0.3, 1.1, 1.8], [2, 2, 2], "gauss-legendre"), 9)
    12.0
    """
    return float(layer_areas_m2(section, elevations_m, rule) @ np.asarray(axial_m_s, float))
