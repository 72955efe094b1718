"""What the operator is told while there is still time to act."""

import contextlib

import numpy as np
import pytest
import wakepy

from headrace.acquire import recorded
from headrace.acquire.measure import measure
from headrace.acquire.operator import Operator
from headrace.acquire.sensor_checks import check_span, check_steadiness
from headrace.acquire.slow_log import log_inputs
from headrace.formats.site.schema import SlowInput
from headrace.formats.site.transit import example_transit_site
from host.tests.acquire.sites import site, write

POWER = {"name": "power", "channel": 3, "volts": [0.6, 3.0], "values": [0, 15e6], "uncertainty": 0}
SENSORS = """
[[input]]
name = "dp"
channel = 1
volts = [0.6, 3.0]
values = [0, "20kPa"]
uncertainty = "10Pa"
[[input]]
name = "power"
channel = 3
volts = [0.6, 3.0]
values = [0, "15MW"]
uncertainty = "10kW"
"""


class Listener(Operator):
    """Stops the run after `stop_at_s`, and keeps what it is told, with the time."""

    def __init__(self, stop_at_s=np.inf):
        super().__init__()
        self.stop_at_s, self.done_s = stop_at_s, 0.0
        self.notices, self.shown, self.interims = [], [], []

    def progress(self, done_s, total_s, activity):
        self.done_s = done_s
        if done_s > self.stop_at_s:
            self.stop.set()

    def notice(self, quality):
        self.notices += [(self.done_s, message) for message in quality.messages]

    def readings(self, readings):
        self.shown.append({reading.name: reading for reading in readings})

    def interim(self, result):
        self.interims.append(result.discharge)


@pytest.mark.parametrize(
    ("volts", "changes", "grade", "cause"),
    [
        (0.6, {}, "good", ""),
        (3.0, {}, "good", ""),
        (3.03, {}, "caution", "outside its span of 0 to 15000 kW"),
        (3.15, {}, "warning", "outside its span"),
        (3.15, {"span": [0, "20MW"]}, "good", ""),
        (0.54, {}, "warning", "outside its span"),
        (0.01, {}, "warning", "broken 4–20 mA loop"),
        (0.01, {"values": [15e6, 0]}, "warning", "broken 4–20 mA loop"),
        (0.01, {"volts": [0, 3.0]}, "good", ""),
        (3.3, {"span": [0, "20MW"]}, "warning", "end of its range"),
    ],
)
def test_a_reading_is_held_to_the_sensors_span(volts, changes, grade, cause):
    counts = volts / 3.3 * 4096
    quality = check_span(SlowInput.model_validate(POWER | changes), counts, counts)
    assert quality.level == grade
    assert cause in "".join(quality.messages)


def test_a_step_a_ramp_and_hunting_are_named_and_a_noisy_sensor_is_not():
    sensor, times_s = SlowInput.model_validate(POWER), 15.0 * np.arange(80)

    def grade(shape, seed=0):
        noise = 0.004 * np.random.default_rng(seed).standard_normal(80)
        return check_steadiness(sensor, times_s, 9e6 * (1 + shape + noise)).level

    assert {grade(0, seed) for seed in range(50)} == {"good"}
    assert grade(0.03 * (times_s > 900)) == "caution"
    assert grade(-0.08 * (times_s > 1180)) == "warning"
    assert grade(0.04 * times_s / 1200) != "good"
    assert grade(0.03 * (-1) ** np.arange(80)) != "good"


@pytest.mark.slow
def test_a_broken_loop_is_named_in_check_at_once_in_a_run_and_in_its_result(cli, tmp_path):
    path, url = write(tmp_path, site(elevations=[2], extra=SENSORS)), "sim://?dp=-4900&power=9MW"
    checked = cli("check", path, "--port", url, "--json").json
    values = [reading["value"] for reading in checked["input_readings"]]
    assert values == pytest.approx([-4900, 9e6], rel=1e-3)
    listener = Listener()
    result = measure(path, tmp_path / "run", ports=[url], operator=listener)
    (time_s, said), *_ = listener.notices
    assert time_s < 1
    for messages in (checked["quality"]["messages"], [said], result.quality.messages):
        assert sum("dp input" in line and "broken 4–20 mA loop" in line for line in messages) == 1
    assert len(listener.shown) > 15
    assert listener.shown[-1]["power"].value == pytest.approx(9e6, rel=1e-3)
    assert listener.shown[-1]["power"].change < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("sensors", [SENSORS, ""], ids=["by its sensors", "by a repeated level"])
@pytest.mark.parametrize("share", [1, 78 / 85])
def test_a_run_resumed_at_another_load_is_named(tmp_path, sensors, share):
    path, out = write(tmp_path, site(elevations=[1, 4], extra=sensors)), tmp_path / "run"

    def url(share):
        return f"sim://?discharge={55 * share}&dp={8920 * share**2}&power={9e6 * share}"

    measure(path, out, ports=[url(1)], operator=Listener(stop_at_s=36))
    listener = Listener()
    result = measure(path, out, ports=[url(share)], resume=True, operator=listener)
    for messages in (result.quality.messages, [said for _, said in listener.notices]):
        assert any("The load moved" in line for line in messages) == (share != 1)


@pytest.mark.slow
def test_the_shared_case_of_a_resumed_run(cli, cases, tmp_path):
    path, out = cases / "turbine" / "two-bays.toml", tmp_path / "run"
    first = "sim://?discharge=85&dp=8920&head=12&power=9023kW"
    measure(path, out, ports=[first], operator=Listener(stop_at_s=100))
    second = "sim://?discharge=78&dp=7511&head=12&power=8280kW"
    resumed = cli("measure", path, "--port", second, "--out", out, "--resume", "--json")
    assert resumed.json["quality"]["level"] == "warning"
    assert "The load moved" in resumed.json["quality"]["messages"][0]
    assert "NOT STEADY" in resumed.err


def test_a_log_gives_the_means_of_the_board_that_was_asked_for(tmp_path):
    path = write(tmp_path, site(extra=SENSORS.replace("channel = 3", "channel = 1\nboard = 2")))
    result = log_inputs(path, tmp_path / "log", duration_s=20, port="sim://?power=7MW", board=2)
    assert list(result.slow_inputs) == ["power"]
    assert result.slow_inputs["power"].value == pytest.approx(7e6, rel=1e-3)


@pytest.mark.slow
def test_a_transit_time_run_gives_its_discharge_so_far(tmp_path):
    listener, path = Listener(stop_at_s=17), write(tmp_path, example_transit_site())
    listener.wants_interim = True
    measure(path, tmp_path / "run", ports=["sim://?discharge=30"], operator=listener)
    assert [so_far.value for so_far in listener.interims] == pytest.approx([30] * 3, rel=0.01)


@pytest.mark.parametrize("fails", [False, True])
def test_the_laptop_is_kept_awake_or_the_operator_is_told(tmp_path, monkeypatch, fails):
    events = []

    @contextlib.contextmanager
    def running(**_):
        if fails:
            raise RuntimeError("no way to")
        events.append("awake")
        yield
        events.append("may sleep")

    monkeypatch.setattr(wakepy.keep, "running", running)
    monkeypatch.setattr(recorded, "is_simulator", lambda _: False)
    path, listener = write(tmp_path, site(extra=SENSORS)), Listener()
    assert log_inputs(
        path, tmp_path / "log", duration_s=1, port="sim://", operator=listener
    ).samples
    assert events == ([] if fails else ["awake", "may sleep"])
    assert ["could not be kept awake" in said for _, said in listener.notices] == [True] * fails
