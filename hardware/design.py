"""The reference circuit, a function for each sheet.

    24 V ─ ±12 V ─ POWER ─ pulser ──────────────────────┬─ 15 multiplexers ─ 240 transducers
    Pico ─ ADC ─ filter ─ amplifier ─ trap ─ T/R clamp ─┴─ damping resistor

The drawing, the netlist, the parts list and the simulation are all made from it.
"""

import math
from dataclasses import dataclass

from hardware import parts
from hardware.parts import capacitor, inductor, resistor
from hardware.wiring import OPEN, Design, Link, shunt, through

#: The carrier of the committed drawings, which is the site file's default.
CARRIER_HZ = 307e3
BANKS = 15
BANK_SIZE = 16

_BANKS_PER_SHEET = 3
_E12 = (10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82)
_E24 = (*_E12, 11, 13, 16, 20, 24, 30, 36, 43, 51, 62, 75, 91)
_ANALOGUE_RAILS = {"VDD": "+12VA", "VSS": "-12VA", "GND": "GND"}
# Low enough to hold a pin down against the leakage of the RP2350's inputs.
_PULL_DOWN = shunt(resistor(4.7e3))


@dataclass(frozen=True)
class Tuned:
    """The values that depend on the carrier, in farads and henries."""

    input_f: float
    interstage_f: float
    filter_in_f: float
    filter_h: float
    trap_f: float
    filter_out_f: float
    output_f: float


def _nearest(value: float, series: tuple[int, ...] = _E12) -> float:
    decade = math.floor(math.log10(value)) - 1
    stocked = (float(f"{figures}e{decade}") for figures in (*series, 100))
    return min(stocked, key=lambda candidate: abs(math.log(candidate / value)))


def tuned_to(carrier_hz: float) -> Tuned:
    """The stocked values nearest to reactances that were chosen in ngspice, at 307 kHz.

    Each coupling capacitor forgets a burst within two ticks. Each trap tunes an inductor to the
    third harmonic, which a clock of four times the carrier would fold onto the carrier.
    """
    omega = 2 * math.pi * carrier_hz

    def farads(reactance_ohm: float) -> float:
        return _nearest(1 / (omega * reactance_ohm))

    filter_h = _nearest(290 / omega)
    return Tuned(
        input_f=farads(1900),
        interstage_f=farads(43),
        filter_in_f=farads(630),
        filter_h=filter_h,
        trap_f=_nearest(1 / ((3 * omega) ** 2 * filter_h), _E24),
        filter_out_f=farads(520),
        output_f=farads(760),
    )


def _bypass(count: int = 1) -> list[Link]:
    return [shunt(capacitor(100e-9))] * count


def _processor(design: Design) -> None:
    design.sheet(
        "Processor",
        "The firmware's second state machine drops POWER unless it is renewed.\n"
        "The Pico stays off until the 24 V supply is on, so that it never drives a dead chip.",
    )
    played = ["CLOCK", "ADDRESS", "GAIN", "LATCH", "PULSE+", "PULSE-", "GATE", "PARITY", "POWER"]
    gpio = [*(f"D{bit}" for bit in range(10)), *played, OPEN, "TX", "RX", "ENABLE"]
    design.chip(
        parts.PICO,
        {f"GP{number}": net for number, net in enumerate(gpio)}
        | {"GP26": "SLOW1", "GP27": "SLOW2", "GP28": "SLOW3", "GND": "GND", "AGND": "GND"}
        | {"VSYS": "VSYS", "3V3": "+3V3", "3V3_EN": "WAKE"}
        | {"VBUS": OPEN, "ADC_VREF": OPEN, "RUN": OPEN},
    )
    design.chip(parts.terminals(3), {"1": "GATE", "2": "POWER", "3": "GND"})
    design.chain("+5VA", through(resistor(1e3), "WAKE"), shunt(resistor(2.2e3)))
    for net in ("POWER", "PULSE+", "PULSE-", "ENABLE"):
        design.chain(net, _PULL_DOWN)


