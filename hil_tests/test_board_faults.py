"""Trouble on the board and in the water."""

import numpy as np
import pytest

from headrace.acquire.process import process_recording
from headrace.board.visit import VisitOutcome
from headrace_firmware.board import MILLISECOND_MASK
from headrace_protocol import faults
from headrace_protocol.messages import OPENED, SERIES, STATUS
from hil_tests.bench import of, recorded


@pytest.mark.slow
def test_after_a_reset_the_host_reconnects_and_repeats_the_level(bench, out):
    assert bench.simulation
    bench.cable.at(14, bench.cable.port.reset)
    result = bench.measure(out)
    assert {frame["visit"] for frame in of(OPENED, recorded(out))} == {1, 2}
    assert result.left_out[-1].why == "the board was reset"
    assert result.details["gaps"] == []
    assert np.abs(bench.errors(result)).max() < 0.01
    assert process_recording(out).to_json() == result.to_json()


@pytest.mark.slow
def test_an_overrun_loses_pings_but_not_time(make_bench, out):
    bench, calm = make_bench(), make_bench(on="sim")
    electronics = bench.simulation.electronics
    bench.cable.at(10, lambda: electronics.advance_to(electronics.now_s + 0.3))
    result = bench.measure(out)
    calm.measure(out.with_name("calm.hrec"))
    ours, theirs = (
        np.frombuffer(b"".join(f["amplitudes"] for f in of(SERIES, recorded(path))), "<u2")
        for path in (out, out.with_name("calm.hrec"))
    )
    lost_cycles = (ours == 0).sum() // 9
    assert 48 <= lost_cycles <= 112
    assert np.array_equal(ours[ours > 0], theirs[ours > 0])
    assert {gap.cycles for gap in result.details["gaps"]} == {lost_cycles}
    assert np.abs(bench.errors(result)).max() < 0.01


def test_the_clock_may_wrap_in_mid_level(bench):
    electronics = bench.simulation.electronics
    electronics.clock_offset_ms = MILLISECOND_MASK - 9000
    bench.prepare()
    frames, ending = bench.visit()
    assert electronics.milliseconds() < 30_000
    assert ending.outcome is VisitOutcome.FINISHED
    assert of(STATUS, frames)[-1]["overruns"] == 0


def test_an_adc_that_stops_ends_the_visit_for_a_named_reason(bench):
    bench.cable.at(4, bench.simulation.electronics.disarm)
    bench.prepare()
    assert bench.visit()[1].reason == faults.describe(faults.ADC_STALLED)


def test_dead_and_clipped_elements_are_named_and_their_levels_not_used(make_bench, out):
    bench = make_bench(settings="dead=A1.2&clipped=B1.0")
    assert bench.simulation
    checked = bench.check()
    result = bench.measure(out)
    for quality in (checked.quality, result.quality):
        assert quality.level == "warning"
        assert any("A, level 1: element 2 hears nothing" in line for line in quality.messages)
        assert any("B, level 1: element 0 clips" in line for line in quality.messages)
    levels = result.to_json()["levels"]
    assert [level["axial"] is None for level in levels] == [True, True, False]


def bad_water(channel, times_s):
    """A fish in bay A, bubbles and lost pings in bay B, and hum and a drifting gain in bay C."""
    if channel == 0:
        return 1 - 0.85 * np.exp(-((((times_s % 11) - 5 - [0, 0.05, 0.1]) / 0.25) ** 2))
    if channel == 1:
        chance = np.random.default_rng(round(times_s[0, 0] * 1e3)).random(times_s.shape)
        return np.where(chance < 0.01, 0, np.where(chance < 0.03, 0.5, 1))
    return (1 + 0.04 * np.sin(2 * np.pi * 50 * times_s)) * np.exp(times_s * [0.008, -0.01, 0])


def test_bad_water_leaves_each_level_within_a_percent_even_in_lean_mode(bench, out):
    bench.simulation.water.disturbance = bad_water
    assert np.abs(bench.errors(bench.measure(out, duration_s=60, lean=True))).max() < 0.01
