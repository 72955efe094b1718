import contextlib
import struct
from datetime import UTC

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace.adcp.coordinates import to_earth
from headrace.adcp.levels import levels_of
from headrace.adcp.moving_boat import moving_boat_discharge
from headrace.adcp.transect import Crossing
from headrace.core.errors import InputError
from headrace.core.result import Source
from headrace.formats.instruments.pd0 import decoding, parse_pd0, read_pd0
from host.tests.adcp.waters import Canal, River, recorded
from host.tests.formats.instruments import pd0_writer as pd0

WATER = np.array([[0.8, -0.5, 0.1], [-1.2, 0.3, 0.0]])
ATTITUDE = (130.0, 6.0, -4.0)


def parse(content):
    return parse_pd0(content, Source("test.PD0", ""))


def plain(n, *blocks, cells=2, cell_m=0.5):
    profile = pd0.velocities(np.full((cells, 4), n / 1000))
    return pd0.ensemble(
        pd0.fixed_leader(cells, cell_m, 1.0), pd0.variable_leader(n), profile, *blocks
    )


def numbers(file):
    return np.round(1000 * file.ensembles.cells.velocity_m_s[:, 0, 0]).tolist()


@pytest.mark.parametrize(
    ("pattern", "ensembles", "cells", "other_bytes"),
    [
        ("tanana/*_002_*", 580, (47, 47), 0),
        ("tanana/*_003_*", 649, (47, 47), 0),
        ("*/RDI_test01.000", 22, (36, 36), 772),
        ("*/RDI_withBT.000", 1721, (17, 17), 99),
        ("*/RDI_7f79.000", 60, (32, 32), 10280),
        ("*/winriver01.PD0", 262, (132, 132), 0),
        ("*/RiverPro_test01.PD0", 273, (11, 24), 0),
        ("*/sentinelv_b5.pd0", 50, (84, 84), 822),
        ("*/adp_rdi.000", 9, (84, 84), 0),
        ("*/1407E0CA.PD0", 1, (50, 50), 2),
        ("*-404/*SBT.PD0", 250, (30, 30), 0),
        ("*-235/*_001_*", 246, (9, 25), 0),
    ],
)
def test_field_files_give_their_listed_counts(field_data, pattern, ensembles, cells, other_bytes):
    file = read_pd0(next((field_data / "adcp").glob(pattern)))
    count = file.ensembles.cells.count
    assert (len(count), (count.min(), count.max()), file.other_bytes) == (
        ensembles,
        cells,
        other_bytes,
    )


def test_damage_costs_only_the_ensembles_that_it_touches():
    flipped = bytearray(plain(2))
    flipped[-9] ^= 1
    foreign = b"\x7f\x79\x10\x00" + b"\x7f" * 41
    other = [foreign, bytes(flipped), plain(4)[:70], plain(6)[:-1]]
    file = parse(other[0] + plain(1) + other[1] + plain(3) + other[2] + plain(5) + other[3])
    assert (numbers(file), file.other_bytes, file.torn) == ([1, 3, 5], len(b"".join(other)), True)


def test_an_ensemble_inside_another_is_not_counted():
    assert numbers(parse(plain(1, b"\x00\x70" + plain(9)) + plain(2))) == [1, 2]


@pytest.mark.parametrize("before_the_seam", [0, 1, 2, 50])
def test_an_ensemble_across_a_seam_of_the_search_is_found_once(before_the_seam):
    assert numbers(parse(bytes(2**20 - before_the_seam) + plain(1) + plain(2))) == [1, 2]


def test_cells_may_change_and_surface_cells_come_first():
    surface = pd0.surface_leader(2, 0.1, 0.25), pd0.velocities([[0.5] * 4, [np.nan] * 4], 0x0110)
    cells = parse(plain(1, cells=3, cell_m=0.2) + plain(2, *surface)).ensembles.cells
    nan = np.nan
    np.testing.assert_allclose(cells.range_m, [[nan, nan, 1, 1.2, 1.4], [0.25, 0.35, 1, 1.5, nan]])
    np.testing.assert_allclose(cells.velocity_m_s[1, :, 2], [0.5, nan, 0.002, 0.002, nan])
    assert cells.count.tolist() == [3, 2]


def test_clock_pressure_and_long_ranges():
    leaders = pd0.fixed_leader(1, 1, 1), pd0.variable_leader(125.25, pressure_pa=-1550)
    track = pd0.bottom_track([0.1, np.nan, 0.3, 0.4], [700.5, 0, 2, 3])
    record = parse(pd0.ensemble(*leaders, track, pd0.vertical_beam(2.345))).ensembles
    assert record.time_s[0] == pd0.START.replace(tzinfo=UTC).timestamp() + 125.25
    assert (record.pressure_pa[0], record.bottom.vertical_range_m[0]) == (-1550, 2.345)
    np.testing.assert_allclose(record.bottom.range_m[0], [700.5, np.nan, 2, 3])
    np.testing.assert_allclose(record.bottom.velocity_m_s[0], [0.1, np.nan, 0.3, 0.4])
    assert np.isnan(record.cells.velocity_m_s).all()


