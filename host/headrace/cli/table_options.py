"""The flags of every command that reads a table."""

import functools
from collections.abc import Callable
from typing import Any

import click

from headrace.formats.table import TABLE_FLAGS, TableOptions


def table_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags that say how to read a table. The command receives `table_options`."""

    @click.option(
        "--map",
        "mapping",
        multiple=True,
        metavar="NAME=HEADER",
        help='Take a column from another header or number, as in "dp=PT4 [kPa]", or for a side '
        'table "bed.elevation=level". May repeat.',
    )
    @click.option("--names", metavar="A,B,…", help="Headers, in order, for a table without any.")
    @click.option(
        "--decimal",
        type=click.Choice(["point", "comma"], case_sensitive=False),
        help="The decimal mark, where the table leaves it in doubt.",
    )
    @click.option(
        "--date-order",
        type=click.Choice(["day-first", "month-first", "year-first"], case_sensitive=False),
        help="The order in dates, where the table leaves it in doubt.",
    )
    @click.option("--encoding", metavar="NAME", help="The table's code page, such as cp1250.")
    @click.option("--sheet", metavar="NAME", help="The sheet of a workbook, by name or number.")
    @click.option("--rows", metavar="2-9,12", help="Use only these rows, as an editor counts them.")
    @click.option(
        "--keep",
        metavar="7,9",
        help="Take these rows as they stand, though they look like no data.",
    )
    @functools.wraps(function)
    def with_table_options(**flags: Any) -> Any:
        options = TableOptions.from_flags({name: flags.pop(name, None) for name in TABLE_FLAGS})
        return function(table_options=options, **flags)

    return with_table_options
