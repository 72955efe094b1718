"""The board's main.py, the real firmware and the board file together, on the model of the chip."""

import io
from array import array

import numpy as np
import pytest

from firmware.tests.model.chip import CYCLES_PER_MS, Reset
from firmware.tests.model.circuit import SYSTEM_HZ
from firmware.tests.model.modules import load
from headrace.formats.frames import Deframer, encode
from headrace_firmware.station import LOST, PEAK, PINGS
from headrace_protocol import faults, messages

TICK = 75
LENGTHS_MM = (6000, 6100, 5900)
# Warmer than the 1,480 m/s that the board is told, so it has to search.
SOUND_SPEED_M_S = 1495
LATENCY_TICKS = 10


class Host:
    """Its methods yield for each millisecond that they wait."""

    def __init__(self, line):
        self.line = line
        self.frames = []
        self.deframer = Deframer()
        self._sequence = 0

    def send(self, message, **fields):
        self._sequence += 1
        self.line.to_board += b"\0" + encode(message, self._sequence, **fields).wire

    def wait_for(self, message, count=1):
        for _ in range(4000):
            self.frames += self.deframer.feed(bytes(self.line.to_host))
            self.line.to_host.clear()
            found = [frame for frame in self.frames if frame.message is message]
            if len(found) >= count:
                self.frames = [frame for frame in self.frames if frame.message is not message]
                return found
            yield
        pytest.fail(f"no {message} came")

    def ask(self, message, **fields):
        self.send(message, **fields)
        (state,) = yield from self.wait_for(messages.STATE)
        assert not state["refusal"]

    def configure(self):
        yield from self.ask(
            messages.CONFIGURE,
            protocol=messages.PROTOCOL_VERSION,
            carrier_hz=500_000,
            burst_cycles=5,
            sound_speed_m_s=1480,
            lean=0,
            silence_ms=2000,
            period_ticks=0,
            lengths_mm=array("H", LENGTHS_MM).tobytes(),
        )

    def start(self):
        yield from self.configure()
        yield from self.ask(messages.START, visit=1, duration_ms=30_000, **CHANNELS)


CHANNELS = {"channel_0": 0, "channel_1": 1, "channel_2": 2}


class Finished(BaseException):
    """Not an Exception, which main.py would take for a crash of the firmware."""


