"""Records with one fault each: made here, and then the shared cases of the same kinds."""

import shutil
import struct

import numpy as np
import pytest

from headrace.adcp.layers import Extrapolation
from headrace.adcp.placing import Mounting
from headrace.adcp.profile_fit import MeanProfile, choose_extrapolation
from headrace.adcp.screening import outlying
from headrace.core.errors import InputError
from headrace.core.section import Channel
from headrace.jobs.inspection import inspect_file
from headrace.jobs.moving_boat import BoatOptions, moving_boat_from_files
from headrace.jobs.side_looking import side_looking_from_files
from host.tests.adcp.waters import COSINE, LEVELS_M, Canal, River
from host.tests.formats.instruments import pd0_writer as pd0

FIXED, VARIABLE, VELOCITY, TRACK = range(4)
CROSSING = River().crossing(frame="earth", noise=0.02)
EDGES = {"draft_m": 0.15, "left_distances_m": [1.5], "right_distances_m": [1.5]}
STAYS = np.repeat(LEVELS_M, 10)


def said(result):
    return " ".join(result.quality.messages)


def unused(result):
    return [(rows.label, rows.why) for rows in result.account[0].rows if not rows.used]


@pytest.fixture
def boat(tmp_path):
    def solve(ensembles, **options):
        (tmp_path / "a.PD0").write_bytes(pd0.join(ensembles))
        return moving_boat_from_files(tmp_path / "a.PD0", BoatOptions(**EDGES | options))

    return solve


def put(block, offset, layout, *values):
    struct.pack_into(layout, block, offset, *values)


ONE_BAD = {
    "clock unset": lambda e: put(e[VARIABLE], 4, "7x"),
    "clock a year on": lambda e: put(e[VARIABLE], 4, "B", 26),
    "clock a year back": lambda e: put(e[VARIABLE], 4, "B", 24),
    "no variable leader": lambda e: e.pop(VARIABLE),
    "no fixed leader": lambda e: e.pop(FIXED),
    "looks up": lambda e: put(e[FIXED], 4, "B", 0xCC),
    "two beams": lambda e: put(e[FIXED], 8, "B", 2),
    "no sound speed": lambda e: put(e[VARIABLE], 14, "<H", 0),
    "wild water": lambda e: put(e[VELOCITY], 2, "<96h", *[20_000, 20_000, 0, 0] * 24),
    "wild track": lambda e: put(e[TRACK], 24, "<4h", 9000, 0, 0, 0),
    "wild depth": lambda e: put(e[TRACK], 16, "<4H", *[9000] * 4),
}


@pytest.mark.parametrize("fault", ONE_BAD)
def test_one_bad_ensemble_neither_decides_nor_refuses_a_transect(boat, fault):
    sound = boat(pd0.split(CROSSING), sound_speed_m_s=1466).discharge.value
    for place in (0, 50, 99):
        ensembles = pd0.split(CROSSING)
        ONE_BAD[fault](ensembles[place])
        found = boat(ensembles, sound_speed_m_s=1466).discharge.value
        assert found == pytest.approx(sound, rel=0.002)


def test_the_account_names_each_ensemble_that_is_not_used(boat):
    ensembles = pd0.split(CROSSING)
    for place, fault in {19: "clock unset", 29: "no fixed leader", 39: "wild track"}.items():
        ONE_BAD[fault](ensembles[place])
    result = boat(ensembles)
    assert unused(result) == [
        ("20", "a wrong clock; interpolated"),
        ("30", "no leader, so no clock or set-up"),
        ("40", "no boat velocity; interpolated"),
    ]
    assert result.account[0].rows_used == 97


def test_two_transects_in_one_file_are_refused(boat):
    with pytest.raises(InputError, match="runs back"):
        boat(pd0.split(CROSSING * 2))


@pytest.mark.parametrize("lost", [1, 8])
def test_missing_ensembles_count_as_blank_ones(boat, lost):
    ensembles = pd0.split(CROSSING)
    for number, blocks in enumerate(ensembles):
        put(blocks[VARIABLE], 2, "<H", number)
    missing = boat(ensembles[:20] + ensembles[20 + lost :])
    blank = boat([e[:VELOCITY] if 20 <= n < 20 + lost else e for n, e in enumerate(ensembles)])
    for part in ("total", "filled"):
        assert missing.transects[0][part] == pytest.approx(blank.transects[0][part], rel=1e-3)
    assert f"missing or have a wrong clock ({lost})" in missing.left_out[0].why


