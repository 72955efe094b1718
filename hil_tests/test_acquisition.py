"""Pings to correlations to velocities, with nothing going wrong."""

import numpy as np
import pytest

from headrace.acquire.process import process_recording
from headrace.board.visit import VisitOutcome
from headrace.scintillation.level.blocks import blocks_from_series
from headrace_protocol.messages import BLOCK, HOLD, SERIES, START, STATUS, STOP
from hil_tests.bench import SENSOR, of, recorded, site_with


def test_three_bays_stream_blocks_that_the_host_makes_again_from_the_series(bench):
    bench.prepare()
    frames, ending = bench.visit()
    assert ending.outcome is VisitOutcome.FINISHED
    status = of(STATUS, frames)[-1]
    rate_hz = status["tick_hz"] / status["period_ticks"]
    assert 200 <= rate_hz <= 300
    assert 30 <= status["cycles"] / rate_hz < 36
    assert (status["cycle"], status["overruns"], bench.link.lost_frames) == (status["cycles"], 0, 0)
    series = np.frombuffer(b"".join(f["amplitudes"] for f in of(SERIES, frames)), "<u2")
    for lane in range(3):
        sent = [frame for frame in of(BLOCK, frames) if frame["lane"] == lane]
        again = blocks_from_series(series.reshape(-1, 3, 3)[:, :, lane])
        assert len(sent) == status["cycles"] // 1024 - 1
        assert [f["correlations"] for f in sent] == [b.correlations.tobytes() for b in again]


@pytest.mark.slow
def test_every_rig_gives_the_bits_of_the_sim_rig_and_the_true_velocities(make_bench, out):
    text = site_with(extra=SENSOR)
    bench, reference = (make_bench(text, "seed=3&dp=12345", **on) for on in ({}, {"on": "sim"}))
    assert bench.simulation
    result = bench.measure(out)
    assert np.abs(bench.errors(result)).max() < 0.01
    assert result.details["slow_inputs"]["dp"].value == pytest.approx(12345, abs=3)
    assert process_recording(out).to_json() == result.to_json()
    reference.measure(out.with_name("reference.hrec"))
    ours, theirs = (of(BLOCK, recorded(path)) for path in (out, out.with_name("reference.hrec")))
    assert len(ours) >= 18
    assert [frame.fields for frame in ours] == [frame.fields for frame in theirs]


def test_nothing_is_allocated_while_acquiring(bench):
    bench.prepare()
    bench.link.request(START, **bench.start_fields())
    frames, heaps = [], set()
    while len(of(BLOCK, frames)) < 6:
        frames += bench.link.poll()
        if of(STATUS, frames):
            heaps.add(bench.link.request(HOLD)["heap_bytes"])
    bench.link.request(STOP)
    assert len(heaps) == 1
    assert (heaps == {0}) == (bench.rig == "sim")
    assert bench.rig == "unix" or heaps.pop() <= 250_000


def test_check_finds_the_pulse_when_the_site_file_is_three_percent_out(make_bench):
    bench = make_bench(settings="seed=2")
    bench.simulation.water.sound_speed_m_s = 1420.0
    result = bench.check()
    for path in result.details["paths"]:
        assert 130 < path.peak < 240
        assert path.sound_speed == pytest.approx(1420, rel=0.004)
        assert path.echoes[0] == pytest.approx(0.5 / 3, rel=0.2)
        assert max(path.waveform) > 100
    assert "Check the width and the temperature" in result.quality.messages[0]


@pytest.mark.slow
def test_lean_mode_fits_115200_baud_and_gives_the_velocities_of_full_mode(make_bench, out):
    lean, full = make_bench(settings="baud=115200"), make_bench(on="sim")
    assert lean.simulation
    result = lean.measure(out, lean=True)
    assert (result.details["gaps"], result.details["lost_frames"]) == ([], 0)
    assert lean.cable.carried < 11_520 * 30
    reference = full.measure(out.with_name("full.hrec"))
    assert lean.errors(result) == pytest.approx(full.errors(reference), abs=1e-3)


def test_a_level_alone_on_the_last_channel_of_a_long_path(make_bench, out):
    text = site_with(widths=[24.0]).replace("elevation = 2.0", "elevation = 2.0, channel = 30")
    bench = make_bench(text, "speed=-1.2")
    assert bench.simulation
    assert abs(bench.errors(bench.measure(out))[0]) < 0.015
