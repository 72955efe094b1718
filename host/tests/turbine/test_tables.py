"""Turbine and guarantee tables as people keep them."""

import numpy as np
import pytest

from headrace import TurbineTolerances, efficiency_from_files

HEADER = "power (kW),head (m),discharge (m3/s)"
ROWS = ["328.7,2.522,15.56", "464.4,2.474,21.16", "610.6,2.487,27.35", "790.2,2.52,35.54"]
# The mean of P / ρgHQ over these rows, at 15 °C.
CLEAN = np.mean([p / h / q for p, h, q in (map(float, row.split(",")) for row in ROWS)]) / 9.79797


@pytest.fixture
def efficiency(cli, tmp_path):
    def run(lines, *flags):
        (path := tmp_path / "test.csv").write_text("\n".join(lines), "utf-8")
        return cli("efficiency", path, *flags, "--json").json

    return run


def with_column(header, cells):
    return [f"{HEADER},{header}", *(f"{row},{cell}" for row, cell in zip(ROWS, cells, strict=True))]


def weighted(result):
    return pytest.approx(result["weighted_efficiency"]["value"], abs=2e-4)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("two-days", 0.894),
        ("summary-rows", 0.894),
        ("hash-in-label", 0.894),
        ("gross-and-net-head", 0.894),
        ("generator-efficiency", 0.932),
    ],
)
def test_the_cases(cli, cases, name, expected):
    result = cli("efficiency", cases / f"tables/{name}.csv", "--guarantee", "90.8%", "--json").json
    assert result["weighted_efficiency"]["value"] == pytest.approx(expected, abs=6e-4)
    assert len(result["points"]) == 8
    assert result["verdict"] == ("met" if expected > 0.908 else "not met")


@pytest.mark.parametrize("header", ["Run", "Point", "Test point", "Label", "No."])
def test_labels_are_kept(efficiency, header):
    result = efficiency(with_column(header, ["A-1", "#2 again", "", "A-1"]))
    names = [point["name"] for point in result["points"]]
    assert names == ["A-1 (row 2)", "#2 again", "row 4", "A-1 (row 5)"]


def test_a_second_block_is_joined_and_a_summary_is_not(efficiency):
    lines = ["Day 1", f"run,{HEADER}", f"1,{ROWS[0]}", f"2,{ROWS[1]}", "", "Day 2", f"run,{HEADER}"]
    lines += [f"3,{ROWS[2]}", f"4,{ROWS[3]}", "Average,548.5,2.501,24.90"]
    result = efficiency(lines)
    assert ([point["name"] for point in result["points"]], CLEAN) == (
        list("1234"),
        weighted(result),
    )


@pytest.mark.parametrize("header", ["Net head (m)", "Hn (m)", "H net [m]"])
def test_the_net_head_beats_a_plain_one(efficiency, header):
    net = [f"{float(row.split(',')[1]) * 0.96}" for row in ROWS]
    assert weighted(efficiency(with_column(header, net))) == CLEAN / 0.96


def test_a_gross_head_alone_is_used_and_named(efficiency):
    result = efficiency([HEADER.replace("head", "Gross head"), *ROWS])
    assert weighted(result) == CLEAN
    assert "gross head" in result["quality"]["messages"][0]


@pytest.mark.parametrize(
    ("header", "cell"), [("Gen. eff. (%)", 96), ("Generator efficiency", 0.96), ("eta_gen [%]", 96)]
)
def test_a_generators_efficiency_is_used(efficiency, header, cell):
    assert weighted(efficiency(with_column(header, [cell] * 4))) == CLEAN / 0.96


def test_a_generators_losses_are_added(efficiency):
    losses = [0.03 * float(row.split(",")[0]) for row in ROWS]
    assert weighted(efficiency(with_column("Generator losses (kW)", losses))) == CLEAN * 1.03


@pytest.mark.parametrize("header", ["Weight", "Weighting factor (%)", "wt"])
def test_weights_are_used(efficiency, header):
    result = efficiency(with_column(header, [0, 0, 100, 0]))
    assert weighted(result) == result["points"][2]["efficiency"]["value"]


@pytest.mark.parametrize("header", ["Hours a year", "Alternator eta", "Runner servo (mm)"])
def test_a_column_that_may_change_the_result_is_named(efficiency, header):
    quality = efficiency(with_column(header, [91, 92, 93, 94]))["quality"]
    assert quality["level"] != "good"
    assert header in quality["messages"][0]


def test_a_guarantees_weights_are_used_or_named(efficiency, tmp_path):
    def against(header):
        text = f"Output (kW),Guaranteed efficiency (%),{header}\n400,85,1\n600,91,3\n"
        (path := tmp_path / "guarantee.csv").write_text(text)
        return efficiency([HEADER, *ROWS], "--guarantee-table", path)

    assert against("Weighting")["guarantees"][0]["guaranteed"] == pytest.approx(0.895)
    assert "--map guarantee.weight" in against("Hours")["quality"]["messages"][0]


@pytest.mark.parametrize("unit", ["power (W)", "power (MW)"])
def test_a_slip_of_a_thousand_is_never_good_or_met(efficiency, unit):
    result = efficiency([HEADER.replace("power (kW)", unit), *ROWS], "--guarantee", "88%")
    assert result["quality"]["level"] == "warning"
    assert not result["verdict"].startswith("met")


@pytest.mark.parametrize("guarantee", ["93%", "85%"])
def test_no_guarantee_is_met_by_width(efficiency, guarantee):
    result = efficiency([HEADER, *ROWS], "--guarantee", guarantee, "--power-u95", "0.2")
    assert result["weighted_efficiency"]["u95"] == pytest.approx(0.18, abs=0.005)
    assert (result["verdict"], result["quality"]["level"]) == ("inconclusive", "warning")
    assert "0.2%" in result["quality"]["messages"][0]


def test_python_names_the_slip_too(examples):
    slip = TurbineTolerances(head=0.2)
    result = efficiency_from_files(examples / "turbine-test.csv", tolerances=slip)
    assert any("If 0.2 % was meant" in message for message in result.quality.messages)
