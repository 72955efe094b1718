"""Each command's example gives the same answer however its tables are saved."""

import shlex
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from headrace.formats.table import read
from headrace.register import REGISTER, load_command
from host.tests.formats.table.saved_as import WAYS, saved_as

ROOT = Path(__file__).parents[4]
# Solving every example in every way would take minutes, so the others stop at the table.
SOLVED = ("decimal-commas", "xlsx-as-people-do")


def example(name):
    return shlex.split(load_command(name).epilog.partition("headrace ")[2].replace("\\\n", ""))


def reads_a_table(name):
    try:
        return name != "inspect" and any(word.endswith(".csv") for word in example(name))
    except ModuleNotFoundError:
        return False


def answer(outcome):
    """A result's numbers and grades, without what names its files and rows."""
    result = outcome.json
    kept = {
        key: result[key]
        for key in result
        if key not in ("inputs", "settings", "left_out", "account")
    }
    return numbers(kept), result["quality"]["level"]


def numbers(value):
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return [number for item in items for number in numbers(item)]
    return [] if isinstance(value, str | bool | None) else [value]


@pytest.mark.parametrize("name", [name for name in REGISTER if reads_a_table(name)])
def test_the_example_saved_in_each_way(name, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    words = [*example(name), "--json"]
    with mock.patch.object(read, "open_table", wraps=read.open_table) as opened:
        expected, level = answer(cli(*words))
    readings = [call.args for call in opened.call_args_list if call.args[1]]
    assert readings

    for path, columns, options in readings:
        present = read.columns_found(path, columns, options)
        wanted = [column for column in columns if column.name in present]
        clean = read.read_table(path, wanted, options) if wanted else None
        for way in WAYS if clean else ():
            table = read.read_table(saved_as(way, path, tmp_path), wanted, options)
            assert (table.texts, table.start) == (clean.texts, clean.start), way
            assert table.numbers.keys() == clean.numbers.keys(), way
            for column, values in clean.numbers.items():
                np.testing.assert_allclose(table[column], values, rtol=1e-14, err_msg=way)

    for way in SOLVED:
        resaved = [saved_as(way, ROOT / w, tmp_path) if w.endswith(".csv") else w for w in words]
        assert answer(cli(*resaved)) == (pytest.approx(expected, rel=1e-7, abs=1e-10), level), way
