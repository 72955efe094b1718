"""Whether an element hears its pings well enough."""

from dataclasses import dataclass

from headrace.core.quality import GOOD, Quality, caution, warning

#: The board's amplitudes are in this many parts of an ADC count.
PARTS_PER_COUNT = 64
# Noise alone peaks at two or three times its mean, somewhere in a window.
_DEAD_OVER_NOISE = 5.0
# The ADC's own rounding reads as up to a count.
_FAINTEST_COUNTS = 2.0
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

    @property
    def heard(self) -> bool:
        return self.peak >= max(_DEAD_OVER_NOISE * self.noise, _FAINTEST_COUNTS)

    @property
    def quality(self) -> Quality:
        figures = f"(peak {self.peak:.0f} counts, noise {self.noise:.0f})"
        if not self.heard:
            return warning(f"{self.name} hears nothing {figures}. Check its cable.")
        if self.clipped > _SOME_CLIPPED:
            return (warning if self.clipped > _MUCH_CLIPPED else caution)(
                f"{self.name} clips on {self.clipped:.1%} of its pings. "
                "Lower the transmitter's voltage, or fit an attenuator."
            )
        if self.peak < _WEAK_OVER_NOISE * self.noise:
            return caution(f"{self.name} is weak {figures}. Check its aim, and look for debris.")
        return GOOD
