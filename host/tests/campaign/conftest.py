import shutil

import pytest

from headrace import create_campaign, measure_point

SITE = """\
version = 1
name = "Two bays"  # as on the drawing

[water]
temperature = 8

[acquisition]
duration = 30
lean = true
{bays}
[[input]]
name = "dp"
channel = 1
volts = [0.6, 3.0]
values = [0, "20kPa"]
uncertainty = "10Pa"

[[input]]
name = "head"
channel = 2
volts = [0.6, 3.0]
values = [0, 20]
uncertainty = "10mm"

[[input]]
name = "power"
channel = 3
volts = [0.6, 3.0]
values = [0, "5MW"]
uncertainty = "3kW"
"""
BAY = """
[[bay]]
name = "{name}"
width = {width}
roof = 2.0
levels = [
  {{ elevation = 0.15 }}, {{ elevation = 0.72 }}, {{ elevation = 1.28 }}, {{ elevation = 1.85 }},
]
"""
DISCHARGES = (18.0, 24.0, 30.0)


def port(discharge, seed=1):
    """A unit of 90 % under 12 m, whose taps follow Q = 0.3 √dp."""
    power = 0.9 * 999.9 * 9.80665 * 12 * discharge
    dp = (discharge / 0.3) ** 2
    return f"sim://?seed={seed}&discharge={discharge}&dp={dp}&head=12&power={power}"


@pytest.fixture(scope="session")
def sim_port():
    return port


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    bays = BAY.format(name="A", width=4.0) + BAY.format(name="B", width=4.2)
    (path := tmp_path_factory.mktemp("site") / "site.toml").write_text(SITE.format(bays=bays))
    return path


@pytest.fixture(scope="session")
def three_loads(site, tmp_path_factory):
    from headrace import solve_campaign

    folder = tmp_path_factory.mktemp("campaign")
    create_campaign(folder, site=site, values={"guarantee.efficiency": "88%"})
    for seed, discharge in enumerate(DISCHARGES):
        measure_point(folder, ports=[port(discharge, seed)])
    solve_campaign(folder)
    return folder


@pytest.fixture
def measured(three_loads, tmp_path):
    """A copy of a campaign of three recorded loads, solved once."""
    return shutil.copytree(three_loads, tmp_path / "measured")


@pytest.fixture
def typed(examples, tmp_path):
    """A copy of the manual's Kaplan campaign, which has no recordings."""
    return shutil.copytree(examples / "campaign", tmp_path / "typed")
