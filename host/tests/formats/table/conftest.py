import dataclasses
import re
import shlex

import pytest

from headrace.core.errors import InputError
from headrace.formats.table import TableOptions, read_table


@pytest.fixture(scope="module")
def read_as(tmp_path_factory):
    """Reads text or bytes as a file, for these columns and with these options."""
    path = tmp_path_factory.mktemp("tables") / "t.csv"

    def read(content, columns, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, columns, TableOptions(**options))

    return read


@pytest.fixture(params=["by cell", "by chunk"])
def either_parser(request, monkeypatch):
    """All but the first 250 lines of a file go the way of a small file, then that of a large."""
    if request.param == "by chunk":
        monkeypatch.setattr("headrace.formats.table.rows.body.LARGE_FILE_BYTES", 0)


@pytest.fixture
def follow(read_as):
    """Reads a table again as its refusal or its doubt advises, by the `nth` flag it names."""

    def followed(content, columns, nth=0, fill=None, **options):
        try:
            message = " ".join(read_as(content, columns, **options).account.quality.messages)
        except InputError as error:
            message = str(error)
        advice = re.findall(r'--([a-z-]+) ("[^"]*"|[^\s"]*[^\s".,])', message)
        assert advice, message
        flag, value = advice[nth][0].replace("-", "_"), shlex.split(advice[nth][1])[0]
        value = re.sub(*fill, value) if fill else value
        flags = {"mapping": [value]} if flag == "map" else {flag: value}
        given = dataclasses.asdict(TableOptions.from_flags(flags))
        return read_as(content, columns, **options | {k: v for k, v in given.items() if v})

    return followed