def _pulser(design: Design) -> None:
    design.sheet(
        "Pulser, damping and T/R clamp",
        "Switches 1 and 2 pass the rails while POWER is high. Switches 3 and 4 make the burst.\n"
        "The resistor from BUS to ground drains the cable. Without JP1 and JP2 nothing is sent.",
    )
    design.chip(
        parts.SWITCH,
        {"IN1": "POWER", "S1": "STORE+", "D1": "RAIL+", "IN2": "POWER", "S2": "STORE-"}
        | {"D2": "RAIL-", "IN3": "PULSE+", "S3": "DRIVE+", "D3": "BUS"}
        | {"IN4": "PULSE-", "S4": "DRIVE-", "D4": "BUS", **_ANALOGUE_RAILS},
    )
    for sign in "+-":
        design.chain(
            f"{sign}12VA",
            *_bypass(),
            through(parts.JUMPER, f"FEED{sign}"),
            through(resistor(22, "1206"), f"STORE{sign}"),
            shunt(capacitor(10e-6)),
        )
    for sign in "+-":
        design.chain(f"RAIL{sign}", through(resistor(68, "2512"), f"DRIVE{sign}"))
    design.chain(
        "BUS",
        shunt(resistor(390, "2512")),
        through(resistor(470, "1206"), "CLAMPED"),
        shunt(parts.CLAMP_DIODE),
        shunt(parts.CLAMP_DIODE, reverse=True),
    )


def _amplifier(design: Design, tuned: Tuned) -> None:
    design.sheet(
        "Amplifier and filter",
        "L1 traps the third harmonic before it can overload the amplifier. The filter after VOH "
        "passes the carrier, and traps that harmonic again.\n"
        "The values of the inductors and of each capacitor in the signal's way suit one carrier.",
    )
    own = ("INH", "LMD", "LOP", "LON", "VIP", "VIN", "VOH", "VCM")
    design.chip(
        parts.AMPLIFIER,
        {pin: pin for pin in own}
        | dict.fromkeys(("VPSL", "VPOS", "ENBL", "ENBV", "HILO"), "+5VA")
        | dict.fromkeys(("COML", "COMM", "MODE"), "GND")
        | {"GAIN": "VGAIN", "VOL": OPEN, "RCLMP": OPEN},
    )
    design.chain(
        "CLAMPED", through(inductor(tuned.filter_h), "TRAP"), shunt(capacitor(tuned.trap_f))
    )
    design.chain("CLAMPED", through(capacitor(tuned.input_f), "INH"), shunt(capacitor(22e-12)))
    design.chain("LOP", through(capacitor(tuned.interstage_f), "VIP"))
    design.chain("LON", through(capacitor(tuned.interstage_f), "VIN"))
    design.chain(
        "VOH",
        through(resistor(270), "FILTER1"),
        shunt(capacitor(tuned.filter_in_f)),
        through(inductor(tuned.filter_h), "FILTER2", beside=capacitor(tuned.trap_f)),
        shunt(capacitor(tuned.filter_out_f)),
        through(capacitor(tuned.output_f), "AIN"),
        shunt(resistor(4.7e3)),
        shunt(resistor(4.7e3), "VREF"),
    )
    design.chain("LMD", *_bypass())
    design.chain("VCM", *_bypass())
    design.chain("+5VA", *_bypass(2))


def _register(design: Design, data: str, outputs: str) -> None:
    design.chip(
        parts.SHIFT_REGISTER,
        {"SER": data, "SRCLK": "CLOCK", "RCLK": "LATCH", "/OE": "GND", "Q7S": OPEN}
        | {"/SRCLR": "+3V3A", "VCC": "+3V3A", "GND": "GND"}
        | {f"Q{bit}": f"{outputs}{bit}" for bit in range(8)},
    )


def _gain(design: Design) -> None:
    design.sheet(
        "Gain",
        "An R-2R ladder, loaded and offset to give VGAIN = 40 mV + 4 mV a count.\n"
        "The register's supply is the ladder's reference, so it must be the quiet one.",
    )
    _register(design, "GAIN", "G")
    design.chain("+3V3A", *_bypass())
    rung, rail = resistor(20e3), resistor(10e3)
    nodes = [*(f"LADDER{bit}" for bit in range(7)), "VGAIN"]
    links = [shunt(rung), shunt(rung, "G0")]
    for bit in range(1, 8):
        links += [through(rail, nodes[bit]), shunt(rung, f"G{bit}")]
    design.chain(nodes[0], *links[:8])
    design.chain(nodes[3], *links[8:])
    design.chain(
        "VGAIN", shunt(resistor(4.53e3)), shunt(resistor(255e3), "+3V3A"), shunt(capacitor(100e-12))
    )


