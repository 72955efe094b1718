import csv

import numpy as np
import openpyxl
import pytest

from headrace.core.section import Channel, Duct, Pipe
from headrace.formats.site.file import read_site
from headrace.jobs.plan import plan_sensors
from headrace.planning.family import SHAPES, Shape, typical_field
from headrace.planning.flow import Flow
from headrace.planning.layouts import sweep
from headrace.planning.outcomes import LayoutFinding
from headrace.planning.search import Target, fewest_sensors
from headrace.scintillation.intake.profile import bay_discharge
from headrace.velocity_area.points import integrate_points

DUCT, FLAGS = Duct(4, 3), ("--width=4", "--height=3", "--json")


def speed(across, up):
    return 1 + across * (4 - across) * up * (3 - up) / 9


def save(path, header, *columns):
    rows = np.column_stack([np.ravel(column) for column in np.broadcast_arrays(*columns)])
    np.savetxt(path, rows, delimiter=",", header=header, comments="")
    return path


def find(layouts, *key) -> LayoutFinding:
    return next(o for o in layouts if (o.sensor, o.rule, o.count) == key)


@pytest.fixture(scope="module")
def cfd(tmp_path_factory):
    """A ParaView export: u grows by 1 % a metre, and v is 0.05 m/s. At x = 5, Q is 18.2 m³/s."""
    x, y, z = np.meshgrid(np.linspace(0, 10, 6), np.linspace(0, 4, 7), np.linspace(0, 3, 7))
    header = '"U:0","U:1","U:2","Points:0","Points:1","Points:2"'
    path = tmp_path_factory.mktemp("cfd") / "cfd.csv"
    return save(path, header, speed(y, z) * (1 + x / 100), 0.05, 0, x, y, z)


@pytest.fixture(scope="module")
def planned(cfd):
    return plan_sensors(cfd, DUCT, angle_deg=60)


@pytest.mark.slow
def test_the_reference_is_taken_where_the_paths_cross(planned, cli, cfd):
    assert planned.details["reference"] == pytest.approx(52 / 3 * 1.05, rel=1e-9)
    assert planned.quality.level == "good"
    near_the_end = cli("plan", cfd, *FLAGS, "--along=0.5").json
    assert near_the_end["reference"] == pytest.approx(52 / 3 * 1.005, rel=1e-9)
    assert "beyond the field" in near_the_end["quality"]["messages"][0]


@pytest.mark.parametrize("side", range(1, 13))
def test_the_papers_rules_are_plain_means(planned, side):
    i = np.arange(1, side + 1)
    for rule, shares in (("equal-area", (i - 0.5) / side), ("equal-spacing", i / (side + 1))):
        found = find(planned.details["layouts"], "current-meter", rule, side**2)
        mean = speed(4 * shares, 3 * shares[:, None]).mean() * 1.05
        assert found.discharge == pytest.approx(12 * mean, rel=1e-8)
        assert found.accuracy == pytest.approx(1 - abs(12 * mean - 18.2) / 18.2)


def test_cross_flow_parts_the_planes_and_cancels_between_them(planned):
    crossed = find(planned.details["layouts"], "crossed-path", "gauss-legendre", 8)
    slant = 12 * 0.05 * np.sqrt(3) / 18.2
    assert crossed.error == pytest.approx(0, abs=1e-8)
    assert crossed.plane_errors == pytest.approx([slant, -slant])
    single = find(planned.details["layouts"], "single-path", "gauss-legendre", 4)
    assert single.error == pytest.approx(slant)


def test_other_rules_give_what_the_real_solvers_give(planned):
    meters = find(planned.details["layouts"], "current-meter", "gauss", 25)
    x, y = np.array([meters.stations, meters.elevations])
    measured = integrate_points(DUCT, x, y, 1.05 * speed(x, y)).discharge.value
    assert meters.discharge == pytest.approx(measured, rel=1e-7)
    levels = find(planned.details["layouts"], "scintillation", "crowded", 8)
    y = np.array(levels.elevations)
    measured = bay_discharge(DUCT, y, 1.05 * (1 + 8 / 27 * y * (3 - y)))
    assert levels.discharge == pytest.approx(measured, rel=1e-7)


@pytest.mark.parametrize("section", [Pipe(3), Channel.trapezoid(4, 2, 1.5)])
def test_every_sensor_converges_in_other_sections(section):
    flow = Flow.of(typical_field(section, SHAPES["fast at the top"]), section, 0, 45)
    densest = {(layout.sensor, layout.rule): layout for layout in sweep(section)}
    for (_, rule), layout in densest.items():
        assert abs(layout.error(flow)) < (0.07 if rule.startswith("equal") else 0.005), rule


