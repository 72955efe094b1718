"""Crossed paths from a user's table, through the command."""

import numpy as np
import pandas as pd
import pytest

from headrace.scintillation.across.paths import CrossedPaths
from headrace.simulate.phase_screens import PathWater, Wake, crossed_screen_record
from host.tests.scintillation.intake.runs import ARRAY

FLAGS = ("--spacing", "35mm", "--rate", 250, "--face", "10mm")
LAYOUT = ("--length", 6, "--trailing", "0.2m")
PIER = Wake(2.2, 0.4, deficit=0.22, turbulence=5)


@pytest.fixture(scope="module")
def frame():
    water = PathWater(speed_m_s=2.0, length_m=6.0, wakes=(PIER,))
    positions_m = CrossedPaths(ARRAY, 6.0, trailing_m=0.2).positions_m
    amplitudes = crossed_screen_record(water, positions_m, 250, 40, seed=71).amplitudes
    return pd.DataFrame({f"a{i}{j}": amplitudes[:, i, j] for i, j in np.ndindex(4, 4)})


def saved(frame, folder):
    frame.to_csv(folder / "crossed.csv", index=False, float_format="%.4f")
    return folder / "crossed.csv"


@pytest.mark.slow
def test_columns_in_any_order_give_the_plain_mean_and_the_pier(cli, frame, tmp_path):
    table = saved(frame[frame.columns[::-1]], tmp_path)
    (level,) = cli("scintillation", table, *FLAGS, *LAYOUT, "--json").json["levels"]
    assert level["axial"]["value"] == pytest.approx(2.0, rel=0.008)
    assert level["parallel_axial"]["value"] < 0.98 * 2.0
    assert [wake["station"] for wake in level["wakes"]] == [pytest.approx(2.2, abs=0.3)]


@pytest.mark.slow
def test_an_empty_column_is_a_dead_path_and_the_rest_are_used(cli, frame, tmp_path):
    table = saved(frame.assign(a02=np.nan), tmp_path)
    (level,) = cli("scintillation", table, *FLAGS, *LAYOUT, "--json").json["levels"]
    assert level["axial"]["value"] == pytest.approx(2.0, rel=0.008)
    assert "path 0→2" in level["quality"]["messages"][0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("elements", "flags", "words"),
    [
        (4, ("--length", 6), "--trailing"),
        (4, ("--trailing", 0.2), "--length"),
        (3, LAYOUT, "no column of element 3"),
    ],
)
def test_the_flags_must_describe_the_table(cli, frame, tmp_path, elements, flags, words):
    kept = [f"a{i}{j}" for i, j in np.ndindex(elements, elements)]
    outcome = cli("scintillation", saved(frame[kept][:500], tmp_path), *FLAGS, *flags)
    assert outcome.code == 2
    assert words in outcome.err
