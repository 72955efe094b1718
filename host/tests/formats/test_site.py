import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace.acquire.intake.itinerary import group_levels, itinerary
from headrace.core.errors import InputError
from headrace.formats.site.file import example_intake, parse_site, read_site, site_text
from headrace.scintillation.geometry import Array, Bay, Intake, Level
from host.tests.acquire.sites import site, write

GOOD = site(bays="AB")
SENSOR = '[[input]]\nname = "dp"\nchannel = 1\nvolts = [0.5, 2.5]\nvalues = [0, "1bar"]\n'


def test_init_writes_the_example_intake_and_never_overwrites(cli, tmp_path):
    path = tmp_path / "site.toml"
    assert cli("init", path).code == 0
    assert read_site(path).site.intake == example_intake()
    path.write_text("mine")
    again = cli("init", path)
    assert (again.code, path.read_text()) == (2, "mine")
    assert "exists already" in again.err


@given(st.text(st.characters(min_codepoint=32, exclude_categories=["Cs", "Cc"]), min_size=1))
def test_any_name_survives_the_site_file(name):
    intake = Intake(name, (Bay(name, 5.0, 4.0, (Level(1.0, Array((0.03, 0.035, 0.04), 90.0)),)),))
    assert parse_site(site_text(intake), "site").intake == intake


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_site_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    text = GOOD.replace("Test", "Rhône")
    (tmp_path / "site.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_site(tmp_path / "site.toml").site.intake == parse_site(text, "").intake


@pytest.mark.parametrize(("name", "encoding"), [("Братск", "cp1251"), ("三峡", "gbk")])
def test_a_name_in_a_code_page_that_would_be_a_guess_is_refused(tmp_path, name, encoding):
    (tmp_path / "site.toml").write_bytes(GOOD.replace("Test", name).encode(encoding))
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read_site(tmp_path / "site.toml")


def test_units_and_a_plant_datum():
    text = site(extra=SENSOR + 'uncertainty = "1mbar"').replace("5.5", '"17.75ft"')
    parsed = parse_site(text.replace("roof = 5.0", "floor = 212.5\nroof = 217.5"), "")
    assert (parsed.intake.bays[0].width_m, parsed.intake.bays[0].height_m) == (17.75 * 0.3048, 5)
    sensor = parsed.input[0]
    assert sensor.reading(4096 * 1.5 / 3.3) == pytest.approx(50e3)
    assert sensor.uncertainty == 100


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("width = 5.5", "width = 5,5", "not valid TOML.*line 7.*with a point"),
        (
            "width = 5.5",
            "widht = 5.5",
            r"bay A, widht: This key is not known here. Is it 'width'\?",
        ),
        ("width = 5.5", "width = -5.5", "bay A, width: The value is -5.5 m"),
        ("width = 5.5", "width = nan", "bay A, width: 'nan' is not a number"),
        ("width = 5.5", "width = true", "bay A, width: True is not a number"),
        ("width = 5.5", 'width = "5.5kg"', "bay A, width: 'kg' is not a known unit of length"),
        ("width = 5.5", "width = 45", "bay A: The width is 45 m"),
        ("roof = 5.0", "roof = 4.5", "bay A: Level 4 comes to 4.8 m, outside the bay"),
        ("roof = 5.0", "roof = 5.0\nfloor = 6", "bay A: The roof's height over the floor is -1"),
        ("= 1.2", "= 0.1", "bay A: Level 2 is not above level 1"),
        ("= 1.2", "= 1.2, spacings = [35, 35, 35]", "bay A, level 2, spacing 1: The value is 35"),
        ("= 1.2", "= 1.2, spacings = [0.02, 0.02, 0.04]", "bay A, level 2: .*nearly in a line"),
        ("= 1.2", "= 1.2, channel = 1", "More than one level has channel 1 of board 1"),
        ('name = "B"', 'name = "A"', "More than one bay has the name A"),
        ('name = "B"', 'name = "B"\nboard = 3', "No bay is on board 2"),
        ("duration = 30", "duration = 10", "acquisition, duration: .*from 30 to 300 s"),
        ("width = 5.5", "width = 5.5m", "line 7.*'width = 5.5m'.*in straight quotes"),
        ("width = 5.5", "width = .5", "line 7.*like 0.5"),
        ("width = 5.5", "width = 5.5\nwidth = 6", "line 8.*only once"),
        ('name = "B"', "name = B", "between straight quotes"),
        ("duration = 30", "lean = True", "in small letters"),
        ("= 1.2", "= 1.2, trailing = 200", "bay A, level 2, trailing: The value is 200 m"),
        ("= 1.2", "= 1.2, trailing = 0.035", "bay A, level 2: .*on top of another"),
        ("[acq", "[uncertainty]\npath_bias = 0.5\n[acq", "means 50 %. If you meant 0.5 %"),
        ("version = 1", "version = 2", "has version 2.*newer"),
        ("version = 1", "", "version: This is missing"),
    ],
)
def test_a_wrong_site_file_names_the_place_and_the_cause(old, new, message):
    with pytest.raises(InputError, match=f"site.toml.*{message}"):
        parse_site(GOOD.replace(old, new, 1), "site.toml")


