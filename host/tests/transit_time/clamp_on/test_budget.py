import math
from dataclasses import replace

import GTC
import numpy as np
import pytest
from scipy import stats

from headrace.core import water
from headrace.core.errors import InputError
from headrace.transit_time.clamp_on.budget import ClampOnTolerances
from headrace.transit_time.clamp_on.setup import clamp_on_spacing
from headrace.transit_time.clamp_on.solve import solve_clamp_on, solve_doppler
from host.tests.transit_time.trials import (
    METER,
    clamp_on_trial,
    clamped_times,
    marczak,
    profile_factor,
)
from host.tests.worked_budget import Inputs, assert_covers, assert_in_manual, run

SWEEP = 2470 / math.sin(math.radians(38))


def term(result, source):
    return next((line for line in result.budget if line.source == source), None)


def test_the_manuals_budget_term_by_term(examples):
    down, up = 1e-6 * np.loadtxt(examples / "clamp-on.csv", delimiter=",", skiprows=1).T
    result = solve_clamp_on(METER, {"A": (down, up)}, 10, tolerances=ClampOnTolerances(wall_m=2e-4))

    given, close = Inputs(), {"rel": 0.01}
    outside = given.normal("outside diameter", 0.8, 0.002, "m")
    bore = outside - 2 * given.normal("wall thickness", 0.012, 2e-4, "m", "given")
    sweep = given.normal("wedge", SWEEP, 0.005 * SWEEP, "m/s")
    celsius = given.normal("water temperature", 10, 1, "°C", **close)
    sound = marczak(celsius)
    in_water_s = 2 * bore / sound / GTC.sqrt(1 - (sound / sweep) ** 2)
    zero = given.normal("zero offset", 0, 1e-9, "s", **close)
    speed = sweep * (float(np.mean(up - down)) - zero) / (2 * in_water_s)
    speeds = (up - down) * speed.x / np.mean(up - down)
    samples = max(
        (speeds, speeds.reshape(10, -1).mean(axis=1)),
        key=lambda x: stats.sem(x) * stats.t.isf(0.025, len(x) - 1),
    )
    measured = {"dof": len(samples) - 1, "kind": "A", "shared": False, **close}
    speed += (
        given.standard("scatter", speed.x, stats.sem(samples), "m/s", "measured", **measured)
        - speed.x
    )
    factor = profile_factor(speed, bore, celsius)
    factor += given.normal("profile factor", factor.x, 0.015 * factor.x, "") - factor.x
    given.check(result, factor * speed * math.pi / 4 * bore**2)
    assert_in_manual(result, "clamp-on.md")


@pytest.mark.parametrize("celsius", [0, 80])
def test_the_spacing_with_a_liner_at_either_end_of_the_waters_range(celsius):
    given = Inputs()
    wall, liner = (
        given.normal("wall thickness", 0.012, 5e-4, "m"),
        given.normal("liner thickness", 0.004, 0.001, "m"),
    )
    bore = given.normal("outside diameter", 0.8, 0.002, "m") - 2 * (wall + liner)
    sweep = given.normal("wedge", SWEEP, 0.005 * SWEEP, "m/s")
    warmth = given.normal("water temperature", celsius, 1, "°C")
    inner = celsius + (0.01 if celsius == 0 else -0.01)
    slope = (water.sound_speed_m_s(inner) - water.sound_speed_m_s(celsius)) / (inner - celsius)
    sound = water.sound_speed_m_s(celsius) + slope * (warmth - celsius)
    legs = ((wall, 3230), (liner, 2500), (bore, sound))
    worked = sum(2 * across * GTC.tan(GTC.asin(speed / sweep)) for across, speed in legs)
    given.check(clamp_on_spacing(replace(METER, liner_m=0.004), celsius), worked, "spacing")


def test_the_terms_of_other_mountings():
    direct = replace(METER, mounting="direct")
    result = solve_clamp_on(direct, {"A": clamped_times(direct, count=1)}, 10)
    flow, ray = result.discharge.value, math.asin(marczak(10) / SWEEP)
    assert 1.96 * term(result, "unmeasured cross flow").u == pytest.approx(
        flow * 0.017455 / math.tan(ray), rel=1e-3
    )
    assert 1.96 * term(result, "scatter").u == pytest.approx(0.02 * flow, rel=1e-3)

    doppler = solve_doppler(METER, [1500, 1510], 1e6, 10)
    assert 1.96 * term(doppler, "depth of the scatterers").u == pytest.approx(
        0.1 * doppler.discharge.value, rel=1e-3
    )

    crossed, gusts = replace(METER, mounting="crossed"), np.array([[0] * 4, [1, -1, 1, -1]])
    planes = {
        "A": clamped_times(direct, count=4) + 1e-8 * gusts,
        "B": clamped_times(direct, count=2) + 3e-8 * gusts[:, :2],
    }
    result = solve_clamp_on(crossed, planes, 10)
    per_second = -term(result, "zero offset").sensitivity
    assert term(result, "scatter").u == pytest.approx(per_second * (3**-0.5 + 3) * 1e-8 / 2)
    assert term(result, "scatter").dof == 1


def test_the_last_digit_is_charged_unless_scatter_averages_it_out():
    rounding = term(
        result := solve_clamp_on(METER, {"A": clamped_times().round(7)}, 10),
        "rounding of the times",
    )
    assert rounding.u == pytest.approx(-term(result, "zero offset").sensitivity * 1e-7 / 3**0.5)
    assert (rounding.value, rounding.input_unit, rounding.origin) == (None, "s", "measured")
    dithered = clamped_times().round(7) + np.array([[0, 0, 0], [-1e-7, 0, 1e-7]])
    assert term(solve_clamp_on(METER, {"A": dithered}, 10), "rounding of the times") is None


def test_the_profile_factor_is_given_or_in_doubt():
    known = ClampOnTolerances(profile=0.06, time_difference_s=2e-9)
    result = solve_clamp_on(METER, {"A": clamped_times()}, 10, tolerances=known)
    assert [term(result, name).origin for name in ("profile factor", "zero offset")] == [
        "given"
    ] * 2
    assert result.quality.level == "caution"
    slow = solve_clamp_on(METER, {"A": clamped_times(speed=0.006)}, 10, tolerances=known)
    assert 1.96 * term(slow, "profile factor").u == pytest.approx(
        0.2 * slow.discharge.value, rel=1e-3
    )
    assert (term(slow, "profile factor").origin, slow.quality.level) == ("assumed", "warning")
    for u95 in (-0.1, 20.5):
        with pytest.raises(InputError, match="'wedge'"):
            ClampOnTolerances(wedge=u95)
    assert ClampOnTolerances(wedge=0)


@pytest.mark.slow
def test_the_interval_covers_when_every_input_is_drawn_from_its_distribution():
    assert_covers(*run(clamp_on_trial, 256, 1))
