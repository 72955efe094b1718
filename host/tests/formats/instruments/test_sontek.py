import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat, savemat

from headrace.core.errors import InputError
from headrace.core.section import Channel
from headrace.formats.instruments.profilers import profiler_facts, read_profiler
from headrace.jobs.moving_boat import BoatOptions, moving_boat_from_files
from headrace.jobs.side_looking import side_looking_from_files
from host.tests.adcp.waters import LEVELS_M, Canal, River
from host.tests.formats.instruments import sontek_writer as sontek

CANAL, SECTION = Canal(skew=0.15), Channel.trapezoid(10, 3)
WRITERS = {
    "argonaut": sontek.argonaut,
    "argonaut in feet": lambda *where: sontek.argonaut(*where, feet=True),
    "sl": sontek.sl,
}


@pytest.mark.parametrize("writer", WRITERS)
def test_side_lookers_place_their_cells_and_give_the_canals_discharge(tmp_path, writer):
    files = [WRITERS[writer](tmp_path / f"{n}.mat", CANAL, d) for n, d in enumerate(LEVELS_M)]
    result = side_looking_from_files(files, SECTION)
    assert result.discharge.value == pytest.approx(CANAL.discharge(), rel=0.005)
    assert result.quality.level == "good"
    for level in result.levels:
        truth = CANAL.velocity(level.stations, level.elevation)
        np.testing.assert_allclose(level.velocities, truth, atol=0.002)


def test_any_or_all_of_an_argonauts_files_give_one_record(tmp_path):
    sontek.argonaut(tmp_path / "a", CANAL, 1.5)
    for given_files in ([tmp_path / "a.ctl"], [tmp_path / "a.dat"], sorted(tmp_path.iterdir())):
        result = side_looking_from_files(given_files, SECTION)
        assert [level.samples for level in result.levels] == [6]
        assert [source.file for source in result.inputs] == ["a.vel", "a.ctl", "a.dat"]


@pytest.mark.parametrize("separator", [",", ";", '"\t"'])
def test_an_argonauts_sensors_may_have_been_through_a_spreadsheet(tmp_path, separator):
    sensors = sontek.argonaut(tmp_path / "a", CANAL, 1.5).with_suffix(".dat")
    sensors.write_text(sensors.read_text().upper().replace(" ", separator))
    assert read_profiler(sensors).ensembles.surface_range_m.tolist() == [1.5] * 6


def test_an_argonaut_that_was_told_the_wrong_temperature_is_corrected(tmp_path):
    vel = sontek.argonaut(tmp_path / "a", CANAL, 1.5)
    right = side_looking_from_files(vel, SECTION).levels[0]
    control = vel.with_suffix(".ctl")
    control.write_text(control.read_text().replace("MEASURED", "USER"))
    corrected = side_looking_from_files(vel, SECTION).levels[0]
    assert corrected.velocities[0] / right.velocities[0] == pytest.approx(1456.9 / 1482.3, abs=3e-4)


@pytest.mark.parametrize(
    ("ending", "old", "new", "said"),
    [
        (".ctl", "- SL", "- XR", "Argonaut-XR"),
        (".ctl", "XYZ", "ENU", "XYZ coordinates"),
        (".ctl", "- 10", "- 9", "the 9 cells"),
        (".ctl", "(m) ------ 0.8", "(yd) ------ 0.8", "'yd'"),
        (".dat", "7 5 0", "7 9 0", "hold other samples"),
        (".vel", " 270.0\n6", "\n6", "line 7 of its .vel"),
        (".dat", None, None, "needs a.dat beside it"),
    ],
)
def test_a_faulty_argonaut_export_is_refused_by_its_cause(tmp_path, ending, old, new, said):
    vel = sontek.argonaut(tmp_path / "a", CANAL, 1.5)
    part = vel.with_suffix(ending)
    part.write_text(part.read_text().replace(old, new)) if old else part.unlink()
    with pytest.raises(InputError, match=said):
        read_profiler(vel)


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    vel = sontek.argonaut(tmp_path_factory.mktemp("argonaut") / "a", CANAL, 1.5)
    return vel, {part: part.read_text().split(" ") for part in sorted(vel.parent.iterdir())}


