"""The calibration's and the injection's equations, against balances worked by other means."""

import numpy as np
import pytest
from scipy import stats

from headrace.core.errors import InputError
from headrace.dilution import ConstantRate, Predilution, calibrate_additions, compensate_temperature
from headrace.dilution.delay import entry_times_s

ADDED = np.array([0, 10, 20, 40, 60]) * 1e-6
KG_M3 = 10 * ADDED / (5e-4 + ADDED)
MISREAD = np.array([0, 1, -1, 1, -1])


def test_a_steady_injection_keeps_the_tracers_balance():
    rate, stock, river, natural = 0.5, 8.0, 2.0, 1.0
    plateau = (rate * stock + river * natural) / (rate + river)
    assert ConstantRate(rate, stock).discharge_m3_s(plateau, natural) == pytest.approx(river)
    for impossible in (natural, stock):
        with pytest.raises(InputError, match="must lie between"):
            ConstantRate(rate, stock).discharge_m3_s(impossible, natural)


def test_a_line_that_speeds_up_delivers_what_it_had_stored():
    time = np.arange(0, 200.0, 0.1)
    line = Predilution(time, np.where(time < 100, 1e-3, 2e-3), 0.02, travel_time_s=30)
    # From 90 to 150 s it passes water that entered from 70 to 140 s.
    assert line.delivered_share(120, 180) == pytest.approx(70 / 60, rel=1e-3)


@pytest.mark.parametrize(("error", "level"), [(10, "good"), (20, "caution"), (60, "warning")])
def test_the_additions_are_a_straight_line_with_students_interval(error, level):
    readings = 300 + KG_M3 / 5e-4 + error * MISREAD
    found, fit = calibrate_additions(ADDED, readings, 5e-4, 10), stats.linregress(readings, KG_M3)
    assert found.factor == pytest.approx(fit.slope)
    assert found.relative_u95 == pytest.approx(stats.t.isf(0.025, 3) * fit.stderr / fit.slope)
    assert found.relative_u == pytest.approx(fit.stderr / fit.slope)
    assert (found.quality.level, found.absolute) == (level, False)


@pytest.mark.parametrize(
    ("added", "readings", "cause"),
    [
        (ADDED[:2], KG_M3[:2], "three or more"),
        (ADDED, KG_M3[:4], "three or more"),
        (ADDED, KG_M3 * [1, np.nan, 1, 1, 1], "three or more"),
        (ADDED - 1e-6, KG_M3, "total so far"),
        (np.full(5, 1e-5), KG_M3, "total so far"),
        (ADDED * 1000, KG_M3, "Name the unit"),
        (ADDED, -KG_M3, "do not rise"),
        (ADDED, 0 * KG_M3, "do not rise"),
    ],
)
def test_additions_that_fix_no_line_are_refused(added, readings, cause):
    with pytest.raises(InputError, match=cause):
        calibrate_additions(added, readings, 5e-4, 10)
    assert calibrate_additions(ADDED[:3], KG_M3[:3], 5e-4, 10).factor == pytest.approx(1)


def test_compensation_brings_readings_to_the_reference():
    assert compensate_temperature([80, 110], [10, 25], 0.02, 20) == pytest.approx([100, 100])
    for celsius in (-1, 283):
        with pytest.raises(InputError, match="water's temperature"):
            compensate_temperature([80, 80], [10, celsius], 0.02)


def test_water_leaves_a_line_when_its_volume_has_passed_between_sparse_readings():
    time, exits = np.array([0.0, 40, 100]), np.array([20.0, 70, 100])
    # The flow 1 + t/10 L/s has passed t + t²/20 litres, of which the line holds 30.
    entries = 10 * (np.sqrt(1 + (exits + exits**2 / 20 - 30) / 5) - 1)
    assert entry_times_s(exits, time, 1e-3 + 1e-4 * time, 0.03) == pytest.approx(entries)
    # Beyond the readings it keeps its first and its last value, of 1 and 11 L/s.
    beyond = entry_times_s([-5, 200], time, 1e-3 + 1e-4 * time, 0.033)
    assert beyond == pytest.approx([-38, 197])


@pytest.mark.parametrize("flow", [[0, 1, 1], [1, 1, 0], [1, -1, 1], [1, np.nan, np.nan]])
def test_a_line_may_stop_only_between_its_first_and_last_reading(flow):
    time = np.array([0.0, 10, 20])
    with pytest.raises(InputError, match="never be negative"):
        entry_times_s([15], time, np.array(flow, float), 1)
    assert entry_times_s([20], time, np.array([1.0, 0, 1]), 10) == pytest.approx([0])