@pytest.mark.slow
def test_a_workbook_of_bays_is_summed(cli, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Bay", "X (ft)", "Y (ft)", "U (ft/s)"])
    for bay, gain in (("North", 1), ("South", 2)):
        for x, y in np.ndindex(5, 4):
            book.active.append([bay, x / 0.3048, y / 0.3048, gain * (1 + x * y / 9) / 0.3048])
    book.save(tmp_path / "bays.xlsx")
    out = cli("plan", tmp_path / "bays.xlsx", *FLAGS).json
    assert out["bays"] == ["North", "South"]
    assert out["reference"] == pytest.approx(3 * 16, rel=1e-9)
    assert out["layouts"][0].keys() >= {"sensor", "rule", "count", "discharge"}


@pytest.mark.slow
def test_measured_paths_are_set_beside_virtual_ones(cli, cfd, tmp_path):
    rows = ["plane,elevation,angle,length,t_down,t_up"]
    for plane, y, gain in (("A", 1, 2), ("B", 1, 2), ("A", 2, 2), ("B", 2, 2.2)):
        along = gain * (1.05 * (1 + 16 / 27) + (0.05 if plane == "A" else -0.05)) / np.sqrt(2)
        rows.append(f"{plane},{y},45,5.657,{5.657 / (1480 + along)},{5.657 / (1480 - along)}")
    (tmp_path / "paths.csv").write_text("\n".join(rows))
    out = cli("plan", cfd, *FLAGS, "--measured", tmp_path / "paths.csv").json
    assert [p["measured"] / p["virtual"] for p in out["paths"]] == pytest.approx([2, 2, 2, 2.2])
    assert out["quality"]["level"] == "caution"


@pytest.mark.slow
def test_a_design_holds_on_flows_that_it_never_saw():
    section = Duct(6, 9)

    def flows(shapes):
        return [Flow.of(typical_field(section, shape), section, 0, 45) for shape in shapes]

    known = flows(SHAPES.values())
    loose, tight = (fewest_sensors(known[:5], known[5:], Target(error=e)) for e in (0.01, 0.002))
    assert loose.layout.count < tight.layout.count
    fresh = flows([Shape(6, -0.1, 0.1), Shape(8.5, 0.22, wake=0.05), Shape(11, 0.05, -0.1)])
    assert max(abs(tight.layout.error(flow)) for flow in fresh) < 0.002
    assert 0.0999 <= tight.layout.elevations_m[0] < tight.layout.elevations_m[-1] <= 8.9001


@pytest.mark.slow
def test_a_flow_that_is_only_checked_can_fail_a_layout():
    smooth, wake = (
        Flow.of(typical_field(DUCT, s), DUCT, 0, 45) for s in (Shape(), Shape(wake=0.5))
    )
    counts = [
        fewest_sensors([smooth], [f], Target(error=0.005)).layout.count for f in (smooth, wake)
    ]
    assert counts[0] < counts[1]


@pytest.mark.slow
def test_the_site_file_holds_the_design(cli, examples, tmp_path):
    flags = "--width=6", "--height=9", "--bays=2", "--target=0.3%", "--json"
    arguments = "plan", examples / "intake-field.csv", *flags, "--site", tmp_path / "site.toml"
    design = cli(*arguments).json["design"]
    assert design["met"]
    assert design["held_out"] == ["intake-field.csv 60 %"]
    bays = read_site(tmp_path / "site.toml").site.intake.bays
    assert len(bays) == 2
    levels = [level.elevation_m for level in bays[1].levels]
    assert levels == pytest.approx(design["elevations"], abs=5e-4)
    assert "exists already" in cli(*arguments).err


def fill_in(path, **columns):
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        for row in rows:
            known = {k.split()[0]: float(v) for k, v in row.items() if v and "(" in k}
            heads = {k: columns[k.split()[0]] for k, v in row.items() if not v}
            writer.writerow(row | {k: reading(**known) for k, reading in heads.items()})


@pytest.mark.slow
def test_planned_meters_and_paths_feed_their_commands(cli, cfd, tmp_path):
    def transit_s(sign):
        def time_s(elevation, length, **_):
            axial = 1.05 * (1 + 8 / 27 * elevation * (3 - elevation))
            return length / (1480 + sign * axial / np.sqrt(2))

        return time_s

    readings = {
        "velocity": lambda station, elevation: 1.05 * speed(station, elevation),
        "t_down": transit_s(1),
        "t_up": transit_s(-1),
    }
    for sensor, command in (("current-meter", "velocity-area"), ("crossed-path", "transit-time")):
        table = tmp_path / f"{sensor}.csv"
        flags = "--target=2%", "--sensor", sensor, "--site", table
        design = cli("plan", cfd, *FLAGS, *flags).json["design"]
        fill_in(table, **readings)
        measured = cli(command, table, *FLAGS).json["discharge"]["value"]
        assert measured == pytest.approx(design["discharge"], rel=1e-4)


@pytest.mark.slow
def test_a_target_out_of_reach_writes_nothing(cli, cfd, tmp_path):
    flags = "--target=0.5%", "--sensor=single-path", "--site", tmp_path / "paths.csv"
    out = cli("plan", cfd, *FLAGS, *flags).json
    assert (out["design"]["met"], out["quality"]["level"]) == (False, "warning")
    assert not (tmp_path / "paths.csv").exists()


@pytest.mark.slow
def test_without_a_field_the_plan_says_what_it_rests_on(cli):
    out = cli("plan", "--diameter=3", "--json").json
    assert out["reference"] == pytest.approx(np.pi * 2.25 * 7 / 8, rel=1e-7)
    assert "typical profiles" in out["quality"]["messages"][0]


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--angle=90", "angle"),
        ("--along=20", "along the conduit"),
        ("--target=1", "like 0.5%"),
        ("--sensor=single-path", "need --target"),
        ("--bays=0", "bays"),
    ],
)
def test_refusals(cli, cfd, flag, cause):
    out = cli("plan", cfd, *FLAGS, flag)
    assert out.code == 2
    assert cause in out.err
