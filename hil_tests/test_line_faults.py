"""A cable that damages bytes, or is pulled, and a host that does not listen."""

import random

import pytest

from headrace.acquire.process import process_recording
from headrace.core.errors import BoardError
from headrace.formats.frames import encode
from headrace_protocol import faults
from headrace_protocol.messages import BLOCK, HOLD, IDENTITY, OPENED, START, STATUS
from hil_tests.bench import of, recorded

CHATTER = b'MicroPython v1.25.0 on 2025-04-15; Raspberry Pi Pico2\r\nType "help()".\r\n>>> '


def accounted_for(result, path):
    """Asserts that each block of the last visit came or is marked missing, and returns those."""
    frames = recorded(path)
    visit = of(OPENED, frames)[-1]["visit"]
    planned = of(STATUS, frames)[-1]["cycles"] // 1024 - 1
    gaps = {gap.bay: gap.blocks for gap in result.details["gaps"]}
    blocks = [frame for frame in of(BLOCK, frames) if frame["visit"] == visit]
    for lane, bay in enumerate("ABC"):
        came = [frame["index"] for frame in blocks if frame["lane"] == lane]
        assert sorted(came + gaps.get(bay, [])) == list(range(planned))
    assert process_recording(path).to_json() == result.to_json()
    return blocks, sum(map(len, gaps.values()))


@pytest.mark.slow
def test_damaged_dropped_and_doubled_bytes_lose_no_block_in_silence(bench, out):
    chance = random.Random(4)
    faults_due = [
        lambda d, at: d[:at] + bytes([d[at] ^ 0x10]) + d[at + 1 :],
        lambda d, at: d[:at] + d[at + 1 :],
        lambda d, at: d[:at] + d[at - 1 :],
        lambda d, at: d[:at] + CHATTER + d[at:],
    ]
    stream, spoiled_s = [CHATTER], [0]

    def spoil(data):
        data = stream.pop() + data if stream else data
        block = max(data.split(b"\0"), key=len)
        if faults_due and len(block) > 3000 and bench.cable.now_s > spoiled_s[-1] + 2:
            spoiled_s.append(bench.cable.now_s)
            return faults_due.pop()(data, data.index(block) + 1000)
        return data

    bench.cable.to_host = spoil
    bench.cable.to_board = lambda data: data[:-2] + b"?\0" if chance.random() < 0.3 else data
    result = bench.measure(out, duration_s=45)
    assert not faults_due
    assert accounted_for(result, out)[1] == 4
    assert result.details["lost_frames"] == 4
    assert any("never arrived" in message for message in result.quality.messages)


def test_frames_that_come_twice_count_once(bench, out):
    rest = [b""]

    def double(data):
        *whole, rest[0] = (rest[0] + data).split(b"\0")
        return b"".join(2 * (frame + b"\0") for frame in whole)

    bench.cable.to_host = double
    result = bench.measure(out)
    assert accounted_for(result, out)[1] == result.details["lost_frames"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["the host stops reading", "the cable is pulled"])
def test_an_outage_leaves_a_marked_gap_and_the_timing_as_it_was(make_bench, out, fault):
    bench = make_bench()
    if fault == "the cable is pulled":
        bench.cable.pull(12, 19)
    else:
        bench.cable.at(12, lambda: bench.idle(8))
    result = bench.measure(out)
    blocks, missing = accounted_for(result, out)
    assert missing > 0
    assert len({frame["visit"] for frame in of(OPENED, recorded(out))}) == 1
    assert of(STATUS, recorded(out))[-1]["overruns"] == 0
    assert bench.operator.hearing == ([False, True] if fault == "the cable is pulled" else [])

    assert bench.simulation
    make_bench(on="sim").measure(out.with_name("calm.hrec"))
    calm = [frame.fields for frame in of(BLOCK, recorded(out.with_name("calm.hrec")))]
    assert all(frame.fields in calm for frame in blocks)


@pytest.mark.slow
def test_after_a_long_outage_the_level_is_measured_again(bench, out):
    bench.cable.pull(5, 20)
    result = bench.measure(out)
    assert "shut its transmitter down" in bench.operator.notices[0]
    assert "shut its transmitter down" in result.left_out[-1].why
    assert accounted_for(result, out)[1] == 0


def test_a_board_that_never_comes_back_fails_the_run_and_keeps_its_frames(bench, out):
    bench.cable.pull(16, 10**6)
    with pytest.raises(BoardError, match=r"nothing has come from the board.*--resume"):
        bench.measure(out)
    assert len(of(BLOCK, recorded(out))) >= 3
    assert process_recording(out).quality.level == "warning"


def test_a_silent_host_shuts_the_transmitter_down_for_a_named_reason(bench):
    bench.prepare(silence_ms=3000)
    bench.link.request(START, **bench.start_fields())
    bench.idle(2.5)
    assert bench.link.request(HOLD)["running"]
    bench.idle(3.5)
    state = bench.link.request(HOLD)
    assert (state["running"], state["outcome"]) == (0, faults.HOST_SILENT)
    assert not bench.simulation.electronics.transmitting


def test_a_board_with_another_protocol_is_refused_with_what_to_do(bench, out):
    identity = bench.link.identify()
    newer = encode(IDENTITY, 9999, **{**identity.fields, "protocol": 2}).wire
    bench.cable.to_host = lambda data: b"\0" + newer + data
    with pytest.raises(BoardError, match=r"speaks protocol 2.*headrace flash"):
        bench.measure(out)
    assert not out.exists()
