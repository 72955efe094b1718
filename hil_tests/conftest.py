import pytest

from hil_tests.bench import RIGS, Bench, site_with


def pytest_addoption(parser):
    parser.addoption("--rig", action="append", choices=RIGS, help="Run on this rig. Default: all.")
    parser.addoption("--board", metavar="PORT", help="Run on the real board at this port.")


def with_marks(rig):
    return pytest.param(rig, marks=() if rig == "sim" else pytest.mark.slow)


def pytest_generate_tests(metafunc):
    if "rig" in metafunc.fixturenames:
        board = metafunc.config.getoption("--board", None)
        rigs = metafunc.config.getoption("--rig", None) or RIGS
        metafunc.parametrize("rig", [with_marks(rig) for rig in ([board] if board else rigs)])


@pytest.fixture
def make_bench(rig):
    benches = []

    def make(text=None, settings="", on=rig, **options):
        benches.append(Bench(on, text or site_with(), settings, **options))
        return benches[-1]

    yield make
    for bench in benches:
        bench.close()


@pytest.fixture
def bench(make_bench):
    return make_bench()


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run.hrec"
