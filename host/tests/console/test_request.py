"""A form gives a command what the command line would."""

import csv
import shlex

import click
import pytest

from headrace.cli.options import Amount
from headrace.console.folder import Folder
from headrace.console.number_field import NumberField
from headrace.console.request import (
    PROCESS,
    Request,
    file_command,
    file_commands,
    form_parameters,
    is_path,
    parse,
    part_types,
)
from headrace.console.result_store import ResultStore
from headrace.console.state import ConsoleState
from headrace.core.errors import InputError
from headrace.core.exhibits import Axis, Listing
from headrace.core.quantity import Quantity
from headrace.core.result import Result
from headrace.core.units import LENGTH, TEMPERATURE


def parameters():
    names = [PROCESS, *(name for names in file_commands().values() for name in names)]
    return [(name, parameter) for name in names for parameter in form_parameters(name)]


def filled_in(command, words):
    """The form, as someone would fill it in from a command line."""
    options = {p.opts[0]: p for p in command.inputs if isinstance(p, click.Option)}
    values, words = {}, iter(words)
    for word in words:
        if option := options.get(word):
            row = ["yes"] if option.is_flag else [next(words) for _ in part_types(option)]
            values.setdefault(option.name, []).append(row)
        else:
            values.setdefault(command.inputs[0].name, []).append([word])
    return values


def test_each_example_reads_the_same_from_a_form(examples):
    root = Folder(examples.parents[1])
    for name in dict(parameters()):
        command = file_command(name)
        words = shlex.split(command.epilog.splitlines()[-1])[2:]
        ours = parse(command.inputs, filled_in(command, words), root).params
        absolute = [str(root.root / word) if word.startswith("docs/") else word for word in words]
        theirs = command.make_context(name, absolute).params
        assert ours == {key: theirs[key] for key in ours}, name


def test_every_path_of_every_command_is_confined(folder, tmp_path):
    paths = [parameter for _, parameter in parameters() if is_path(parameter.type)]
    assert {"--series", "--site", "--bed"} <= {parameter.opts[0] for parameter in paths}
    for parameter in paths:
        for name in ("../a.csv", str(tmp_path / "a.csv")):
            with pytest.raises(InputError, match="working folder"):
                parse([parameter], {parameter.name: [[name]]}, folder)


def test_a_command_that_needs_a_board_cannot_be_run_from_a_form(folder):
    for name in ("measure", "flash", "serve", "../x"):
        with pytest.raises(InputError, match="no method"):
            Request(name, {"ports": [["sim://"]]}).run(folder)


def test_a_word_that_looks_like_a_flag_stays_a_value(folder):
    values = {"recording": [["--help"]], "leave_out": [["A", "2", "--site"]]}
    params = parse(form_parameters(PROCESS), values, folder).params
    assert params["leave_out"] == (("A", 2, "--site"),)
    assert (params["recording"], params["site"]) == (folder.root / "--help", None)


def test_a_bare_number_is_in_the_unit_that_its_field_shows():
    assert LENGTH.parse(NumberField(LENGTH, "us").stored("10")) == pytest.approx(3.048)
    assert TEMPERATURE.parse(NumberField(TEMPERATURE, "us").stored("50")) == pytest.approx(10)
    assert NumberField(TEMPERATURE, "us").shown("10") == "50"
    assert NumberField(LENGTH, "si").shown("10 ft") == "10 ft"
    for dimension in {p.type.dimension for _, p in parameters() if isinstance(p.type, Amount)}:
        for units in ("si", "us"):
            entry = NumberField(dimension, units)
            assert entry.unit.from_si(dimension.parse(entry.stored("7"))) == pytest.approx(7)
            assert entry.shown(entry.stored("7")) == "7"


def test_a_stored_result_outlives_the_console(folder):
    request = Request("weights", {"paths": [["4"]], "diameter": [["5"]]})
    state = ConsoleState(folder.root)
    assert [state.solve(request), state.solve(request)] == ["weights", "weights-2"]
    assert state.results.report("weights-2", "us")[1] == "us"
    later = ResultStore(folder)
    assert later.request("weights") == request
    assert {summary.name for summary in later.summaries()} == {"weights", "weights-2"}
    assert later.report("weights", "us") == ("results/weights/weights-si.html", "si")


def test_tables_are_unrounded_and_hold_no_formula(folder):
    rows = [["=1+1", Quantity(1.23456789, 0.01, "m/s")]]
    result = Result("m", "t", exhibits=[Listing("A/B", [Axis("Bay"), Axis("Axial", "m/s")], rows)])
    store = ResultStore(folder)
    (table,) = store.tables(store.store(result, Request("weights", {}), "us"))
    assert list(csv.reader(folder.path(table).read_text("utf-8-sig").splitlines())) == [
        ["Bay", "Axial (m/s)", "Axial u95 (m/s)"],
        ["'=1+1", "1.23456789", "0.01"],
    ]
