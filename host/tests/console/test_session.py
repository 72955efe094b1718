import threading
from types import SimpleNamespace

import pytest

from headrace.console import boards
from headrace.console.live_plots import History
from headrace.console.session import Session
from headrace.console.state import ConsoleState
from headrace.core.errors import BoardError, InputError
from headrace.core.quality import caution
from headrace.core.quantity import Quantity


def test_a_day_of_history_and_notices_is_bounded_and_keeps_both_ends():
    history, session = History(), Session("run", "site.toml", ["sim://"])
    for second in range(0, 8 * 3600 + 1, 4):
        history.add(second, Quantity(second, 1, "m3/s"))
        session.notice(caution(str(second)))
    minutes = history.plot().marks[1].x
    assert 100 < len(minutes) <= 240
    assert (minutes[0], minutes[-1]) == (0, 480)
    assert max(minutes[1:] - minutes[:-1]) < 10
    assert (len(session.notices), session.notices[0][2]) == (100, "28800")


def test_a_failure_is_told_in_the_words_of_the_console(folder):
    def job():
        raise BoardError(
            f"What was measured is in {folder.root / 'a.hrec'}. To go on, add --resume."
        )

    session = Session("run", "site.toml", ["COM3"], "a.hrec")
    session.start(job, folder)
    session.close()
    assert session.phase == "failed"
    assert session.error == "What was measured is in a.hrec. To go on, press Resume."


def test_an_answer_to_an_earlier_prompt_does_not_move_the_frame():
    session = Session("run", "site.toml", ["sim://"])
    waiting = threading.Thread(target=session.move_frame, args=["Stop 2"])
    waiting.start()
    while not session.instruction:
        waiting.join(0.01)
    session.confirm_frame("Stop 1")
    waiting.join(0.3)
    assert waiting.is_alive()
    session.confirm_frame("Stop 2")
    waiting.join()


def test_the_boards_do_one_job_at_a_time_and_closing_ends_it(folder, examples):
    folder.path("site.toml").write_bytes((examples / "site.toml").read_bytes())
    state = ConsoleState(folder.root)
    state.start_measurement("site.toml", ["sim://?pace=1"], "a", {})
    try:
        with pytest.raises(InputError, match="The boards are measuring"):
            state.start_check("site.toml", ["sim://"], {})
    finally:
        state.close()
    assert state.measuring.phase == "stopped"
    with pytest.raises(InputError, match="exists already"):
        state.start_measurement("site.toml", ["sim://"], "a", {})


def test_a_board_on_usb_comes_first_and_an_unknown_port_last(monkeypatch):
    ports = [
        SimpleNamespace(device="COM1", description="RS-485", vid=None, pid=None),
        SimpleNamespace(device="COM7", description="USB", vid=0x2E8A, pid=5),
    ]
    monkeypatch.setattr(boards.list_ports, "comports", lambda: ports)
    first, *simulators, last = boards.board_choices(None)
    assert (first, last) == ("COM7", "COM1")
    assert [url[:6] for url in simulators] == ["sim://"] * 2
