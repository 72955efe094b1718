"""Each kind of part: its maker's number, its pins, and where what we know of it came from."""

import math
from dataclasses import dataclass

_ASSUMED = "assumed"
_KICAD = "assumed; agrees with KiCad's symbol"
_PREFIXES = {-12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "M"}
_LARGEST_C0G_F = 20e-9


@dataclass(frozen=True)
class Kind:
    """A part that can be ordered.

    `left` and `right` list the pins of each side of its symbol, as number:name. The next four
    fields name pins for the electrical rules check, to which all others are passive.
    """

    prefix: str
    label: str
    maker: str
    number: str
    package: str
    left: str = "1:1"
    right: str = "2:2"
    inputs: str = ""
    outputs: str = ""
    supplies: str = ""
    sources: str = ""
    #: Of a resistor, capacitor or inductor, in SI units.
    value: float = 0.0
    pinout: str = _ASSUMED
    #: The figures that the design relies on: those read in the data sheet, and the others.
    read: str = ""
    assumed: str = ""

    @property
    def sides(self) -> list[list[tuple[str, str]]]:
        """The number and the name of each pin, on the left and on the right."""
        return [
            [(pin.partition(":")[0], pin.partition(":")[2]) for pin in side.split()]
            for side in (self.left, self.right)
        ]

    @property
    def pins(self) -> dict[str, str]:
        """Each pin's name by its number."""
        return dict(pin for side in self.sides for pin in side)


def _written(value: float) -> str:
    """
    >>> _written(4.7e-9), _written(330)
    ('4.7n', '330')
    """
    power = 3 * math.floor(math.log10(value * (1 + 1e-9)) / 3)
    return f"{value / 10**power:.3g}{_PREFIXES[power]}"


def _code(value: float) -> str:
    """Two figures and a count of zeros.

    >>> _code(4700)
    '472'
    """
    digits = str(round(value))
    return f"{digits[:2]}{len(digits) - 2}"


def resistor(ohms: float, size: str = "0805") -> Kind:
    label = _written(ohms)
    figures, letter = (label, "R") if label[-1].isdigit() else (label[:-1], label[-1].upper())
    code = figures.replace(".", letter) if "." in figures else figures + letter
    number = f"RC{size}FR-07{code}L"
    return Kind("R", label, "Yageo", number, size, value=ohms, pinout="", assumed="1 %")


def capacitor(farads: float) -> Kind:
    size = "1210" if farads > 1e-6 else "0805"
    stable = farads < _LARGEST_C0G_F
    grade, assumed = ("J5G", "5 %; C0G; 50 V") if stable else ("K5R", "10 %; X7R; 50 V")
    number = f"C{size}C{_code(farads * 1e12)}{grade}ACTU"
    label = f"{_written(farads)}F"
    return Kind("C", label, "KEMET", number, size, value=farads, pinout="", assumed=assumed)


def inductor(henries: float) -> Kind:
    number = f"NLV32T-{_code(henries * 1e6)}J-EF"
    label, assumed = f"{_written(henries)}H", "5 %; Q of 20 at the carrier"
    return Kind("L", label, "TDK", number, "1210", value=henries, pinout="", assumed=assumed)


def _row(first: int, names: str) -> str:
    return " ".join(f"{number}:{name}" for number, name in enumerate(names.split(), first))


def _diode(label: str, number: str, maker: str, package: str, assumed: str) -> Kind:
    return Kind("D", label, maker, number, package, "2:A", "1:K", assumed=assumed)


def terminals(count: int) -> Kind:
    """A row of screw terminals."""
    pins = " ".join(f"{n}:{n}" for n in range(1, count + 1))
    number = f"282834-{count}"
    return Kind("J", "Terminals", "TE Connectivity", number, "2.54 mm", "", pins, pinout="")


CLAMP_DIODE = _diode("BAT54", "BAT54T1G", "onsemi", "SOD-123", "0.4 V at 10 mA; 10 pF")
POWER_DIODE = _diode("SS16", "SS16-E3/61T", "Vishay", "SMA", "1 A; 60 V")
FUSE = Kind("F", "1 A", "Littelfuse", "0452001.MRL", "2410", pinout="", assumed="slow")
JUMPER = Kind("JP", "Jumper", "Samtec", "TSW-102-07-G-S", "2.54 mm, with a shunt", pinout="")
HEADER = Kind(
    "J",
    "Transducers",
    "Samtec",
    "TSW-116-07-G-D",
    "2 x 16, 2.54 mm",
    left=" ".join(f"{n}:{n}" for n in range(1, 33, 2)),
    right=" ".join(f"{n}:{n}" for n in range(2, 33, 2)),
    pinout="",
)