def test_a_site_pasted_from_a_word_processor_reads_the_same_and_keeps_its_names():
    plain = GOOD.replace("Test", "Unit\u00a01 – ‘new’").replace("= 1.2", "= 1.2, tilt = -5")
    pasted = plain.replace(" = ", "\u00a0=\u202f").replace('"B"', "“B”\u200b").replace("-5", "−5")
    assert parse_site(pasted, "").intake == parse_site(plain, "").intake
    assert parse_site(pasted, "").name == "Unit\u00a01 – ‘new’"


@pytest.mark.parametrize(
    ("given", "grade"), [("0.2", "warning"), ('"20%"', "good"), ("0.02", "good")]
)
def test_a_bare_fraction_that_is_likely_a_per_cent_is_named(cli, tmp_path, given, grade):
    path = write(tmp_path, site(elevations=[1], extra=f"[uncertainty]\npath_bias = {given}\n"))
    quality = cli("check", path, "--port", "sim://", "--json").json["quality"]
    assert quality["level"] == grade
    assert grade == "good" or "path_bias is 0.2, which means 20 %" in quality["messages"][0]


def test_more_levels_than_a_board_serves(cli, tmp_path):
    crowded = site(bays="AB", elevations=[0.2 + 0.25 * n for n in range(16)])
    outcome = cli("check", write(tmp_path, crowded), "--port", "sim://")
    assert outcome.code == 2
    assert "Board 1 has 32 levels" in outcome.err


@given(
    st.integers(0, len(GOOD)), st.integers(0, 8), st.sampled_from(['"', "[", "=1", "[]", "{}", ""])
)
def test_a_damaged_site_file_is_read_or_refused_and_never_crashes(at, cut, put):
    try:
        assert parse_site(GOOD[:at] + put + GOOD[at + cut :], "site.toml").intake.bays
    except InputError as error:
        assert str(error).startswith("site.toml")  # noqa: PT017


@pytest.mark.parametrize("split", [(30,), (20, 5, 5), (10, 10, 10), (8, 8, 7, 7), (1, 28, 1)])
def test_any_split_of_thirty_levels_takes_the_fewest_visits(split):
    array = Array((0.035, 0.035, 0.035))
    bays = [
        Bay(str(n), 5.0, 9.0, tuple(Level(0.2 + 0.25 * k, array) for k in range(count)))
        for n, count in enumerate(split)
    ]
    placements = parse_site(site_text(Intake("x", tuple(bays))), "").placements
    groups = group_levels(placements)
    assert len(groups) == max(max(split), 10)
    assert sorted(p.channel for group in groups for p in group) == list(range(30))
    assert all(len({p.bay for p in group}) == len(group) <= 3 for group in groups)


def test_sweeps_go_up_and_down_in_turn():
    rounds = itinerary(parse_site(site(), ""), 2, lambda *_: False)
    order = [group[0].level for one in rounds for group in one.groups[1]]
    assert order == [1, 2, 3, 4, 4, 3, 2, 1]
