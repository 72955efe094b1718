"""The netlist against the firmware, and the committed files against the source."""

import re
from pathlib import Path

import pypdf
import pytest

from hardware import parts, schematic
from hardware.bom import parts_list
from hardware.design import BANK_SIZE, BANKS
from hardware.logic import Logic, only
from hardware.wiring import Design
from headrace_firmware import transducers
from headrace_firmware.boards import pico2_pins as pins
from headrace_firmware.schedule import SETTLE_TICKS, Schedule, Shot
from headrace_protocol.messages import CHANNELS, SLOW_INPUTS

pytestmark = pytest.mark.slow
HARDWARE = Path(__file__).parents[1]

#: For each name in the firmware's pin table, what its GPIO, and those after it, must reach.
REACHES = {
    "ADC_DATA": [[(parts.ADC, f"D{bit}")] for bit in range(pins.ADC_BITS)],
    "ADC_CLOCK": [[(parts.ADC, "CLK"), (parts.SHIFT_REGISTER, "SRCLK")]],
    "ADDRESS": [[(parts.SHIFT_REGISTER, "SER")]],
    "GAIN": [[(parts.SHIFT_REGISTER, "SER")]],
    "LATCH": [[(parts.SHIFT_REGISTER, "RCLK")]],
    "PULSE_POSITIVE": [[(parts.SWITCH, "IN3")]],
    "PULSE_NEGATIVE": [[(parts.SWITCH, "IN4")]],
    "GATE": [[(parts.terminals(3), "1")]],
    "ADDRESS_PARITY": [[(parts.PARITY, "ODD")]],
    "TRANSMITTER_POWER": [[(parts.SWITCH, "IN1"), (parts.SWITCH, "IN2")]],
    "RS485_TX": [[(parts.TRANSCEIVER, "TXD")]],
    "RS485_RX": [[(parts.TRANSCEIVER, "RXD")]],
    "RS485_ENABLE": [[(parts.TRANSCEIVER, "DE")]],
    "SLOW_INPUT": [[(parts.CLAMP_DIODE, "A")]] * SLOW_INPUTS,
}
NOT_PINS = {"ADC_BITS", "PLAYED_PINS", "RS485_UART"}


def on_gpio(components, gpio):
    net = only(components, parts.PICO).net(f"GP{gpio}")
    assert net
    return [(part, number) for part in components for number, on in part.nets.items() if on == net]


def test_each_pin_of_the_firmware_reaches_its_part(design):
    assert {name for name in vars(pins) if name.isupper()} - NOT_PINS == set(REACHES)
    components = design.components()
    for name, gpios in REACHES.items():
        for gpio, wanted in enumerate(gpios, getattr(pins, name)):
            found = {(part.kind, part.kind.pins[n]) for part, n in on_gpio(components, gpio)}
            assert found >= set(wanted), f"{name}, GPIO {gpio}"
    pico = only(components, parts.PICO)
    assert [pico.net(f"GP{pins.SLOW_INPUT + n}") for n in range(3)] == ["SLOW1", "SLOW2", "SLOW3"]


@pytest.mark.parametrize(
    "name", ["PULSE_POSITIVE", "PULSE_NEGATIVE", "TRANSMITTER_POWER", "RS485_ENABLE"]
)
def test_what_must_be_off_during_a_reset_is_pulled_down(design, name):
    assert any(
        part.kind.prefix == "R" and part.kind.value <= 4700 and "GND" in part.nets.values()
        for part, _ in on_gpio(design.components(), getattr(pins, name))
    )


def test_the_firmwares_steps_connect_each_address_alone_and_read_back_its_parity(design):
    components = design.components()
    headers = [part for part in components if part.kind == parts.HEADER]
    cores = [header.nets[str(2 * n + 1)] for header in headers for n in range(BANK_SIZE)]
    assert len(set(cores)) == BANKS * BANK_SIZE == transducers.receiver(CHANNELS - 1, 3) + 1
    logic, parity = Logic(components), only(components, parts.PICO).net(f"GP{pins.ADDRESS_PARITY}")
    gate = only(components, parts.PICO).net(f"GP{pins.GATE}")
    for address in range(256):
        shot = Shot(0, address, SETTLE_TICKS, 2 * SETTLE_TICKS, 0)
        next(None for _ in logic.play(Schedule(160, 1, 3, 1, [shot])) if logic.levels[gate])
        assert logic.connected() == cores[address : address + 1]
        assert logic.levels[parity] == address.bit_count() % 2


def test_the_line_and_the_supply_are_isolated(design):
    for part in design.components():
        sides = {net.startswith(("LINE_", "24V", "FUSED")) for net in part.nets.values() if net}
        assert len(sides) == 1 or part.kind in (parts.TRANSCEIVER, parts.CONVERTER), part.ref


def test_the_electrical_rules_hold(design):
    assert design.rule_violations() == 0


@pytest.mark.parametrize(
    "fault", [{"OUT": "+12V"}, {"IN": "NOWHERE"}, {"GND": None}], ids=["short", "undriven", "open"]
)
def test_the_rules_check_finds_a_fault(fault):
    def violations(changes):
        small = Design(307e3)
        small.sheet("", "")
        small.chip(parts.terminals(3), {"1": "+12V", "2": "GND", "3": "+5V"})
        small.powered("+12V", "GND")
        nets = {"IN": "+12V", "GND": "GND", "OUT": "+5V"} | changes
        small.chip(parts.LINEAR_5V, {pin: net for pin, net in nets.items() if net})
        return small.rule_violations()

    assert violations({}) == 0
    assert violations(fault) > 0


def committed(name):
    return (HARDWARE / name).read_text(encoding="utf-8")


def test_the_committed_netlist_and_parts_list_are_current(design):
    assert committed("headrace.net") == design.netlist(), "run `make hardware`"
    assert committed("bom.csv") == parts_list(design.components()), "run `make hardware`"


def test_the_schematic_is_current_and_shows_the_netlist(design, tmp_path):
    drawn = schematic.draw(design, tmp_path / "new.pdf")
    new, old = (
        [page.extract_text() for page in pypdf.PdfReader(path).pages]
        for path in (tmp_path / "new.pdf", HARDWARE / "schematic.pdf")
    )
    assert new == old, "run `make hardware`"

    values, nets = committed("headrace.net").split("(nets")
    joined = {
        pin: re.search(r'\(name "(.*?)"', net)[1]
        for net in re.split(r"\(net\s", nets)[1:]
        for pin in re.findall(r'\(ref "(.*?)"\)\s*\(pin "(.*?)"', net)
    }
    assert {pin: net for pin, net in drawn.items() if net} == joined
    shown = "".join("".join(old).split())
    listed = re.findall(r'\(ref "(.*?)"\)\s*\(value "(.*?)"', values)
    assert len(listed) == len(design.components())
    assert [ref for ref, value in listed if ref + value.replace(" ", "") not in shown] == []


@pytest.mark.parametrize("name", ["headrace.net", "bom.csv", "schematic.pdf"])
def test_a_committed_file_holds_no_path_or_date(name):
    found = re.search(
        rb"\.py\b|/(home|tmp|Users|work)/|(Creation|Mod)Date|\d\d/\d\d/20\d\d|20\d\d-\d\d-\d\d",
        (HARDWARE / name).read_bytes(),
    )
    assert not found