def boot(chip, script):
    """Run main.py until it returns or the script ends."""

    def water(window, cycles):
        volts = np.zeros(cycles.size)
        flight = LENGTHS_MM[window.transducer // 6] / 1000 / SOUND_SPEED_M_S * SYSTEM_HZ
        for burst in chip.circuit.selections[-80:]:
            if burst.pulses and burst.transducer == window.transducer ^ 1:
                middle = (burst.pulses[0][0] + burst.pulses[-1][0]) / 2
                for crossings, strength in ((1, 8.0), (3, 2.0)):
                    ticks = (cycles - middle - crossings * flight) / TICK - LATENCY_TICKS
                    envelope = np.clip(10.5 - np.abs(ticks), 0, 1)
                    volts += strength * envelope * np.cos(np.pi / 2 * ticks)
        counts = 512 + chip.powered * volts * 10 ** (window.gain_db / 20)
        return np.clip(np.rint(counts), 0, 1023).astype(int)

    def on_sleep():
        try:
            next(script)
        except StopIteration:
            raise Finished from None
        except Exception as error:
            raise pytest.fail.Exception(f"the host's script failed: {error}") from error

    chip.circuit.water = water
    chip.on_sleep = on_sleep
    main = load(chip, "pico2_main")
    main.open = lambda path: io.StringIO("0123abcd")
    main.main()


def run(chip, script):
    with pytest.raises(Finished):
        boot(chip, script)


def test_a_probe_finds_each_path(chip):
    def script(host):
        yield from host.configure()
        yield from host.ask(messages.PROBE, visit=1, **CHANNELS)
        for _ in range(3):
            yield from [None] * 400
            host.send(messages.HOLD)
        for trace in (yield from host.wait_for(messages.TRACE, 9)):
            flight_s = LENGTHS_MM[trace["lane"]] / 1000 / SOUND_SPEED_M_S
            assert trace["flight_ticks"] == pytest.approx(flight_s * 2e6, abs=1)
            # 8 counts at no gain, brought to 180.
            assert trace["gain_db"] == pytest.approx(27, abs=1)
        assert not (chip.powered)
        assert not (host.deframer.damaged)

    run(chip, script(Host(chip.usb)))


@pytest.mark.slow
def test_a_visit_loses_no_ping_until_python_stalls_and_ends_when_the_host_is_silent(chip):
    def script(host):
        yield from host.start()
        (status,) = yield from host.wait_for(messages.STATUS)
        tally = np.frombuffer(status["tally"], "<i4").reshape(9, -1)
        assert set(tally[:, PINGS]) == {128}
        assert not (tally[:, LOST].any())
        assert not (status["overruns"])
        assert tally[:, PEAK] / 128 / 64 == pytest.approx(180, rel=0.15)
        *sums, count = np.frombuffer(status["slow"], "<i4")
        assert [total / count for total in sums] == [1000, 2000, 3000]

        yield from host.ask(messages.HOLD)
        heard_ms = chip.cycle / CYCLES_PER_MS
        chip.run_ms(4 * 16 * status["period_ticks"] / 2000)
        (status,) = yield from host.wait_for(messages.STATUS)
        assert (status["cycle"], status["overruns"]) == (256, 3)

        assert chip.powered
        (state,) = yield from host.wait_for(messages.STATE)
        assert state["outcome"] == faults.HOST_SILENT
        assert chip.cycle / CYCLES_PER_MS - heard_ms == pytest.approx(2000, abs=10)
        assert not chip.powered

    run(chip, script(Host(chip.usb)))


def test_transit_time_fires_each_path_both_ways(chip):
    def script(host):
        yield from host.configure()
        yield from host.ask(messages.TRANSIT, visit=1, duration_ms=1000)
        yield from [None] * 1500
        host.send(messages.HOLD)
        traces = yield from host.wait_for(messages.TRACE, 6)
        flights_ticks = np.repeat(LENGTHS_MM, 2) / 1000 / SOUND_SPEED_M_S * 2e6
        assert [trace["flight_ticks"] for trace in traces] == pytest.approx(flights_ticks, abs=1.5)
        times = yield from host.wait_for(messages.TIMES, 10)
        assert [frame["cycle"] for frame in times] == list(range(10))
        assert {burst.transducer for burst in chip.circuit.bursts} == {0, 1, 6, 7, 12, 13}

    run(chip, script(Host(chip.usb)))


def test_answers_follow_the_host_and_not_the_noise(chip):
    def script(usb, rs485):
        for host, idle in ((rs485, usb), (usb, rs485), (rs485, usb)):
            yield from host.ask(messages.IDENTIFY)
            (identity,) = yield from host.wait_for(messages.IDENTITY)
            assert (identity["build"], identity["serial"]) == ("0123abcd", "0001020304050607")
            yield from host.configure()
            yield from host.ask(messages.LOG, visit=1, duration_ms=1000)
            idle.line.to_board += bytes(range(256))
            slow = yield from host.wait_for(messages.SLOW, 10)
            assert [frame["first"] for frame in slow] == list(range(0, 1000, 100))
            yield from host.wait_for(messages.STATE)

    run(chip, script(Host(chip.usb), Host(chip.uart)))


def release_while_pinging(chip, host):
    yield from host.start()
    assert chip.powered
    host.send(messages.RELEASE)
    yield from [None] * 1000


def test_release_gives_back_a_repl_that_is_safe_to_stay_in(chip):
    boot(chip, release_while_pinging(chip, Host(chip.usb)))
    assert not (chip.powered)
    assert not (chip.dma.busy)
    assert (chip.usb.interrupt, chip.watchdog_due) == (3, None)


def test_release_over_rs485_restarts_the_firmware(chip):
    with pytest.raises(Reset, match="asked"):
        boot(chip, release_while_pinging(chip, Host(chip.uart)))
    assert not chip.powered


def crash(chip):
    yield from Host(chip.usb).start()
    assert chip.powered
    chip.uart.any = lambda: 1 // 0
    yield
    assert not chip.powered


def test_a_crash_cuts_the_power_and_restarts_by_the_watchdog(chip):
    def script():
        yield from crash(chip)
        yield from [None] * 5000

    with pytest.raises(Reset, match="watchdog"):
        boot(chip, script())
    assert load(chip.restarted(), "pico2").Pico2().boot_cause == "watchdog"