@settings(max_examples=30)
@given(
    st.integers(0, 2),
    st.integers(0, 400),
    st.sampled_from(["", "x", "nan", "-1", "0", "1e99", "\n"]),
)
def test_a_fuzzed_argonaut_gives_a_number_or_a_message(export, which, place, word):
    vel, parts = export
    for number, (part, words) in enumerate(parts.items()):
        at = place % len(words) if number == which else None
        part.write_text(" ".join(word if n == at else old for n, old in enumerate(words)))
    with contextlib.suppress(InputError):
        assert np.isfinite(side_looking_from_files(vel, SECTION).discharge.u95)


@pytest.mark.parametrize("feet", [False, True])
def test_river_surveyor_transects_give_the_rivers_discharge(tmp_path, feet):
    files = [sontek.river_surveyor(tmp_path / f"{n}.mat", River(), n == 0, feet) for n in (0, 1)]
    for transect, bank in zip(
        moving_boat_from_files(files).transects, ("left", "right"), strict=True
    ):
        between = transect.total - transect.left - transect.right
        assert between == pytest.approx(River().discharge(River.edge), rel=0.002)
        assert (transect.start_bank, transect.width) == (bank, pytest.approx(30))
        assert transect.left == pytest.approx(0.3535 * 1.5 * 1.582 * 0.66, rel=0.05)


def test_river_surveyors_own_edges_stand_until_they_are_overruled(tmp_path):
    given_flow = {"Edges_0__Method": 0, "Edges_0__EstimatedQ": 2.5, "Edges_1__Method": 1}
    file = sontek.river_surveyor(tmp_path / "a.mat", River(), from_left=False, **given_flow)
    (own,) = moving_boat_from_files(file).transects
    (overruled,) = moving_boat_from_files(file, BoatOptions(left_distances_m=[1.5])).transects
    assert (own.left, own.right) == pytest.approx((2.5, overruled.left * 0.91 / 0.3535))


def test_a_loop_is_known_by_its_name(tmp_path):
    files = [
        sontek.river_surveyor(tmp_path / name, River(), name[0] == "a")
        for name in ("a.mat", "Loop_1r.mat")
    ]
    assert [test.kind for test in moving_boat_from_files(files).moving_bed_tests] == ["loop"]


def test_matlab_files_that_cannot_be_used_say_why(tmp_path):
    whole = sontek.river_surveyor(tmp_path / "beam.mat", River(), coordinateSystem=0).read_bytes()
    (tmp_path / "short.mat").write_bytes(whole[:-999])
    (tmp_path / "raw.rivr").write_bytes(bytes(500))
    savemat(tmp_path / "other.mat", {"x": 1})
    sontek.sl(tmp_path / "iq.mat", CANAL, 1, Profile_2_Vel=0)
    sontek.sl(tmp_path / "ragged.mat", CANAL, 1, Profile_1_Vel=np.ones((20, 4)))
    for name, said in {
        "beam.mat": "Choose ENU",
        "short.mat": "cut short",
        "raw.rivr": "Export it for MATLAB",
        "other.mat": "neither a RiverSurveyor nor an SL",
        "iq.mat": "SonTek-IQ",
        "ragged.mat": "Profile_1_Vel does not match",
    }.items():
        with pytest.raises(InputError, match=f"{name}: .*{said}"):
            read_profiler(tmp_path / name)


def test_a_real_argonaut_gives_its_cells_means(cases):
    (level,) = side_looking_from_files(cases / "adcp/ARG1.vel", Channel.trapezoid(22, 3)).levels
    assert level.velocities[:3] == pytest.approx([0.293, 0.396, 0.381], abs=5e-4)
    assert level.stations[:2] == pytest.approx([1.875, 3.625])


def test_a_real_sl_gives_its_own_velocity(cases):
    file = cases / "adcp/SL3G1.mat"
    (level,) = side_looking_from_files(file, Channel.trapezoid(16, 3)).levels
    # The instrument's own mean over its index cell, which was set from 6 to 12 m.
    own_m_s = loadmat(file)["FlowData_VelXYZ"][:, 2].mean() / 1000
    within = (level.stations > 6) & (level.stations < 12)
    assert level.velocities[within].mean() == pytest.approx(own_m_s, rel=0.05)
    assert profiler_facts(read_profiler(file))["start"].isoformat().startswith("2014-05-15")


def test_a_real_river_surveyor_agrees_with_qrev(field_data):
    result = moving_boat_from_files(sorted(field_data.glob("adcp/usgs-03251980-20/*.mat")))
    assert result.discharge.value == pytest.approx(62.505, rel=0.01)
    measured = [transect.measured for transect in result.transects]
    assert measured == pytest.approx([41.9856, 45.529, 41.0517, 42.1449], rel=0.006)
