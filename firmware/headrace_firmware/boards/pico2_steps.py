"""One period of a schedule as steps: what the pins hold, for how many ticks, and if they sample.

A step is one word. From its lowest bit: whether to sample, the ticks less one, and the pins. That
is 30 bits, the most that MicroPython holds without allocating.
"""

from array import array

from headrace_firmware.board import MAX_GAIN_DB
from headrace_firmware.boards import pico2_pins
from headrace_firmware.schedule import SETTLE_TICKS, TICKS_PER_CARRIER_CYCLE, Schedule

TICK_BITS = 23
GAIN_CODES_PER_DB = 5
_REGISTER_BITS = 8

_ADDRESS = 1
_GAIN = 1 << (pico2_pins.GAIN - pico2_pins.ADDRESS)
_LATCH = 1 << (pico2_pins.LATCH - pico2_pins.ADDRESS)
_POSITIVE = 1 << (pico2_pins.PULSE_POSITIVE - pico2_pins.ADDRESS)
_NEGATIVE = 1 << (pico2_pins.PULSE_NEGATIVE - pico2_pins.ADDRESS)
_GATE = 1 << (pico2_pins.GATE - pico2_pins.ADDRESS)


def steps(schedule: Schedule) -> "array[int]":
    """The period from where the first window begins to settle, since nothing straddles that."""
    if schedule.period >> TICK_BITS:
        raise ValueError("period too long")
    words = array("I")
    now = 0
    for start, address, gain_db, listens in _events(schedule):
        _hold(words, 0, start - now)
        _select(words, address, gain_db)
        now = start + SETTLE_TICKS
        if listens:
            _hold(words, _GATE, schedule.window)
            now += schedule.window
        else:
            for _ in range(schedule.burst_cycles):
                _hold(words, _POSITIVE, TICKS_PER_CARRIER_CYCLE // 2)
                _hold(words, _NEGATIVE, TICKS_PER_CARRIER_CYCLE // 2)
                now += TICKS_PER_CARRIER_CYCLE
    _hold(words, 0, schedule.period - now)
    return words


def _events(schedule: Schedule) -> list[tuple[int, int, int, bool]]:
    """Each burst and window in time order: when it begins to settle, its address and its gain."""
    events = []
    for shot in schedule.shots:
        opens = shot.gate - schedule.shots[0].gate
        events.append((opens, shot.receiver, shot.gain_db, True))
        events.append(((opens - shot.delay) % schedule.period, shot.sender, 0, False))
    return sorted(events)


def _select(words: "array[int]", address: int, gain_db: int) -> None:
    """Fill the two shift registers, which the ADC's clock also clocks, and latch them."""
    if address >> _REGISTER_BITS or not 0 <= gain_db <= MAX_GAIN_DB:
        raise ValueError("no such transducer or gain")
    code = gain_db * GAIN_CODES_PER_DB
    for bit in range(_REGISTER_BITS - 1, -1, -1):
        _hold(words, (address >> bit & 1) * _ADDRESS | (code >> bit & 1) * _GAIN, 1)
    _hold(words, _LATCH, 1)
    _hold(words, 0, SETTLE_TICKS - _REGISTER_BITS - 1)


def _hold(words: "array[int]", pins: int, ticks: int) -> None:
    if ticks < 0:
        raise ValueError("bursts and windows overlap")
    if ticks:
        words.append((pins << TICK_BITS | ticks - 1) << 1 | int(pins == _GATE))