def test_a_track_of_zeros_is_lost_and_not_a_boat_at_rest(boat):
    ensembles = pd0.split(CROSSING)
    sound = boat(ensembles).discharge.value
    for blocks in ensembles[10::10]:
        put(blocks[TRACK], 24, "8x")
    assert boat(ensembles).discharge.value == pytest.approx(sound, rel=0.002)
    for blocks in ensembles:
        put(blocks[TRACK], 24, "8x")
    with pytest.raises(InputError, match="one of zeros"):
        boat(ensembles)


def test_outliers_that_hide_behind_greater_ones_are_found():
    values = np.r_[np.linspace(-0.1, 0.1, 60), np.full(10, 0.8), np.full(20, 9.0)]
    assert np.flatnonzero(outlying(values)).tolist() == list(range(60, 90))


def test_a_fit_near_its_limit_has_the_other_choice_as_a_near_miss():
    z = (np.arange(15) + 2.5) / 18
    y = np.minimum(z, 0.4) ** 0.5 * (1 - 0.4 * z**3)
    stable, unstable = (
        choose_extrapolation(MeanProfile(z, v / v.mean(), v, v, z > 0))
        for v in (y, y + 0.05 * np.r_[1, -1, 1, -1, 1, [0] * 10])
    )
    assert not stable.near_misses
    laws = sorted([unstable.extrapolation, *unstable.near_misses], key=lambda law: law.exponent)
    assert laws[0].exponent < 3
    assert laws[1] == Extrapolation("constant", "no-slip", 6)


def test_manual_edges_are_honoured_and_zero_edges_are_named(examples, tmp_path):
    project = shutil.copytree(examples / "adcp", tmp_path / "copy") / "river.mmt"
    text = project.read_text("utf-8")
    manual = (
        "<End_Manual_Discharge>4</End_Manual_Discharge><End_Edge_Discharge_Method_Distance>NO"
        "</End_Edge_Discharge_Method_Distance></Edge_Estimates>"
    )
    project.write_text(text.replace("</Edge_Estimates>", manual), "utf-8")
    result = moving_boat_from_files(project)
    out, back, *_ = result.transects
    assert result.account[1].choices[0].taken == "4 m³/s, as the crew gave it"
    assert (out.right, back.left) == (4, 4)
    assert max(out.left, back.right) < 1
    project.write_text(text.replace(">1.5<", ">0<"), "utf-8")
    assert "left bank is 0 m" in said(moving_boat_from_files(project))


def test_a_long_burst_of_other_packets_does_not_hide_the_ensembles(tmp_path):
    (tmp_path / "a").write_bytes((b"\x7f\x79" + bytes(98)) * 5000 + CROSSING)
    assert inspect_file(tmp_path / "a").ensembles == 100


def wall_record(depths, canal=Canal(), *, pitch=0.0, sound=1.0, offset=0.0, gain=1.0, step_s=10):  # noqa: B008
    """`sound` is the profiler's speed of sound over the true one, and `offset` its pressure's."""
    ranges, random, ensembles = 1.0 + 0.4 * np.arange(30), np.random.default_rng(0), []
    for n, (depth, faster) in enumerate(np.broadcast(depths, gain)):
        y = 3 - depth + ranges / sound * np.sin(np.radians(pitch))
        # On a sloping bank the water's edge moves in as a cell goes down.
        out = 0.2 + ranges / sound + canal.slope * (y - 3 + depth)
        u = sound * faster * canal.velocity(out, np.maximum(y, 0))
        u[ranges / sound > (canal.span(3 - depth) - 0.2) * COSINE] = 0
        slots = np.outer(u + random.normal(0, 0.01, 30), [1, 0, np.nan, np.nan])
        leader = {"pressure_pa": 9798 * (depth + offset), "sound_speed": round(1466 * sound)}
        blocks = [
            pd0.fixed_leader(30, 0.4, 1.0, frame="instrument", beams=2),
            pd0.variable_leader(step_s * n, attitude=(0, pitch, 0), **leader),
            pd0.velocities(slots),
            pd0.surface_track(depth * sound),
        ]
        ensembles.append([bytearray(block) for block in blocks])
    return ensembles


