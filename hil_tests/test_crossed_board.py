"""The crossed mode, as far as the board's own frames show it."""

import numpy as np
import pytest

from headrace.board.link import Refused
from headrace.board.visit import VisitOutcome, attend
from headrace.scintillation.level.blocks import blocks_from_series
from headrace_firmware.station import LOST, PEAK, PINGS
from headrace_firmware.transducers import sender
from headrace_protocol import faults
from headrace_protocol.messages import BLOCK, CROSS, HOLD, SERIES, STATUS, STOP, TRACE
from hil_tests.bench import of, site_with

ONE_LEVEL = site_with(widths=[5.9], trailing=0.2)


def fields(elements=4, **changes):
    return {"visit": 1, "duration_ms": 30_000, "channel": 0, "elements": elements, **changes}


def first_frames(bench, elements=4, reports=2, each_read=lambda: None, **configuration):
    bench.prepare(**configuration)
    frames = []

    def go_on():
        if of(STATUS, frames):
            each_read()
        return len(of(STATUS, frames)) < reports

    ending = attend(bench.link, CROSS, fields(elements), frames.append, go_on)
    assert ending.outcome is VisitOutcome.STOPPED
    return frames


def series_of(frames, elements=4):
    joined = b"".join(frame["amplitudes"] for frame in of(SERIES, frames))
    return np.frombuffer(joined, "<u2").reshape(-1, elements, elements)


@pytest.mark.slow
@pytest.mark.parametrize("elements", [3, 4])
def test_every_path_is_streamed_and_the_parallel_ones_correlated_without_allocating(
    make_bench, elements
):
    bench, heaps = make_bench(ONE_LEVEL), set()
    frames = first_frames(
        bench, elements, 25, lambda: heaps.add(bench.link.request(HOLD)["heap_bytes"])
    )
    status = of(STATUS, frames)[-1]
    assert 200 <= status["tick_hz"] / status["period_ticks"] <= 240
    assert status["clear_echoes"] >= {3: 10, 4: 5}[elements]
    assert (status["overruns"], bench.link.lost_frames) == (0, 0)
    parallel = series_of(frames, elements)[:, range(3), range(3)]
    again = [block.correlations.tobytes() for block in blocks_from_series(parallel)]
    assert len(again) == 2
    assert [frame["correlations"] for frame in of(BLOCK, frames)] == again
    assert len(heaps) == 1
    assert bench.rig == "unix" or heaps.pop() <= 250_000


def test_each_path_gets_its_own_gain_and_window_on_a_short_uneven_level(make_bench):
    # Over 1.5 m, the paths to the trailing element are longer than the windows allow for.
    bench = make_bench(site_with(widths=[1.5], trailing=0.3), "reflection=0.2")
    sending = bench.simulation.electronics.front_end.sending
    sending.update({sender(0, 1): 0.25, sender(0, 3): 0.08})
    frames = first_frames(bench)
    status = of(STATUS, frames)[-1]
    gains_db = np.frombuffer(status["gains_db"], np.uint8).reshape(4, 4).astype(int)
    assert (gains_db - gains_db[0]).mean(axis=1) == pytest.approx([0, 12, 0, 22], abs=1.5)
    tally = np.frombuffer(status["tally"], "<i4").reshape(16, -1)
    assert tally[:, PEAK] / tally[:, PINGS] / 64 == pytest.approx(180, rel=0.25)
    assert not tally[:, LOST].any()
    assert [trace["element"] for trace in of(TRACE, frames)] == list(range(16))


@pytest.mark.slow
def test_echoes_spoil_crossed_paths_at_a_bad_rate_and_not_at_the_chosen_one(make_bench):
    def spoilt(loud, silent):
        """How far the echoes move the amplitudes, beside the scintillation itself."""
        ours, theirs = (np.log(series_of(frames)[:256]) for frames in (loud, silent))
        return (ours - theirs).std(axis=0).mean() / theirs.std(axis=0).mean()

    loud, silent = make_bench(ONE_LEVEL), make_bench(ONE_LEVEL, "reflection=0", on="sim")
    water = loud.simulation.water
    chosen = first_frames(loud)
    status = of(STATUS, chosen)[-1]
    quiet = first_frames(silent, period_ticks=status["period_ticks"])
    assert spoilt(chosen, quiet) < 0.1

    # A whole, odd number of windows to a round trip puts each first echo on another path's pulse.
    round_trip = 2 * water.mounting(0).path_length_m / water.sound_speed_m_s * status["tick_hz"]
    bad = round(16 * round_trip / 27)
    loud, silent = make_bench(ONE_LEVEL), make_bench(ONE_LEVEL, "reflection=0", on="sim")
    harmed = first_frames(loud, period_ticks=bad)
    assert of(STATUS, harmed)[-1]["clear_echoes"] == 0
    assert spoilt(harmed, first_frames(silent, period_ticks=bad)) > 0.5


@pytest.mark.slow
def test_an_overrun_loses_every_path_for_as_long_but_keeps_time(make_bench):
    bench, calm = make_bench(ONE_LEVEL), make_bench(ONE_LEVEL, on="sim")
    electronics = bench.simulation.electronics
    bench.cable.at(5, lambda: electronics.advance_to(electronics.now_s + 0.3))
    frames = first_frames(bench, reports=8)
    ours, theirs = series_of(frames)[:1024], series_of(first_frames(calm, reports=8))[:1024]
    lost = (ours == 0).all(axis=(1, 2))
    assert lost.sum() == 16 * of(STATUS, frames)[-1]["overruns"] > 0
    assert np.array_equal(ours[~lost], theirs[~lost])


def test_a_long_burst_takes_smaller_buffers_and_still_loses_nothing(make_bench):
    bench = make_bench(ONE_LEVEL + "[transducers]\ncarrier = 500000\nburst_cycles = 10\n")
    assert bench.simulation
    series = series_of(first_frames(bench))
    assert len(series) >= 256
    assert series.min() > 64 * 100


def test_a_crossed_visit_is_refused_out_of_range_and_ends_when_the_host_is_silent(make_bench):
    bench = make_bench(ONE_LEVEL)
    bench.prepare(silence_ms=2000)
    for change in ({"elements": 2}, {"elements": 5}, {"channel": 1}, {"duration_ms": 1}):
        with pytest.raises(Refused) as caught:
            bench.link.request(CROSS, **fields(**change))
        assert caught.value.fault == faults.OUT_OF_RANGE
    assert bench.link.request(CROSS, **fields())["running"]
    bench.idle(3)
    assert bench.link.request(STOP)["outcome"] == faults.HOST_SILENT
    assert not bench.simulation.electronics.transmitting
