"""The library as an engineer uses it in a notebook."""

import copy
import inspect
import pickle
import re

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest

import headrace

PENSTOCK = headrace.Pipe(4.0)
ARRAY = headrace.Array((0.035, 0.035, 0.035))
#: Each function that takes a table, with its example and what else it needs.
TABLES = {
    "transit-time.csv": lambda table: headrace.transit_time_from_table(table, PENSTOCK),
    "scintillation.csv": lambda table: headrace.scintillation_from_table(table, ARRAY, 125),
    "gauging.csv": headrace.velocity_area_from_file,
}


@pytest.fixture(scope="module")
def result(examples):
    return headrace.transit_time_from_table(examples / "transit-time.csv", PENSTOCK)


def numbers(result):
    first = result.discharge or result.levels[0].axial
    return pytest.approx((first.value, first.u95), rel=1e-9)


@pytest.mark.parametrize("name", TABLES)
def test_a_frame_and_a_mapping_of_arrays_give_what_the_file_gives(examples, name):
    solve, frame = TABLES[name], pd.read_csv(examples / name, comment="#")
    expected = numbers(solve(examples / name)).expected
    assert numbers(solve(frame)) == expected
    assert numbers(solve({column: frame[column].to_numpy() for column in frame})) == expected


def test_a_frame_is_checked_as_a_file_is(examples):
    frame = pd.read_csv(examples / "gauging.csv", comment="#")
    with pytest.raises(headrace.InputError, match="depth"):
        headrace.velocity_area_from_file(frame.drop(columns=frame.filter(like="depth")))
    (account,) = headrace.velocity_area_from_file(frame.assign(weather="fine")).account
    assert "weather" in repr(account)


def test_tables_are_frames_and_plots_are_figures(result):
    tables, figures = result.tables(), result.figures()
    assert all(isinstance(table, pd.DataFrame) for table in tables.values())
    assert all(isinstance(figure, matplotlib.figure.Figure) for figure in figures.values())
    assert figures
    (budget,) = (table for title, table in tables.items() if "budget" in title.lower())
    assert budget.iloc[:, 0].tolist()[: len(result.budget)] == [t.source for t in result.budget]


def test_a_result_shows_itself_and_can_be_kept(result):
    assert f"{result.discharge.value:.2f}" in result._repr_html_()
    assert len(repr(result)) < 100
    assert pickle.loads(pickle.dumps(result)).to_json() == copy.copy(result).to_json()


def test_a_quantity_is_a_number_where_one_is_wanted(result):
    flow = result.discharge
    assert float(flow) == flow.value
    assert np.array([flow, flow], float).mean() == flow.value
    assert f"{flow:.1f}".startswith(f"{flow.value:.1f}")


def test_results_are_compared_without_being_stored(examples):
    files = [examples / "compare-a.json", examples / "compare-b.json"]
    stored = headrace.compare_files(files).quantities
    assert headrace.compare_files([headrace.read_result(f) for f in files]).quantities == stored


@pytest.mark.parametrize("name", headrace.__all__)
def test_help_gives_every_parameter_what_is_returned_and_an_example(name):
    public = getattr(headrace, name)
    text = inspect.getdoc(public)
    assert ">>>" in text
    if not (inspect.isclass(public) and issubclass(public, Exception)):
        signature = inspect.signature(public)
        assert [p for p in signature.parameters if not re.search(rf"\b{p}\b", text)] == []
        if inspect.isfunction(public) and signature.return_annotation is not None:
            assert "\nReturns\n" in text
