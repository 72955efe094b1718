"""What a client reads in a test's report and workbook."""

import itertools

import numpy as np
import openpyxl
import pytest

from headrace import correct_campaign, solve_campaign, write_workbook
from headrace.campaign.edit import add_remark
from headrace.report.outline import ChapterStart, outline_report

pytestmark = pytest.mark.slow


def test_no_chapter_is_empty_and_a_long_name_hides_neither_roles_nor_simulated(measured):
    correct_campaign(measured, {"test.plant": "Falls " * 20, "person.1.name": "$x$"})
    report = outline_report(solve_campaign(measured))
    starts = [isinstance(block, ChapterStart) for block in report.blocks]
    assert not any(map(all, itertools.pairwise(starts)))
    assert "(simulated)" in report.footer
    assert ("Test engineer", "$x$") in report.title_page.facts


def test_spacings_that_nobody_gave_are_called_nominal(measured):
    correct_campaign(measured, {"site.bay.A.levels.2.spacings": [0.0351, 0.035, 0.035]}, "Taped.")
    arrays = solve_campaign(measured).tables()["The arrays"]
    assert list(arrays["Spacings"][:3]) == ["nominal", "given", "nominal"]
    assert arrays["Spacing 1–0 (m)"][1] == 0.0351


def test_the_weighted_average_can_be_redone_from_the_workbook(typed, tmp_path):
    add_remark(typed, "=The rack was raked.")
    write_workbook(solve_campaign(typed), tmp_path / "test.xlsx")
    book = openpyxl.load_workbook(tmp_path / "test.xlsx")
    _, *points, whole = book["Against the guarantee"].values
    _, weights, guaranteed, measured = np.array([row[:4] for row in points], float).T
    assert np.ptp(weights) > 0
    assert np.average([guaranteed, measured], 1, weights) == pytest.approx(whole[2:4])
    assert ("Departures and remarks", "=The rack was raked.") in list(book["Summary"].values)
