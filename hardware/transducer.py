"""The transducer, its cable and the water, as the simulation assumes them. None was measured.

The transducer is a PZT disc with a matching layer, as a Butterworth-Van Dyke circuit: its clamped
capacitance, and beside it a series RLC branch for each mode of vibration.
"""

import math
from dataclasses import dataclass

SOUND_SPEED_M_S = 1450.0
# Assumed from a soft PZT: the clamped permittivity, and frequency times thickness.
_PERMITTIVITY_F_M = 830 * 8.854e-12
_FREQUENCY_CONSTANT_HZ_M = 2000.0
# Fresh water near 5 °C, in nepers per metre and per hertz squared.
_ABSORPTION = 45e-15
# RG-58, per metre, in three sections.
_CABLE_F_M, _CABLE_H_M, _CABLE_OHM_M, _CABLE_SECTIONS = 100e-12, 250e-9, 0.07, 3


@dataclass(frozen=True)
class Mode:
    name: str
    #: Its frequency over the carrier's.
    ratio: float
    quality: float
    #: Its capacitance over the clamped one.
    coupling: float
    #: The share of its losses that leaves along the beam as sound.
    efficiency: float


THICKNESS = Mode("thickness", 1.0, 4.0, 0.25, 0.5)
OVERTONE = Mode("overtone", 3.0, 12.0, 0.25 / 9, 0.5)
#: The matching layer does not damp it, so it rings long after a burst.
RADIAL = Mode("radial", 0.27, 30.0, 0.25, 0.0)
MODES = (THICKNESS, OVERTONE, RADIAL)


@dataclass(frozen=True)
class Transducer:
    carrier_hz: float
    face_m: float = 0.025
    cable_m: float = 30.0
    #: The most that a build may have between the cores of any two cables. Header pins, tracks and
    #: 25 mm of bare core are estimated at 1 pF together.
    stray_f: float = 2e-12

    @property
    def area_m2(self) -> float:
        return math.pi * self.face_m**2 / 4

    @property
    def clamped_f(self) -> float:
        return _PERMITTIVITY_F_M * self.area_m2 * self.carrier_hz / _FREQUENCY_CONSTANT_HZ_M

    def branch(self, mode: Mode) -> tuple[float, float, float]:
        """A mode's resistance, inductance and capacitance."""
        omega = 2 * math.pi * self.carrier_hz * mode.ratio
        farads = mode.coupling * self.clamped_f
        return 1 / (omega * farads * mode.quality), 1 / (omega**2 * farads), farads

    def transfer_ohm(self, mode: Mode, path_m: float) -> float:
        """The force on a receiver's mode, in volts, for each ampere in that of a facing sender.

        By Friis's law the receiver has (A / λr)² of the power that is radiated, I² R / 2, and that
        is V² / 8R. It holds in the far field, here from 0.5 m on.
        """
        frequency_hz = self.carrier_hz * mode.ratio
        spreading = self.area_m2 * frequency_hz / (SOUND_SPEED_M_S * path_m)
        absorbed = math.exp(-_ABSORPTION * frequency_hz**2 * path_m)
        return 2 * mode.efficiency * self.branch(mode)[0] * spreading * absorbed

    def cards(self, core: str, forces: dict[Mode, str]) -> list[str]:
        """SPICE's lines for one on the net `core`. Source V{core}_{mode} drives each mode."""
        cards, node = [], core
        length_m = self.cable_m / _CABLE_SECTIONS
        for section in range(_CABLE_SECTIONS):
            near, node = node, f"{core}_{section}"
            cards += [
                f"R{node} {near} {node}r {_CABLE_OHM_M * length_m}",
                f"L{node} {node}r {node} {_CABLE_H_M * length_m}",
                f"C{node}a {near} 0 {_CABLE_F_M * length_m / 2}",
                f"C{node}b {node} 0 {_CABLE_F_M * length_m / 2}",
            ]
        cards.append(f"C{core}_clamped {node} 0 {self.clamped_f}")
        for mode in MODES:
            name = f"{core}_{mode.name}"
            ohms, henries, farads = self.branch(mode)
            cards += [
                f"R{name} {node} {name}1 {ohms}",
                f"L{name} {name}1 {name}2 {henries}",
                f"C{name} {name}2 {name}3 {farads}",
                f"V{name} {name}3 0 {forces.get(mode, 'DC 0')}",
            ]
        return cards
