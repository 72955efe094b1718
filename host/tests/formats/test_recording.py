import csv

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace.acquire.measure import measure
from headrace.acquire.process import process_recording
from headrace.formats.frames import encode
from headrace.formats.recording import Recording
from headrace_protocol.messages import BLOCK, OPENED
from host.tests.acquire.sites import site, write

SENSOR = (
    '[[input]]\nname = "dp"\nchannel = 1\nvolts = [0.6, 3]\nvalues = [0, 2e4]\nuncertainty = 9\n'
)
TEXT = site(["=A"], extra=SENSOR)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    result = measure(write(folder, TEXT), folder / "run.hrec", ports=["sim://?dp=7kPa"])
    return folder / "run.hrec", result


def frames_of(path):
    frames = []
    Recording(path).replay(frames.append)
    return frames


def damaged(run, change, name="damaged.hrec"):
    path = run[0].with_name(name)
    path.write_bytes(change(bytearray(run[0].read_bytes())))
    return path


def flip(*places):
    def change(content):
        for place in places:
            content[place] ^= 4
        return content

    return change


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(0, 500_000), st.sampled_from(["tear", "flip", "zero"]))
def test_damage_anywhere_costs_only_the_frames_that_it_touches(run, at, kind):
    at = max(at, 30) if kind == "tear" else at
    change = {
        "tear": lambda content: content[:at],
        "flip": flip(at),
        "zero": lambda content: content[:at] + bytes(512) + content[at + 512 :],
    }[kind]
    path = damaged(run, change)
    content = path.read_bytes()
    intact = {f.wire for f in frames_of(run[0]) if b"\0" + f.wire in content}
    assert {frame.wire for frame in frames_of(path)} == intact


def test_a_flipped_block_is_named_and_the_rest_is_used(run):
    block = next(frame for frame in frames_of(run[0]) if frame.message is BLOCK)
    result = process_recording(damaged(run, flip(run[0].read_bytes().index(block.wire) + 99)))
    assert [(gap.level, gap.blocks) for gap in result.details["gaps"]] == [(1, [0])]
    assert "1 damaged stretch" in " ".join(result.quality.messages)
    assert result.discharge.value == pytest.approx(run[1].discharge.value, rel=1e-3)


@pytest.mark.slow
def test_zero_padding_and_a_flip_in_the_hosts_own_frames_cost_nothing(run):
    content = run[0].read_bytes()
    opened = next(frame for frame in frames_of(run[0]) if frame.message is OPENED)
    for change in (lambda c: c + bytes(4096), flip(3), flip(60), flip(content.index(opened.wire))):
        assert process_recording(damaged(run, change)).discharge == run[1].discharge


def test_a_lost_header_needs_the_site_file(cli, run):
    header = frames_of(run[0])[0]
    path = damaged(run, flip(60, 60 + len(header.wire)))
    assert "Give the site file with --site" in cli("process", path).err
    again = cli("process", path, "--site", run[0].with_name("site.toml"), "--json").json
    assert again["discharge"]["value"] == run[1].discharge.value


def test_what_is_not_a_recording_of_ours_is_refused(cli, run):
    assert "not a headrace recording" in cli("process", run[0].with_name("site.toml")).err
    newer = damaged(run, lambda content: content.replace(b"recording 1", b"recording 3", 1))
    assert "has format 3" in cli("process", newer).err
    fields = {"visit": 9, "board": 1, "sweep": 0, "stop": 0, "start_ms": 0, "lanes": "?"}
    forged = damaged(run, lambda content: content + encode(OPENED, **fields).wire)
    assert "makes no sense" in cli("process", forged).err


def test_a_corrected_site_changes_the_result_and_not_the_recording(cli, run, tmp_path):
    before = run[0].read_bytes()
    wider = write(tmp_path, TEXT.replace("width = 5.5", "width = 6.05"))
    result = cli("process", run[0], "--site", wider, "--json").json
    assert result["discharge"]["value"] == pytest.approx(1.1 * run[1].discharge.value)
    assert [source["file"] for source in result["inputs"]] == ["run.hrec", "site.toml"]
    renamed = write(tmp_path, TEXT.replace("=A", "B"))
    assert "which the site file lacks" in cli("process", run[0], "--site", renamed).err
    resumed = cli("measure", renamed, "--port", "sim://", "--out", run[0], "--resume")
    assert "another site file" in resumed.err
    assert run[0].read_bytes() == before


def test_a_level_is_left_out_only_for_a_reason(cli, run):
    result = cli("process", run[0], "--leave-out", "=A", 2, "a log", "--json").json
    assert "a log" in result["left_out"][0]["why"]
    assert result["discharge"]["u95"] > run[1].discharge.u95
    assert "say why" in cli("process", run[0], "--leave-out", "=A", 2, " ").err
    assert "the site has none" in cli("process", run[0], "--leave-out", "=A", 9, "x").err


@pytest.mark.slow
def test_exported_series_solve_to_the_boards_velocity(cli, run, tmp_path):
    def rows(name):
        with (tmp_path / name).open(encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))

    assert cli("export", run[0], "--out", tmp_path).code == 0
    first, level = rows("series.csv")[0], rows("levels.csv")[0]
    assert first["bay"] == level["bay"] == "'=A"
    flags = ("--spacing", 0.035, "--rate", first["rate (Hz)"], "--json")
    again = cli("scintillation", tmp_path / first["file"], *flags).json["levels"][0]
    assert again["axial"]["value"] == pytest.approx(float(level["axial (m/s)"]), rel=1e-4)
    assert float(rows("slow_inputs.csv")[5]["dp (Pa)"]) == pytest.approx(7000, abs=5)
    assert (tmp_path / "site.toml").read_text(encoding="utf-8") == TEXT
    assert "exists already" in cli("export", run[0], "--out", tmp_path).err


def test_a_sensor_at_its_rail_is_a_warning(cli, tmp_path):
    flags = ("--port", "sim://?dp=1bar", "--duration", 1, "--out", tmp_path / "log", "--json")
    quality = cli("log", write(tmp_path, TEXT), *flags).json["quality"]
    assert quality["level"] == "warning"
    assert "dp input reaches an end" in quality["messages"][0]