PICO = Kind(
    "A",
    "Pico 2",
    "Raspberry Pi",
    "SC1631",
    "module",
    left=_row(1, "GP0 GP1 GND GP2 GP3 GP4 GP5 GND GP6 GP7 GP8 GP9 GND GP10 GP11 GP12 GP13 GND")
    + " 19:GP14 20:GP15",
    right="40:VBUS 39:VSYS 38:GND 37:3V3_EN 36:3V3 35:ADC_VREF 34:GP28 33:AGND 32:GP27 31:GP26 "
    "30:RUN 29:GP22 28:GND 27:GP21 26:GP20 25:GP19 24:GP18 23:GND 22:GP17 21:GP16",
    inputs="GP0 GP1 GP2 GP3 GP4 GP5 GP6 GP7 GP8 GP9 GP17 GP21 GP26 GP27 GP28",
    outputs="GP10 GP11 GP12 GP13 GP14 GP15 GP16 GP18 GP20 GP22",
    supplies="VSYS GND AGND",
    sources="3V3",
    assumed="3V3 gives 300 mA; 3V3_EN has 100 kohm to VSYS",
)

SWITCH = Kind(
    "U",
    "ADG1412",
    "Analog Devices",
    "ADG1412YRUZ",
    "TSSOP-16",
    left="1:IN1 3:S1 16:IN2 14:S2 9:IN3 11:S3 8:IN4 6:S4",
    right="2:D1 15:D2 10:D3 7:D4 13:VDD 4:VSS 5:GND 12:NC",
    inputs="IN1 IN2 IN3 IN4",
    supplies="VDD VSS GND",
    pinout="read",
    read="1.5 ohm; 190 mA continuous; 3 V logic; on when high; up to 15 V either way",
    assumed="switches in 100 ns; 25 pF a side and 5 pF across when off",
)

MULTIPLEXER = Kind(
    "U",
    "ADG1406",
    "Analog Devices",
    "ADG1406BRUZ",
    "TSSOP-28",
    left="28:D 18:EN 17:A0 16:A1 15:A2 14:A3 1:VDD 27:VSS 12:GND 2:NC 3:NC 13:NC",
    right=_row(19, "S1 S2 S3 S4 S5 S6 S7 S8") + " 11:S9 10:S10 9:S11 8:S12 7:S13 6:S14 5:S15 4:S16",
    inputs="EN A0 A1 A2 A3",
    supplies="VDD VSS GND",
    read="9.5 ohm; up to 300 mA continuous; 3 V logic; up to 15 V either way; "
    "breaks before it makes",
    assumed="switches in 100 ns; 100 pF from D to the supplies; 1 pF across an open switch; "
    "injects 20 pC",
)

AMPLIFIER = Kind(
    "U",
    "AD8331",
    "Analog Devices",
    "AD8331ARQZ",
    "QSOP-20",
    left="2:INH 1:LMD 5:LOP 4:LON 7:VIP 8:VIN 10:GAIN 9:MODE 13:HILO 12:RCLMP",
    right="15:VOH 16:VOL 11:VCM 3:VPSL 14:VPOS 19:ENBL 18:ENBV 6:COML 17:COMM 20:COMM",
    inputs="MODE HILO ENBL ENBV",
    outputs="LOP LON VOH VOL",
    supplies="VPSL VPOS COML COMM",
    pinout="read",
    read="4.5 to 5.5 V; 7.5 to 55.5 dB with HILO high; 50 dB/V from 40 mV; true to 1 dB and at "
    "its ends to 2 dB; gain responds in 500 ns; first stage 19 dB; 0.74 nV/rtHz and 2.5 pA/rtHz "
    "in; 6 kohm and 13 pF at INH; 200 ohm from VIP to VIN; clips at 275 mV in and 1.125 V at each "
    "output; recovers from overload in 5 ns",
    assumed="360 nV/rtHz at one output (178 are specified across both); its noise at 5 MHz holds "
    "at the carrier; 50 mV of offset at full gain",
)

ADC = Kind(
    "U",
    "AD9200",
    "Analog Devices",
    "AD9200ARSZ",
    "SSOP-28",
    left="27:AIN 26:VREF 21:REFTS 22:REFTF 24:REFBF 25:REFBS 18:REFSENSE 23:MODE 19:CLAMP "
    "20:CLAMPIN 17:STBY 16:THREE_STATE 28:AVDD 1:AVSS",
    right=_row(3, "D0 D1 D2 D3 D4 D5 D6 D7 D8 D9") + " 13:OTR 15:CLK 2:DRVDD 14:DRVSS",
    inputs="CLK MODE CLAMP STBY THREE_STATE REFSENSE",
    outputs="D0 D1 D2 D3 D4 D5 D6 D7 D8 D9 OTR VREF",
    supplies="AVDD AVSS DRVDD DRVSS",
    pinout="assumed; agrees with KiCad's symbol of its 8-bit relative AD9280",
    read="10 bits of straight binary; 2.7 to 5.5 V; up to 20 MHz",
    assumed="spans 0 to 2 V as wired; works down to 0.8 MHz; 3 clocks late; 0.5 count of noise",
)

