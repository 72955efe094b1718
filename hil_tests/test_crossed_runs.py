"""A crossed level from pings to its velocity, on a board and a line that fail."""

import numpy as np
import pytest

from headrace.acquire.process import process_recording
from headrace_protocol.messages import OPENED
from hil_tests.bench import of, recorded, site_with

ONE_LEVEL = site_with(widths=[5.9], trailing=0.2)


@pytest.mark.slow
def test_a_reset_and_a_pulled_cable_on_a_slow_line_cost_a_gap_but_not_the_level(make_bench, out):
    bench = make_bench(ONE_LEVEL, "seed=6&water=pier&baud=115200")
    assert bench.simulation
    bench.cable.at(4, bench.cable.port.reset)
    bench.cable.pull(16, 18)
    result = bench.measure(out, crossed=True, lean=True)
    assert {frame["visit"] for frame in of(OPENED, recorded(out))} == {1, 2}
    (gap,) = result.details["gaps"]
    assert 256 <= gap.cycles <= 768
    assert len(result.levels[0].paths_used) == 16
    assert abs(bench.errors(result)[0]) < 0.01
    assert process_recording(out).to_json() == result.to_json()


@pytest.mark.slow
def test_a_dead_sender_is_not_mistaken_for_the_echoes_that_its_windows_hear(make_bench, out):
    bench = make_bench(ONE_LEVEL, "seed=7&water=pier&mute=A1.2&reflection=0.75")
    assert bench.simulation
    result = bench.measure(out, crossed=True)
    (level,) = result.levels
    assert level.quality.level == "caution"
    assert "no receiver hears the sender of element 2" in " ".join(level.quality.messages)
    assert len(level.paths_used) == 12
    assert abs(bench.errors(result)[0]) < 0.015


@pytest.mark.slow
def test_a_receiver_that_dies_in_mid_visit_is_named_and_its_noise_not_used(make_bench, out):
    bench = make_bench(ONE_LEVEL, "seed=8&water=pier")

    def dying(_, times_s):
        alive = np.ones_like(times_s)
        if times_s.shape[1] == 16:
            alive[:, 0::4] = times_s[:, 0::4] < 25
        return alive

    bench.simulation.water.disturbance = dying
    result = bench.measure(out, crossed=True)
    assert "the receiver of element 0 hears nothing" in " ".join(result.quality.messages)
    assert abs(bench.errors(result)[0]) < 0.015
