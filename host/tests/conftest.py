import json
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from headrace.cli.main import run

ROOT = Path(__file__).parents[2]

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process."""

    def invoke(*arguments):
        code = run([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return invoke


def shared_folder(name):
    """A folder of other people's files, which is not part of the repository."""
    folder = ROOT.parent / "shared" / name
    if not folder.is_dir():
        pytest.skip(f"the folder ../shared/{name} is absent")
    return folder


@pytest.fixture(scope="session")
def field_data():
    """Real instrument files, with the results that their owners got."""
    return shared_folder("data")


@pytest.fixture(scope="session")
def cases():
    """Small awkward inputs, each with one right answer."""
    return shared_folder("cases")


@pytest.fixture(scope="session")
def examples():
    return ROOT / "docs" / "examples"