def _converter(design: Design) -> None:
    design.sheet("ADC", "Its own reference sets a span of 0 to 2 V, and AIN rests at 1 V.")
    grounded = ("REFBS", "REFSENSE", "CLAMP", "CLAMPIN", "STBY", "THREE_STATE", "AVSS", "DRVSS")
    design.chip(
        parts.ADC,
        {pin: pin for pin in ("AIN", "VREF", "REFTF", "REFBF", *(f"D{n}" for n in range(10)))}
        | dict.fromkeys(grounded, "GND")
        | {"REFTS": "VREF", "MODE": "+3V3A", "AVDD": "+3V3A", "DRVDD": "+3V3"}
        | {"CLK": "CLOCK", "OTR": OPEN},
    )
    design.chain("VREF", shunt(capacitor(1e-6)), *_bypass())
    design.chain(
        "REFTF",
        *_bypass(),
        through(capacitor(10e-6), "REFBF", beside=capacitor(100e-9)),
        *_bypass(),
    )
    design.chain("+3V3A", shunt(capacitor(10e-6)), *_bypass())
    design.chain("+3V3", *_bypass())


def _slow_inputs(design: Design) -> None:
    design.sheet(
        "Slow inputs",
        "Each takes 0 to 3.3 V, or with its jumper 4 to 20 mA. They are not isolated.",
    )
    inputs = {str(2 * n - 1): f"IN{n}" for n in (1, 2, 3)}
    design.chip(parts.terminals(6), inputs | dict.fromkeys("246", "GND"))
    for n in (1, 2, 3):
        design.chain(
            f"IN{n}",
            through(resistor(3.9e3), f"SLOW{n}"),
            shunt(capacitor(100e-9)),
            shunt(parts.CLAMP_DIODE, "+3V3"),
            shunt(parts.CLAMP_DIODE, reverse=True),
        )
        design.chain(f"IN{n}", through(parts.JUMPER, f"LOOP{n}"), shunt(resistor(150, "2512")))


def _line(design: Design) -> None:
    design.sheet("Isolated RS-485", "Four wires and their common, which must not touch GND.")
    design.chip(
        parts.TRANSCEIVER,
        {"TXD": "TX", "RXD": "RX", "DE": "ENABLE", "/RE": "GND", "VCC": "+3V3", "GND1": "GND"}
        | {pin: f"LINE_{pin}" for pin in "YZAB"}
        | {"VISOOUT": "LINE_3V3", "VISOIN": "LINE_3V3", "GND2": "LINE_COM"},
    )
    wires = ("LINE_Y", "LINE_Z", "LINE_A", "LINE_B", "LINE_COM")
    design.chip(parts.terminals(5), dict(zip("12345", wires, strict=True)))
    design.chain("LINE_A", through(resistor(120, "1206"), "LINE_B"))
    for rail, common in (("+3V3", "GND"), ("LINE_3V3", "LINE_COM")):
        design.chain(rail, *(shunt(capacitor(f), common) for f in (10e-6, 100e-9, 100e-9, 10e-9)))


def _power(design: Design) -> None:
    design.sheet(
        "Power",
        "18 to 36 V in. The converter isolates it. Rails that end in A are for analogue parts.\n"
        "The converters switch near the carrier, so each of those rails is filtered.",
    )
    design.chip(parts.terminals(2), {"1": "24V", "2": "24V_RETURN"})
    design.chip(
        parts.CONVERTER,
        {"+VIN": "24V_SAFE", "-VIN": "24V_RETURN", "REMOTE": OPEN}
        | {"+VOUT": "+12V", "COMMON": "GND", "-VOUT": "-12V"},
    )
    design.chip(parts.BUCK_5V, {"IN": "+12V", "GND": "GND", "OUT": "+5V"})
    design.chip(parts.LINEAR_5V, {"IN": "SMOOTHED", "GND": "GND", "OUT": "+5VA"})
    design.chip(parts.LINEAR_3V3, {"IN": "+5VA", "GND": "GND", "OUT": "+3V3A"})
    bulk = shunt(capacitor(10e-6))
    design.chain(
        "24V",
        through(parts.FUSE, "FUSED"),
        through(parts.POWER_DIODE, "24V_SAFE"),
        shunt(capacitor(10e-6), "24V_RETURN"),
    )
    design.chain("+5V", bulk, through(parts.POWER_DIODE, "VSYS"))
    smoothing = resistor(22, "1206")
    design.chain("+12V", bulk, through(smoothing, "SMOOTHED"), bulk)
    design.chain("+12V", bulk, through(smoothing, "+12VA"), bulk)
    # The negative rail has almost no other load, and would rise without one.
    design.chain("-12V", bulk, shunt(resistor(470, "2512")), through(smoothing, "-12VA"), bulk)
    design.chain("+5VA", bulk)
    design.chain("+3V3A", shunt(capacitor(1e-6)))
    design.powered("VSYS", "SMOOTHED", "+12VA", "-12VA")


