"""The report's chapters on how the test was made: methods, drawings, sensors and calibrations."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from headrace.campaign.analysis import Analysis, plant_of
from headrace.campaign.file import Campaign
from headrace.campaign.points import INDEX, TYPED, Gathered
from headrace.core.exhibits import Axis, Cell, Chapter, Exhibit, Listing
from headrace.core.quantity import Quantity
from headrace.formats.site.intake import IntakeSite
from headrace.scintillation.level.checks import PAIRS
from headrace.turbine.plant import ASSUMED_TEMPERATURE_C
from headrace.turbine.readings import place_of

# Each source of a discharge, with its name and its principle in a line.
METHODS = {
    "scintillation": (
        "Acoustic scintillation",
        "Eddies are timed as they drift through beams of sound, level by level in each bay.",
    ),
    "transit-time": (
        "Acoustic transit time",
        "Pulses are timed with and against the flow, along chords of the section.",
    ),
    "clamp-on": ("Clamp-on transit time", "Pulses are timed through the wall of the pipe."),
    "pressure-time": (
        "Pressure-time (Gibson)",
        "The pressure that stops the water in a closure is integrated over time.",
    ),
    "velocity-area": ("Velocity-area", "Velocities at points are integrated over the section."),
    "dilution": ("Tracer dilution", "A known amount of tracer is measured after it has mixed."),
    "adcp": ("Acoustic Doppler profiler", "Profiles of velocity are integrated over the section."),
    INDEX: ("Winter-Kennedy index", "A pressure across the spiral case, calibrated by discharges."),
    TYPED: ("Typed in", "Read from another instrument, and taken as given."),
}
_READING_NAMES = {
    "dp": "Winter-Kennedy pressure",
    "head": "Head",
    "level": "Level",
    "power": "Power",
}
_EFFICIENCY = (
    "The efficiency of a point is η = P / ρgHQ, from its power P, net head H and discharge Q. "
    "Every ± is an expanded uncertainty at 95 %, combined by the rules of the GUM (JCGM 100:2008). "
    "An error that all points share does not average out."
)
_SINGLE = "One curve, 1/η = a/P + b + c·P + …, is fitted to the points by least squares."
_ENVELOPE = (
    "The blades were held at each of {count} angles while the gate was swept, which gives a "
    "propeller curve for each angle. The efficiency of the unit is the envelope of those curves, "
    "and the cam is the gate at which each one touches it."
)
_RELATIVE = (
    "No discharge was measured. It is taken to go as a power of the Winter-Kennedy pressure, so "
    "the efficiencies are relative to that of the best point."
)
_VERDICT = (
    "A guarantee is met if the measured efficiency reaches it, and met within the uncertainty if "
    "the instruments' errors cover the shortfall. It is inconclusive if only the points' scatter, "
    "the curve's misfit or an unusually wide interval brings it within reach."
)


def method_exhibits(
    campaign: Campaign, gathered: Sequence[Gathered], analysis: Analysis
) -> Iterator[Exhibit]:
    found = analysis.efficiency.details if analysis.efficiency else {}
    curve = _ENVELOPE.format(count=len(found["cam"])) if found.get("cam") else _SINGLE
    text = [_RELATIVE if analysis.is_relative else _EFFICIENCY]
    text += [curve] * bool(found.get("cam") or found.get("curve")) + [_VERDICT] * bool(
        found.get("guarantees")
    )
    yield Chapter("Methods and drawings", "\n\n".join(text))
    names: dict[str, list[str]] = {}
    for point in analysis.points:
        if point.source and point.state == "complete":
            names.setdefault(point.source, []).append(point.name)
    if rows := [(*METHODS.get(m, (m, "")), ", ".join(points)) for m, points in names.items()]:
        columns = [Axis("Method"), Axis("Principle"), Axis("Points")]
        yield Listing("How each discharge was found", columns, rows, _processing(campaign), True)
    yield _unit_listing(campaign)
    if isinstance(campaign.site, IntakeSite):
        yield from _intake_listings(campaign.site)
    yield from _drawing(gathered)


def _processing(campaign: Campaign) -> str:
    """Any departure from the usual way of solving a recording."""
    chosen, notes = campaign.content.processing, []
    if chosen.estimator:
        notes.append(f"Each level is solved with the estimator '{chosen.estimator}'.")
    if chosen.path_survey:
        use = "taken out" if chosen.correct_path_bias else "charged to the budget"
        notes.append(
            f"The bias along the paths is from {', '.join(chosen.path_survey)}, and is {use}."
        )
    return " ".join(notes)


def _intake_listings(site: IntakeSite) -> Iterator[Listing]:
    columns = [Axis("Bay"), Axis("Width", "m"), Axis("Height", "m"), Axis("Levels", "count")]
    bays = [(bay.name, bay.width, bay.height_m, len(bay.stations())) for bay in site.bay]
    yield Listing(f"The intake: {site.name}", columns, bays, report_only=True)
    spacings = [Axis(f"Spacing {pair}", "m") for pair in PAIRS]
    columns = [Axis("Bay"), Axis("Level", "count"), Axis("Elevation", "m")]
    columns += [Axis("Tilt", "deg", digits=3), *spacings, Axis("Spacings")]
    levels: list[Sequence[Cell]] = []
    for bay in site.bay:
        for number, (elevation_m, array, _) in enumerate(bay.stations(), 1):
            level = bay.levels[array]
            origin = "given" if "spacings" in level.model_fields_set else "nominal"
            levels.append((bay.name, number, elevation_m, level.tilt, *level.spacings, origin))
    note = "A spacing is the distance between two elements of a level's array."
    yield Listing("The arrays", columns, levels, note, report_only=True)


def _drawing(gathered: Sequence[Gathered]) -> Iterator[Exhibit]:
    """The section, as it was measured at a middling discharge."""
    drawn = [p for p in gathered if p.state == "complete" and p.run and p.run.drawing]
    drawn.sort(key=lambda point: point.readings.get("discharge", 0))
    for point in drawn[len(drawn) // 2 :][:1]:
        if point.run and (drawing := point.run.drawing):
            yield replace(drawing, title=f"{drawing.title}, at {place_of(point.entry.name)}")


def _unit_listing(campaign: Campaign) -> Listing:
    plant = plant_of(campaign)
    given = [
        ("Rated head", plant.rated_head_m, "m", "Not given: no point is converted"),
        (
            "Water temperature",
            plant.temperature_c,
            "degC",
            f"{ASSUMED_TEMPERATURE_C:g} °C, assumed",
        ),
        ("Latitude", plant.latitude_deg, "deg", "Not given: standard gravity"),
        ("Altitude", plant.altitude_m or None, "m", ""),
        ("Inlet area", plant.inlet_area_m2, "m2", ""),
        ("Outlet area", plant.outlet_area_m2, "m2", ""),
        ("Elevation of the inlet gauge", plant.inlet_elevation_m, "m", ""),
        ("Elevation of the outlet gauge", plant.outlet_elevation_m, "m", ""),
        ("Generator efficiency", plant.generator_efficiency, "W/W", ""),
        ("Generator loss", plant.generator_loss_w or None, "W", ""),
    ]
    rows: list[Sequence[Cell]] = [
        (label, otherwise if value is None else Quantity(value, 0, unit))
        for label, value, unit, otherwise in given
        if value is not None or otherwise
    ]
    return Listing("The unit", [Axis("Setting"), Axis("Value")], rows, report_only=True)


def sensor_exhibits(campaign: Campaign, gathered: Sequence[Gathered]) -> Iterator[Exhibit]:
    yield Chapter("Sensors and calibrations")
    inputs: list[Sequence[Cell]] = [
        (
            _READING_NAMES.get(sensor.name, sensor.name),
            f"Board {sensor.board}, input {sensor.channel}",
            sensor.volts[0],
            Quantity(sensor.values[0], 0, sensor.unit),
            sensor.volts[1],
            Quantity(sensor.values[1], 0, sensor.unit),
            Quantity(sensor.uncertainty, 0, sensor.unit),
        )
        for sensor in (campaign.site.input if campaign.site else ())
    ]
    if inputs:
        volts = [
            Axis("Low", "V", digits=3),
            Axis("Reads"),
            Axis("High", "V", digits=3),
            Axis("Reads"),
        ]
        columns = [Axis("Reading"), Axis("Wired to"), *volts, Axis("Uncertainty")]
        yield Listing("Calibration of the recorded inputs", columns, inputs, report_only=True)
    boards = [board for p in gathered if p.run for board in p.run.details.get("boards", ())]
    instruments = [
        *(
            (_READING_NAMES.get(s.reads, s.reads), s.model, s.serial, str(s.calibrated))
            for s in campaign.content.sensor
        ),
        *dict.fromkeys(
            ("Acoustic paths", f"{b['board']}, firmware {b['build']}", b["serial"], "")
            for b in boards
        ),
    ]
    if instruments:
        columns = [Axis(label) for label in ("Reading", "Instrument", "Serial", "Calibrated")]
        yield Listing("Instruments", columns, instruments, report_only=True)
    shared = campaign.content.uncertainty
    used = {"power": True, "head": True, "generator": campaign.content.unit.generator_efficiency}
    used["discharge"] = any(p.source == TYPED and p.entry.discharge_u95 is None for p in gathered)
    errors = [
        (name.capitalize(), share, "given" if name in shared.model_fields_set else "assumed")
        for name, share in shared
        if used[name]
    ]
    columns = [Axis("Reading"), Axis("Uncertainty", "fraction", digits=2), Axis("Origin")]
    note = "A recorded input's own uncertainty is added to its reading's."
    yield Listing("Errors that all points share, at 95 %", columns, errors, note, report_only=True)


def key_in_words(key: str) -> str:
    """A key of the campaign's file, as a client can read it.

    >>> key_in_words("site.bay.B.width"), key_in_words("unit.rated_head")
    ('Bay B, width', 'Unit, rated head')
    """
    named = re.sub(
        r"\b(bay|point|input|path|level)s?\.(?=[^.]+\.)", r"\1 ", key.removeprefix("site.")
    )
    words = named.replace(".", ", ").replace("_", " ")
    return words[:1].upper() + words[1:]
