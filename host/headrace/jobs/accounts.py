"""The account of an input before anything is solved, for a file that has just been dropped."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from headrace.core.account import Account, Alternative, Choice
from headrace.core.errors import InputError
from headrace.core.quality import warning, worst
from headrace.formats.inputs import amplitudes, bed, field, path_survey, tracer, transit_times
from headrace.formats.instruments.gauging import table as gauging_table
from headrace.formats.table import (
    Column,
    TableOptions,
    TableSource,
    columns_found,
    is_path,
    preview_table,
    read_table,
    source_name,
)
from headrace.formats.table.spec import AS_FOUND, NO_COLUMN
from headrace.jobs import (
    clamp_on,
    efficiency,
    index,
    index_velocity,
    pressure_time,
    side_looking,
    velocity_area,
)
from headrace.jobs.inspection import describe_instrument_file

Columns = Sequence[Column]

# The kinds of table that each command takes as its main input.
_MAIN: dict[str, Sequence[Columns]] = {
    "scintillation": [amplitudes.COLUMNS],
    "transit-time": [transit_times.COLUMNS],
    "clamp-on": [clamp_on.COLUMNS, clamp_on.DOPPLER_COLUMNS],
    "velocity-area": [gauging_table.COLUMNS, velocity_area.POINT_COLUMNS],
    "index-velocity": [index_velocity.RATING_COLUMNS],
    "adcp": [side_looking.COLUMNS],
    "dilution": [tracer.LOG_COLUMNS],
    "pressure-time": [pressure_time.COLUMNS],
    "index": [index.COLUMNS],
    "efficiency": [efficiency.COLUMNS],
    "plan": [field.FIELD_COLUMNS],
}
# Each side table by its flag: its role, which leads its names in `--map`, and its kinds.
_SIDE: dict[str, tuple[str, Sequence[Columns]]] = {
    "bed": ("bed", [bed.MAP_COLUMNS, bed.COLUMNS, bed.SOUNDING_COLUMNS]),
    "calibration-table": ("calibration", [tracer.ADDITION_COLUMNS]),
    "guarantee-table": ("guarantee", [efficiency.GUARANTEE_COLUMNS]),
    "cam-as-found": ("cam", [efficiency.CAM_COLUMNS]),
    "apply": ("apply", [index.APPLY_COLUMNS]),
    "readings": ("apply", [index_velocity.READING_COLUMNS]),
    "survey": ("survey", [transit_times.SURVEY_COLUMNS]),
    "zero-flow": ("", [transit_times.COLUMNS]),
    "path-survey": ("survey", [path_survey.COLUMNS]),
    "measured": ("measured", [field.PATH_COLUMNS]),
    "check": ("", [field.FIELD_COLUMNS]),
}


def account_of(
    source: TableSource,
    command: str,
    options: TableOptions | None = None,
    flag: str = "",
    column: Sequence[str] = (),
) -> Account:
    """How `command` would read `source`, as its main input or as the table that `flag` takes.

    `options` are the command's own, whichever table is meant, and `column` is dilution's
    `--column`. It never raises `InputError`: a refusal is a warning in the account, beside the
    choices that could mend it.

    >>> account = account_of("docs/examples/guarantee.csv", "efficiency", flag="--guarantee-table")
    >>> account.role, [column.used_as for column in account.columns]
    ('guarantee', ['power', 'efficiency', 'weight'])
    """
    options = options or TableOptions()
    name, flag = Path(source_name(source)).name, flag.lstrip("-").replace("_", "-")
    role, kinds = _SIDE.get(flag, ("", () if flag else _MAIN.get(command, ())))
    options = options.for_table(role) if role else options
    if column and not flag:
        log, options = tracer.log_columns(column, options)
        kinds = [log]
    try:
        if is_path(source) and (known := describe_instrument_file(Path(source))):
            return known.account or Account(name, known.title, role, quality=known.quality)
        columns = _best_kind(source, kinds, options)
        try:
            account = _account(source, columns, options.only(columns))
        except InputError as error:
            account = preview_table(source, options).account
            uses = [replace(use, used_as=None, why="") for use in account.columns]
            quality = worst([warning(str(error)), account.quality])
            account = replace(account, columns=uses, quality=quality)
    except InputError as error:
        return Account(name, "unknown", role, quality=warning(str(error)))
    return replace(account, choices=[*account.choices, *_open_choices(account, columns, options)])


def _best_kind(source: TableSource, kinds: Sequence[Columns], options: TableOptions) -> Columns:
    """The first of the kinds that lack fewest of their required columns."""

    def lacking(columns: Columns) -> int:
        found = columns_found(source, columns, options.only(columns))
        return sum(column.required and column.name not in found for column in columns)

    return min(kinds, key=lacking) if len(kinds) > 1 else kinds[0] if kinds else ()


def _account(source: TableSource, columns: Columns, options: TableOptions) -> Account:
    if not columns:
        return preview_table(source, options).account
    return read_table(source, columns, options).account


def _open_choices(account: Account, columns: Columns, options: TableOptions) -> list[Choice]:
    """A way to take each needed column from another header, and to undo what was stated."""
    asked = {choice.what for choice in account.choices}
    labels = {use.number: f"column {use.number}, '{use.header}'" for use in account.columns}
    taken = {use.used_as: use.number for use in reversed(account.columns)}
    choices = []
    for name in (c.name for c in columns if c.required or c.name in {*taken, *options.mapping}):
        ways = [
            options.mapped(label, name, at) for at, label in labels.items() if at != taken.get(name)
        ]
        ways += [options.mapped("as found", name, AS_FOUND)] if name in options.mapping else []
        if (what := f"Which column is '{name}'") not in asked:
            choices.append(Choice(what, labels.get(taken.get(name, 0), NO_COLUMN), ways))
    for option, what in (("rows", "The rows to use"), ("keep", "The rows to take as they stand")):
        if stated := getattr(options, option):
            undo: Alternative = options.stated("as found", option, AS_FOUND if options.role else "")
            choices.append(Choice(what, stated, [undo]))
    return choices
