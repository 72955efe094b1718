"""Each command's example gives the same answer however its tables are saved or added to."""

import os
import shlex
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from headrace.formats.table import read
from headrace.register import REGISTER, load_command
from host.tests.formats.table.added_to import added_to
from host.tests.formats.table.saved_as import WAYS, saved_as

ROOT = Path(__file__).parents[4]
# Solving every example in every way would take minutes, so the others stop at the table.
SOLVED = ("decimal-commas", "xlsx-as-people-do")
# Odd seeds add a dropout. `HEADRACE_SEEDS=200` tries more.
SEEDS, SOLVED_SEEDS = int(os.environ.get("HEADRACE_SEEDS", 6)), (100, 101)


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


@pytest.fixture(params=[name for name in REGISTER if reads_a_table(name)])
def solved(request, cli, monkeypatch):
    """A command's example, its outcome, and how it reads each table."""
    monkeypatch.chdir(ROOT)
    words = [*example(request.param), "--json"]
    with mock.patch.object(read, "read_opened", wraps=read.read_opened) as reader:
        outcome = cli(*words)
    readings = [(call.args[0].name, *call.args[1:]) for call in reader.call_args_list]
    assert readings
    return words, outcome, readings


@pytest.mark.slow
def test_the_example_saved_in_each_way(solved, cli, tmp_path):
    words, outcome, readings = solved
    expected, level = answer(outcome)
    for path, columns, options in readings:
        clean = read.read_table(path, columns, options)
        for way in WAYS:
            table = read.read_table(saved_as(way, ROOT / path, tmp_path), columns, options)
            assert (table.texts, table.start) == (clean.texts, clean.start), way
            assert table.numbers.keys() == clean.numbers.keys(), way
            assert table.account.quality == clean.account.quality, way
            for column, values in clean.numbers.items():
                np.testing.assert_allclose(table[column], values, rtol=1e-14, err_msg=way)

    for way in SOLVED:
        resaved = [saved_as(way, ROOT / w, tmp_path) if w.endswith(".csv") else w for w in words]
        assert answer(cli(*resaved)) == (pytest.approx(expected, rel=1e-7, abs=1e-10), level), way


@pytest.mark.slow
def test_the_example_added_to_gives_the_same_number_or_says_what_was_done(solved, cli, tmp_path):
    words, outcome, readings = solved
    for path, columns, options in readings:
        clean = read.read_table(path, columns, options)
        for seed in range(SEEDS):
            changed, dropout = added_to(ROOT / path, clean, seed, tmp_path)
            table = read.read_table(changed, columns, options)
            assert table.texts == clean.texts, seed
            assert table.numbers.keys() == clean.numbers.keys(), seed
            for column, values in clean.numbers.items():
                expected = values - (values[0] - table[column][0] if column == "time" else 0)
                if dropout and dropout[0] == column:
                    expected[dropout[1]] = np.nan
                    assert any("stands for no reading" in note for note in table.notes), seed
                np.testing.assert_allclose(table[column], expected, 1e-12, 2e-4, err_msg=str(seed))
            for doubt in table.account.quality.messages:
                assert "clock" in doubt or (dropout and "stands for no reading" in doubt), seed

    # A dropout changes the answer a little or is refused by its place, and either way is named.
    for seed in SOLVED_SEEDS:
        changed, dropout = added_to(ROOT / path, clean, seed, tmp_path)
        again = cli(*(changed if Path(word) == Path(path) else word for word in words))
        if again.code:
            assert dropout
            assert "stands for no reading" in again.err
        elif dropout:
            assert "stands for no reading" in str(again.json["left_out"])
            assert headline(again) == pytest.approx(headline(outcome), rel=0.02)
        else:
            assert headline(again) == pytest.approx(headline(outcome), rel=1e-4)


def headline(outcome):
    """The values of a result's quantities; for a result that has none, all its numbers."""
    result = outcome.json
    found = [item["value"] for item in result.values() if isinstance(item, dict) and "u95" in item]
    return found[:1] or answer(outcome)[0]
