"""The account of an input before anything is solved, for a file that has just been dropped."""

import importlib
from collections.abc import Sequence

from headrace.core.account import Account
from headrace.core.errors import InputError
from headrace.core.quality import warning
from headrace.formats.table import Column, TableOptions, TableSource, read_table, source_name

# Where the columns of each command's main table, and of each side table by its role, are listed.
# Of several lists, the one that the table fits best is taken.
_COLUMNS = {
    "scintillation": ["formats.inputs.amplitudes:COLUMNS"],
    "pressure-time": ["jobs.pressure_time:COLUMNS"],
    "efficiency": ["jobs.efficiency:COLUMNS"],
    "bed": ["formats.inputs.bed:COLUMNS"],
}


def account_of(
    source: TableSource, command: str, options: TableOptions | None = None, role: str = ""
) -> Account:
    """How `command` would read `source` as its main input, or as its side table `role`.

    It never raises `InputError`: a refusal is a warning in the account, beside the choices that
    could mend it. `options` are the command's own, whichever table is meant.
    """
    options = options or TableOptions()
    columns: Sequence[Column] = ()
    for place in _COLUMNS.get(role or command, ()):
        module, _, name = place.partition(":")
        columns = getattr(importlib.import_module(f"headrace.{module}"), name)
    try:
        return read_table(source, columns, options.for_table(role) if role else options).account
    except InputError as error:
        return Account(source_name(source), "unknown", role, quality=warning(str(error)))
