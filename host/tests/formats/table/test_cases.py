"""The shared cases that release 1.0 got wrong, each through the command line."""

import shlex

import pytest

SALT = "dilution {} --mass 25kg --calibration 0.48mg/L"
CLOSURE = "pressure-time {} --diameter 2.5 --length 360 --temperature 20"
GAUGING = "velocity-area {}"
ON_A_BED = "velocity-area bed-readings.csv --depth 2 --bed {}"
TURBINE = "efficiency {}"
COMPENSATED = SALT + ' --column "Specific Conductance" --temperature-coefficient 2%'

# The file, its command, the right number, and what a message must say if the grade is not good.
SOLVED = [
    ("two-days.csv", TURBINE, 0.894, None),
    ("summary-rows.csv", TURBINE, 0.894, None),
    ("hash-in-label.csv", TURBINE, 0.894, None),
    ("gross-and-net-head.csv", TURBINE, 0.894, None),
    ("metres-of-water.csv", TURBINE, 0.894, None),
    ("generator-efficiency.csv", TURBINE, 0.932, None),
    ("korexo-two.csv", SALT, 4.194, "2 runs"),
    ("toa5-overlap.dat", SALT, 4.203, None),
    ("toa5-avg.dat", SALT, 4.203, None),
    ("toaci1.dat", SALT, 4.203, None),
    ("sentinels.dat", SALT, 4.203, None),
    ("hobo-spcond.csv", COMPENSATED, 4.203, "not compensated twice"),
    ("hobo-event-same-second.csv", SALT, 4.203, None),
    ("epoch-milliseconds.csv", SALT, 4.203, None),
    ("hhmmss.csv", SALT, 4.203, None),
    ("clock-goes-back.csv", SALT, 4.203, "clock goes back by an hour"),
    ("minutes-and-seconds.csv", SALT, 4.203, None),
    ("single-quoted-times.csv", SALT, 4.203, None),
    ("milliseconds-column.csv", CLOSURE, 20.00, None),
    ("dropout-to-zero.csv", CLOSURE, 20.00, "drop"),
    ("segments.lvm", CLOSURE, 20.00, None),
    ("closure-kpa.lvm", CLOSURE, 20.00, None),
    ("closure-nox.lvm", CLOSURE, 20.00, None),
    ("catman.asc", CLOSURE, 20.00, None),
    ("station-is-a-count.csv", GAUGING, 12.53, None),
    ("merged-header.xlsx", GAUGING, 12.53, None),
    ("depth-without-unit.csv", GAUGING, 12.53, "No unit is stated"),
    ("ice-thickness.csv", GAUGING, 10.51, None),
    ("ott-mfpro.tsv", GAUGING, 0.02876, ""),
    ("bed-xyz.csv", ON_A_BED, 13.80, ""),
    ("bed-level.csv", ON_A_BED, 13.80, ""),
]
# The file, its rows, its step in seconds, and the unit and first value of its last column.
INSPECTED = [
    ("korexo-2-blocks.csv", 142, 900, "V", "0.0"),
    ("hobo-dst.csv", 50, 600, "", ""),
    ("labview-short.lvm", 10, 3.90625e-5, "", ""),
    ("rigol.csv", 148, 5e-6, "Volt", "8.000000e-03"),
    ("solinst-ltc.lev", 55, 900, "mS/cm", "21.94"),
    ("ctd-diver.MON", 55, 600, "ms/cm", "0.092"),
    ("diver.csv", 48, 720, "°C", "28.183"),
    ("aquatroll600.csv", 28, 600, "PSU", "0.449"),
]


@pytest.fixture
def run(cli, cases, monkeypatch):
    monkeypatch.chdir(cases / "tables")
    return lambda line: cli(*shlex.split(line), "--json")


def test_no_case_is_left_out(cases):
    listed = {case[0] for case in (*SOLVED, *INSPECTED)} | {"bed-readings.csv"}
    assert {path.name for path in (cases / "tables").iterdir()} == listed


@pytest.mark.parametrize(("file", "command", "right", "named"), SOLVED, ids=[c[0] for c in SOLVED])
def test_each_case_gives_its_right_number(run, file, command, right, named):
    result = run(command.format(file)).json
    found = result["weighted_efficiency" if command is TURBINE else "discharge"]
    assert found["value"] == pytest.approx(right, rel=3e-3 if "ott" in file else 1e-3)
    if named is None:
        assert result["quality"] == {"level": "good", "messages": []}
    else:
        assert named in " ".join(result["quality"]["messages"])


@pytest.mark.parametrize(("file", "rows", "step", "unit", "value"), INSPECTED)
def test_each_loggers_file_is_read(run, file, rows, step, unit, value):
    found = run(f"inspect {file}").json
    assert (found["rows"], found["step"]) == (rows, pytest.approx(step))
    assert (found["units"][-1], found["first_rows"][0][-1]) == (unit, value)


def test_both_days_fail_the_guarantee(run):
    assert run("efficiency two-days.csv --guarantee 90.8%").json["verdict"] != "met"


@pytest.mark.parametrize("file", ["summary-rows.csv", "hash-in-label.csv"])
def test_there_are_eight_points(run, file):
    assert len(run(TURBINE.format(file)).json["points"]) == 8


def test_a_refusal_names_the_clock_change(run):
    outcome = run(SALT.format("hobo-dst.csv") + " --column 2")
    assert "clock goes back by an hour" in outcome.out + outcome.err