SHIFT_REGISTER = Kind(
    "U",
    "74HC595",
    "Texas Instruments",
    "SN74HC595DR",
    "SOIC-16",
    left="14:SER 11:SRCLK 12:RCLK 10:/SRCLR 13:/OE 16:VCC 8:GND",
    right="15:Q0 " + _row(1, "Q1 Q2 Q3 Q4 Q5 Q6 Q7") + " 9:Q7S",
    inputs="SER SRCLK RCLK /SRCLR /OE",
    outputs="Q0 Q1 Q2 Q3 Q4 Q5 Q6 Q7 Q7S",
    supplies="VCC GND",
    pinout=_KICAD,
    assumed="shifts and latches on rising edges",
)

DECODER = Kind(
    "U",
    "74HC238",
    "Texas Instruments",
    "CD74HC238M96",
    "SOIC-16",
    left=_row(1, "A0 A1 A2 /E1 /E2 E3") + " 16:VCC 8:GND",
    right="15:Y0 14:Y1 13:Y2 12:Y3 11:Y4 10:Y5 9:Y6 7:Y7",
    inputs="A0 A1 A2 /E1 /E2 E3",
    outputs="Y0 Y1 Y2 Y3 Y4 Y5 Y6 Y7",
    supplies="VCC GND",
    pinout=_KICAD,
    assumed="the chosen output is high",
)

PARITY = Kind(
    "U",
    "74HC280",
    "Texas Instruments",
    "CD74HC280M96",
    "SOIC-14",
    left=_row(8, "I0 I1 I2 I3 I4 I5") + " 1:I6 2:I7 4:I8",
    right="6:ODD 5:EVEN 14:VCC 7:GND 3:NC",
    inputs="I0 I1 I2 I3 I4 I5 I6 I7 I8",
    outputs="ODD EVEN",
    supplies="VCC GND",
    pinout=_KICAD,
    assumed="ODD is high for an odd count of high inputs",
)

FLIP_FLOPS = Kind(
    "U",
    "74HC74",
    "Texas Instruments",
    "SN74HC74DR",
    "SOIC-14",
    left="2:D1 3:CLK1 1:/CLR1 4:/PRE1 12:D2 11:CLK2 13:/CLR2 10:/PRE2",
    right="5:Q1 6:/Q1 9:Q2 8:/Q2 14:VCC 7:GND",
    inputs="D1 CLK1 /CLR1 /PRE1 D2 CLK2 /CLR2 /PRE2",
    outputs="Q1 /Q1 Q2 /Q2",
    supplies="VCC GND",
    pinout=_KICAD,
    assumed="clocks on rising edges",
)

TRANSCEIVER = Kind(
    "U",
    "ADM2587E",
    "Analog Devices",
    "ADM2587EBRWZ",
    "SOIC-20W",
    left="7:TXD 4:RXD 6:DE 5:/RE 2:VCC 8:VCC 1:GND1 3:GND1 9:GND1 10:GND1",
    right="13:Y 15:Z 18:A 17:B 12:VISOOUT 19:VISOIN 11:GND2 14:GND2 16:GND2 20:GND2",
    inputs="TXD DE /RE",
    outputs="RXD Y Z",
    supplies="VCC GND1 VISOIN",
    sources="VISOOUT",
    pinout=_KICAD,
    assumed="full duplex; 500 kbit/s; idles high; isolates 2.5 kV; takes 125 mA at 3.3 V",
)

CONVERTER = Kind(
    "U",
    "TMR 6-2422",
    "Traco",
    "TMR 6-2422",
    "SIP-8",
    left="2:+VIN 1:-VIN 3:REMOTE 5:NC",
    right="6:+VOUT 7:COMMON 8:-VOUT",
    sources="+VOUT COMMON -VOUT",
    assumed="18 to 36 V in; isolated; 12 V either way within 5 % at 250 mA; 100 mV of ripple; "
    "on with REMOTE open",
)


def _regulator(label: str, maker: str, number: str, package: str, pins: str, gives: str) -> Kind:
    left, _, right = pins.rpartition(" ")
    return Kind(
        "U", label, maker, number, package, left, right,
        supplies="IN GND", sources="OUT", pinout=_KICAD, assumed=gives,
    )  # fmt: skip


_IN_GND_OUT = "1:IN 2:GND 3:OUT"
BUCK_5V = _regulator("R-78E5.0", "Recom", "R-78E5.0-0.5", "SIP-3", _IN_GND_OUT, "5 V at 500 mA")
LINEAR_5V = _regulator("L7805", "ST", "L7805CV", "TO-220", _IN_GND_OUT, "5 V")
LINEAR_3V3 = _regulator(
    "MCP1700", "Microchip", "MCP1700T-3302E/TT", "SOT-23", "3:IN 1:GND 2:OUT", "3.3 V at 250 mA"
)
