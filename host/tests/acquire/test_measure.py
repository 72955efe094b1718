import io
import signal
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from headrace.acquire.measure import measure
from headrace.acquire.operator import Operator
from headrace.acquire.process import process_recording
from headrace.board import ports
from headrace.core.errors import BoardError, InputError
from headrace.formats.recording import Header
from headrace.formats.site.file import read_site
from headrace.simulate.intake_site import parse_scenario, simulate_intake
from host.tests.acquire.sites import site, write

SIX = (0.15, 0.6, 1.7, 3.3, 4.4, 4.85)


def truth(path, url):
    return simulate_intake(read_site(path).site, parse_scenario(url)).discharge_m3_s


@pytest.mark.slow
def test_two_boards_make_one_measurement(cli, tmp_path):
    text = site("AB", SIX, each=lambda name: f"board = {1 + (name == 'B')}")
    path, url = write(tmp_path, text), "sim://?seed=2"
    result = cli("measure", path, *["--port", url] * 2, "--out", tmp_path / "run", "--json").json
    assert result["discharge"]["value"] == pytest.approx(truth(path, url), rel=0.01)
    assert [board["serial"] for board in result["boards"]] == ["1", "2"]
    assert cli("process", tmp_path / "run", "--json").json == result
    assert "2 board(s) and 1 port(s)" in cli("check", path, "--port", "COM3").err
    assert "same port" in cli("check", path, "--port", "COM3", "--port", "COM3").err
    assert "Do not mix" in cli("check", path, "--port", "COM3", "--port", url).err


@pytest.mark.slow
def test_a_travelling_frame_is_prompted_for_and_resumes(cli, tmp_path, monkeypatch):
    text = site(elevations=(0.15, 0.6), each=lambda _: "frame_stops = [0, 1.5, 2.8, 4.25]")
    path = write(tmp_path, text)
    command = ("measure", path, "--port", "sim://", "--out", tmp_path / "run", "--json")
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n\n"))
    first = cli(*command)
    assert first.code == 2
    assert "stop 3: lifted 2.8 m in bay A" in first.err
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n\n"))
    monkeypatch.setattr(Header, "age_s", 7200)
    second = cli(*command, "--resume")
    assert "rested for 118 minutes" in second.json["quality"]["messages"][0]
    assert "nothing to resume" in cli(*command, "--resume").err
    assert second.err.count("Move the frame") == 2
    assert len(second.json["levels"]) == 8
    assert second.json["discharge"]["value"] == pytest.approx(truth(path, "sim://"), rel=0.01)


@pytest.mark.slow
def test_sweeps_report_a_drifting_flow(tmp_path):
    path = write(tmp_path, site(elevations=SIX))
    result = measure(path, tmp_path / "run", ports=["sim://?drift=0.3"], sweeps=2).to_json()
    drift = result["drift"]["rate"]
    assert 3600 * drift["value"] == pytest.approx(0.3, abs=3600 * drift["u95"] + 0.005)
    assert 3600 * drift["u95"] < 0.1


@pytest.mark.slow
def test_a_target_shortens_the_run_and_is_met(tmp_path):
    class Stopwatch(Operator):
        def progress(self, done_s, total_s, activity):
            self.done_s = done_s

    path, timer = write(tmp_path, site(elevations=SIX)), Stopwatch()
    result = measure(path, tmp_path / "run", ports=["sim://"], target=0.001, operator=timer)
    scatter = next(term.u95 for term in result.budget if term.source == "scatter")
    assert scatter < 0.00105 * result.discharge.value
    assert 6 * 30 <= timer.done_s < 6 * 150
    assert result.details["gaps"] == []
    assert process_recording(tmp_path / "run").to_json() == result.to_json()


