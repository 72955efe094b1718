"""Transit times from the board."""

import pytest

from headrace.acquire.process import process_recording
from headrace.formats.site.transit import example_transit_site
from headrace_protocol.messages import HOLD, STOP, TIMES, TRANSIT
from hil_tests.bench import of, recorded

PENSTOCK = example_transit_site()
CANAL = (
    'version = 1\nname = "Canal"\nmethod = "transit-time"\npath = [\n'
    + "".join(
        f'{{ name = "{plane}{k}", plane = "{plane}", elevation = {0.3 * k:.1f}, length = 14.142, '
        "angle = 45, delay = 1.5e-6 },\n"
        for k in range(1, 13)
        for plane in "AB"
    )
    + "]\n[section]\nwidth = 10\ndepth = 4\n[transducers]\ncarrier = 500000\n"
    + '[[input]]\nname = "level"\nchannel = 3\nvolts = [0, 3]\nvalues = [0, 5]\nuncertainty = 0.01'
)


@pytest.mark.slow
def test_a_penstock_gives_its_discharge_and_the_bits_of_the_sim_rig(make_bench, out):
    bench, reference = (make_bench(PENSTOCK, "seed=4&speed=3", **on) for on in ({}, {"on": "sim"}))
    truth = bench.simulation.discharge_m3_s
    result = bench.measure(out)
    assert result.discharge.value == pytest.approx(truth, rel=0.002)
    assert abs(result.discharge.value - truth) < result.discharge.u95
    assert result.quality.level == "good"
    assert process_recording(out).to_json() == result.to_json()
    reference.measure(out.with_name("sim.hrec"))
    ours, theirs = (of(TIMES, recorded(path)) for path in (out, out.with_name("sim.hrec")))
    assert len(ours) > 100
    assert [frame.fields for frame in ours] == [frame.fields for frame in theirs]


def test_24_paths_with_one_dead_and_the_top_ones_dry(make_bench, out):
    bench = make_bench(CANAL, "dead=B4&level=3.25&speed=1.2")
    truth = bench.simulation.discharge_m3_s
    result = bench.measure(out)
    assert result.discharge.value == pytest.approx(truth, rel=0.007)
    silent = [line for line in result.quality.messages if "hears nothing" in line]
    assert [line.split(" hears")[0] for line in silent] == ["Path B4"]


def test_timing_allocates_nothing(make_bench):
    bench = make_bench(PENSTOCK)
    bench.prepare()
    bench.link.request(TRANSIT, visit=1, duration_ms=60_000)
    frames, heaps = [], set()
    while len(of(TIMES, frames)) < 12:
        frames += bench.link.poll()
        if of(TIMES, frames):
            heaps.add(bench.link.request(HOLD)["heap_bytes"])
    bench.link.request(STOP)
    assert len(heaps) == 1
    assert bench.rig == "unix" or heaps.pop() <= 250_000


@pytest.mark.slow
def test_a_reset_a_pulled_cable_and_a_stop_cost_observations_but_not_the_run(make_bench, out):
    bench = make_bench(PENSTOCK)
    truth = bench.simulation.discharge_m3_s
    bench.cable.at(6, bench.cable.port.reset)
    bench.cable.pull(12, 15)
    bench.cable.at(18, bench.operator.stop.set)
    assert "never arrived" in " ".join(bench.measure(out).quality.messages)
    bench.operator.stop.clear()
    bench.resume(out)
    assert {frame["visit"] for frame in of(TIMES, recorded(out))} == {1, 2, 3}
    assert process_recording(out).discharge.value == pytest.approx(truth, rel=0.002)


def test_check_shows_both_ends_of_each_path(make_bench):
    bench = make_bench(PENSTOCK, "clipped=A2")
    assert bench.simulation
    result = bench.check()
    assert len(result.details["paths"]) == 16
    assert [line.split(" clips")[0] for line in result.quality.messages] == [
        "Path A2: the downstream end",
        "Path A2: the upstream end",
    ]
