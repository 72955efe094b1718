"""A dilution gauging from loggers' files."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from headrace.core import water
from headrace.core.arrays import Floats
from headrace.core.errors import InputError, require_within
from headrace.core.quality import GOOD, Quality, caution, worst
from headrace.core.quantity import Quantity
from headrace.core.result import Result
from headrace.core.statistics import fill_gaps
from headrace.core.units import CONCENTRATION, CONDUCTIVITY, MASS_FRACTION
from headrace.dilution import (
    Calibration,
    ConstantRate,
    Predilution,
    Probe,
    Slug,
    calibrate_additions,
    compensate_temperature,
    gauge_dilution,
)
from headrace.dilution.budget import CALIBRATION_U95, INJECTION_U95, MIXING_U95
from headrace.formats.inputs.tracer import (
    CONDUCTIVITY_NAMES,
    Log,
    is_compensated,
    read_additions,
    read_logs,
)
from headrace.formats.table import (
    Table,
    TableOptions,
    TableSource,
    as_sources,
    recalling_doubts,
    source_name,
)
from headrace.formats.table.columns.headers import key
from headrace.jobs.citing import blaming, cite_tables

MOST_PROBES = 24
_Item = TypeVar("_Item")


@dataclass(frozen=True, kw_only=True)
class DilutionSettings:
    """How a dilution gauging was made. These are the flags of `headrace dilution`, in SI.

    Describe one injection: `mass`; `injection_volume` or `injection_rate` with
    `injection_concentration`; or `injection_mass_rate` with `injection_fraction`.

    Parameters
    ----------
    mass : float, optional
        The tracer in a sudden injection, in kg.
    injection_volume : float, optional
        The solution in a sudden injection, in m³.
    injection_rate : float, optional
        The flow of solution in a steady injection, in m³/s.
    injection_concentration : float, optional
        The tracer in that solution, in kg/m³.
    injection_mass_rate, injection_fraction : float, optional
        A steady injection by mass: the solution in kg/s, and its fraction of tracer.
    column : sequence of str
        The headers of the probes, where a table offers a choice.
    calibration : sequence of float
        kg/m³ for each unit of the reading as the table has it. Give one, or one for each probe.
    calibration_table : sequence of tables
        In its place, tables of `added` (m³ of stock so far) and `reading`.
    calibration_volume : float, optional
        The water to which that stock was added, in m³.
    stock_concentration : float, optional
        The tracer in the stock, in kg/m³.
    temperature_coefficient : float, optional
        The fraction by which raw readings change for each K, as 0.02 for a conductivity.
    reference_temperature : float
        The temperature in °C to which they are then brought.
    temperature : float
        The water's temperature in °C, for its density.
    background : float, optional
        The reading without tracer, in the table's unit, where the record lacks it.
    start, end : float or str, optional
        The window of the wave or the plateau: seconds, or a date and time as text.
    interval : float, optional
        The time between readings in s, where the column `time` only counts them.
    line_volume : float, optional
        A sampling line's volume in m³. The table then needs `extraction_flow`.
    predilution_volume : float, optional
        An injection line's volume in m³. The table then needs `predilution_flow`.
    travel_time : float
        The time from that line to the sampling point, in s.
    injection_u95, calibration_u95, mixing_u95 : float
        Uncertainties at 95 %, as fractions: of the tracer injected, of the probes' scale, and of
        the mixing at one probe. The defaults are assumptions.

    Examples
    --------
    >>> DilutionSettings(mass=25, calibration=[0.00048]).mixing_u95
    0.01
    """

    mass: float | None = None
    injection_volume: float | None = None
    injection_rate: float | None = None
    injection_concentration: float | None = None
    injection_mass_rate: float | None = None
    injection_fraction: float | None = None
    column: Sequence[str] = ()
    calibration: Sequence[float] = ()
    calibration_table: Sequence[TableSource] = ()
    calibration_volume: float | None = None
    stock_concentration: float | None = None
    temperature_coefficient: float | None = None
    reference_temperature: float = 25.0
    temperature: float = 10.0
    background: float | None = None
    start: str | float | None = None
    end: str | float | None = None
    interval: float | None = None
    line_volume: float | None = None
    predilution_volume: float | None = None
    travel_time: float = 0.0
    injection_u95: float = INJECTION_U95
    calibration_u95: float = CALIBRATION_U95
    mixing_u95: float = MIXING_U95


def dilution_from_tables(
    paths: TableSource | Sequence[TableSource],
    settings: DilutionSettings,
    *,
    table_options: TableOptions | None = None,
) -> Result:
    """The discharge that thinned an injected tracer to what one or more probes recorded.

    A sudden injection of the mass M gives Q = M / ∫(C − C₀) dt, where C₀ is the background. A
    steady one of the rate q and the concentration C₁ gives Q = q·(C₁ − C₂)/(C₂ − C₀), where C₂ is
    the plateau. The source is Lanzersdorfer's paper on tracer dilution. The discharge must be
    steady, and the tracer must have mixed without loss.

    Parameters
    ----------
    paths : table or sequence of tables
        Each is a path, a DataFrame or a mapping of arrays, with `time` in s and a reading. All
        probes must have seen the same injection.
    settings : DilutionSettings
        The injection, the calibration and so on.
    table_options : TableOptions, optional
        How to read the tables, where that cannot be found from them.

    Returns
    -------
    Result
        The quantity `discharge` in m³/s, with `mass_flow` in kg/s for a gauging by mass. The
        details are `injection` (its kind), `mixing_degree` (1 is perfect, and None for one probe)
        and `probes` (`ProbeFinding`).

    Examples
    --------
    >>> settings = DilutionSettings(mass=25, calibration=[0.00048])
    >>> print(dilution_from_tables("docs/examples/salt-wave.csv", settings).discharge)
    4.203 ± 0.071 m3/s
    """
    options = table_options or TableOptions()
    density = float(water.density_kg_m3(settings.temperature))
    injection = _injection(settings, density)
    warm = settings.temperature_coefficient is not None
    is_timed = settings.start is not None or settings.end is not None
    logs = [
        log
        for source in as_sources(paths)
        for log in read_logs(
            source, settings.column, options, with_temperature=warm, all_runs=is_timed
        )
    ]
    require_within("The number of probes", len(logs), 1, MOST_PROBES)
    if settings.calibration and settings.calibration_table:
        raise InputError("Give --calibration or --calibration-table, not both.")
    additions = [
        read_additions(source, options, with_temperature=warm)
        for source in settings.calibration_table
    ]
    tables = [*(log.table for log in logs), *additions]
    with recalling_doubts(tables):
        result = _gauge(logs, additions, injection, settings, density)
    given = {name: value for name, value in vars(settings).items() if value not in (None, ())}
    if additions:
        given["calibration_table"] = [source_name(source) for source in settings.calibration_table]
    quality = worst([*(_check_compensation(log, settings) for log in logs), result.quality])
    return cite_tables(
        dataclasses.replace(result, quality=quality, settings=given), tables, options
    )


def _gauge(
    logs: Sequence[Log],
    additions: Sequence[Table],
    injection: Slug | ConstantRate,
    settings: DilutionSettings,
    density: float,
) -> Result:
    factors = _for_each(settings.calibration, logs, "--calibration")
    series = _for_each(additions, logs, "--calibration-table")
    probes = [
        _probe(log, _calibration(log, factor, table, settings, density), settings)
        for log, factor, table in zip(logs, factors, series, strict=True)
    ]
    if settings.predilution_volume is not None:
        injection = _prediluted(
            injection, logs[0], probes[0], settings.predilution_volume, settings
        )
    result = gauge_dilution(
        probes,
        injection,
        windows_s=[(_moment(log, settings.start), _moment(log, settings.end)) for log in logs],
        background=settings.background,
        injection_u95=settings.injection_u95,
        calibration_u95=settings.calibration_u95,
        mixing_u95=settings.mixing_u95,
    )
    quantities = dict(result.quantities)
    if settings.injection_mass_rate or MASS_FRACTION.find(probes[0].unit):
        discharge = quantities["discharge"]
        quantities["mass_flow"] = Quantity(
            discharge.value * density, discharge.u95 * density, "kg/s"
        )
    return dataclasses.replace(result, quantities=quantities)


def _check_compensation(log: Log, settings: DilutionSettings) -> Quality:
    header = log.table.headers[log.column]
    if settings.temperature_coefficient is None or not is_compensated(header):
        return GOOD
    return caution(
        f"{log.name}: column '{header}' is compensated for temperature already, and is not "
        "compensated twice. Leave out --temperature-coefficient, or choose the actual conductivity "
        "with --column."
    )


def _injection(settings: DilutionSettings, density_kg_m3: float) -> Slug | ConstantRate:
    """An injection by mass is restated by volume at the water's density, which then cancels."""
    given = {
        name.removeprefix("injection_"): value
        for name, value in vars(settings).items()
        if value is not None and name.startswith(("mass", "injection")) and name != "injection_u95"
    }
    match sorted(given):
        case ["mass"]:
            return Slug(given["mass"])
        case ["concentration", "volume"]:
            require_within("The injected volume", given["volume"], 1e-9, 1e3, "m3")
            return Slug(given["volume"] * given["concentration"])
        case ["concentration", "rate"]:
            return ConstantRate(given["rate"], given["concentration"])
        case ["fraction", "mass_rate"]:
            require_within("The injected mass fraction", given["fraction"], 1e-12, 1)
            return ConstantRate(
                given["mass_rate"] / density_kg_m3, given["fraction"] * density_kg_m3
            )
    raise InputError(
        "Describe one injection. A sudden one is --mass, or --injection-volume with "
        "--injection-concentration. A steady one is --injection-rate with "
        "--injection-concentration, or --injection-mass-rate with --injection-fraction."
    )


