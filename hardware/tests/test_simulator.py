"""The electronics of `sim://` against ngspice."""

import dataclasses

import numpy as np
import pytest

from hardware.experiments import BURST_CYCLES, decibels, envelope
from headrace.formats.site.file import example_site, read_site
from headrace.simulate import bench_signals, front_end
from headrace.simulate.intake_site import parse_scenario, simulate_intake
from headrace_firmware import transducers
from headrace_firmware.board import MAX_GAIN_DB
from headrace_firmware.schedule import (
    RECOVERY_TICKS,
    SETTLE_TICKS,
    TICKS_PER_CARRIER_CYCLE,
    Schedule,
    Shot,
)

pytestmark = pytest.mark.slow
TICK_HZ = 4 * 307e3


@pytest.fixture
def simulated(tmp_path, monkeypatch):
    """The example site's front end with nominal elements, giving its signal before the gain."""
    (tmp_path / "site.toml").write_text(example_site("scintillation"), encoding="utf-8")
    water = simulate_intake(read_site(tmp_path / "site.toml").site, parse_scenario("sim://")).water
    water.reflection = 0.0
    water.mountings[0][0] = dataclasses.replace(water.mounting(0), sensitivity=np.ones(3))
    monkeypatch.setattr(front_end, "digitise", lambda signal, *_: signal)
    return front_end.ScintillationFrontEnd(water)


def triangle(delay):
    return [Shot(2 * e, 2 * e + 1, SETTLE_TICKS + 10_000 * e, delay, 0) for e in range(3)]


def windows(simulated, shots):
    signal = next(simulated(Schedule(30_000, 96, 6, 1, shots), TICK_HZ, 0.0))
    return signal.reshape(len(shots), -1)


def test_the_simulators_crosstalk_is_the_circuits(reference, simulated):
    """With its own sender mute, an element hears what its two neighbours send in its place."""
    flight = simulated.water.mounting(0).path_length_m / simulated.water.sound_speed_m_s * TICK_HZ
    shots = triangle(round(flight) - 16)
    sound = envelope(windows(simulated, shots)[0]).max()
    simulated.sending = {0: 0.0}
    mute = envelope(windows(simulated, shots)[0]).max()
    for share in reference.crosstalk():
        assert decibels(mute / sound / 2) == pytest.approx(decibels(share), abs=1)


@pytest.mark.parametrize("gap", [RECOVERY_TICKS, 200])
def test_the_simulators_leakage_rings_down_as_the_circuits_does(reference, simulated, gap):
    circuit = reference.ping(MAX_GAIN_DB, gap=gap).samples()
    circuit /= 10 ** (MAX_GAIN_DB / 20) * reference.amplitude_counts(1.0)
    delay = BURST_CYCLES * TICKS_PER_CARRIER_CYCLE + gap + SETTLE_TICKS
    model = windows(simulated, triangle(delay))[0] / front_end.PULSE_COUNTS_M
    assert decibels(model.std() / circuit.std()) == pytest.approx(0, abs=2)
    pitches = [np.abs(np.fft.rfft(wave, 1024)).argmax() for wave in (model, circuit)]
    assert pitches[0] == pytest.approx(pitches[1], rel=0.05)


def test_the_self_tests_tone_and_noise_are_the_circuits(reference):
    def heard(address, gain_db):
        schedule = Schedule(999, 96, 6, 40, [Shot(address, address, 40, 200, gain_db)])
        return next(bench_signals.bench_signals(schedule, TICK_HZ, 0.0)) - 512.0

    tone = reference.ping(40, window=32, receiver=transducers.TONE, armed=False).samples()
    ratio = envelope(heard(transducers.TONE, 40)).mean() / envelope(tone).max()
    assert decibels(ratio) == pytest.approx(0, abs=1)
    for gain_db in (0, MAX_GAIN_DB):
        ratio = heard(transducers.SILENCE, gain_db).std() / reference.noise_counts(gain_db)
        assert decibels(ratio) == pytest.approx(0, abs=1.5)


def test_the_simulator_is_no_kinder_than_the_circuit_at_the_longest_path(reference):
    gain_db = reference.needed_gain_db()
    shot = Shot(0, 1, 40, 200, gain_db)
    quiet = np.zeros((100, 1, 96), np.float32)
    noise = front_end.digitise(quiet, Schedule(999, 96, 6, 1, [shot]), np.random.default_rng(1))
    amplitude = front_end.PULSE_COUNTS_M / 12 * 10 ** (gain_db / 20)
    assert decibels(amplitude / np.sqrt(2) / noise.std()) < reference.signal_to_noise_db()