@pytest.fixture
def wall(tmp_path):
    def solve(ensembles, slope=0.0, **options):
        (tmp_path / "a.PD0").write_bytes(pd0.join(ensembles))
        section, mounting = Channel.trapezoid(10, 3, slope), Mounting(offset_m=0.2)
        return side_looking_from_files(tmp_path / "a.PD0", section, mounting=mounting, **options)

    return solve


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({}, ""),
        ({"pitch": -1.0}, ""),
        ({"pitch": 0.8}, ""),
        ({"sound": 1.04}, "speed of sound as 1525 m/s"),
        ({"sound": 0.97}, "corrected by +3.1 %"),
        ({"offset": -0.15}, "0.15 m less depth than the surface track"),
        ({"offset": -0.45}, "0.45 m less depth"),
        ({"offset": 10.3}, "10.30 m more depth"),
    ],
    ids=str,
)
def test_a_profiler_on_a_wall_is_corrected(wall, fault, named):
    result = wall(wall_record(STAYS, **fault))
    assert result.discharge.value == pytest.approx(Canal().discharge(), rel=0.004)
    assert named in said(result) if named else result.quality.level == "good"


def test_pitch_is_applied_between_sloping_banks(wall):
    canal = Canal(slope=1.0)
    result = wall(wall_record(STAYS, canal, pitch=-1.5), slope=1.0)
    assert result.discharge.value == pytest.approx(canal.discharge(), rel=0.007)


def test_salt_water_or_a_given_speed_of_sound_is_not_corrected_away(wall):
    ensembles = wall_record(STAYS)
    sound = wall(ensembles).discharge.value
    for blocks in ensembles:
        put(blocks[VARIABLE], 14, "<H", 1507)
    assert wall(ensembles, sound_speed_m_s=1507).discharge.value == pytest.approx(sound)
    for blocks in ensembles:
        put(blocks[VARIABLE], 24, "<H", 35)
    assert wall(ensembles).discharge.value == pytest.approx(sound)


@pytest.mark.parametrize(
    ("depths", "gain", "named"),
    [
        (np.r_[STAYS, STAYS[:10]], np.r_[[1] * 50, [1.1] * 10], "0.30 m depth differs by +"),
        (STAYS, np.linspace(1, 0.92, 50), "trend within the levels comes to -"),
    ],
    ids=["repeat", "trend"],
)
def test_a_flow_that_changed_is_named_and_charged_for(wall, depths, gain, named):
    result = wall(wall_record(depths, gain=gain))
    assert named in said(result)
    assert result.quality.level == "warning"
    assert abs(result.discharge.value - Canal().discharge()) < result.discharge.u95


def test_a_repeat_that_agrees_is_good(wall):
    assert wall(wall_record(np.r_[STAYS, STAYS[:10]])).quality.level == "good"


@pytest.mark.parametrize(("held", "moving"), [(4, 3), (3, 5), (2, 1), (12, 25)])
def test_short_stays_are_told_from_the_moves_between_them(wall, held, moving):
    depths = np.concatenate(
        [[d] * held + [*np.linspace(d, d + 0.6, moving + 2)[1:-1]] for d in LEVELS_M]
    )
    result = wall(wall_record(depths[:-moving], step_s=5))
    assert [level.depth for level in result.levels] == pytest.approx(LEVELS_M, abs=0.01)
    assert {why for _, why in unused(result)} == {"moving, or in air"}


def test_a_rising_river_does_not_make_levels_of_a_fixed_profiler(wall):
    result = wall(wall_record(np.linspace(1.4, 1.6, 24), step_s=900))
    assert [level.samples for level in result.levels] == [24]
    assert "level changed by +0.20 m" in said(result)


