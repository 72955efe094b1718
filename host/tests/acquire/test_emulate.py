"""`headrace emulate` and a host, on two pseudo-terminals that the test joins as a cable would."""

import os
import re
import select
import signal
import subprocess
import sys
import threading

import pytest

tty = pytest.importorskip("tty", reason="Windows has no pseudo-terminals")

SITE = """version = 1
name = "Bench"
[[bay]]
name = "A"
width = 5.9
roof = 5.0
levels = [{ elevation = 2.0 }]
"""


class Cable:
    def __init__(self):
        self._near, self._far = zip(os.openpty(), os.openpty(), strict=True)
        for near, far in zip(self._near, self._far, strict=True):
            tty.setraw(far)
            os.set_blocking(near, False)
        self.ends = [os.ttyname(far) for far in self._far]
        self._cut = threading.Event()
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()

    def _carry(self):
        waiting = dict.fromkeys(self._near, b"")
        other = dict(zip(self._near, reversed(self._near), strict=True))
        while not self._cut.is_set():
            full = [end for end in self._near if waiting[end]]
            readable, writable, _ = select.select(self._near, full, [], 0.05)
            for end in readable:
                waiting[other[end]] += os.read(end, 1 << 16)
            for end in writable:
                waiting[end] = waiting[end][os.write(end, waiting[end]) :]

    def cut(self):
        if not self._cut.is_set():
            self._cut.set()
            self._thread.join()
            for descriptor in (*self._near, *self._far):
                os.close(descriptor)


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.toml").write_text(SITE, encoding="utf-8")
    return tmp_path / "site.toml"


@pytest.fixture
def cable():
    cable = Cable()
    yield cable
    cable.cut()


@pytest.fixture
def emulator(site, cable):
    words = ["emulate", site, "--port", cable.ends[0], "--scenario", "sim://?pace=5&speed=1.5"]
    with subprocess.Popen(
        [sys.executable, "-m", "headrace", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run that was started in the background would hand on its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "is listening" in process.stdout.readline()
        yield process
        process.kill()


@pytest.mark.slow
def test_a_host_checks_and_measures_through_the_cable(cli, site, cable, emulator, tmp_path):
    true_m3_s = float(re.search(r"discharge is ([\d.]+)", emulator.stdout.readline())[1])
    port = ("--port", cable.ends[1], "--json")
    checked = cli("check", site, *port).json
    assert (checked["quality"]["level"], checked["simulated"]) == ("good", True)
    assert len(checked["paths"]) == 3

    run = ("--out", tmp_path / "run.hrec", "--duration", "30", "--lean")
    measured = cli("measure", site, *run, *port).json
    assert (measured["simulated"], measured["lost_frames"]) == (True, 0)
    assert abs(measured["discharge"]["value"] - true_m3_s) < measured["discharge"]["u95"]
    direct = ("--out", tmp_path / "direct.hrec", *run[2:], "--port", "sim://?speed=1.5", "--json")
    without_cable = cli("measure", site, *direct).json["discharge"]["value"]
    assert measured["discharge"]["value"] == pytest.approx(without_cable, rel=0.02)

    emulator.send_signal(signal.SIGINT)
    assert emulator.wait(30) == 0


@pytest.mark.slow
def test_an_adapter_that_is_pulled_out_ends_it_with_a_plain_message(cable, emulator):
    cable.cut()
    assert emulator.wait(30) == 3
    assert "the port has gone" in emulator.stderr.read()


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        (("--port", "sim://"), 2, "the real port"),
        (("--scenario", "speed=2"), 2, "write a scenario like"),
        (("--scenario", "sim://?pace=0"), 2, "pace must be above 0"),
        (("--board", "2"), 2, "has 1 board"),
        ((), 3, "cannot be opened"),
    ],
)
def test_what_cannot_be_served_is_refused(cli, site, tmp_path, flags, code, words):
    outcome = cli("emulate", site, "--port", tmp_path / "no-port", *flags)
    assert outcome.code == code
    assert words in outcome.err
