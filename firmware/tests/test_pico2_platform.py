"""The firmware against what MicroPython, TinyUSB and the chip do when things go wrong."""

import itertools
import subprocess
from collections import deque
from dataclasses import replace
from pathlib import Path

import pytest
from pioemu import State, emulate

from firmware.tests.model.chip import CYCLES_PER_MS, RELEASES, Chip, Reset
from firmware.tests.model.circuit import RS485_ENABLE
from firmware.tests.model.modules import load
from firmware.tests.schedules import buffers
from firmware.tests.test_pico2_board import FRAMES, SMALL, send
from firmware.tests.test_pico2_instrument import Host, boot, crash, run
from headrace.board.flash_bundle import NEWEST_MICROPYTHON, OLDEST_MICROPYTHON
from headrace.board.flash_repl import RELEASE_WIRE
from headrace_protocol import faults, messages
from tools.rigs.launch import command
from tools.rigs.places import ROOT

ACCEPTED = [r for r in RELEASES if r >= OLDEST_MICROPYTHON and r[:2] <= NEWEST_MICROPYTHON]


def named(release):
    return ".".join(map(str, release))


def pico_on(chip):
    chip.usb.interrupt = -1
    pico = load(chip, "pico2").Pico2()
    pico.set_carrier(500_000)
    return pico


def test_the_model_knows_the_oldest_and_the_newest_release_that_flash_accepts():
    assert (ACCEPTED[0], ACCEPTED[-1][:2]) == (OLDEST_MICROPYTHON, NEWEST_MICROPYTHON)


@pytest.mark.parametrize("release", RELEASES, ids=named)
def test_dma_stays_in_its_buffers_on_every_release(release):
    chip, windows, slow = Chip(release=release), buffers(70), buffers(300)
    pico = pico_on(chip)
    pico.arm(SMALL, windows)
    pico.arm_slow(slow)
    chip.run_ms(210)
    assert (pico.filled(), pico.slow_filled()) == (210, 2)
    assert all(max(one[:64]) < 1024 < min(one[64:]) for one in windows)
    assert slow[0].tolist() == slow[1].tolist() == [1000, 2000, 3000] * 100


def test_stopping_one_chain_of_dma_starts_nothing_in_another(pico, chip):
    pico.arm(SMALL, buffers(64))
    for _ in range(2):
        pico.arm_slow(buffers(300))
        chip.run_ms(5)
    assert pico.filled() == 10


@pytest.mark.slow
@pytest.mark.parametrize("release", ACCEPTED, ids=named)
def test_a_pulled_cable_holds_nothing_up_and_the_visit_ends_on_time(release):
    chip = Chip(release=release)

    def script(host):
        yield from host.start()
        yield from host.wait_for(messages.STATUS)
        yield from host.ask(messages.HOLD)
        chip.usb.plugged, pulled = False, chip.cycle
        turns = 0
        while chip.powered:
            turns += 1
            yield
        assert (chip.cycle - pulled) / CYCLES_PER_MS == pytest.approx(2000, abs=10)
        assert turns > 1900
        yield from [None] * 20
        chip.usb.plugged = True
        (state,) = yield from host.wait_for(messages.STATE)
        assert state["outcome"] == faults.HOST_SILENT
        assert not any(frame.fields.get("overruns") for frame in host.frames)
        assert not host.deframer.damaged

    run(chip, script(Host(chip.usb)))


@pytest.mark.parametrize("busy_ms", [0, 1, 2, 3, 4, 30, 2048])
def test_no_write_waits_wherever_the_cable_is_pulled(pico, chip, busy_ms):
    sent = send(pico, chip, FRAMES, 20)
    chip.usb.plugged, began = False, chip.cycle
    chip.run_ms(busy_ms)
    send(pico, chip, FRAMES, 50, sent)
    assert (chip.cycle - began) / CYCLES_PER_MS == pytest.approx(busy_ms + 50, abs=1)


def test_a_cable_pulled_just_before_a_look_costs_one_wait_at_most():
    waits_ms = set()
    for tenths in itertools.product(range(0, 10, 3), range(0, 40, 3)):
        chip = Chip()
        pico = pico_on(chip)
        chip.usb.plugged, chip.usb.packets_per_ms = False, 0
        chip.run_ms(tenths[0] / 10)
        chip.usb.plugged = True
        sent = send(pico, chip, FRAMES, 10)
        chip.run_ms(5.5)
        chip.usb.plugged = False
        chip.run_ms(tenths[1] / 10)
        began = chip.cycle
        send(pico, chip, FRAMES, 20, sent)
        waits_ms.add(round((chip.cycle - began) / CYCLES_PER_MS) - 20)
    assert waits_ms <= {0, 500}


