"""The PIO program in an emulator, fed by the board's own DMA, as an oscilloscope would see it."""

from itertools import groupby, pairwise

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from firmware.tests.model.chip import CYCLES_PER_MS, Chip
from firmware.tests.model.circuit import SYSTEM_HZ
from firmware.tests.model.modules import load
from firmware.tests.model.pio import Decoded, Emulated
from firmware.tests.schedules import both_ways, buffers, crossed, planned
from headrace_firmware.schedule import Schedule, Shot
from headrace_protocol.faults import Fault

# Each has the carrier, the system clocks in a tick, and a schedule for the tick rate.
CASES = {
    "three bays": (500_000, 75, lambda hz: planned(hz, (6.0, 6.1, 5.9))),
    "pings in flight for five periods": (200_000, 188, lambda hz: planned(hz, (30.0,), cycles=6)),
    "the fastest clock": (600_000, 63, lambda hz: planned(hz, (0.5,), burst_cycles=10, cycles=1)),
    "sixteen crossed paths": (300_000, 125, lambda hz: crossed(hz, 6.0, 4)[1]),
    "both ways": (450_000, 83, lambda hz: both_ways(3, 300, 32)),
    "a window across the end, and no idle tick": (
        500_000,
        75,
        lambda hz: Schedule(4188, 4096, 3, 1, [Shot(14, 15, 4000, 52, 24)]),
    ),
    "a burst across the end": (
        500_000,
        75,
        lambda hz: Schedule(2700, 96, 10, 1, [Shot(0, 1, 500, 520, 3), Shot(2, 3, 900, 200, 9)]),
    ),
}


def record(player, carrier_hz, make_schedule, periods=None):
    chip = Chip(player)
    board = load(chip, "pico2").Pico2()
    tick_hz = board.set_carrier(carrier_hz)
    schedule = make_schedule(tick_hz)
    windows = buffers(schedule.samples)
    board.arm(schedule, windows)
    periods = periods or max(shot.delay for shot in schedule.shots) // schedule.period + 2
    chip.run_ms((periods * schedule.period + 2) * chip.clock.divider / CYCLES_PER_MS)
    return chip, tick_hz, schedule, windows


def assert_played(circuit, schedule, tick):
    """Holds every burst and window to the schedule, to the cycle."""
    shots = schedule.shots
    assert len(circuit.bursts) == len(circuit.windows) >= 2 * len(shots)
    fired = {(burst.transducer, burst.pulses[0][0]) for burst in circuit.bursts}
    for burst in circuit.bursts:
        start = burst.pulses[0][0]
        polarities = [1, -1] * schedule.burst_cycles + [0]
        assert burst.pulses == [(start + 2 * n * tick, p) for n, p in enumerate(polarities)]
        assert start - burst.latched == 32 * tick
        assert not burst.samples
    origin = circuit.windows[0].gate[0] - shots[0].gate * tick
    heard = set()
    for number, window in enumerate(circuit.windows):
        cycle, index = divmod(number, len(shots))
        shot = shots[index]
        opens = origin + (cycle * schedule.period + shot.gate) * tick
        assert window.gate == [opens, opens + schedule.window * tick]
        assert opens - window.latched == 32 * tick
        assert len(window.samples) == schedule.window
        assert opens - tick < window.samples[0] < opens
        assert {b - a for a, b in pairwise(window.samples)} == {tick}
        assert window.transducer == shot.receiver
        assert window.gain_db == shot.gain_db
        if opens - shot.delay * tick > circuit.windows[0].gate[0]:
            assert (shot.sender, opens - shot.delay * tick) in fired
            heard.add(index)
    assert len(heard) == len(shots)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_program_plays_a_schedule_to_the_cycle(case):
    carrier_hz, tick, make_schedule = CASES[case]
    chip, tick_hz, schedule, windows = record(Emulated, carrier_hz, make_schedule)
    assert tick_hz == round(SYSTEM_HZ / tick)
    assert_played(chip.circuit, schedule, tick)
    pulses = chip.circuit.bursts[0].pulses
    assert SYSTEM_HZ / (pulses[2][0] - pulses[0][0]) == pytest.approx(carrier_hz, rel=0.5 / tick)

    quick, _, _, quick_windows = record(Decoded, carrier_hz, make_schedule)
    assert quick.circuit.selections == chip.circuit.selections
    assert quick_windows == windows


def test_the_model_assembles_as_micropython_does(pico, chip):
    # From MicroPython's own rp2.asm_pio.
    assert chip.program.opcodes == [
        *(0x80A0, 0x6041, 0x6037, 0x208A, 0x200A, 0x6006, 0x0069),
        *(0x400A, 0x8020, 0x004B, 0x0000, 0x208A, 0x200A, 0x0006),
    ]


def test_a_crossed_level_pairs_each_sender_with_each_receiver_at_the_manuals_addresses():
    chip, *_ = record(Decoded, 300_000, lambda hz: crossed(hz, 6.0, 4, channel=29)[1])
    assert [window.transducer for window in chip.circuit.windows[:16]] == [175, 177, 179, 239] * 4
    fired = [sender for sender, _ in groupby(burst.transducer for burst in chip.circuit.bursts)]
    assert fired[fired.index(174) :][:4] == [174, 176, 178, 238]


def test_the_largest_schedule():
    chip, _, schedule, _ = record(Decoded, 500_000, lambda hz: both_ways(24, 100_000, 1536))
    assert_played(chip.circuit, schedule, 75)


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(
    st.integers(200_000, 600_000),
    st.lists(st.floats(0.5, 30), min_size=1, max_size=3),
    st.integers(3, 10),
    st.integers(200, 300),
)
def test_whatever_is_planned_is_played(carrier_hz, lengths_m, burst_cycles, rate_hz):
    def make_schedule(tick_hz):
        return planned(tick_hz, lengths_m, burst_cycles=burst_cycles, rate_hz=rate_hz)

    try:
        chip, tick_hz, schedule, _ = record(Decoded, carrier_hz, make_schedule)
    except Fault:
        assume(False)
    assert_played(chip.circuit, schedule, round(SYSTEM_HZ / tick_hz))