@pytest.mark.slow
def test_a_pause_repeats_its_level_and_a_stop_keeps_the_rest(tmp_path):
    class Fidget(Operator):
        wants_interim = True
        paused = False
        known = 0

        def progress(self, done_s, total_s, activity):
            if done_s > 10 and not self.paused:
                self.paused = True
                self.pause.set()
                threading.Timer(0.3, self.pause.clear).start()
            if "A3" in activity:
                self.stop.set()

        def interim(self, result):
            self.known = sum(level["axial"] is not None for level in result.to_json()["levels"])

    operator = Fidget()
    result = measure(write(tmp_path, site()), tmp_path / "run", ports=["sim://"], operator=operator)
    assert operator.known == 2
    assert result.quality.level == "warning"
    assert [o.why for o in result.left_out].count("stopped by the host") == 2


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send a child Ctrl-C")
@pytest.mark.parametrize("blow", ["SIGINT", "SIGKILL"])
def test_ctrl_c_or_a_kill_keeps_a_recording_that_resumes(cli, tmp_path, blow):
    path, out = write(tmp_path, site(elevations=SIX)), tmp_path / "run"
    arguments = ["measure", path, "--out", out, "--port"]
    command = [sys.executable, "-m", "headrace", *arguments, "sim://?pace=30"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as child:
        while child.poll() is None and not (out.exists() and out.stat().st_size > 300_000):
            time.sleep(0.02)
        child.send_signal(getattr(signal, blow))
        said = child.stderr.read()
    assert "Traceback" not in said
    assert blow == "SIGKILL" or (child.returncode == 130 and "holds what was measured" in said)
    levels = cli("process", out, "--json").json["levels"]
    assert [levels[0]["axial"] is None, levels[-1]["axial"] is None] == [False, True]
    resumed = cli(*arguments, "sim://", "--resume", "--json").json
    assert resumed["discharge"]["value"] == pytest.approx(truth(path, "sim://"), rel=0.01)


def test_a_missing_port_or_an_existing_file_is_refused_and_nothing_is_made(cli, tmp_path):
    path, out = write(tmp_path, site()), tmp_path / "run"
    missing = cli("measure", path, "--port", tmp_path / "tty", "--out", out)
    assert (missing.code, out.exists()) == (3, False)
    assert "tty: the port cannot be opened" in missing.err
    assert "settings are seed" in cli("measure", path, "--port", "sim://?sed=1", "--out", out).err
    for flags in (("--duration", 5), ("--sweeps", 0), ("--target", 0.5), ("--resume",)):
        assert cli("measure", path, "--port", "sim://", "--out", out, *flags).code == 2
    assert not out.exists()
    out.write_text("mine")
    assert cli("measure", path, "--port", "sim://", "--out", out).code == 2
    assert cli("measure", path, "--port", "sim://", "--out", out, "--resume").code == 2
    assert out.read_text() == "mine"


@pytest.mark.slow
def test_a_port_with_no_board_on_it_is_a_board_error(cli, tmp_path):
    outcome = cli("check", write(tmp_path, site()), "--port", "loop://")
    assert outcome.code == 3
    assert "no answer to 'identify'" in outcome.err


def test_a_port_is_found_only_when_there_is_no_doubt(monkeypatch):
    def plug(*devices):
        found = [SimpleNamespace(device=name, vid=vid, pid=5) for name, vid in devices]
        monkeypatch.setattr(ports.list_ports, "comports", lambda: found)

    plug(("COM1", None), ("COM4", 0x2E8A), ("COM5", 0x0403))
    assert ports.find_ports() == ["COM4"]
    plug(("COM4", 0x2E8A), ("COM6", 0x2E8A))
    for boards in (1, 2):
        with pytest.raises(InputError, match="COM4, COM6"):
            ports.find_ports(boards)
    plug(("COM1", None))
    with pytest.raises(BoardError, match="No board was found"):
        ports.find_ports()


def test_a_usb_board_that_comes_back_under_another_name_is_followed(monkeypatch):
    plugged = [SimpleNamespace(device="COM4", vid=1, serial_number="E66")]
    opened = []

    class Unplugged:
        def read(self, size):
            raise OSError("the device is gone")

        def close(self):
            pass

    monkeypatch.setattr(ports.list_ports, "comports", lambda: plugged)
    monkeypatch.setattr(ports, "open_port", lambda url: opened.append(url) or Unplugged())
    link = ports.serial_link("COM4")
    assert link.poll() == []
    plugged[0].device = "COM7"
    link.poll()
    assert opened == ["COM4", "COM7"]


@pytest.mark.slow
def test_swapped_cables_are_caught_through_the_board(tmp_path):
    path = write(tmp_path, site("AB", SIX))
    result = measure(path, tmp_path / "run", ports=["sim://?swapped=B3"])
    assert result.quality.level != "good"
    assert any(
        "B, level 3" in line and "swapped" in line.lower() for line in result.quality.messages
    )
    assert abs(result.discharge.value - truth(path, "sim://")) < result.discharge.u95
