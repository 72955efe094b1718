"""The self-test under each interpreter, and on a real board."""

import pytest

from headrace.acquire.self_test import self_test_on
from headrace.board.link import Refused
from headrace_protocol.messages import HOLD, SELF_TEST, TRIALS


def test_a_sound_board_passes_and_then_measures(bench):
    result = self_test_on(bench.site, [bench.connection], bench.operator)
    assert [step.step for step in result.steps[1:] if step.quality.level != "good"] == []
    assert result.steps[0].quality.level != "warning"
    assert bench.check().quality.level == "good"


def test_an_unknown_trial_is_refused(bench):
    bench.prepare()
    with pytest.raises(Refused, match="outside the board's range"):
        bench.link.request(SELF_TEST, visit=1, trial=len(TRIALS))
    assert not bench.link.request(HOLD)["running"]
