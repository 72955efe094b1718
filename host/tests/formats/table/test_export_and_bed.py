import csv
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace.core.errors import InputError
from headrace.core.units import VELOCITY
from headrace.formats.export import inert, write_columns, write_rows
from headrace.formats.inputs.bed import read_bed_table
from headrace.formats.table import Column, read_table


@given(st.text('=+-@,;\t\r\n "a1'))
def test_no_piece_of_exported_text_starts_a_formula(text):
    for piece in re.split(r"[,;\t\r\n]", inert(text)):
        assert not piece.lstrip(' "').startswith(tuple("=+-@"))
    assert inert(text).replace("'", "") == text


def test_text_is_guarded_and_numbers_are_not(tmp_path):
    write_rows(path := tmp_path / "t.csv", ["=name", "x"], [["-Bay", np.float64(-1.5)], [None, -2]])
    rows = list(csv.reader(path.read_text("utf-8-sig").splitlines()))
    assert rows == [["'=name", "x"], ["'-Bay", "-1.5"], ["", "-2"]]
    with pytest.raises(InputError, match="exists already"):
        write_rows(path, ["x"], [])


def test_an_export_reads_back_exactly(tmp_path):
    speeds = np.random.default_rng(0).normal(size=25_000)
    speeds[7] = np.nan
    write_columns(path := tmp_path / "t.csv", {"bay": ["Ü"] * len(speeds), "u (m/s)": speeds})
    table = read_table(path, [Column("bay", "text"), Column("u", VELOCITY)])
    np.testing.assert_array_equal(table["u"], speeds)
    assert set(table.text("bay")) == {"Ü"}


def test_a_bed_surveyed_backwards_to_another_datum(tmp_path):
    (path := tmp_path / "bed.csv").write_text("chainage,elev\n10,103\n7,101\n3,101\n0,103\n")
    assert read_bed_table(path, 2.0)[0].area_m2 == pytest.approx(14)


@pytest.mark.parametrize(
    ("rows", "message"), [("0,1\n2,\n3,1", "row 3"), ("0,1\n2,0\n1,0\n3,1", "turns back")]
)
def test_a_faulty_bed_is_refused(tmp_path, rows, message):
    (path := tmp_path / "bed.csv").write_text(f"station,elevation\n{rows}\n")
    with pytest.raises(InputError, match=rf"bed\.csv.*{message}"):
        read_bed_table(path, 1.0)
