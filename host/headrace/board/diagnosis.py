"""From what the self-test measured to a verdict on each part of a board.

The limits are those of the reference circuit in docs/circuit.md.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from headrace.board.signal import ADC_MIDDLE
from headrace.core.arrays import Floats
from headrace.core.quality import GOOD, Quality, caution, warning, worst
from headrace_firmware.board import LEASE_MS
from headrace_firmware.boards import pico2_pins as pins
from headrace_firmware.schedule import TICKS_PER_CARRIER_CYCLE
from headrace_protocol.messages import SLOW_VOLTS_PER_COUNT

# The frames of 16 crossed paths at 240 Hz, which outweigh lean mode's, and of three bays at 300 Hz.
_LEAN_BYTES_PER_S = 10_800
_FULL_BYTES_PER_S = 14_400
# A second is timed to within one buffer, which lasts up to 10 ms.
_RATE_TOLERANCE = 0.015
_FEWEST_BUFFERS = 4
_ADDRESS_BITS = 8
# A tone this strong swings the samples across the middle, and so toggles every bit.
_TOGGLING_COUNTS = 64
_MOST_OFFSET_COUNTS = 40
# ngspice gives under one count. The rest allows for a layout's own pickup.
_MOST_NOISE_COUNTS = 3.0
# The tone at no gain, over the carriers and the numbers of multiplexers that the circuit allows.
_TONE_COUNTS = (0.5, 2.0)
# The amplifier's data sheet allows 2 dB at the ends of its range, and the DAC adds 0.3 dB.
_MOST_GAIN_ERROR_DB = 2.5
_MOST_STEP_ERROR_DB = 1.0
# What the ADC's own unevenness may do to an amplitude.
_AMPLITUDE_DOUBT_COUNTS = 0.5
# Under 1 % of a 4 to 20 mA span, and ten times the noise of the RP2350's ADC.
_MOST_SLOW_NOISE_V = 0.02
# 21.7 mA in the 150 Ω shunt.
_MOST_SLOW_V = 3.25
_LEAST_SPARE_SHARE = 0.1
_LEASE_TOLERANCE = 0.05


@dataclass(frozen=True)
class PartDiagnosis:
    """What was found, in words and as `figures`. `quality` is None if it could not be tested."""

    found: str
    quality: Quality | None
    figures: Mapping[str, float | Sequence[float]] = field(default_factory=dict)

    @property
    def usable(self) -> bool:
        """Whether the part works well enough for others to be tested through it."""
        return self.quality is not None and self.quality.level != "warning"


def untested(needed: str) -> PartDiagnosis:
    return PartDiagnosis(f"Needs {needed}", None)


def _unless(sound: bool, advice: str) -> Quality:
    return GOOD if sound else warning(advice)


def line(bytes_per_s: float, lost_frames: int) -> PartDiagnosis:
    found = f"{bytes_per_s / 1e3:.1f} kB/s"
    lost = f"{lost_frames} frame(s) were lost. Check the cable, its termination and its ground."
    slow = f"it carries {found}, and a run needs {_LEAN_BYTES_PER_S / 1e3:g}. Try another adapter."
    checks = [_unless(not lost_frames, lost), _unless(bytes_per_s >= _LEAN_BYTES_PER_S, slow)]
    if _LEAN_BYTES_PER_S <= bytes_per_s < _FULL_BYTES_PER_S:
        checks.append(caution(f"it carries {found}, as RS-485 does. Measure with --lean."))
    figures = {"bytes_per_s": bytes_per_s, "lost_frames": lost_frames}
    return PartDiagnosis(f"{found}, {lost_frames} frames lost", worst(checks), figures)


def clock_and_dma(values: Sequence[int]) -> tuple[PartDiagnosis, PartDiagnosis]:
    """From the trial `pacing`. The clock's rate shows only through DMA's count of buffers."""
    toggles, buffers, elapsed_ms, ticks, nominal_hz, unwritten, spilt = values
    if not toggles:
        advice = f"CLOCK (GPIO {pins.ADC_CLOCK}) does not toggle. Look for a short on it."
        return PartDiagnosis("Stopped", warning(advice)), untested("the clock")
    found = f"{buffers} buffers, {unwritten} samples missing, {spilt} out of place"
    sound = buffers >= _FEWEST_BUFFERS and not unwritten and not spilt
    advice = f"it gave {found}. Install MicroPython and flash again, or try another Pico 2."
    figures = {"buffers": buffers, "missing_samples": unwritten, "misplaced_samples": spilt}
    dma = PartDiagnosis(found, _unless(sound, advice), figures)
    if not sound:
        return PartDiagnosis("Toggles, at a rate that DMA would show", GOOD), dma
    rate_hz = 1e3 * ticks / max(elapsed_ms, 1)
    found = f"{rate_hz / 1e6:.3f} MHz, set to {nominal_hz / 1e6:.3f}"
    advice = f"it counts {found}. Look for ringing or a heavy load on GPIO {pins.ADC_CLOCK}."
    quality = _unless(abs(rate_hz / nominal_hz - 1) < _RATE_TOLERANCE, advice)
    return PartDiagnosis(found, quality, {"rate_hz": rate_hz, "nominal_hz": nominal_hz}), dma


def addresses(parities: Sequence[int]) -> PartDiagnosis:
    """An output that is stuck turns the parity over for exactly the addresses that it spoils."""
    bits = np.arange(len(parities))[:, None] >> np.arange(_ADDRESS_BITS) & 1
    wrong = np.array(parities) != bits.sum(axis=1) % 2
    cause = f"Check ADDRESS, LATCH and CLOCK at the register, and GPIO {pins.ADDRESS_PARITY}."
    for bit in range(_ADDRESS_BITS):
        for level, name in enumerate(("low", "high")):
            if np.array_equal(wrong, bits[:, bit] != level):
                cause = f"Bit {bit} of the address register is stuck {name}."
    found = f"{wrong.sum()} of {wrong.size} read back wrong"
    return PartDiagnosis(
        found, _unless(not wrong.any(), f"{found}. {cause}"), {"wrong": wrong.sum()}
    )


def tone_amplitudes(tones: Floats) -> Floats:
    """The amplitude at the carrier of each row of samples, in counts."""
    ticks = np.arange(tones.shape[1])
    return np.asarray(
        2 * np.abs(tones @ np.exp(2j * np.pi * ticks / TICKS_PER_CARRIER_CYCLE)) / ticks.size
    )


def adc_bits(tones: Floats) -> PartDiagnosis:
    """From the test tone at every gain, a row of samples for each."""
    if not np.ptp(tones):
        advice = f"every sample is {tones[0, 0]:.0f}. Check the ADC's supply and its clock."
        return PartDiagnosis("No bit toggles", warning(advice))
    strongest = tone_amplitudes(tones).max()
    if strongest < _TOGGLING_COUNTS:
        return untested("the test tone")
    bits = tones.astype(int).reshape(-1, 1) >> np.arange(pins.ADC_BITS) & 1
    stuck = np.flatnonzero(np.ptp(bits, axis=0) == 0)
    faults = [f"D{bit} is stuck {'high' if bits[0, bit] else 'low'}" for bit in stuck]
    # Above the tone's reach all bits follow its sign, and so one another. The top one opposes it.
    for bit in range(1, pins.ADC_BITS):
        told_apart = 2**bit <= strongest or bit == pins.ADC_BITS - 1
        if told_apart and bit not in stuck and np.array_equal(bits[:, bit - 1], bits[:, bit]):
            faults.append(f"D{bit - 1} and D{bit} are joined")
    found = ", ".join(faults) or f"All {pins.ADC_BITS} toggle"
    quality = _unless(not faults, f"{found}. Check the solder at the ADC and at the Pico.")
    return PartDiagnosis(found, quality, {"stuck": stuck.tolist()})


def noise(silences: Floats) -> PartDiagnosis:
    """From silence at the least gain and at the most, a row of samples for each."""
    rms = silences.std(axis=1)
    offset = float(max(silences.mean(axis=1) - ADC_MIDDLE, key=abs))
    found = f"{rms[0]:.1f} counts rms at the least gain, {rms[-1]:.1f} at the most"
    loud = f"it is {found}, over the {_MOST_NOISE_COUNTS:g} allowed. Check supplies and screening."
    off = f"silence reads {offset:+.0f} counts off the middle. Check the ADC's reference and bias."
    checks = [
        _unless(rms.max() <= _MOST_NOISE_COUNTS, loud),
        _unless(abs(offset) <= _MOST_OFFSET_COUNTS, off),
    ]
    return PartDiagnosis(
        found, worst(checks), {"rms_counts": rms.tolist(), "offset_counts": offset}
    )


def gain_steps(tones: Floats) -> PartDiagnosis:
    """From the test tone at 0, 1, 2 … dB, a row of samples for each."""
    counts = np.maximum(tone_amplitudes(tones), _AMPLITUDE_DOUBT_COUNTS / 10)
    figures = {"amplitude_counts": counts.tolist()}
    if counts.max() < _TONE_COUNTS[0]:
        advice = "the test tone is not heard. Check the receiver from its input to the ADC."
        return PartDiagnosis("No tone", warning(advice), figures)
    at_no_gain_db = 20 * np.log10(counts) - np.arange(counts.size)
    error_db = at_no_gain_db - np.median(at_no_gain_db)
    doubt_db = 20 * np.log10(1 + _AMPLITUDE_DOUBT_COUNTS / counts)
    steps_db = 1 + np.diff(error_db)
    excess_db = np.abs(steps_db - 1) - doubt_db[:-1]
    step, far = int(excess_db.argmax()), int((np.abs(error_db) - doubt_db).argmax())
    tone_counts = 10 ** (np.median(at_no_gain_db) / 20)
    found = f"{20 * np.log10(counts[-1] / counts[0]):.1f} dB over {steps_db.size} steps"
    advice = "Check the gain register, its DAC and the amplifier."
    quality = GOOD
    if excess_db[step] > _MOST_STEP_ERROR_DB:
        quality = warning(f"the step up from {step} dB gives {steps_db[step]:+.1f} dB. {advice}")
    elif abs(error_db[far]) - doubt_db[far] > _MOST_GAIN_ERROR_DB:
        quality = warning(f"it gives {found}, {error_db[far]:+.1f} dB off at {far} dB. {advice}")
    elif not _TONE_COUNTS[0] <= tone_counts <= _TONE_COUNTS[1]:
        quality = caution(
            f"the test tone is {tone_counts:.2f} counts at no gain, and should be "
            f"{_TONE_COUNTS[0]:g} to {_TONE_COUNTS[1]:g}. Is the filter made for this carrier?"
        )
    return PartDiagnosis(found, quality, figures)


def slow_inputs(counts: Floats) -> PartDiagnosis:
    """From a column of samples for each input, which must be steady or left open."""
    volts = counts * SLOW_VOLTS_PER_COUNT
    means_v, noises_v = volts.mean(axis=0), volts.std(axis=0)
    checks = []
    for number, (mean_v, noise_v) in enumerate(zip(means_v, noises_v, strict=True), 1):
        high = f"input {number} is at the top of its range. Check its shunt, and for a short."
        noisy = f"input {number} wanders by {1e3 * noise_v:.0f} mV rms. Check its shunt and filter."
        checks += [
            _unless(mean_v <= _MOST_SLOW_V, high),
            _unless(noise_v <= _MOST_SLOW_NOISE_V, noisy),
        ]
    found = f"{', '.join(f'{v:.3f}' for v in means_v)} V, noise {1e3 * noises_v.max():.1f} mV"
    figures = {"mean_v": means_v.tolist(), "noise_v": noises_v.tolist()}
    return PartDiagnosis(found, worst(checks), figures)


def spare_time(values: Sequence[int]) -> PartDiagnosis:
    """From the trial `load`: the share of a buffer's time that the busiest turn leaves."""
    longest_ms, buffer_ms, overruns = values
    share = 1 - longest_ms / buffer_ms
    found = f"the busiest turn takes {longest_ms} ms of {buffer_ms}"
    advice = "Remove any boot.py that slows the clock or starts timers."
    quality = GOOD
    if overruns:
        quality = warning(f"{found}, and {overruns} buffer(s) of pings were lost. {advice}")
    elif share < _LEAST_SPARE_SHARE:
        quality = caution(f"{found}, so three bays at once may lose pings. {advice}")
    return PartDiagnosis(found.capitalize(), quality, {"spare_share": share, "overruns": overruns})


def failsafe(values: Sequence[int]) -> PartDiagnosis:
    """From the trial `failsafe`."""
    before, high_ms, after = values
    power = f"POWER (GPIO {pins.TRANSMITTER_POWER})"
    unsafe = "Connect no transducer until that is mended."
    found, quality = f"Power lapses after {high_ms / 1e3:.2f} s", GOOD
    if before or after:
        found, quality = "Always on", warning(f"{power} is high when it should be off. {unsafe}")
    elif high_ms > LEASE_MS * (1 + _LEASE_TOLERANCE):
        found, quality = "Does not lapse", warning(f"{power} does not fall by itself. {unsafe}")
    elif high_ms < LEASE_MS * (1 - _LEASE_TOLERANCE):
        quality = warning(f"{power} stays high for {high_ms} ms of {LEASE_MS}. Look for a short.")
    return PartDiagnosis(found, quality, {"high_s": high_ms / 1e3})
