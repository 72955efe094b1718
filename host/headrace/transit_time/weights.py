"""A rule's positions and weights, for laying out a meter or checking one as built."""

from collections.abc import Sequence

import numpy as np

from headrace.core.errors import InputError, require_within
from headrace.core.exhibits import Axis, Listing
from headrace.core.result import Result
from headrace.core.section import Channel, Pipe, Section
from headrace.transit_time import quadrature
from headrace.transit_time.diagnostics import weights_quality
from headrace.transit_time.paths import ANGLES_DEG
from headrace.transit_time.protrusion import mounting_angles_deg


def path_weights(
    rule: str | float,
    layers: int | Sequence[float],
    *,
    section: Section | None = None,
    angle_deg: float = 45.0,
) -> Result:
    """Where a multipath meter's layers go in a closed conduit, and what each one weighs.

    The weights integrate (1 − x²)^κ times a polynomial exactly (Lüscher and others), in
    Q = H/2 · Σ weight · chord · velocity.

    Parameters
    ----------
    rule : str or float
        "owics", "owirs", "gauss-jacobi", "gauss-legendre", or the exponent κ from 0 to 2.
    layers : int or sequence of float
        How many layers, at the rule's own positions. Or their positions as built, from −1 at the
        floor to 1 at the roof.
    section : Pipe or Duct, optional
        The conduit, for positions in metres.
    angle_deg : float
        The paths' angle to the axis, in degrees.

    Returns
    -------
    Result
        The details are arrays: `positions` and `weights`; with a section, `elevations` and
        `lengths` in m; in a pipe, each transducer's turn `gamma` and tilt `delta` in degrees.

    Examples
    --------
    >>> path_weights("gauss-legendre", 4).details["weights"].round(6).tolist()
    [0.347855, 0.652145, 0.652145, 0.347855]
    """
    if isinstance(section, Channel):
        raise InputError("An open channel is integrated in panels, and has no weights.")
    require_within("The path angle", angle_deg, *ANGLES_DEG, "°")
    x = np.sort(layers) if isinstance(layers, Sequence) else quadrature.positions(rule, layers)
    details = {"positions": x, "weights": quadrature.weights(rule, x)}
    columns = [Axis("Position"), Axis("Weight")]
    if section:
        details["elevations"] = (x + 1) * section.height_m / 2
        details["lengths"] = section.width_at(details["elevations"]) / np.sin(np.radians(angle_deg))
        columns += [Axis("Elevation", "m", digits=5), Axis("Wall to wall", "m", digits=5)]
    if isinstance(section, Pipe):
        angles = [mounting_angles_deg(alpha, angle_deg) for alpha in np.degrees(np.arccos(x))]
        details["gamma"], details["delta"] = np.array(angles).T
        columns += [Axis("γ", "deg", digits=5), Axis("δ", "deg", digits=5)]
    rows = [
        (f"{at:z.6f}", f"{w:.6f}", *rest) for at, w, *rest in zip(*details.values(), strict=True)
    ]
    kappa = quadrature.kappa_of(rule)
    return Result(
        method="weights",
        title=f"Path positions and weights, κ = {kappa:g}",
        quality=weights_quality(details["weights"]),
        details=details,
        settings={"rule": rule, "kappa": kappa}
        | ({"section": section, "angle_deg": angle_deg} if section else {}),
        exhibits=[Listing("Layers", columns, rows, "Q = H/2 · Σ weight · chord · velocity.")],
    )
