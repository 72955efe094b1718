"""The host's self-test, the firmware and the board file, on a model of the chip with a fault."""

import re

import numpy as np
import pytest

import headrace_dsp
from firmware.tests.model import circuit, dma, pio
from firmware.tests.model.chip import CYCLES_PER_MS
from firmware.tests.model.modules import Pwm
from headrace.acquire.operator import Operator
from headrace.acquire.self_test import self_test_on
from headrace.board.connect import Connection
from headrace.board.link import POLL_S, Link
from headrace.formats.site.schema import SiteFile
from headrace_firmware.instrument import Instrument

pytestmark = pytest.mark.slow


class Rig:
    """The host's port, and a front end whose parts a test can spoil."""

    def __init__(self, chip, pico, patch):
        self.chip, self.patch = chip, patch
        self.line = chip.usb
        self.tone_counts, self.noise_counts, self.bias_counts = 1.4, 0.6, 505
        self.db_per_db = 1.0
        self.data_pins = self.cable = lambda data: data
        self._random = np.random.default_rng(5)
        self._instrument = Instrument(pico, "0123abcd")
        chip.circuit.water = self._convert
        chip.usb.packets_per_ms = 0.5

    def _convert(self, window, cycles):
        gain = 10 ** (self.db_per_db * window.gain_db / 20)
        tone = np.sin(np.pi / 2 * (cycles // self.chip.clock.divider) + 0.7)
        counts = self.bias_counts + (window.transducer >= 248) * self.tone_counts * gain * tone
        counts += self._random.normal(0, self.noise_counts, cycles.size)
        return self.data_pins(np.clip(np.rint(counts), 0, 1023).astype(int))

    def read(self, size):
        until = self.chip.cycle + 1e3 * POLL_S * CYCLES_PER_MS
        while self.chip.cycle < until:
            self._instrument.step()
        data, self.line.to_host = bytes(self.line.to_host), bytearray()
        return self.cable(data)

    def write(self, data):
        self.line.to_board += data

    def test(self):
        link = Link("the model", lambda: self)
        connection = Connection(link, lambda: self.chip.cycle / circuit.SYSTEM_HZ)
        return self_test_on(SiteFile(version=1, name="Bench"), [connection], Operator())


@pytest.fixture
def rig(chip, pico, monkeypatch):
    return Rig(chip, pico, monkeypatch.setattr)


def test_a_sound_board_passes_with_its_true_figures_and_fires_no_transducer(rig, chip):
    powered_at, selections = set(), chip.circuit.selections
    chip.on_sleep = lambda: chip.powered and powered_at.add(selections[-1].transducer)
    steps = {step.step: step for step in rig.test().steps}
    assert [step.quality.level for step in steps.values()] == ["good"] * 10
    assert steps["link"].figures["bytes_per_s"] == pytest.approx(31_000, rel=0.05)
    assert steps["clock"].figures["rate_hz"] == pytest.approx(150e6 / 122, rel=0.002)
    assert steps["noise"].figures["rms_counts"] == pytest.approx([0.67] * 2, rel=0.1)
    assert steps["gain"].figures["amplitude_counts"][40] == pytest.approx(140, rel=0.01)
    assert steps["slow_inputs"].figures["mean_v"] == pytest.approx([0.806, 1.611, 2.417], abs=1e-3)
    assert steps["failsafe"].figures["high_s"] == pytest.approx(1, abs=0.003)
    assert powered_at <= {240, 248}
    assert 240 in powered_at
    assert not chip.powered


def test_a_sound_board_on_rs485_is_only_told_to_measure_lean(rig, chip):
    rig.line = chip.uart
    result = rig.test()
    assert result.quality.level == "caution"
    (message,) = result.quality.messages
    assert message.endswith("Measure with --lean.")
    assert result.steps[0].figures["bytes_per_s"] == pytest.approx(11_520, rel=0.02)


def setting(path, value):
    def spoil(rig):
        *owners, name = path.split(".")
        for owner in owners:
            rig = getattr(rig, owner)
        assert hasattr(rig, name)
        setattr(rig, name, value)

    return spoil


def shorted(pin, level):
    return setting("chip.circuit.stuck_pins", {pin: level})


def slow_clock(rig):
    true_freq = Pwm.freq
    rig.patch(Pwm, "freq", lambda self, freq: true_freq(self, round(0.95 * freq)))


def broken_chain(rig):
    """The channel that swaps the buffers is never started again."""
    rig.patch(dma.Channel, "_finish", lambda self: setattr(self, "remaining", 0) or chain(self))
    channels = rig.chip.dma.channels
    rig.chip.push = lambda samples: rig.chip.dma.take(4, 0x5020_0020, samples)

    def chain(channel):
        if channel.field("chain_to") not in (channel.channel, 4):
            channels[channel.field("chain_to")].trigger()


def slow_core(rig):
    rig.patch(headrace_dsp, "correlate", lambda *_: rig.chip.run_ms(120))


def endless_lease(rig):
    true_put = pio.Lease.put
    rig.patch(pio.Lease, "put", lambda self, word: true_put(self, 1000 * word))


def noisy_cable(rig):
    rig.cable = lambda data: data.replace(b"\x11\x12\x13", b"\x12", 1) if data[3000:] else data


def stopped_slow_adc(rig):
    rig.chip.adc.run = lambda until: None


FAULTS = {
    "Link: it carries 6.": setting("chip.usb.packets_per_ms", 0.1),
    "Link: .* were lost": noisy_cable,
    "Clock: CLOCK .* does not toggle": shorted(circuit.CLOCK, 0),
    "Clock: it counts 1.17. MHz, set to 1.230": slow_clock,
    "DMA chain: .* 512 samples missing": broken_chain,
    "Addresses: .*Bit 3 .* stuck low": setting("chip.circuit.address_outputs", lambda a: a & ~8),
    "Addresses: .*Bit 0 .* stuck high": setting("chip.circuit.address_outputs", lambda a: a | 1),
    "Addresses: 128 of 256 .* GPIO 17": shorted(circuit.PARITY, 0),
    "ADC bits: D0 is stuck high": setting("data_pins", lambda codes: codes | 1),
    "ADC bits: D7 is stuck low": setting("data_pins", lambda codes: codes & ~128),
    "ADC bits: D4 and D5 are joined": setting("data_pins", lambda c: c | 48 * (c & 48 > 0)),
    "ADC bits: every sample is 0": setting("data_pins", lambda codes: 0 * codes),
    "Noise: it is 5.* counts rms": setting("noise_counts", 5.2),
    "Noise: silence reads -62": setting("bias_counts", 450),
    "Gain steps: the step up from": setting("chip.circuit.gain_outputs", lambda code: code & ~8),
    "Gain steps: it gives 3[89].* dB over 48": setting("db_per_db", 0.8),
    "Gain steps: the test tone is not heard": setting("tone_counts", 0),
    "Slow inputs: input 2 is at the top": setting("chip.adc.counts", lambda n, _: 4095 * (n == 1)),
    "Slow inputs: input 3 wanders": setting(
        "chip.adc.counts", lambda n, time_s: int(900 + 99 * (n == 2) * np.sin(314 * time_s))
    ),
    "Slow inputs: .* stopped delivering": stopped_slow_adc,
    "Spare time: .* takes 12. ms of 53, and .* lost": slow_core,
    "Failsafe: POWER .* is high when": shorted(circuit.POWER, 1),
    "Failsafe: POWER .* stays high for 0 ms": shorted(circuit.POWER, 0),
    "Failsafe: POWER .* does not fall": endless_lease,
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_fault_is_named_and_no_other_part_is_blamed(rig, words):
    FAULTS[words](rig)
    result = rig.test()
    assert result.quality.level == "warning"
    (message,) = result.quality.messages
    assert re.match(words, message), message
