"""The one reader of tables: delimited text and workbooks, as people and loggers save them.

Say which columns you want, and get them in SI::

    COLUMNS = [
        Column("time", "time"),
        Column("dp", PRESSURE, ("differential pressure", "delta p")),
        Column("plane", "text", required=False),
    ]
    table = read_table(path, COLUMNS, options)

    table["dp"]                  # float array in Pa, NaN where the cell is empty
    table["time"], table.start   # seconds, and the date and time at 0 s if the file has one
    table.text("plane")          # list of str, "" where the cell is empty
    "plane" in table, len(table)
    table.units["dp"]            # as written, such as "kPa"; "" if the file names none
    table.place(7, "dp")         # "run.csv, row 12, column 'dp [kPa]'", for messages
    table.require_filled("dp")   # refuses the first empty cell, by its place
    table.source, table.notes    # for Result.inputs; the rows that were passed over

Names and synonyms match in any letter case, with or without spaces and punctuation. A column's own
name beats a synonym; two synonyms in one file are refused as ambiguous. The kind "time" knows its
usual synonyms already. The kind "reading" is a number left in whatever unit the file has.

`TableOptions` holds what the user says about a file; a command gets it from
`headrace.cli.table_options.table_options`, and `options.settings()` belongs in `Result.settings`.
`TableOptions(names=("time", "power [W]"))` names the columns of a file that has no header.
`preview_table` shows a table's headers without a list of columns, and `columns_found` says which
of a list it has.
"""

from headrace.formats.table.preview import Preview, preview_table
from headrace.formats.table.read import columns_found, read_table
from headrace.formats.table.source import (
    TableSource,
    as_sources,
    is_path,
    is_table_source,
    source_name,
)
from headrace.formats.table.spec import TABLE_FLAGS, Column, TableOptions
from headrace.formats.table.table import Table, recalling_doubts

__all__ = [
    "TABLE_FLAGS",
    "Column",
    "Preview",
    "Table",
    "TableOptions",
    "TableSource",
    "as_sources",
    "columns_found",
    "is_path",
    "is_table_source",
    "preview_table",
    "read_table",
    "recalling_doubts",
    "source_name",
]
