"""The board file against the model of the chip, one promise of `Board` at a time."""

from array import array

import pytest

from firmware.tests.model.chip import Reset
from firmware.tests.model.circuit import RS485_ENABLE
from firmware.tests.model.dma import Misuse
from firmware.tests.model.modules import load
from firmware.tests.schedules import buffers, planned
from headrace_firmware.schedule import Schedule, Shot

#: At 500 kHz it fills a buffer each millisecond.
SMALL = Schedule(1000, 32, 3, 2, [Shot(8, 9, 100, 500, 12)])


def test_buffers_fill_in_turn_and_never_past_their_samples(pico, chip):
    schedule = planned(2_000_000, (6.0, 6.1, 5.9))
    windows = buffers(schedule.samples + 5)
    pico.arm(schedule, windows)
    for number in range(5):
        while pico.filled() == number:
            chip.run_ms(0.1)
        assert pico.filled() == number + 1
        shots = chip.circuit.windows[18 * number : 18 * (number + 1)]
        given = [cycle // 7 % 1024 for window in shots for cycle in window.samples]
        assert windows[number % 2].tolist() == given + [0xFFFF] * 5


def test_buffers_that_python_never_saw_are_counted(pico, chip):
    pico.arm(SMALL, buffers(64))
    pico.arm_slow(buffers(300))
    chip.run_ms(1050)
    assert (pico.filled(), pico.slow_filled()) == (1050, 10)


@pytest.mark.slow
def test_the_count_outlasts_its_register(chip):
    double = load(chip, "pico2_dma").DoubleBuffer(0x400A_000C, 48)
    double.start(buffers(1), 1)
    for laps in (30_000, 3_000):
        assert not chip.dma.take(48, 0x400A_000C, [0] * laps)
        double.filled()
    assert double.filled() == 33_000


def test_disarm_in_the_middle_of_a_burst(pico, chip):
    assert not chip.powered
    pico.arm(SMALL, buffers(64))
    assert not chip.powered
    pico.renew(1000)
    pico.arm_slow(buffers(300))
    while not chip.circuit.bursts:
        chip.run_ms(0.001)
    assert chip.powered
    assert chip.circuit.pins
    pico.disarm()
    pico.renew(1000)
    assert not chip.powered
    chip.run_ms(300)
    assert not (chip.circuit.pins)
    assert not (chip.dma.busy)
    assert (len(chip.circuit.bursts), pico.filled(), pico.slow_filled()) == (1, 0, 0)


@pytest.mark.parametrize("disarmed", [True, False])
def test_arming_again_starts_afresh(pico, chip, disarmed):
    pico.arm(SMALL, buffers(64))
    chip.run_ms(3.3)
    assert pico.filled() == 3
    if disarmed:
        pico.disarm()
    windows = buffers(64)
    pico.arm(SMALL, windows)
    assert pico.filled() == 0
    chip.run_ms(0.9)
    assert pico.filled() == 1
    assert max(windows[0]) < 1024 < min(windows[1])


@pytest.mark.parametrize(
    ("schedule", "cause"),
    [
        (Schedule(1000, 32, 3, 3, [Shot(8, 9, 100, 500, 12)]), "do not fit"),
        (Schedule(1000, 32, 3, 1, [Shot(8, 9, 100, 51, 12)]), "overlap"),
        (Schedule(1000, 32, 3, 1, [Shot(8, 9, 100, 929, 12)]), "overlap"),
        (Schedule(1000, 32, 3, 1, [Shot(256, 257, 100, 500, 12)]), "no such"),
        (Schedule(1000, 32, 3, 1, [Shot(8, 9, 100, 500, 49)]), "no such"),
        (Schedule(1 << 23, 32, 3, 1, [Shot(8, 9, 100, 500, 12)]), "too long"),
    ],
)
def test_a_schedule_that_cannot_be_played_leaves_the_transmitter_off(pico, chip, schedule, cause):
    with pytest.raises(ValueError, match=cause):
        pico.arm(schedule, buffers(64))
    assert not (chip.powered)
    assert not (chip.player)


def test_slow_inputs_keep_their_places_and_their_rate(pico, chip):
    pico.arm_slow(buffers(300))
    chip.run_ms(50.5)
    pico.disarm()
    slow = buffers(300)
    start_s = chip.cycle / 150e6
    chip.adc.counts = lambda channel, time_s: 1000 * channel + int((time_s - start_s) * 1000)
    pico.arm_slow(slow)
    chip.run_ms(199.9)
    assert pico.slow_filled() == 2
    assert slow[0] + slow[1] == array("H", [1000 * c + ms for ms in range(200) for c in range(3)])


FRAMES = bytearray(b"".join(bytes([n]) * (37 * n % 700 + 1) + b"\0" for n in range(1, 60)))


def send(pico, chip, data, milliseconds, start=0):
    """Offer at most 1,000 bytes at a time, which cuts frames as the outbox's end does."""
    for _ in range(milliseconds):
        start += pico.write(data, start, min(len(data) - start, 1000 - start % 1000))
        pico.pause(False)
    return start


def test_usb_never_waits_for_room_that_short_frames_have_taken(pico, chip):
    chip.run_ms(1)
    frame = bytearray(b"." * 29 + b"\0")
    assert [pico.write(frame, 0, 30) for _ in range(10)] == [30] * 4 + [0] * 6


def test_usb_never_waits_for_a_host_that_stops_reading(pico, chip):
    sent = send(pico, chip, FRAMES, 20)
    chip.usb.packets_per_ms = 0
    stalled = send(pico, chip, FRAMES, 100, sent)
    assert stalled - sent <= 256
    chip.usb.packets_per_ms = 1
    assert send(pico, chip, FRAMES, 500, stalled) == len(FRAMES)
    assert list(filter(None, chip.usb.to_host.split(b"\0"))) == FRAMES.split(b"\0")[:-1]


def test_rs485_keeps_the_line_full_and_drives_it_only_while_it_sends(pico, chip):
    chip.uart.to_board += b"x"
    assert pico.read(bytearray(8)) == 1
    pico.heard()
    assert not chip.levels[RS485_ENABLE]
    send(pico, chip, FRAMES, round(len(FRAMES) / 11.52 / 0.98))
    assert chip.uart.to_host == b"\0\0" + FRAMES
    assert not (chip.levels[RS485_ENABLE])
    assert not (chip.usb.to_host)


@pytest.mark.parametrize("line", ["usb", "uart"])
def test_every_byte_is_read_as_it_is(pico, chip, line):
    getattr(chip, line).to_board += bytes(range(256))
    chunk, got = bytearray(100), b""
    while count := pico.read(chunk):
        got += chunk[:count]
    assert got == bytes(range(256))


def test_the_watchdog_restarts_a_loop_that_hangs(pico, chip):
    assert pico.boot_cause == "power"
    for _ in range(3):
        chip.run_ms(7000)
        pico.pause(True)
    with pytest.raises(Reset):
        chip.run_ms(8001)
    again = chip.restarted()
    assert load(again, "pico2").Pico2().boot_cause == "watchdog"
    assert not again.powered


def test_release_stops_the_watchdog(pico, chip):
    chip.reset_by_watchdog = True
    pico.release()
    chip.run_ms(60_000)
    # A soft reset, as after a flash, leaves the chip's reason for its last reset as it was.
    assert load(chip.restarted(), "pico2").Pico2().boot_cause == "power"


def test_the_model_notices_dma_past_a_buffer(chip):
    channel, buffer = chip.dma.claim(), array("I", [0, 0])
    control = channel.pack_ctrl(inc_read=False)
    with pytest.raises(Misuse, match="outside every live buffer"):
        channel.config(read=buffer, write=buffer, count=3, ctrl=control, trigger=True)