def test_a_port_that_nobody_has_open_takes_everything_without_waiting(pico, chip):
    chip.usb.open = False
    assert send(pico, chip, FRAMES, 40) == len(FRAMES)
    assert chip.cycle == 40 * CYCLES_PER_MS


def test_the_power_lapses_when_python_hangs_long_before_the_watchdog(chip):
    def script():
        yield from Host(chip.usb).start()
        assert chip.powered
        chip.run_ms(900)
        assert chip.powered
        chip.run_ms(110)
        assert not chip.powered

    run(chip, script())


@pytest.mark.slow
def test_the_power_lapses_at_the_hosts_deadline_though_python_hangs_just_before(chip):
    def script(host):
        yield from host.start()
        yield from host.wait_for(messages.STATUS)
        yield from host.ask(messages.HOLD)
        yield from [None] * 1900
        assert chip.powered
        chip.run_ms(110)
        assert not chip.powered

    run(chip, script(Host(chip.usb)))


def test_the_lease_in_the_emulator_is_what_the_model_takes_it_for(pico, chip):
    def high_cycles(words_at):
        state, highs = State(pin_directions=1), []
        for cycle in range(400):
            if cycle in words_at:
                state = replace(state, transmit_fifo=deque([words_at[cycle]]))
            steps = emulate(
                chip.lease_program.opcodes, stop_when=lambda *_: False, initial_state=state
            )
            state = next(steps)[1]
            highs += [cycle] * (state.pin_values & 1)
        return highs

    assert high_cycles({}) == []
    for words_at, last in (({10: 20}, 90), ({10: 20, 60: 50}, 260), ({10: 90, 60: 0}, 60)):
        highs = high_cycles(words_at)
        assert highs == list(range(11, highs[-1] + 1))
        assert last <= highs[-1] <= last + 8
    assert 200 not in high_cycles({10: 5, 300: 5})
    assert 305 in high_cycles({10: 5, 300: 5})


def test_a_host_that_goes_on_talking_does_not_strand_a_crashed_board_at_the_repl(chip):
    def script():
        yield from crash(chip)
        host = Host(chip.usb)
        while True:
            # The third has the sequence number 3, which is a Ctrl-C.
            host.send(messages.HOLD)
            yield from [None] * 500

    with pytest.raises(Reset, match="watchdog"):
        boot(chip, script())


def test_flash_can_reach_a_firmware_that_crashes(chip):
    def script():
        yield from crash(chip)
        chip.usb.to_board += b"\r\x03" + RELEASE_WIRE
        yield from [None] * 100

    boot(chip, script())
    assert (chip.watchdog_due, chip.usb.interrupt) == (None, 3)


@pytest.mark.parametrize("busy_ms", [0, 30])
def test_noise_while_the_rs485_pair_floats_costs_no_frame(pico, chip, busy_ms):
    chip.uart.noise, chip.uart.to_board = b"\xfc", bytearray(b"x")
    pico.read(bytearray(8))
    pico.heard()
    for _ in range(2):
        sent, began = 0, chip.cycle
        while sent < len(FRAMES) or chip.levels[RS485_ENABLE]:
            sent = send(pico, chip, FRAMES, 1, sent)
            chip.run_ms(busy_ms)
        assert len(FRAMES) / ((chip.cycle - began) / CYCLES_PER_MS) > 0.97 * 11.52
    pieces = [piece for piece in chip.uart.to_host.split(b"\0") if piece.strip(b"\xfc")]
    assert pieces == FRAMES.split(b"\0")[:-1] * 2


@pytest.mark.slow
def test_planning_the_hardest_paths_never_keeps_the_main_loop_waiting():
    script = Path(__file__).parent / "on_micropython" / "planning.py"
    argv, environment = command("qemu", script, [ROOT / "firmware", ROOT / "protocol"], [])
    done = subprocess.run(argv, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    longest, total = zip(
        *(map(int, line.split()) for line in done.stdout.splitlines()), strict=True
    )
    # At 150 MHz, these are a few hundredths of a second, and a few tenths.
    assert max(longest) < 3_000_000
    assert max(total) < 30_000_000
