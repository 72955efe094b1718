"""What the reference circuit's ADC gives with no transducer connected: noise, and the test tone."""

from collections.abc import Iterator

import numpy as np

from headrace.simulate.front_end import Samples
from headrace_firmware.schedule import TICKS_PER_CARRIER_CYCLE, Schedule
from headrace_firmware.transducers import TONE

# From ngspice at 307 kHz, in ADC counts: the tone's amplitude and the amplifier's rms noise, both
# at no gain, and the ADC's own noise.
TONE_COUNTS = 0.9
_AMPLIFIER_NOISE = 0.002
_ADC_NOISE = 0.4
# Any phase will do.
_TONE_PHASE_RAD = 1.0


def is_self_test(schedule: Schedule) -> bool:
    """Only the self-test listens at the address that it fires."""
    return all(shot.sender == shot.receiver for shot in schedule.shots)


def bench_signals(schedule: Schedule, tick_hz: float, start_s: float) -> Iterator[Samples]:
    """A front end for the self-test's schedules."""
    generator = np.random.default_rng(round(start_s * 1e6))
    gain = 10 ** (np.array([[shot.gain_db] for shot in schedule.shots]) / 20)
    heard = np.array([[shot.receiver >= TONE] for shot in schedule.shots])
    phase_rad = 2 * np.pi * np.arange(schedule.window) / TICKS_PER_CARRIER_CYCLE + _TONE_PHASE_RAD
    tone = heard * gain * TONE_COUNTS * np.sin(phase_rad)
    noise = np.hypot(_AMPLIFIER_NOISE * gain, _ADC_NOISE)
    while True:
        counts = 512 + tone + noise * generator.standard_normal((schedule.cycles, *tone.shape))
        yield np.rint(counts).astype(np.uint16).ravel()