def _for_each(given: Sequence[_Item], logs: Sequence[Log], flag: str) -> list[_Item | None]:
    if len(given) not in (0, 1, len(logs)):
        raise InputError(
            f"{flag} is given {len(given)} times for {len(logs)} probes. Give one, or one each."
        )
    return [given[index % len(given)] if given else None for index in range(len(logs))]


def _calibration(
    log: Log,
    factor: float | None,
    additions: Table | None,
    settings: DilutionSettings,
    density_kg_m3: float,
) -> Calibration:
    unit, header = log.table.units[log.column], log.table.headers[log.column]
    if factor is not None:
        return Calibration(factor)
    if additions is not None:
        return _from_additions(additions, unit, settings)
    if size := CONCENTRATION.find(unit):
        return Calibration(size.scale, absolute=True)
    if size := MASS_FRACTION.find(unit):
        return Calibration(size.scale * density_kg_m3, absolute=True)
    if unit or key(header) in map(key, (*CONDUCTIVITY_NAMES, "fluorescence")):
        raise InputError(
            f"{log.table.name}, column '{header}': this is not a concentration in a known unit. "
            f"Give --calibration, in kg/m3 for each {unit or 'unit of the reading'}, "
            "or --calibration-table."
        )
    return Calibration(absolute=True)


