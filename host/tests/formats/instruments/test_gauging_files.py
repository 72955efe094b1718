import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace.core.errors import InputError
from headrace.core.units import FOOT_M
from headrace.formats.instruments.gauging import gauging_format, parse_gauging
from headrace.jobs.velocity_area import velocity_area_from_file
from headrace.velocity_area.gauging import gauging_discharge
from host.tests.formats.instruments.gauging_files import FLOWTRACKER, FLOWTRACKER2, TEXTS, zipped

CFS = FOOT_M**3


def solve(content):
    content = content.encode() if isinstance(content, str) else content
    return gauging_discharge(parse_gauging(content, "file"))


def disagreements(result):
    return [m for m in result.quality.messages if "header disagrees" in m or "file states" in m]


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_each_format_is_recognised_and_summed(kind, encoding):
    content = TEXTS[kind].replace("\n", "\r\n").encode(encoding)
    assert gauging_format(content) == kind
    result = solve(content)
    assert result.discharge.value == pytest.approx(6.2, rel=1e-5)
    assert result.details["wetted_area"] == pytest.approx(8)
    assert not disagreements(result)


@pytest.mark.parametrize("kind", sorted(set(TEXTS) - {"flowtracker2"}))
def test_decimal_commas(kind):
    text = re.sub(r"(?<=\d)\.(?=\d)", ",", TEXTS[kind].replace(",", ";"))
    result = solve(text)
    assert result.discharge.value == pytest.approx(6.2, rel=1e-5)
    assert not disagreements(result)


@pytest.mark.parametrize(
    ("kind", "us"),
    [
        ("flowtracker", "English"),
        ("aquacalc-pro", "SAE"),
        ("aquacalc-5000", "SAE"),
        ("ott", "Imperial"),
    ],
)
def test_us_units(kind, us):
    result = solve(re.sub("(?i)metric", us, TEXTS[kind]))
    assert result.discharge.value == pytest.approx(6.2 * CFS, rel=1e-5)
    with pytest.raises(InputError, match="neither metric nor US"):
        solve(re.sub("(?i)metric", "Other", TEXTS[kind]))


@pytest.mark.parametrize("kind", TEXTS)
def test_the_header_is_checked_and_never_copied(kind):
    result = solve(TEXTS[kind].replace("6.2", "6.9"))
    assert result.discharge.value == pytest.approx(6.2, rel=1e-5)
    assert result.quality.level == "warning"
    assert "6.9 m³/s" in disagreements(result)[0]


def test_an_edited_reading_is_used_and_named():
    result = solve(FLOWTRACKER.replace("0 1.2000 25", "0 1.4000 25"))
    assert result.discharge.value == pytest.approx(6.6, rel=1e-5)
    assert any("line 13" in message for message in disagreements(result))


@pytest.mark.parametrize("kind", ["flowtracker", "flowtracker2", "ott"])
def test_mean_section_is_followed(kind):
    result = solve(TEXTS[kind].replace("Mid", "Mean").replace("MID", "MEAN"))
    assert result.discharge.value == pytest.approx(0.25 + 2.25 + 2.4 + 0.3, rel=1e-5)


@pytest.mark.parametrize(("area", "discharge"), [("1.000", 5.5), ("3.000", 8.5)])
def test_flowtracker_tells_an_island_from_unmeasured_stations(area, discharge):
    rows = [
        (0, 0, 0, 0),
        (2, 1, 1, 2),
        (4, 1, 0, area),
        (8, 1, 0, area),
        (10, 1, 1, 2),
        (12, 0, 0, 0),
    ]
    head = FLOWTRACKER[: FLOWTRACKER.index("00 10:00")]
    lines = (
        f"0{i} 10:00 {x} {d} 0 0.6 0 {40 * v} 0 {v} 0 0 0 0 0 {1 if v else 0.75} {v} {a} 0\n"
        for i, (x, d, v, a) in enumerate(rows)
    )
    assert solve(head + "".join(lines)).discharge.value == pytest.approx(discharge)


def test_json_is_recognised_wherever_its_mark_stands():
    late = FLOWTRACKER2.replace("{", '{"A": "' + "x" * 9000 + '",', 1)
    assert solve(late).discharge.value == pytest.approx(6.2)


def test_a_zip_is_opened_and_a_cut_one_refused():
    content = zipped(FLOWTRACKER2)
    assert solve(content).discharge.value == pytest.approx(6.2)
    with pytest.raises(InputError, match="cut short"):
        solve(content[:-30])


