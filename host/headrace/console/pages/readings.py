"""What the site's sensors read, and whether the unit is steady."""

from collections.abc import Sequence

from headrace.acquire.slow_inputs import InputReading
from headrace.console.pages.controls import box, grade, tag
from headrace.console.wording import without_flags
from headrace.core.quality import worst
from headrace.report.display import capitalised, display_unit, show_number


def show_readings(readings: Sequence[InputReading], units: str, *, timed: bool) -> None:
    """A tile for each sensor, and its faults. Only `timed` readings can show steadiness."""
    if not readings:
        return
    with box("readings", role="group", aria_label="Sensors"):
        for reading in readings:
            unit = display_unit(reading.unit, units, abs(reading.value))
            quality = worst([reading.quality, reading.steadiness])
            with box(f"reading {quality.level}"):
                tag("span", capitalised(reading.name), "hint")
                tag("b", unit.after(show_number(float(unit.from_si(reading.value)))))
                if reading.quality.level != "good":
                    grade(reading.quality.level, "Check the sensor")
                elif reading.change is not None:
                    tag("span", f"moved {100 * reading.change:.1f} %", "hint")
        if timed:
            _steadiness(readings)
    for reading in readings:
        for quality in (reading.quality, reading.steadiness):
            for message in quality.messages:
                tag("p", without_flags(message), f"message {quality.level}")


def _steadiness(readings: Sequence[InputReading]) -> None:
    judged = [r for r in readings if r.change is not None and r.quality.level == "good"]
    level = worst(reading.steadiness for reading in readings).level
    with box(f"reading {level}"):
        tag("span", "The unit", "hint")
        if level != "good":
            grade(level, "Not steady")
        elif judged:
            grade(level, "Steady")
        else:
            tag("b", "Not known yet")
