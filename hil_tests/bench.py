"""A board on any rig, behind a cable that a test can spoil."""

import time

import pytest

from headrace.acquire.check import check_on
from headrace.acquire.methods import METHODS
from headrace.acquire.operator import Operator
from headrace.acquire.recorded import record, resume
from headrace.acquire.run import Plan
from headrace.board.connect import Connection, simulate
from headrace.board.link import POLL_S, Link
from headrace.board.ports import serial_link
from headrace.board.visit import attend, configuration, prepare
from headrace.formats.recording import Recording
from headrace.formats.site.file import SiteText, parse_site
from headrace.simulate.intake_site import parse_scenario
from headrace.simulate.port import SimulatedPort, in_process
from headrace_protocol.messages import START
from hil_tests.micropython_rig import MicroPython

RIGS = ("sim", "unix", "qemu")

SENSOR = """
[[input]]
name = "dp"
channel = 2
volts = [0.6, 3.0]
values = ["-20kPa", "60kPa"]
uncertainty = "40Pa"
"""


def site_with(elevations=(2.0,), widths=(5.9, 6.1, 5.7), extra="", trailing=None):
    fourth = f", trailing = {trailing}" if trailing else ""
    levels = ", ".join(f"{{ elevation = {elevation}{fourth} }}" for elevation in elevations)
    bays = [
        f'[[bay]]\nname = "{name}"\nwidth = {width}\nroof = 5.0\nlevels = [{levels}]\n'
        for name, width in zip("ABC", widths, strict=False)
    ]
    return 'version = 1\nname = "Bench"\n' + "".join(bays) + extra


class Cable:
    """A port with faults. `at` schedules one for a time since the cable was plugged in."""

    def __init__(self, port):
        self.port = port
        self.to_host = self.to_board = lambda data: data
        self.pulled = False
        self.carried = 0
        self._reads = 0
        self._events = []

    @property
    def now_s(self):
        return self._reads * POLL_S

    def at(self, time_s, action):
        self._events = sorted([*self._events, (time_s, action)], key=lambda event: event[0])

    def pull(self, start_s, end_s):
        self.at(start_s, lambda: setattr(self, "pulled", True))
        self.at(end_s, lambda: setattr(self, "pulled", False))

    def read(self, size):
        self._reads += 1
        while self._events and self._events[0][0] <= self.now_s:
            self._events.pop(0)[1]()
        data = self.port.read(size)
        self.carried += len(data)
        return b"" if self.pulled else self.to_host(data)

    def write(self, data):
        if not self.pulled:
            self.port.write(self.to_board(data))

    def close(self):
        self.port.close()


class Witness(Operator):
    def __init__(self):
        super().__init__()
        self.notices, self.hearing, self.instructions = [], [], []

    def notice(self, quality):
        self.notices += quality.messages

    def board_heard(self, port, heard):
        self.hearing.append(heard)

    def move_frame(self, instruction):
        self.instructions.append(instruction)


class Bench:
    """`rig` is one of RIGS, or the port of a real board."""

    def __init__(self, rig, text, settings="", board=1):
        self.rig = rig
        self.described = SiteText(text, parse_site(text, "the bench"))
        self.site = self.described.site
        self.operator = Witness()
        self.processor = self._simulation = None
        if rig in RIGS:
            scenario = parse_scenario(f"sim://?{settings}")
            self._simulation = simulate(self.site, scenario, board)
            port = SimulatedPort(self._simulation.electronics, self._boot)
            clock_s = lambda: port.electronics.now_s  # noqa: E731
        else:
            port, clock_s = serial_link(rig).port, time.monotonic
        self.cable = Cable(port)
        self.link = Link(rig, lambda: self.cable)
        self.connection = Connection(self.link, clock_s, self._frame_moved, rig not in RIGS)

    def _boot(self, electronics):
        self._halt()
        if self.rig == "sim":
            return in_process(electronics)
        self.processor = MicroPython(self.rig, electronics)
        return self.processor

    def _halt(self):
        if self.processor:
            self.processor.close()

    def _frame_moved(self, stop):
        if self._simulation:
            self._simulation.move_frame(stop)

    def close(self):
        self.link.close()
        self._halt()

    @property
    def simulation(self):
        if self._simulation is None:
            pytest.skip("a physical board has no simulated water or electronics to act on")
        return self._simulation

    def idle(self, duration_s):
        """The host does nothing: it neither reads nor writes."""
        if self._simulation:
            self.cable.port.run(duration_s)
        else:
            time.sleep(duration_s)

    def configuration(self, **changes):
        return {**configuration(self.site, self.site.path_lengths_m(1)), **changes}

    def prepare(self, **changes):
        return prepare(self.link, self.configuration(**changes))

    def start_fields(self, visit=1, **changes):
        channels = [p.channel for p in self.site.placements if p.level == 1] + [-1, -1]
        lanes = {f"channel_{lane}": channels[lane] for lane in range(3)}
        return {"visit": visit, "duration_ms": 30_000, **lanes, **changes}

    def visit(self, visit=1, **changes):
        """The frames of one visit to the lowest levels, and how it ended."""
        frames = []
        return frames, attend(self.link, START, self.start_fields(visit, **changes), frames.append)

    def method(self, settings, kind=None):
        return METHODS[kind or self.site.method](self.site, settings)

    def record(self, method, out):
        return record(method, [self.connection], self.described.text, out, self.operator)

    def measure(self, out, **plan):
        return self.record(self.method(Plan(**{"duration_s": 30, **plan}).settings), out)

    def resume(self, out, connection=None):
        recording = Recording(out)
        method = self.method(recording.header.settings)
        resume(method, [connection or self.connection], recording, self.operator)

    def check(self, **settings):
        return check_on(self.method(settings), [self.connection], self.operator)

    def true_axial(self, placement):
        mounting = self.simulation.water.mountings[placement.stop][placement.channel]
        return float(mounting.flow.axial_m_s(mounting.elevation_m))

    def errors(self, result):
        """Each level's relative error against the simulator's truth."""
        levels = result.to_json()["levels"]
        return [
            level["axial"]["value"] / self.true_axial(placement) - 1
            for level, placement in zip(levels, self.site.placements, strict=True)
        ]


def of(message, frames):
    return [frame for frame in frames if frame.message is message]


def recorded(path):
    frames = []
    Recording(path).replay(frames.append)
    return frames
