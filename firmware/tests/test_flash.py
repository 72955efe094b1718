"""`headrace flash` against real MicroPython's raw REPL, which then runs what was installed."""

import json
import os
from dataclasses import replace

import pytest
import serial

from firmware.tests.repl_rig import ReplBoard
from headrace.board import flash_bundle, flash_repl
from headrace.board.flash import flash
from headrace.board.flash_bundle import NATIVE_MODULE, Bundle, MicroPython, pico2_bundle
from headrace.board.flash_repl import RELEASE_WIRE, raw_repl
from headrace.cli.main import run
from headrace.core.errors import BoardError
from tools.rigs.places import UNIX_MODULE

FIRST = "headrace/headrace_firmware/__init__.py"
LAST = "headrace/headrace_protocol/packing.py"
PICO2 = MicroPython("micropython", (1, 26, 1), "Raspberry Pi Pico2 with RP2350", 7 << 10 | 0x306)


def edition(name, **more):
    """The firmware for the unix port. Its first and last files say which edition they are from."""
    files = dict(pico2_bundle().files) | {NATIVE_MODULE: UNIX_MODULE.read_bytes()}
    for path in (FIRST, LAST):
        files[path] += f"print('edition {name}')\n".encode()
    return Bundle(files | more, chip="linux")


@pytest.fixture
def board(tmp_path):
    board = ReplBoard(tmp_path / "flash.bin")
    yield board
    board.close()


def editions_that_start(board):
    board.power_cycle()
    return [line[8:] for line in board.said.decode().splitlines() if line.startswith("edition ")]


@pytest.mark.slow
def test_the_command_flashes_a_new_board_and_then_a_running_one(board, monkeypatch, capsys):
    stale = "headrace/headrace_firmware/stale.py"
    bundles = [edition("old", **{stale: b""}), edition("new")]
    with raw_repl(board.port) as repl:
        repl.fs_writefile("main.py", b"mine = 1")
        repl.fs_writefile("main_kept_1.py", b"older = 1")
    for bundle, kept in zip(bundles, ("main_kept_2.py", None), strict=True):
        monkeypatch.setattr(flash_bundle, "pico2_bundle", lambda bundle=bundle: bundle)
        assert run(["flash", "--port", board.port, "--json"]) == 0
        done = json.loads(capsys.readouterr().out)
        assert (done["build"], done["serial"], done["kept_main"]) == (bundle.build, "1234", kept)
    assert bundles[0].build != bundles[1].build
    assert editions_that_start(board) == ["new", "new"]
    with raw_repl(board.port) as repl:
        assert not repl.fs_exists(stale)
        assert repl.fs_readfile("main_kept_2.py") == b"mine = 1"


@pytest.mark.slow
@pytest.mark.parametrize("power_is_lost", [True, False])
def test_an_interrupted_flash_runs_nothing_mixed_and_can_be_repeated(board, power_is_lost):
    old, new = edition("old"), edition("new")
    flash(board.port, old)
    # Each is in the middle of a command, but for the last, which leaves the raw REPL.
    places = (
        b"os.remove",
        b"os.rmdir",
        new.files[LAST][3:20],
        b"draft', 'main.py'",
        b"draft', 'headrace/build'",
        b"\r\x02",
    )
    outcomes = []
    for place in places:
        board.plug_in()
        board.pull_after = place
        with pytest.raises(BoardError):
            flash(board.port, new)
        if power_is_lost:
            outcomes.append(editions_that_start(board))
        board.plug_in()
        assert flash(board.port, old).build == old.build
    if power_is_lost:
        assert outcomes == [["old", "old"], [], [], [], [], ["new", "new"]]
    assert editions_that_start(board) == ["old", "old"]


def test_the_repl_can_be_had_back(board):
    flash(board.port, edition("new"))
    assert run(["flash", "--repl", "--port", board.port]) == 0
    with serial.Serial(board.port, timeout=10) as terminal:
        terminal.write(b"6 * 7\r")
        assert terminal.read_until(b"\n42").endswith(b"\n42")