def _addresses(design: Design) -> None:
    design.sheet(
        "Address register and test tone",
        "Bits 4 to 7 choose a bank, and bits 0 to 3 one of its transducers. From 240 on, none.\n"
        "PARITY lets the self-test read back what was latched. Addresses 248 to 255 put a quarter "
        "of CLOCK, which is the carrier, on the bus.",
    )
    _register(design, "ADDRESS", "A")
    for first, low, high in ((0, "A7", "+3V3A"), (8, "GND", "A7")):
        design.chip(
            parts.DECODER,
            {"A0": "A4", "A1": "A5", "A2": "A6", "/E1": low, "/E2": "GND", "E3": high}
            | {"VCC": "+3V3A", "GND": "GND"}
            | {f"Y{n}": f"BANK{first + n}" for n in range(8)},
        )
    design.chip(
        parts.PARITY,
        {f"I{bit}": f"A{bit}" for bit in range(8)}
        | {"I8": "GND", "ODD": "PARITY", "EVEN": OPEN, "VCC": "+3V3A", "GND": "GND"},
    )
    design.chip(
        parts.FLIP_FLOPS,
        {"D1": "/TONE", "Q1": "EARLY", "/Q1": OPEN, "/CLR1": f"BANK{BANKS}"}
        | {"D2": "EARLY", "Q2": "TONE", "/Q2": "/TONE", "/CLR2": "A3", "GND": "GND"}
        | dict.fromkeys(("CLK1", "CLK2"), "CLOCK")
        | dict.fromkeys(("/PRE1", "/PRE2", "VCC"), "+3V3A"),
    )
    design.chain("TONE", through(resistor(220e3), "BUS"))
    design.chain("+3V3A", *_bypass(5))


def _banks(design: Design, banks: range) -> None:
    design.sheet(
        f"Transducers {banks[0] * BANK_SIZE} to {banks.stop * BANK_SIZE - 1}",
        "Tn is the core of the coaxial cable to the transducer at address n, and the pin beside "
        "it takes the screen.\nFit only the banks that your frame needs.",
    )
    for bank in banks:
        cores = [f"T{bank * BANK_SIZE + n}" for n in range(BANK_SIZE)]
        design.chip(
            parts.MULTIPLEXER,
            {"D": "BUS", "EN": f"BANK{bank}", **_ANALOGUE_RAILS}
            | {f"A{bit}": f"A{bit}" for bit in range(4)}
            | {f"S{n + 1}": core for n, core in enumerate(cores)},
        )
        design.chip(
            parts.HEADER,
            {str(2 * n + 1): core for n, core in enumerate(cores)}
            | {str(2 * n + 2): "GND" for n in range(BANK_SIZE)},
        )
    for rail in ("+12VA", "-12VA"):
        design.chain(rail, *_bypass(len(banks)))


def build(carrier_hz: float = CARRIER_HZ) -> Design:
    """The whole circuit, for transducers of 200 to 600 kHz."""
    design = Design(carrier_hz)
    _processor(design)
    _pulser(design)
    _amplifier(design, tuned_to(carrier_hz))
    for add_sheet in (_gain, _converter, _slow_inputs, _line, _power, _addresses):
        add_sheet(design)
    for first in range(0, BANKS, _BANKS_PER_SHEET):
        _banks(design, range(first, first + _BANKS_PER_SHEET))
    return design
