"""`check --self-test` on the simulator. firmware/tests injects the faults."""

import pytest

from headrace_firmware import instrument

STEPS = "link clock dma addresses adc_bits noise gain slow_inputs spare_time failsafe"


def test_it_needs_no_site_and_reports_every_step(cli):
    report = cli("check", "--self-test", "--port", "sim://", "--json").json
    assert [(step["step"], step["quality"]["level"]) for step in report["steps"]] == [
        (name, "good") for name in STEPS.split()
    ]
    assert report["simulated"]
    assert report["steps"][0]["figures"]["bytes_per_s"] == pytest.approx(100_000, rel=0.02)


def test_a_site_gives_its_carrier_and_its_sensors(cli, tmp_path):
    site = tmp_path / "site.toml"
    site.write_text(
        'version = 1\nname = "Rig"\n[transducers]\ncarrier = "600kHz"\nburst_cycles = 10\n'
        '[[input]]\nname = "dp"\nchannel = 2\nvolts = [0.6, 3.0]\nvalues = [0, 1000]\n'
        'uncertainty = 1\n[[bay]]\nname = "A"\nwidth = 6\nroof = 5\nlevels = [{elevation = 2}]\n',
        encoding="utf-8",
    )
    report = cli("check", site, "--self-test", "--port", "sim://", "--json").json
    figures = {step["step"]: step["figures"] for step in report["steps"]}
    assert report["quality"]["level"] == "good"
    assert figures["clock"]["rate_hz"] == pytest.approx(150e6 / 62, rel=0.003)
    assert figures["slow_inputs"]["mean_v"] == pytest.approx([0, 1.8, 0], abs=0.002)


def test_the_faulty_one_of_two_boards_is_named(cli):
    shown = cli("check", "--self-test", "--port", "sim://", "--port", "sim://?baud=57600").out
    assert "Board 2, Link: it carries 5.8 kB/s" in shown
    assert "Board 1, " not in shown


def test_a_board_with_the_first_releases_firmware_is_told_to_be_flashed(cli, monkeypatch):
    monkeypatch.setattr(instrument, "ABILITIES", "scintillation lean probe log transit-time")
    outcome = cli("check", "--self-test", "--port", "sim://")
    assert outcome.code == 3
    assert "no self-test mode. Install the current one with 'headrace flash'" in outcome.err


@pytest.mark.parametrize(
    ("flags", "words"), [((), "Missing argument 'SITE'"), (("--self-test", "--crossed"), "no path")]
)
def test_flags_that_do_not_go_together(cli, flags, words):
    outcome = cli("check", "--port", "sim://", *flags)
    assert outcome.code == 2
    assert words in outcome.err
