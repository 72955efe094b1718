"""On a quiet board a cut cable still hears its neighbours, and that must not pass for water."""

import pytest

from headrace.acquire.check import check
from headrace.acquire.measure import measure
from headrace.simulate import front_end
from host.tests.acquire.sites import site, write

pytestmark = pytest.mark.slow
PORTS = ["sim://?seed=5&dead=A1.0&mute=B2.2"]


@pytest.fixture
def path(tmp_path, monkeypatch):
    """A site for a board as quiet as the reference circuit, with 10 pF between its cables."""
    monkeypatch.setattr(front_end, "CROSSTALK", 0.003)
    monkeypatch.setattr(front_end, "AMPLIFIER_NOISE", 0.002)
    return write(tmp_path, site(bays=("A", "B"), elevations=(1.2, 3.8)))


def test_a_level_with_a_cut_cable_is_left_out(path):
    result = measure(path, path.with_suffix(".hrec"), ports=PORTS)
    assert [level.axial is None for level in result.levels] == [True, False, False, True]
    assert "element 0 hears nothing but crosstalk" in result.levels[0].quality.messages[0]


def test_check_names_a_cut_cable(path):
    faults = [p for p in check(path, ports=PORTS).paths if p.quality.level != "good"]
    assert [(p.bay, p.level, p.element) for p in faults] == [("A", 1, 0), ("B", 2, 2)]


def test_a_crossed_check_names_the_transducer(path):
    first, second = check(path, ports=PORTS, crossed=True).quality.messages
    assert "A, level 1: the receiver of element 0 hears nothing" in first
    assert "B, level 2: no receiver hears the sender of element 2" in second


def test_a_crossed_visit_names_the_transducer(path):
    write(path.parent, site(elevations=(2.5,), level=", trailing = 0.2"))
    result = measure(path, path.with_suffix(".hrec"), ports=["sim://?dead=A1.3"], crossed=True)
    assert "the receiver of element 3 hears nothing" in " ".join(result.levels[0].quality.messages)