def test_a_beam_that_hears_nothing_is_a_warning(wall):
    deaf = [
        [*blocks, pd0.echoes(np.tile([0, 120, 0, 0], (30, 1)))] for blocks in wall_record(STAYS)
    ]
    assert "One beam hears no echo" in said(wall(deaf))


def test_a_given_depth_is_compared_with_the_sensors(wall):
    assert "from 0.30 to 2.70 m" in said(wall(wall_record(STAYS), level_depths_m=[0.3]))
    (account,) = wall(wall_record([1.5] * 3), level_depths_m=[0.5]).account
    assert account.quality.level == "caution"


def test_a_missing_beam_angle_is_asked_for_and_then_taken(wall):
    ensembles = wall_record(STAYS)
    sound = wall(ensembles).discharge.value
    assert "states a beam angle of 20°" in said(wall(ensembles, beam_angle_deg=25))
    for blocks in ensembles:
        put(blocks[FIXED], 5, "B", 0b0100_0011)
    with pytest.raises(InputError, match="Give --beam-angle"):
        wall(ensembles)
    assert wall(ensembles, beam_angle_deg=20).discharge.value == sound


@pytest.mark.parametrize(
    "fault",
    [
        *map(ONE_BAD.get, ("clock unset", "no fixed leader", "no sound speed")),
        lambda e: put(e[FIXED], 12, "<H", 200),
        lambda e: put(e[FIXED], 9, "B", 90),
        lambda e: put(e[VARIABLE], 20, "<h", 4500),
        lambda e: put(e[VARIABLE], 48, "<i", 90_000),
    ],
)
def test_one_bad_ensemble_does_not_spoil_a_level(wall, fault):
    ensembles = wall_record(STAYS)
    fault(ensembles[25])
    result = wall(ensembles)
    assert result.discharge.value == pytest.approx(Canal().discharge(), rel=0.004)
    assert result.quality.level == "good"


@pytest.mark.parametrize(
    ("name", "named"),
    [
        ("control", ""),
        ("pitch", ""),
        ("short_stays", ""),
        ("other_angle", ""),
        ("sound_1500", "speed of sound"),
        ("pressure_offset", "surface track"),
        ("repeat_10pct", "flow changed"),
    ],
)
def test_the_shared_side_looking_cases(cli, cases, name, named):
    flags = "--side-looking --width 10 --depth 3 --offset 0.2 --beam-angle 20 --json".split()  # noqa: SIM905
    result = cli("adcp", cases / f"adcp/side_{name}.PD0", *flags).json
    tolerance = 0.02 if "repeat" in name else 0.003
    assert result["discharge"]["value"] == pytest.approx(35.44, rel=tolerance)
    assert len({level["elevation"] for level in result["levels"]}) == 5
    messages = " ".join(result["quality"]["messages"])
    assert named in messages if named else not messages


@pytest.mark.parametrize(
    ("name", "right"),
    [("lost8", 0.976 * 175.06), ("track_zero", 174), ("clock_zero", 175.06), ("noleader", 175.06)],
)
def test_the_shared_transects(cases, name, right):
    law = {"top": "constant", "bottom": "no-slip", "exponent": 3.45}
    options = BoatOptions(draft_m=0.073, left_distances_m=[8.23], right_distances_m=[1.83], **law)
    result = moving_boat_from_files(cases / f"adcp/{name}.PD0", options)
    assert result.discharge.value == pytest.approx(right, rel=0.005)


def test_the_shared_projects(cases, field_data):
    def solve(name, pattern):
        return moving_boat_from_files([cases / "adcp" / name, *field_data.glob(f"adcp/{pattern}")])

    assert solve("manual_edge.mmt", "*-235/*.PD0").discharge.value == pytest.approx(192.1, abs=0.2)
    assert "bank is 0 m" in said(solve("zero_edges.mmt", "*-235/*.PD0"))
    assert solve("riverpro.mmt", "*/RiverPro*").discharge.value == pytest.approx(1299.5, rel=0.005)
    unstable = solve("winriver01.mmt", "*/winriver01.PD0")
    assert abs(unstable.discharge.value - 29_017) < unstable.discharge.u95
    assert "extrapolation is unstable" in said(unstable)
    assert inspect_file(cases / "adcp/waves_first.000").ensembles == 2
