"""The netlist in ngspice, with the transducer of hardware/transducer.py."""

from dataclasses import replace

import numpy as np
import pytest

from hardware import spice
from hardware.experiments import ADC_LATENCY_TICKS, FULL_SCALE_COUNTS, Bench, envelope
from headrace_firmware.board import MAX_GAIN_DB, Board
from headrace_firmware.schedule import RECOVERY_TICKS
from headrace_firmware.transducers import SILENCE, TONE

pytestmark = pytest.mark.slow


def test_the_longest_path_stands_40_db_over_the_noise(bench):
    """Scintillation is a few per cent of the amplitude, and the noise must be well under it."""
    assert bench.signal_to_noise_db() > 40


@pytest.mark.parametrize("rail", ["+12V", "-12V"])
def test_the_converters_ripple_is_40_db_under_the_longest_paths_pulse(bench, rail):
    assert bench.ripple_db(rail) < -40


def test_the_gain_suits_paths_of_1_to_12_m_with_4_db_to_spare(bench):
    assert bench.needed_gain_db(1.0) >= 0
    assert bench.needed_gain_db(12.0) <= MAX_GAIN_DB - 4


def test_the_gain_is_what_the_firmware_sets(reference):
    """Between them, these settings turn each bit of the register on and off."""
    settings = np.array([1, 2, 4, 7, 13, 25, 26, MAX_GAIN_DB])
    gains = np.array([reference.gain_db(int(setting)) for setting in settings])
    assert gains - reference.gain_db(0) == pytest.approx(settings, abs=0.7)


def test_the_adc_clips_before_the_amplifier(bench):
    """The firmware knows of clipping only by the ADC's rails.

    A short path is the worst, since the water has not yet absorbed the third harmonic.
    """
    set_right, doubled, overdriven = (
        bench.pulse(1.0, bench.needed_gain_db(1.0) + more_db).samples() for more_db in (0, 6, 18)
    )
    assert envelope(doubled).max() / envelope(set_right).max() == pytest.approx(2, rel=0.03)
    assert min(overdriven.max(), -overdriven.min()) > FULL_SCALE_COUNTS


@pytest.mark.parametrize("error", [-0.05, 0.05])
def test_the_third_harmonic_is_rejected_by_40_db_with_every_part_off_its_value(bench, error):
    parts = [
        replace(part, kind=replace(part.kind, value=part.kind.value * (1 + error)))
        if part.kind.prefix in ("L", "C")
        else part
        for part in bench.components
    ]
    assert Bench(parts, bench.transducer).rejection_db() > 40


def test_a_pulse_reaches_the_adc_with_under_one_per_cent_of_third_harmonic(bench):
    assert bench.third_harmonic_db() < -40


def test_the_gain_and_the_multiplexer_settle_before_the_first_sample(bench):
    """From a sender at no gain to a receiver at full gain, with the transmitter's power off."""
    record = bench.ping(MAX_GAIN_DB, window=32, armed=False)
    first, last = record.at("gain", np.array([-ADC_LATENCY_TICKS, 30]))
    assert 50 * abs(first - last) < 0.05, "decibels, at 50 a volt"
    assert np.abs(record.samples()).max() < 2


@pytest.mark.parametrize("burst_cycles", [3, 6, 10])
def test_a_burst_leaves_under_half_a_per_cent_in_the_next_window(bench, burst_cycles):
    assert bench.left_over(RECOVERY_TICKS, burst_cycles) < 0.005


def test_crosstalk_is_under_a_thousandth_each_way(bench):
    """That much makes a discharge about 0.1 % too high."""
    assert max(bench.crosstalk()) < 0.001


def test_a_pulse_comes_when_the_firmware_expects_it(bench):
    assert bench.latency_ticks() == pytest.approx(Board.latency_ticks, abs=6)


def test_a_burst_overloads_neither_the_amplifier_nor_the_switches(bench):
    probes = bench.burst.probes
    (series,) = (p for p in bench.components if set(p.nets.values()) == {"RAIL+", "DRIVE+"})
    amperes = (probes["rail"] - probes["drive"]) / series.kind.value
    assert np.abs(probes["input"] - probes["input"][0]).max() < 0.6
    assert np.abs(probes["bus"]).max() < spice.SUPPLIES_V["+12V"]
    assert amperes.max() < 0.3
    assert np.sqrt(np.mean(amperes[amperes > 0.01] ** 2) / 2) < 0.19


def test_nothing_is_sent_while_power_is_low(reference):
    sent = reference.ping(0, window=4, armed=False).probes["thickness"]
    assert np.ptp(sent) < 0.002 * np.ptp(reference.burst.probes["thickness"])


def test_the_test_tone_sounds_at_its_addresses_alone(bench):
    tone, silence = (
        envelope(bench.ping(40, window=32, receiver=address, armed=False).samples()).max() / 100
        for address in (TONE, SILENCE)
    )
    assert 0.5 < tone < FULL_SCALE_COUNTS / 10 ** (MAX_GAIN_DB / 20)
    assert silence < 0.01


@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_slow_input_reads_a_loop_filters_it_and_keeps_24_v_from_the_pico(reference, number):
    cards, probe = reference.listening(0), f"v(slow{number})"

    def volts(source, analysis):
        return np.abs(spice.run([*cards, source], analysis, [probe])[probe])

    loop = volts(f"Iloop 0 in{number} 0", "dc Iloop 4m 20m 16m")
    slow, fast = volts(f"Vsensor in{number} 0 DC 1 AC 1", "ac lin 3 1 500")[::2]
    fault = volts(f"Vfault in{number} 0 0", "dc Vfault -24 24 48")
    assert loop == pytest.approx([0.6, 3.0], abs=0.003)
    assert fast / slow < 2**-0.5
    assert (fault < [0.35, 3.3 + 0.35]).all()


def test_a_missing_ngspice_is_a_failure(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(RuntimeError, match="ngspice is not installed"):
        spice.run([], "op", [])
