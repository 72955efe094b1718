"""What holds for the uncertainty of every method, tried from the command line."""

import math
import shutil

import pytest
from scipy import stats

from headrace.core.units import NUMBER
from headrace.register import REGISTER, load_command

COMMANDS = [
    "scintillation levels.csv --spacing 35mm --rate 125 --estimator revised --width 6 --height 9",
    "transit-time transit-time.csv --diameter 4",
    "clamp-on clamp-on.csv --outside-diameter 0.8 --wall-thickness 12mm --temperature 10",
    "velocity-area meter-grid.csv --width 6 --depth 3",
    "index-velocity index-rating.csv --width 6 --depth 3 --index 1.1 --stage 2.7",
    "adcp adcp/canal.csv --side-looking --width 10 --depth 3 --offset 0.2",
    "dilution salt-wave.csv --mass 25kg --calibration 0.48mg/L",
    "pressure-time closure.csv --diameter 2.5 --length 360 --leakage 50L/s",
    "efficiency turbine-test.csv",
    "index turbine-test.csv",
]
LINES = {line.split()[0]: line.split() for line in COMMANDS}
WITH_NO_TOLERANCES = ["velocity-area gauging.csv", "adcp adcp/river.mmt"]
RELATIVE_FLAGS = [
    (name, option.opts[0])
    for name in REGISTER
    for option in load_command(name).params
    if option.opts[0].endswith("-u95") and getattr(option.type, "dimension", None) is NUMBER
]


@pytest.fixture(scope="module")
def folder(examples, tmp_path_factory):
    """The examples, and the one level of scintillation repeated at three elevations."""
    folder = shutil.copytree(examples, tmp_path_factory.mktemp("uncertainty") / "examples")
    lines = (folder / "scintillation.csv").read_text("utf-8").splitlines()
    header, *rows = (line for line in lines if not line.startswith("#"))
    levels = [f"{row},{elevation}" for elevation in (1, 4.5, 8) for row in rows]
    (folder / "levels.csv").write_text("\n".join([f"{header},elevation", *levels]), "utf-8")
    return folder


@pytest.fixture(autouse=True)
def in_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)


def said(outcome):
    return outcome.err if outcome.code else " ".join(outcome.json["quality"]["messages"])


def leaves(terms):
    return [leaf for term in terms for leaf in (leaves(term.get("parts") or []) or [term])]


@pytest.mark.parametrize("line", COMMANDS + WITH_NO_TOLERANCES, ids=lambda line: line[:20])
def test_a_reader_can_redo_the_sum_from_the_json(cli, line):
    found = cli(*line.split(), "--json").json
    budget = found["budget"]
    total = next(found[key]["u95"] for key in ("discharge", "best_efficiency", "k") if key in found)
    for term in leaves(budget):
        assert term["u"] == pytest.approx(abs(term["sensitivity"]) * term["input_u"]), term
        assert (term["type"] in "AB", type(term["shared"])) == (True, bool)
        assert term["origin"] in ("measured", "given", "assumed")
    u = math.hypot(*(term["u"] for term in budget))
    inverse = sum((term["u"] / u) ** 4 / (term["dof"] or math.inf) for term in budget)
    assert total == pytest.approx(u * stats.t.ppf(0.975, 1 / (inverse or 1e-9)))
    assert total == pytest.approx(math.hypot(*(term["u95"] for term in budget)))


@pytest.mark.parametrize(("name", "flag"), RELATIVE_FLAGS)
def test_a_flag_without_its_per_cent_sign_is_named_whether_or_not_it_is_refused(cli, name, flag):
    outcome = cli(*LINES[name], flag, "0.5", "--json")
    assert f"{flag} is 0.5, which means 50 %. If you meant 0.5 %, write 0.5%" in said(outcome)
    assert outcome.code == 2 or outcome.json["quality"]["level"] == "warning"


@pytest.mark.parametrize("amount", ["20%", "0.2%", "0.002"])
def test_a_sign_or_a_small_fraction_is_no_slip(cli, amount):
    assert "--power-u95 is" not in said(cli(*LINES["efficiency"], "--power-u95", amount, "--json"))


def test_a_clock_is_in_doubt_long_before_other_instruments(cli):
    outcome = cli(*LINES["scintillation"], "--rate-u95", "0.005", "--json")
    assert "If you meant 0.005 %" in said(outcome)


@pytest.mark.parametrize(("amount", "kelvin"), [("0.5", 0.5), ("0.9°F", 0.5)])
def test_the_uncertainty_of_a_temperature_is_no_fraction(cli, amount, kelvin):
    found = cli(*LINES["clamp-on"], "--temperature-u95", amount, "--json").json
    term = next(term for term in found["budget"] if term["source"] == "water temperature")
    assert 1.96 * term["input_u"] == pytest.approx(kelvin, rel=1e-4)
    assert found["quality"]["level"] == "good"


@pytest.mark.parametrize("key", ["discharge", "power", "head", "generator"])
@pytest.mark.parametrize("bare", [0.2, 0.5])
def test_a_key_of_a_campaign_without_its_per_cent_sign_is_named(cli, tmp_path, key, bare):
    shutil.copytree("campaign", tmp_path, dirs_exist_ok=True)
    with (tmp_path / "campaign.toml").open("a", encoding="utf-8") as file:
        file.write(f"\n[uncertainty]\n{key} = {bare}\n")
    assert f"uncertainty.{key} is {bare}, which" in said(
        cli("campaign", "solve", tmp_path, "--json")
    )


@pytest.mark.parametrize(
    ("name", "flag"),
    [
        ("scintillation", "--path-bias-u95"),
        ("transit-time", "--conditions-u95"),
        ("clamp-on", "--profile-u95"),
        ("velocity-area", "--velocity-u95"),
        ("index-velocity", "--shared-u95"),
        ("adcp", "--velocity-u95"),
        ("dilution", "--mixing-u95"),
        ("pressure-time", "--sensor-u95"),
        ("efficiency", "--discharge-u95"),
        ("index", "--discharge-u95"),
    ],
)
def test_a_wide_interval_lowers_the_grade(cli, name, flag):
    assert "wide for this method" in said(cli(*LINES[name], flag, "10%", "--json"))
