"""The choice of ping rate."""

import numpy as np
import pytest

from headrace.scintillation.level.blocks import Block
from headrace.scintillation.level.solve import solve_level
from headrace_protocol.messages import BLOCK, STATUS
from hil_tests.bench import of, site_with


def axial_error(bench, **configuration):
    bench.prepare(**configuration)
    frames, _ = bench.visit()
    blocks = [
        Block(
            f["index"], np.frombuffer(f["correlations"], "<i4"), np.frombuffer(f["report"], "<i4")
        )
        for f in of(BLOCK, frames)
    ]
    status, placement = of(STATUS, frames)[-1], bench.site.placements[0]
    rate_hz = status["tick_hz"] / status["period_ticks"]
    axial = solve_level(blocks, rate_hz, bench.site.level_at(placement).array).axial
    return abs(axial.value / bench.true_axial(placement) - 1) if axial else np.inf, status


@pytest.mark.slow
def test_echoes_do_harm_at_a_bad_rate_and_none_at_the_chosen_one(make_bench):
    text = site_with(widths=[5.0])
    loud, silent = (make_bench(text, f"seed=5&reflection={share}") for share in (0.9, 0))
    water = loud.simulation.water
    chosen, status = axial_error(loud)
    assert status["clear_echoes"] == 12
    assert chosen < 0.005

    # Five turns to a round trip put each first echo into another element's window.
    round_trip = 2 * water.mounting(0).path_length_m / water.sound_speed_m_s * status["tick_hz"]
    bad_period = 3 * round(round_trip / 5)
    harmed, status = axial_error(loud, period_ticks=bad_period)
    assert status["clear_echoes"] == 0
    assert harmed > 0.02
    assert axial_error(silent, period_ticks=bad_period)[0] < 0.005