def in_earth_axes(values, attitude=ATTITUDE, **leader):
    leaders = pd0.fixed_leader(2, 1, 1, **leader), pd0.variable_leader(0, attitude=attitude)
    record = parse(pd0.ensemble(*leaders, pd0.velocities(values))).ensembles
    return to_earth(record.cells.velocity_m_s, record)[0]


@pytest.mark.parametrize("frame", pd0.FRAMES)
def test_every_frame_gives_the_same_water(frame):
    earth = in_earth_axes(recorded(WATER, frame, *ATTITUDE), frame=frame)
    np.testing.assert_allclose(earth, np.insert(WATER, 3, 0, axis=1), atol=0.003)


def test_a_profiler_that_looks_up_and_is_turned_in_its_mount():
    beams = recorded(WATER, "beam", 130 + 45, 6, -4 + 180)
    np.testing.assert_allclose(
        in_earth_axes(beams, upward=True, alignment=45)[:, :3], WATER, atol=0.003
    )


@pytest.mark.parametrize("lost", range(4))
def test_three_beams_are_enough_and_two_are_not(lost):
    beams = recorded(WATER, "beam", *ATTITUDE)
    beams[:, lost] = beams[1, lost - 1] = np.nan
    earth = in_earth_axes(beams)
    np.testing.assert_allclose(earth, [[*WATER[0], np.nan], [np.nan] * 4], atol=0.005)


def test_the_nearest_sound_fix_is_taken():
    def packed(latitude, quality=2):
        return b"$GPGGA\0" + struct.pack(
            "<10sdcdcB", b"010203.50", latitude, b"N", 8.0, b"E", quality
        )

    garbled = pd0.gga(0, 10, 20).replace(b"1000.", b"1100.")
    reports = [
        pd0.nmea(104, packed(*fix), delay)
        for fix, delay in [((1,), -0.9), ((2,), 0.4), ((3, 0), 0.1)]
    ]
    text = b"\x01\x21\0\0" + pd0.sentence("GPGGA,120000,4530.0,S,07015.0,W,1,7")
    fixes = parse(plain(1, garbled, *reports) + plain(2, garbled) + plain(3, text)).ensembles.fixes
    np.testing.assert_allclose(fixes.latitude_deg, [2, np.nan, -45.5])
    np.testing.assert_allclose(fixes.longitude_deg, [8, np.nan, -70.25])
    assert (fixes.time_of_day_s[0], fixes.differential.tolist()) == (3723.5, [True, False, False])


@pytest.mark.parametrize(
    "content", [b"\x7f" * 300_000, b"\x7f\x7f", b"time,velocity\n1,2\n"], ids=len
)
def test_what_is_not_pd0_is_refused_by_name(tmp_path, content):
    (tmp_path / "x.PD0").write_bytes(content)
    with pytest.raises(InputError, match=r"x\.PD0: no PD0 ensemble"):
        read_pd0(tmp_path / "x.PD0")


def test_too_many_cells_are_refused(monkeypatch):
    monkeypatch.setattr(decoding, "MOST_CELLS", 3)
    with pytest.raises(InputError, match="Split it"):
        parse(plain(1) + plain(2))


@given(st.lists(st.binary(max_size=40) | st.just(b"\x7f\x7f\x7f"), min_size=4, max_size=4))
def test_no_bytes_between_ensembles_hide_one(noise):
    file = parse(b"".join(bytes_ + plain(n) for n, bytes_ in enumerate(noise[:3])) + noise[3])
    assert (numbers(file), file.other_bytes) == ([0, 1, 2], sum(map(len, noise)))


def resealed(content, edits):
    """The content with bytes changed and its checksums made good, so that the decoder sees them."""
    edited, start = bytearray(content), 0
    while start < len(content):
        end = start + struct.unpack_from("<H", content, start + 2)[0]
        for every, place, value in edits:
            if every or start == 0:
                edited[start + place % (end - start)] = value
        struct.pack_into("<H", edited, end, sum(edited[start:end]) & 0xFFFF)
        start = end + 2
    return bytes(edited)


BYTE = st.sampled_from([0, 1, 127, 128, 255]) | st.integers(0, 255)
EDITS = st.lists(
    st.tuples(st.booleans(), st.integers(0, 110) | st.integers(0, 700), BYTE), max_size=12
)
CROSSING, LEVELS = River().crossing(count=10, gps=True), Canal().record([1.0] * 3 + [2.0] * 3)


@pytest.mark.slow
@settings(max_examples=150)
@given(EDITS, st.sampled_from(["bottom", "gga", "vtg"]))
def test_a_fuzzed_transect_gives_a_number_or_a_message(edits, reference):
    with contextlib.suppress(InputError):
        crossing = Crossing("fuzzed", parse(resealed(CROSSING, edits)).ensembles)
        result = moving_boat_discharge(
            [crossing], reference=reference, bed_tests=[("loop", crossing)]
        )
        assert np.isfinite([result.discharge.value, result.discharge.u95]).all()


@given(EDITS)
def test_fuzzed_levels_give_depths_or_a_message(edits):
    with contextlib.suppress(InputError):
        levels, _ = levels_of("fuzzed", parse(resealed(LEVELS, edits)).ensembles)
        assert all(level.depth_m > 0 for level in levels)
