"""Tying a result, or a refusal, to the files that it is from."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

from headrace.core.account import Account
from headrace.core.errors import InputError
from headrace.core.quality import worst
from headrace.core.result import Omission, Result
from headrace.formats.table import Table, TableOptions, recalling_doubts


def cite_tables(
    result: Result, tables: Iterable[Table], options: TableOptions | None = None
) -> Result:
    """The result with its tables' hashes and accounts, what was left out, and the options."""
    cited = list(dict.fromkeys(tables))
    passed = [Omission(table.source.file, note) for table in cited for note in table.notes]
    return replace(
        cite_accounts(result, [table.account for table in cited]),
        inputs=[*(table.source for table in cited), *result.inputs],
        left_out=[*result.left_out, *passed],
        settings={**result.settings, **(options.settings() if options else {})},
    )


def cite_accounts(result: Result, accounts: Iterable[Account]) -> Result:
    """The result with these accounts of its inputs, and with no better a grade than theirs."""
    added = list(accounts)
    # Of equally grave messages, a doubt about the input comes first: it may be the others' cause.
    quality = worst([*(account.quality for account in added), result.quality])
    return replace(result, account=[*result.account, *added], quality=quality)


@contextlib.contextmanager
def blaming(place: object) -> Iterator[None]:
    """Lead the message of any refusal inside the block with a file or another place.

    Given a `Table`, the message also ends with the doubts about it.
    """
    tables = [place] if isinstance(place, Table) else []
    with recalling_doubts(tables):
        try:
            yield
        except InputError as error:
            raise InputError(f"{tables[0].name if tables else place}: {error}") from error
