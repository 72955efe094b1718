import contextlib
import os
import threading
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace import InputError, add_point, correct_campaign, create_campaign, solve_campaign
from headrace.campaign.edit import add_remark, replace_site
from headrace.campaign.file import load_campaign


def text_of(folder):
    return (folder / "campaign.toml").read_text("utf-8")


def changes(folder):
    return [(c.key, c.old, c.new, c.reason) for c in load_campaign(folder).content.change]


@pytest.fixture
def begun(site, tmp_path):
    create_campaign(tmp_path, site=site)
    add_point(tmp_path, name="1.5 MW", power="1.5MW", head=12, discharge=14)
    return tmp_path


def test_the_site_goes_in_whole_and_comments_outlive_edits(begun, site):
    correct_campaign(begun, {"site.bay.B.levels.2.elevation": 0.7, "unit.latitude": 47}, "Survey")
    assert 'name = "Two bays"  # as on the drawing' in text_of(begun)
    assert "# latitude = 47" in text_of(begun)
    expected = tomllib.loads(site.read_text().replace("0.72", "0.7").replace("0.7 ", "0.72 ", 1))
    assert tomllib.loads(load_campaign(begun).site_text) == expected


def test_a_correction_needs_its_reason_once_something_is_measured(site, tmp_path):
    create_campaign(tmp_path, site=site)
    add_point(tmp_path, blade=20, gate=60)
    correct_campaign(tmp_path, {"site.bay.A.width": 4.1})
    add_point(tmp_path, power="1.5MW", head=12, discharge=14)
    correct_campaign(tmp_path, {"test.client": "Acme"})
    with pytest.raises(InputError, match=r"Say why site\.bay\.A\.width"):
        correct_campaign(tmp_path, {"site.bay.A.width": 4.0})
    correct_campaign(tmp_path, {"site.bay.A.width": "13.2ft"}, "Taped again")
    assert changes(tmp_path) == [("site.bay.A.width", "4.1", "13.2ft", "Taped again")]


def test_a_new_site_file_is_listed_key_by_key(begun, site):
    replace_site(begun, site.read_text().replace("4.2", "4.25").replace("5MW", "6MW"), "As built")
    assert [change[:3] for change in changes(begun)] == [
        ("site.bay.B.width", "4.2", "4.25"),
        ("site.input.power.values", "0, 5MW", "0, 6MW"),
    ]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("site.bay.C.width", 5, "has no 'C'. It has A, B"),
        ("site.bay.B.widht", 5, "Is it 'width'"),
        ("site.bay.B.width", -5, "bay B, width"),
        ("point.1.5 MW.power", "1.5 mph", "not a known unit of power"),
        ("point.1.5 MW.recording", "../other.hrec", "outside the campaign's folder"),
        ("point.1.5 MW.result", "C:\\other.json", "outside the campaign's folder"),
        ("guarantee.efficiency", 91, "from 0.1 to 1"),
        ("test.plant.name", "x", "single value"),
        ("change", [], "kept by headrace"),
    ],
)
def test_a_refused_correction_saves_nothing(begun, key, value, words):
    before = text_of(begun)
    with pytest.raises(InputError, match=words):
        correct_campaign(begun, {"unit.latitude": 47, key: value}, "Why not")
    assert text_of(begun) == before


def test_a_save_that_fails_leaves_the_old_file(begun, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    before = text_of(begun)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        add_point(begun, power=1e6)
    assert (text_of(begun), [path.name for path in begun.iterdir()]) == (before, ["campaign.toml"])


def test_edits_from_several_threads_are_all_kept(begun):
    threads = [
        threading.Thread(target=add_point, args=[begun], kwargs={"power": 1e6 + n})
        for n in range(4)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(load_campaign(begun).content.point) == 5


def test_nothing_is_overwritten(begun):
    with pytest.raises(InputError, match="holds a campaign already"):
        create_campaign(begun)
    with pytest.raises(InputError, match="has a power already"):
        add_point(begun, name="1.5 MW", power="2MW")


def test_a_newer_format_is_refused(begun):
    (begun / "campaign.toml").write_text(
        text_of(begun).replace("version = 1", "version = 2", 1), "utf-8"
    )
    with pytest.raises(InputError, match="campaign has version 2"):
        load_campaign(begun)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_file_as_notepad_saves_it(begun, encoding):
    (begun / "campaign.toml").write_text(text_of(begun), encoding, newline="\r\n")
    add_point(begun, power="2MW")
    content = load_campaign(begun).content
    assert ([point.power for point in content.point], content.unit.blade_unit) == (
        [1.5e6, 2e6],
        "°",
    )


@pytest.mark.slow
@settings(max_examples=20)
@given(text=st.text(max_size=30))
def test_any_text_stays_text(tmp_path_factory, text):
    create_campaign(folder := tmp_path_factory.mktemp("text"))
    add_remark(folder, text)
    assert load_campaign(folder).content.test.remarks == (text,)


@given(data=st.data())
def test_a_damaged_file_is_solved_or_refused(examples, tmp_path_factory, data):
    lines = text_of(examples / "campaign").splitlines()[:62]
    row = data.draw(st.integers(0, len(lines) - 1))
    values = ["", "0", "-1", "1e300", "nan", "true", "[]", "{}", '"x"', "2026-01-01", "[[1]]"]
    lines[row] = f"{lines[row].partition('=')[0]}= {data.draw(st.sampled_from(values))}"
    (folder := tmp_path_factory.mktemp("damaged")).joinpath("campaign.toml").write_text(
        "\n".join(lines)
    )
    with contextlib.suppress(InputError):
        assert solve_campaign(folder).to_json()["method"] == "campaign"