def _from_additions(table: Table, unit: str, settings: DilutionSettings) -> Calibration:
    volume = settings.calibration_volume
    if volume is None and "volume" in table:
        volume = float(table["volume"][0])
    if volume is None or settings.stock_concentration is None:
        flag = "--calibration-volume" if volume is None else "--stock-concentration"
        raise InputError(f"{table.name}: a series of additions needs {flag}.")
    readings, own = table["reading"], table.units["reading"]
    if own and unit and key(own) != key(unit):
        source, target = CONDUCTIVITY.find(own), CONDUCTIVITY.find(unit)
        if not (source and target):
            raise InputError(f"{table.name}: the readings are in {own}, but the probe's in {unit}.")
        readings = readings * source.scale / target.scale
    with blaming(table):
        celsius = None if is_compensated(table.headers["reading"]) else table.get("temperature")
        readings = _compensated(readings, celsius, settings)
        return calibrate_additions(table["added"], readings, volume, settings.stock_concentration)


def _compensated(readings: Floats, celsius: Floats | None, settings: DilutionSettings) -> Floats:
    if settings.temperature_coefficient is None or celsius is None:
        return readings
    return compensate_temperature(
        readings, celsius, settings.temperature_coefficient, settings.reference_temperature
    )


def _probe(log: Log, calibration: Calibration, settings: DilutionSettings) -> Probe:
    table, time = log.table, log.table["time"][log.rows]
    if settings.interval is not None:
        require_within("The interval", settings.interval, 1e-4, 1e4, "s")
        # The reader may have found the same step in a clock or a title.
        is_known = np.isclose(np.median(np.diff(time)), settings.interval, rtol=0.01)
        if not is_known and (table.clock.origins or table.units["time"]):
            raise InputError(f"{table.name}: --interval needs 'time' to be a count of readings.")
        time = time if is_known else time * settings.interval
    celsius = None if is_compensated(table.headers[log.column]) else log.get("temperature")
    if celsius is not None:
        # Loggers often read the temperature less often than the tracer.
        celsius = fill_gaps(celsius, time)
    return Probe(
        time,
        _compensated(table[log.column][log.rows], celsius, settings),
        calibration,
        log.name,
        table.units[log.column],
        log.get("extraction_flow"),
        settings.line_volume,
        table.clock.label,
    )


def _prediluted(
    injection: Slug | ConstantRate,
    log: Log,
    probe: Probe,
    volume_m3: float,
    settings: DilutionSettings,
) -> Slug | ConstantRate:
    """All of a slug arrives whatever the line does, so only a steady injection is changed."""
    if (flow := log.get("predilution_flow")) is None:
        raise InputError(
            f"{log.table.name}: --predilution-volume needs the column predilution_flow."
        )
    if isinstance(injection, Slug):
        return injection
    line = Predilution(probe.time_s, flow, volume_m3, settings.travel_time)
    return dataclasses.replace(injection, predilution=line)


def _moment(log: Log, given: str | float | None) -> float | None:
    if not isinstance(given, str):
        return given
    with blaming(f"{log.table.name}, --start or --end"):
        return log.table.clock.seconds_at(given)
