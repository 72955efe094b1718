"""A host that dies or runs out of disk, and goes on afterwards."""

import errno

import numpy as np
import pytest

from headrace.acquire.process import process_recording
from headrace.board.connect import Connection
from headrace.board.link import Link
from headrace.core.errors import BoardError
from headrace.formats import recording
from headrace.formats.frames import Deframer
from headrace_protocol.messages import HOLD, OPENED, START, STATUS
from hil_tests.bench import of, recorded, site_with

TWO_LEVELS = site_with(elevations=(1.0, 4.0), widths=[5.9])


def resume(bench, out):
    """As a new process would, on a board that the last one left as it was."""
    link = Link("again", lambda: bench.cable)
    connection = Connection(link, bench.connection.clock_s)
    bench.resume(out, connection)
    return process_recording(out)


def assert_second_level_was_repeated(bench, result, out):
    lanes = {frame["visit"]: frame["lanes"] for frame in of(OPENED, recorded(out))}
    # With no sensor to show that the load held, the first level is measured again too.
    assert list(lanes.values()) == ['[["A", 0]]', '[["A", 1]]'] * 2
    assert "load moved" not in " ".join(result.quality.messages)
    assert result.details["gaps"] == []
    assert np.abs(bench.errors(result)).max() < 0.01


@pytest.mark.slow
def test_a_killed_host_has_all_its_frames_on_disk_and_resumes(make_bench, out):
    bench = make_bench(TWO_LEVELS)
    arrived, at_death = bytearray(), []
    bench.cable.to_host = lambda data: arrived.extend(data) or data

    def die():
        at_death.extend([out.read_bytes(), bytes(arrived)])
        bench.cable.pulled = True
        raise SystemExit

    bench.cable.at(50, die)
    with pytest.raises(SystemExit):
        bench.measure(out)
    on_disk, from_board = at_death
    out.write_bytes(on_disk)
    assert of(STATUS, recorded(out))[-1] == of(STATUS, Deframer().feed(from_board))[-1]

    bench.cable.pulled = False
    assert bench.link.request(HOLD)["running"]
    assert_second_level_was_repeated(bench, resume(bench, out), out)


@pytest.mark.slow
def test_a_full_disk_stops_the_board_says_so_and_resumes(make_bench, out, monkeypatch):
    bench = make_bench(TWO_LEVELS)
    create = recording.create

    class SmallDisk:
        def __init__(self, path):
            self.file, self.room = create(path), 180_000

        def write(self, data):
            self.file.write(data[: max(self.room, 0)])
            self.room -= len(data)
            if self.room < 0:
                raise OSError(errno.ENOSPC, "No space left on device")

        def __getattr__(self, name):
            return getattr(self.file, name)

        def __enter__(self):
            return self

        def __exit__(self, *_):
            self.file.close()

    monkeypatch.setattr(recording, "create", SmallDisk)
    with pytest.raises(BoardError, match=r"No space left.*--resume"):
        bench.measure(out)
    assert not bench.link.request(HOLD)["running"]
    assert "a torn end" in " ".join(process_recording(out).quality.messages)
    assert_second_level_was_repeated(bench, resume(bench, out), out)


def test_a_visit_that_another_host_left_running_does_not_leak_into_ours(bench, out):
    bench.prepare()
    bench.link.request(START, **bench.start_fields(visit=1))
    bench.idle(9.9)
    bench.measure(out)
    cycles = [frame["cycle"] for frame in of(STATUS, recorded(out))]
    assert cycles == list(range(128, cycles[-1] + 1, 128))


def test_the_operator_can_stop_while_the_board_is_lost(bench, out):
    bench.cable.pull(0.35, 10**6)
    bench.cable.at(8, bench.operator.stop.set)
    assert bench.measure(out).discharge is None
    assert bench.operator.hearing == [False]
    assert bench.cable.now_s < 11
