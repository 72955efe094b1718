"""The index test with no absolute discharge: the shape of the efficiency curve, not its height."""

import math
from dataclasses import dataclass

import numpy as np

from headrace.core.budget import K95
from headrace.core.errors import InputError
from headrace.core.exhibits import Axis, Cell, Exhibit, Listing, Plot, Points
from headrace.core.keyed import Keyed
from headrace.core.quality import caution, worst
from headrace.core.quantity import Quantity
from headrace.core.result import Result
from headrace.turbine.budget import REPEATABILITY_U95, SharedError
from headrace.turbine.curve import Sample
from headrace.turbine.exhibits import curve_exhibits
from headrace.turbine.fitting import fit_curve
from headrace.turbine.index_law import EXPONENT_U95, IDEAL_EXPONENT
from headrace.turbine.plant import Plant, generator_columns, head_columns, net_head, shaft_power_w
from headrace.turbine.points import near_rated_head, rated_power_w
from headrace.turbine.readings import Readings, omitted

_RELATIVE = Axis("Relative efficiency", "W/W")
_NO_SCALE = caution("With no absolute discharge, efficiencies are relative to the best point's.")


@dataclass(frozen=True)
class RelativePoint(Keyed):
    """One point, with `dp` in Pa and `power` in W."""

    name: str
    dp: float
    power: float
    relative_efficiency: Quantity
    blade: float | None = None
    gate: float | None = None


def relative_efficiency(
    readings: Readings,
    n: float | None,
    plant: Plant | None = None,
    cam_as_found: Readings | None = None,
) -> Result:
    """P / (H·Δpⁿ) at each point, over that at the best. Errors that the points share cancel.

    The cam of a Kaplan unit does not depend on k or n at all, so it is as sure as with a discharge.
    """
    plant, exponent = plant or Plant(), IDEAL_EXPONENT if n is None else n
    if "power" not in readings or not {"head", "tailwater", "outlet_pressure"} & {
        *readings.columns
    }:
        raise InputError(
            "There is no column 'discharge'. Give it to fit k and n, "
            "or give 'power' and 'head' for the relative efficiency."
        )
    used, left_out = readings.complete(
        "dp", "power", *head_columns(readings), *generator_columns(readings)
    )
    for column in ("dp", "power"):
        used.refuse(used[column] <= 0, column, "must be above zero")
    dp, power, head = used["dp"], shaft_power_w(used, plant), net_head(used, plant).net_m
    merit = power / (head * dp**exponent)
    best = int(merit.argmax())
    relative, log_dp = merit / merit[best], np.log(dp / dp[best])
    u95 = relative * np.hypot(EXPONENT_U95 * log_dp, math.sqrt(2) * REPEATABILITY_U95)
    points = [
        RelativePoint(
            used.name(row),
            float(dp[row]),
            float(power[row]),
            Quantity(float(relative[row]), float(u95[row]), "W/W"),
            used.get("blade", row),
            used.get("gate", row),
        )
        for row in range(len(used))
    ]
    quantities = {"n": Quantity(exponent, EXPONENT_U95, "")}
    checks = [_NO_SCALE, *omitted(left_out), *used.inherited()]
    details: dict[str, object] = {
        "k": None,
        "best_point": used.name(best),
        "points": points,
        "cam": [],
    }
    marks = [Points(power, relative, y_u95=u95)]
    exhibits: list[Exhibit] = [Plot("Relative efficiency", Axis("Power", "W"), _RELATIVE, marks)]
    if "blade" in used:
        ones, near = np.ones(len(used)), near_rated_head(head, plant)
        share_u = ones * EXPONENT_U95 / K95 / exponent
        error = SharedError(
            "n", ones * exponent, "", share_u, -exponent * log_dp, 0 * ones, "assumed"
        )
        sample = Sample(rated_power_w(power, head, plant), relative, 0 * ones, [error])
        usable = near if near.any() else ~near
        fitted = fit_curve(used, sample, usable, cam_as_found)
        _, off_head = used.without(~usable, "Off the curve: not within 3 % of rated head.")
        checks, left_out = checks + fitted.checks, left_out + off_head + fitted.left_out
        quantities |= {} if fitted.cam_gain is None else {"cam_gain": fitted.cam_gain}
        stray = None if fitted.stray is None else used.name(fitted.stray)
        details |= {"cam": fitted.cam, "stray_point": stray}
        converted = plant.rated_head_m is not None and bool(near.any())
        exhibits = list(curve_exhibits(used, sample, fitted, converted, efficiency=_RELATIVE))
    axes = [Axis("Point"), Axis("dp", "Pa"), Axis("Power", "W"), _RELATIVE]
    rows: list[list[Cell]] = [[p.name, p.dp, p.power, p.relative_efficiency] for p in points]
    return Result(
        "index",
        "Relative efficiency from an index test",
        quantities,
        quality=worst(checks),
        details=details,
        left_out=left_out,
        settings={"n": n},
        exhibits=[*exhibits, Listing("Points", axes, rows, "n is assumed.")],
    )
