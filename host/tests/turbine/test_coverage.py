import pytest

from tools.validate._turbine_trials import TRIALS, coverage


@pytest.mark.slow
@pytest.mark.parametrize("trial", TRIALS)
def test_intervals_are_neither_too_narrow_nor_too_wide(trial):
    for name, share in coverage(trial, 600, seed=1).items():
        assert 0.93 <= share <= 0.98, name