def test_a_bad_number_is_refused_by_line():
    with pytest.raises(InputError, match=r"file: line 12: Depth is '1\.o00'"):
        solve(FLOWTRACKER.replace("6.00 1.000", "6.00 1.o00"))


@settings(max_examples=400)
@given(
    st.sampled_from([text.encode() for text in TEXTS.values()] + [zipped(FLOWTRACKER2)]),
    st.floats(0, 1),
    st.integers(0, 200),
    st.one_of(st.binary(max_size=4), st.sampled_from([b"-", b"9" * 400, b"nan", b"null", b"\n"])),
)
def test_damage_gives_a_refusal_the_same_number_or_a_complaint(content, where, cut, patch):
    at = int(where * len(content))
    try:
        result = solve(content[:at] + patch + content[at + cut :])
    except InputError:
        return
    same = result.discharge.value == pytest.approx(6.2, rel=0.02)
    assert same or disagreements(result)


@pytest.mark.parametrize(
    ("pattern", "discharge", "area", "within"),
    [
        ("flowtracker/*.dis", 102.3251 * CFS, 41.480 * FOOT_M**2, 1e-5),
        ("flowtracker2/*.ft", 1.3937945, 3.033284, 1e-7),
        ("flowtracker2/*.json", 1.3937945, 3.033284, 1e-7),
        ("aquacalc/0336*", 546.77 * CFS, 183.85 * FOOT_M**2, 5e-5),
        ("aquacalc/NPR*", 574 * CFS, 268 * FOOT_M**2, 0.5 / 574),
        ("ott/*", 23.3266 * CFS, 115.707 * FOOT_M**2, 5e-4),
        ("hfc/*", 80.5533, 50.603, 1e-6),
    ],
)
def test_real_files_meet_their_instruments(field_data, pattern, discharge, area, within):
    result = velocity_area_from_file(next((field_data / "velocity-area").glob(pattern)))
    assert result.discharge.value == pytest.approx(discharge, rel=within)
    assert result.details["wetted_area"] == pytest.approx(area, rel=max(3 * within, 1e-4))
    assert result.quality.level == "good"


@pytest.mark.parametrize(
    ("pattern", "iso", "ive"),
    [("flowtracker/*.dis", 0.028, 0.028), ("flowtracker2/*.ft", 0.02727, 0.03074)],
)
def test_both_uncertainties_are_near_the_instruments(field_data, pattern, iso, ive):
    result = velocity_area_from_file(next((field_data / "velocity-area").glob(pattern)))
    found = [
        u["u95"] / 1.96 / result.discharge.value for u in result.details["uncertainties"].values()
    ]
    assert found == pytest.approx([iso, ive], rel=0.05)


@pytest.mark.parametrize("pattern", ["*/*.dis", "*/0336*.csv", "*/NPR*.csv", "*/*.TSV", "*/*.MQ1"])
def test_two_gaugings_in_one_file_are_refused(cli, field_data, tmp_path, pattern):
    content = next((field_data / "velocity-area").glob(pattern)).read_bytes()
    (tmp_path / "two").write_bytes(content * 2)
    assert "more than one gauging" in cli("velocity-area", tmp_path / "two").err


def test_a_file_that_lost_its_far_bank_and_its_total_must_not_be_signed(field_data, tmp_path):
    content = (field_data / "velocity-area/hfc/HfcSample.MQ1").read_bytes()
    (tmp_path / "cut").write_bytes(content[: len(content) * 3 // 4])
    assert velocity_area_from_file(tmp_path / "cut").quality.level == "warning"


def test_a_header_in_other_units_than_its_columns_must_not_be_signed(field_data, tmp_path):
    content = next(field_data.glob("velocity-area/*/*.dis")).read_bytes()
    (tmp_path / "mixed").write_bytes(content.replace(b"English", b"Metric"))
    assert "labelled ft" in velocity_area_from_file(tmp_path / "mixed").quality.messages[0]


def test_an_instruments_file_has_an_account_of_its_verticals(tmp_path):
    lines = TEXTS["ott-mf-pro"].splitlines(keepends=True)
    (tmp_path / "a.tsv").write_text("".join([*lines[:-1], *lines[-2:]]))
    (account,) = velocity_area_from_file(tmp_path / "a.tsv").account
    assert [rows.used for rows in account.rows] == [True] * 4 + [False, True]
    assert [rows.why for rows in account.rows[2::2]] == [
        "a vertical of 2 points",
        "vertical 4 again",
    ]


def test_an_mf_pros_factor_is_not_applied_twice():
    result = solve(TEXTS["ott-mf-pro"].replace("1.250", "1.000"))
    assert result.discharge.value == pytest.approx(6.2)
