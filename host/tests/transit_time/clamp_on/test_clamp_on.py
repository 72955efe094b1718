from dataclasses import replace

import numpy as np
import pytest

from headrace.core import water
from headrace.core.errors import InputError
from headrace.transit_time.clamp_on.refraction import ClampOnMeter
from headrace.transit_time.clamp_on.setup import clamp_on_spacing
from headrace.transit_time.clamp_on.solve import solve_clamp_on, solve_doppler
from host.tests.transit_time import flows

SOUND = water.sound_speed_m_s(10)
METER = ClampOnMeter(outside_diameter_m=0.8, wall_m=0.012, liner_m=0.004, roughness_m=0)


def velocity(r):
    """The power law of a smooth pipe at this Reynolds number, 1.5 million."""
    return 3 * (1 - np.abs(r)) ** 0.1


TRUTH = np.pi * METER.bore_m**2 / 4 * 3 * 200 / (11 * 21)


def traced(meter):
    spacing = flows.shoot(meter, SOUND, np.zeros_like, 1, 0)[1]
    return [[flows.shoot(meter, SOUND, velocity, way, spacing)[0] + 2e-5] * 3 for way in (1, -1)]


@pytest.mark.parametrize("mounting", ["direct", "v", "w", "crossed"])
def test_against_a_traced_ray(mounting):
    meter = replace(METER, mounting=mounting, delay_s=2e-5)
    planes = dict.fromkeys("AB" if mounting == "crossed" else "A", traced(meter))
    result = solve_clamp_on(meter, planes, 10)
    lands = flows.shoot(meter, SOUND, np.zeros_like, 1, 0)[1]
    assert result.quantities["spacing"].value == pytest.approx(lands, rel=1e-9)
    assert result.details["path_velocity"] == pytest.approx(
        flows.MASSES @ velocity(flows.ACROSS), rel=1e-5
    )
    assert result.discharge.value == pytest.approx(TRUTH, rel=0.006)
    assert result.quality.level == "good"


def test_the_budget_shows_what_a_wrong_wall_or_diameter_does():
    result = solve_clamp_on(METER, {"A": traced(METER)}, 10)
    budget = {term.source: term.u95 for term in result.budget}
    for source, change in (
        ("wall thickness", {"wall_m": 0.0125}),
        ("outside diameter", {"outside_diameter_m": 0.802}),
    ):
        wrong = solve_clamp_on(replace(METER, **change), {"A": traced(METER)}, 10)
        assert abs(wrong.discharge.value - result.discharge.value) == pytest.approx(
            budget[source], rel=0.01
        )


def test_doppler():
    beam = SOUND / 2470 * np.sin(np.radians(38)) * 3 / 1.1
    shift = 1e6 * ((SOUND + beam) / (SOUND - beam) - 1)
    result = solve_doppler(METER, [shift] * 3, 1e6, 10)
    assert result.discharge.value == pytest.approx(TRUTH, rel=0.006)
    assert result.quality.level == "caution"


def test_mistakes_are_named():
    down, up = np.array(traced(METER))
    for meter, pair, cause in [
        (METER, (up, down), "swapped"),
        (METER, (down * 1e6, up * 1e6), "unit"),
        (replace(METER, mounting="direct"), (down, up), "mounting"),
        (METER, (down * np.nan, up), "no reading"),
    ]:
        with pytest.raises(InputError, match=f"Path A: .*{cause}"):
            solve_clamp_on(meter, {"A": pair}, 10)
    with pytest.raises(InputError, match="shear wave"):
        clamp_on_spacing(replace(METER, wall_sound_m_s=5900), 10)