def test_a_file_that_arrives_changed_is_caught(board):
    board.damage = lambda data: data.replace(b"TYPE_CHECKING", b"TYPO_CHECKING")
    with pytest.raises(BoardError, match=r"\.py does not read back as it was sent"):
        flash(board.port, edition("new"))
    assert editions_that_start(board) == []


def test_the_build_is_read_from_the_running_firmware(board):
    main = pico2_bundle().files["main.py"].replace(b"(board, build)", b"(board, 'other')")
    with pytest.raises(BoardError, match="but the board runs other"):
        flash(board.port, edition("new", **{"main.py": main}))


def test_a_full_board_says_so(tmp_path):
    board = ReplBoard(tmp_path / "flash.bin", size_bytes=16 * 4096)
    try:
        with pytest.raises(BoardError, match="is full"):
            flash(board.port, edition("new"))
    finally:
        board.close()


@pytest.mark.slow
def test_a_firmware_that_does_not_start_is_quoted_and_can_be_replaced(board):
    with pytest.raises(BoardError, match=r"(?s)does not start.*no module named 'absent'"):
        flash(board.port, edition("bad", **{LAST: b"import absent"}))
    flash(board.port, edition("new"))


@pytest.mark.parametrize(
    ("chip", "cause"), [("RP2350", "needs a Raspberry Pi Pico 2"), ("linux", "x64.*armv7emsp")]
)
def test_a_wrong_board_is_left_as_it_was(board, chip, cause):
    with pytest.raises(BoardError, match=cause):
        flash(board.port, replace(pico2_bundle(), chip=chip))
    with raw_repl(board.port) as repl:
        assert repl.fs_listdir() == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"machine": "Raspberry Pi Pico with RP2040"}, "needs a Raspberry Pi Pico 2"),
        ({"version": (1, 25, 0)}, r"1\.25\.0 hangs.*from 1\.26\.1 to 1\.29.*BOOTSEL"),
        ({"version": (1, 26, 0)}, r"1\.26\.0 hangs"),
        ({"version": (1, 30, 0)}, r"newer than.*from 1\.26\.1 to 1\.29"),
        ({"name": "circuitpython", "version": (9, 2, 0)}, "runs circuitpython"),
        ({"mpy": 7 << 10 | 7}, r"version 7\.0.*version 6\.3.*BOOTSEL"),
        ({"mpy": 11 << 10 | 0x306}, "rv32imc.*not RISC-V"),
    ],
)
def test_a_wrong_micropython_is_named_with_its_cure(change, cause):
    pico2_bundle().require_support("COM3", PICO2)
    with pytest.raises(BoardError, match=cause):
        pico2_bundle().require_support("COM3", replace(PICO2, **change))


@pytest.mark.slow
def test_a_port_with_no_repl(monkeypatch, capsys):
    monkeypatch.setattr(flash_repl, "ATTEMPTS", 1)
    ends = os.openpty()
    assert run(["flash", "--port", os.ttyname(ends[1])]) == 3
    for end in ends:
        os.close(end)
    out, err = capsys.readouterr()
    assert not out
    assert "MicroPython does not answer" in err


@pytest.mark.parametrize(
    ("found", "arguments", "code", "words"),
    [
        ([], [], 3, "BOOTSEL"),
        (["COM3", "COM4"], [], 2, "Found COM3, COM4"),
        ([], ["--port", "sim://"], 2, "needs no flashing"),
        ([], ["--port", "no-such-port"], 3, "cannot be opened"),
    ],
)
def test_a_port_that_will_not_do(monkeypatch, capsys, found, arguments, code, words):
    monkeypatch.setattr(flash_repl, "pico_ports", lambda: found)
    assert run(["flash", *arguments]) == code
    assert words in capsys.readouterr().err


def test_release_is_harmless_at_a_repl():
    assert not set(RELEASE_WIRE) & set(b"\x01\x02\x03\x04\x05\r\n")


def test_a_dry_run_lists_the_arm_firmware(capsys):
    assert run(["flash", "--dry-run", "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)
    assert listed["build"] == pico2_bundle().build
    assert {"main.py", NATIVE_MODULE, FIRST, LAST} <= set(listed["files"])
