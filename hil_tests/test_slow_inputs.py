"""A gate's closure, logged at 1 kHz and solved by the pressure-time method."""

import numpy as np
import pytest

from headrace.acquire.slow_log import SLOW_LOG
from headrace.jobs.export import export_recording
from headrace.jobs.pressure_time import pressure_time_from_table
from headrace.pressure_time.conduit import Reach
from headrace.simulate.water_hammer import Penstock, simulate_closure
from hil_tests.bench import SENSOR, site_with


def log(bench, out, duration_s):
    method = bench.method({"duration_s": duration_s, "board": 1}, SLOW_LOG)
    return bench.record(method, out), method.series()[1]["dp"]


def test_every_sample_arrives_on_time_even_at_115200_baud(make_bench, out):
    bench = make_bench(site_with(extra=SENSOR), "baud=115200")
    result, _ = log(bench, out, 5)
    assert (result.details["samples"], result.details["missing_samples"]) == (5000, 0)

    def hum(times_s):
        return np.outer(1.5 + np.sin(2 * np.pi * 137 * times_s), [0, 1, 0])

    bench.simulation.electronics.slow_volts = hum
    spectrum = np.abs(np.fft.rfft(log(bench, out.with_name("hum.hrec"), 5)[1])) / 2500
    assert spectrum[1:].argmax() + 1 == 137 * 5
    assert abs(spectrum[137 * 5] / (80e3 / 2.4) - 1) < 1e-3


def test_a_logged_closure_gives_the_discharge_that_was_cut_off(make_bench, out):
    penstock = Penstock([(120.0, 1.5)], taps_m=(40.0, 80.0), head_m=60.0, cell_m=4.0)
    times_s, dp_pa = simulate_closure(penstock, 4.0, closing_s=6.0, after_s=12.0)
    bench = make_bench(site_with(extra=SENSOR))
    bench.simulation.electronics.slow_volts = lambda now_s: np.outer(
        np.interp(np.interp(now_s, times_s, dp_pa), [-20e3, 60e3], [0.6, 3.0]), [0, 1, 0]
    )
    log(bench, out, 22)
    export_recording(out, out.with_name("tables"))
    table = out.with_name("tables") / "slow_inputs.csv"
    result = pressure_time_from_table(
        table, [Reach(length_m=40.0, diameter_m=1.5)], temperature_c=20
    )
    assert result.discharge.value == pytest.approx(4.0, rel=0.003)
