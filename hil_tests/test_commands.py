"""The command loop, and what it refuses."""

import random
import struct

import msgpack
import pytest

from headrace.board.link import Refused
from headrace.formats.frames import encode, seal
from headrace_protocol import faults
from headrace_protocol.messages import (
    CONFIGURE,
    HOLD,
    PROTOCOL_VERSION,
    RELEASE,
    START,
    STATE,
    STATUS,
    STOP,
)
from hil_tests.bench import of


def refusal(bench, command, **fields):
    with pytest.raises(Refused) as caught:
        bench.link.request(command, **fields)
    return caught.value.fault


def answer_to(bench, items):
    bench.cable.write(b"\0" + seal(msgpack.packb(items)))
    frames = [frame for _ in range(4) for frame in bench.link.poll()]
    return next(frame for frame in of(STATE, frames) if frame["request"] == items[1])


def test_the_board_states_its_protocol_build_and_abilities(bench):
    identity = bench.link.identify()
    assert identity["protocol"] == PROTOCOL_VERSION
    assert identity["build"]
    assert {"scintillation", "lean", "probe", "log"} <= set(identity["abilities"].split())


def test_start_and_stop_are_harmless_twice_and_a_second_visit_must_wait(bench):
    bench.prepare()
    assert bench.link.request(START, **bench.start_fields(7))["running"]
    assert bench.link.request(START, **bench.start_fields(7))["visit"] == 7
    assert refusal(bench, START, **bench.start_fields(8)) == faults.BUSY
    assert refusal(bench, CONFIGURE, **bench.configuration()) == faults.BUSY
    for _ in range(2):
        state = bench.link.request(STOP)
        assert (state["running"], state["outcome"]) == (0, faults.STOPPED)
    assert not bench.link.request(START, **bench.start_fields(7))["running"]


def test_an_unknown_or_malformed_command_is_refused_by_name(bench):
    bench.prepare()
    assert answer_to(bench, [29, 1001])["refusal"] == faults.UNKNOWN_COMMAND
    assert answer_to(bench, [START.code, 1002, 1])["refusal"] == faults.MALFORMED_COMMAND
    wrong_type = [START.code, 1003, b"x", 30_000, 0, 1, 2]
    assert answer_to(bench, wrong_type)["refusal"] == faults.MALFORMED_COMMAND
    assert answer_to(bench, [HOLD.code, 1004, 99])["refusal"] == faults.NONE


def test_settings_out_of_range_are_refused_and_leave_the_old_ones(bench):
    bench.prepare()
    for change in (
        {"carrier_hz": 50_000},
        {"carrier_hz": 2**32 - 1},
        {"burst_cycles": 0},
        {"sound_speed_m_s": -1480},
        {"silence_ms": 3_600_000},
        {"period_ticks": 100},
        {"lengths_mm": struct.pack("<H", 40_000)},
        {"lengths_mm": struct.pack("<31H", *[6000] * 31)},
        {"lengths_mm": b"\1"},
    ):
        assert refusal(bench, CONFIGURE, **bench.configuration(**change)) == faults.OUT_OF_RANGE
    for change in (
        {"duration_ms": 29_999},
        {"duration_ms": 300_001},
        {"channel_0": 17},
        {"channel_0": -2},
        {"channel_0": 1},
        {"channel_0": -1, "channel_1": -1, "channel_2": -1},
        {"visit": 0},
    ):
        assert refusal(bench, START, **bench.start_fields(**change)) == faults.OUT_OF_RANGE
    assert bench.link.request(START, **bench.start_fields())["running"]
    bench.link.request(STOP)


def test_a_host_with_another_protocol_is_refused(bench):
    bench.prepare()
    fields = bench.configuration(protocol=PROTOCOL_VERSION + 1)
    assert refusal(bench, CONFIGURE, **fields) == faults.PROTOCOL_MISMATCH


def test_a_board_that_has_just_started_does_not_ping(bench):
    electronics = bench.simulation.electronics
    assert refusal(bench, START, **bench.start_fields()) == faults.NOT_CONFIGURED
    assert not electronics.transmitting


def test_noise_and_sealed_nonsense_neither_crash_the_board_nor_stop_a_visit(bench):
    bench.prepare()
    bench.link.request(START, **bench.start_fields())
    chance, frames = random.Random(11), []
    harmless = [0, 3, 6, 7, 10, 11, 31, 64, 200, -1, 2**32 - 1, b"", None, "x", 1.5, [1]]
    for _ in range(60):
        hold = bytearray(encode(HOLD, 1).wire)
        hold[chance.randrange(len(hold))] ^= 1 << chance.randrange(8)
        items = [chance.choice(harmless) for _ in range(chance.randrange(17))]
        nonsense = seal(chance.randbytes(chance.randrange(40))) + seal(msgpack.packb(items))
        bench.cable.write(chance.randbytes(chance.randrange(100)) + b"\3\4\0" + hold + nonsense)
        frames += bench.link.poll()
    assert bench.link.request(HOLD)["running"]
    assert of(STATUS, frames)[-1]["overruns"] == 0
    bench.link.request(STOP)


def test_release_turns_the_transmitter_off_and_ends_the_firmware(bench):
    electronics = bench.simulation.electronics
    bench.prepare()
    bench.link.request(START, **bench.start_fields())
    bench.idle(3)
    assert electronics.transmitting
    bench.link.request(RELEASE)
    bench.idle(1)
    assert not electronics.transmitting
    assert bench.processor is None or bench.processor.process.wait(30) == 0
