"""Whether an element hears its pings well enough."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from headrace.core.quality import GOOD, Quality, caution, warning

#: What the 10-bit ADC reads with no signal.
ADC_MIDDLE = 512
#: The board's amplitudes are in this many parts of an ADC count.
PARTS_PER_COUNT = 64
# Noise alone peaks at two or three times its mean, somewhere in a window.
_DEAD_OVER_NOISE = 5.0
# The ADC's own rounding reads as up to a count.
_FAINTEST_COUNTS = 2.0
# In ngspice each neighbour gives a cut cable 0.1 to 0.3 % of its own pulse, which a quiet board
# then amplifies. This share of the strongest allows for several neighbours and for worse wiring.
_CROSSTALK_SHARE = 0.05
_WEAK_OVER_NOISE = 15.0
_SOME_CLIPPED = 0.005
_MUCH_CLIPPED = 0.05


@dataclass(frozen=True)
class Signal:
    """An element's or a path's mean peak and noise in ADC counts, and the share that clipped."""

    name: str
    peak: float
    noise: float
    clipped: float
    gain_db: int = 0
    #: The peak that its neighbours could give it by crosstalk alone.
    crosstalk: float = 0.0

    def among(self, level: Iterable["Signal"]) -> Self:
        """This signal, with the crosstalk that the paths of its `level` could give it.

        >>> strong, faint = Signal("", 180, 1, 0, gain_db=28), Signal("", 18, 1, 0, gain_db=48)
        >>> faint.heard, faint.among([strong, faint]).heard
        (True, False)
        """
        at_own_gain = [
            other.peak * 10 ** ((self.gain_db - other.gain_db) / 20)
            for other in level
            if other.clipped <= _MUCH_CLIPPED
        ]
        return replace(self, crosstalk=_CROSSTALK_SHARE * max(at_own_gain, default=0))

    @property
    def _over_noise(self) -> bool:
        return self.peak >= max(_DEAD_OVER_NOISE * self.noise, _FAINTEST_COUNTS)

    @property
    def heard(self) -> bool:
        return self._over_noise and self.peak >= self.crosstalk

    @property
    def quality(self) -> Quality:
        figures = f"(peak {self.peak:.0f} counts, noise {self.noise:.0f})"
        if not self.heard:
            nothing = "nothing but crosstalk" if self._over_noise else "nothing"
            return warning(f"{self.name} hears {nothing} {figures}. Check its cable.")
        if self.clipped > _SOME_CLIPPED:
            return (warning if self.clipped > _MUCH_CLIPPED else caution)(
                f"{self.name} clips on {self.clipped:.1%} of its pings. "
                "Lower the transmitter's voltage, or fit an attenuator."
            )
        if self.peak < _WEAK_OVER_NOISE * self.noise:
            return caution(f"{self.name} is weak {figures}. Check its aim, and look for debris.")
        return GOOD
