"""Serial ports that fail as pyserial's source says that they do."""

from types import SimpleNamespace

import pytest
import serial

from headrace.board import link, ports
from headrace.core.errors import BoardError


class TermiosError(Exception):
    """Like termios.error, which is no OSError, and which Windows lacks."""


class Wire:
    def __init__(self, data=None):
        self.data = data

    def read(self, size):
        if self.data is None:
            raise serial.SerialException("device reports readiness to read but returned no data")
        return self.data

    def write(self, data):
        pass

    def close(self):
        pass


def in_turn(*outcomes):
    """A function that gives or raises each outcome in turn, and the last one from then on."""
    waiting = list(outcomes)

    def call(*_, **__):
        outcome = waiting.pop(0) if waiting[1:] else waiting[0]
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    return call


def test_a_bouncing_cable_does_not_end_the_run(monkeypatch):
    pico = [SimpleNamespace(device="board", vid=0x2E8A, pid=5, serial_number="E66")]
    vanished = TypeError("int() can't convert non-string with explicit base")
    back = Wire(b"")
    monkeypatch.setattr(link.time, "sleep", lambda _: None)
    monkeypatch.setattr(ports.list_ports, "comports", in_turn(vanished, pico, pico, vanished, pico))
    failures = TermiosError(5, "Input/output error"), ValueError("Failed to set custom baud rate")
    monkeypatch.setattr(serial, "serial_for_url", in_turn(Wire(), *failures, back))
    line = ports.serial_link("board")
    assert [line.poll() for _ in range(5)] == [[]] * 5
    assert line.port is back


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        ("PermissionError(13, 'Zugriff verweigert', None, 5)", "Another program is using it"),
        ("FileNotFoundError(2, 'Nicht gefunden', None, 2)", "No such file.*USB: none"),
    ],
)
def test_a_port_that_windows_will_not_open_is_explained(monkeypatch, error, advice):
    refusal = serial.SerialException(f"could not open port 'COM3': {error}")
    monkeypatch.setattr(ports.list_ports, "comports", list)
    monkeypatch.setattr(serial, "serial_for_url", in_turn(refusal))
    with pytest.raises(BoardError, match=f"COM3: the port cannot be opened. {advice}"):
        ports.serial_link("COM3")
