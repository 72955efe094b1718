"""Real MicroPython in another process, with this process as its electronics and its cable."""

import os
import select
import struct
import subprocess
import tempfile
import tty
from array import array
from pathlib import Path

from headrace_firmware.boards import bridge
from headrace_firmware.schedule import Schedule, Shot
from tools.rigs.launch import command

ROOT = Path(__file__).parents[1]
WORDS = struct.Struct(f"<{bridge.WORDS}i")
# A pseudo-terminal holds 4 kB, and a write to a full one would block.
MOST_UNREAD_BYTES = 1024
PATIENCE_S = 120


class MicroPython:
    def __init__(self, rig, electronics):
        self.electronics = electronics
        self._folder = tempfile.TemporaryDirectory()
        fifos = [Path(self._folder.name, name) for name in ("calls", "answers")]
        for fifo in fifos:
            os.mkfifo(fifo)
        self._calls, self._answers = (os.open(fifo, os.O_RDWR) for fifo in fifos)
        self._line, self._far_end = os.openpty()
        tty.setraw(self._far_end)
        argv, environment = command(
            rig,
            ROOT / "hil_tests" / "bridge_main.py",
            [ROOT / "firmware", ROOT / "protocol"],
            [rig, os.ttyname(self._far_end), *map(str, fifos)],
        )
        self.process = subprocess.Popen(argv, env=environment, stdin=subprocess.DEVNULL)
        self._sent = bytearray()
        self._shots = []
        self._paused = None
        self._windows = self._slow = None

    def close(self):
        if self._folder:
            self.process.kill()
            self.process.wait()
            for descriptor in (self._calls, self._answers, self._line, self._far_end):
                os.close(descriptor)
            self._folder.cleanup()
            self._folder = None

    def step(self):
        """Let the firmware run from one `pause` to the next."""
        if self._paused:
            self._resume(*self._paused)
        while (call := self._next_call()) and call[0] != bridge.PAUSE:
            self._carry_out(*call)
        if call is None:
            self._paused = None
            self.electronics.pause(False)
            return
        _, busy, written, *self._paused = call
        while len(self._sent) < written:
            self._sent += os.read(self._line, 1 << 16)
        assert self.electronics.write(self._sent, 0, written) == written
        del self._sent[:written]
        self.electronics.pause(bool(busy))

    def _next_call(self):
        """The next call, or None once the firmware has given the REPL back."""
        for _ in range(PATIENCE_S * 10):
            status = self.process.poll()
            wait_s = 0.1 if status is None else 0
            ready, _, _ = select.select([self._calls, self._line], [], [], wait_s)
            if self._calls in ready:
                return WORDS.unpack(os.read(self._calls, WORDS.size))
            if ready:
                self._sent += os.read(self._line, 1 << 16)
            elif status is not None:
                assert status == 0, "the firmware crashed"
                return None
        raise TimeoutError("the firmware hangs")

    def _carry_out(self, kind, a, b, c, d, e):
        electronics = self.electronics
        if kind == bridge.CARRIER:
            self._answer(WORDS.pack(electronics.set_carrier(a), 0, 0, 0, 0, 0))
        elif kind == bridge.SHOT:
            self._shots.append(Shot(a, b, c, d, e))
        elif kind == bridge.ARM:
            schedule, self._shots = Schedule(a, b, c, d, self._shots), []
            self._windows = buffers(schedule.samples)
            electronics.arm(schedule, self._windows)
        elif kind == bridge.ARM_SLOW:
            self._slow = buffers(a)
            electronics.arm_slow(self._slow)
        elif kind == bridge.DISARM:
            electronics.disarm()
        elif kind == bridge.RENEW:
            electronics.renew(a)
        elif kind == bridge.SENSE:
            self._answer(WORDS.pack(electronics.sense(a), 0, 0, 0, 0, 0))

    def _resume(self, unread, filled_before, slow_before):
        electronics = self.electronics
        chunk = bytearray(MOST_UNREAD_BYTES - unread)
        count = electronics.read(chunk)
        os.write(self._line, chunk[:count])
        filled, slow = electronics.filled(), electronics.slow_filled()
        state = (electronics.milliseconds(), unread + count, electronics.writable, filled, slow, 0)
        answer = WORDS.pack(*state)
        if filled > filled_before:
            answer += self._windows[(filled - 1) % 2].tobytes()
        if slow > slow_before:
            answer += self._slow[(slow - 1) % 2].tobytes()
        self._answer(answer)

    def _answer(self, data):
        while data:
            data = data[os.write(self._answers, data) :]


def buffers(samples):
    return array("H", bytes(2 * samples)), array("H", bytes(2 * samples))
