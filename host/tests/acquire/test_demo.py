import pytest


@pytest.mark.slow
def test_the_demo_meets_the_truth_of_uneven_water_and_draws_it(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    live = cli("demo", "--seed", 41, "--duration", 30, "--json").json
    error = abs(live["discharge"]["value"] - live["truth"])
    assert error < min(0.006 * live["truth"], live["discharge"]["u95"])
    assert live["discharge"]["u95"] < 0.012 * live["truth"]
    assert live["quality"] == {"level": "good", "messages": []}
    assert all(len(level["paths_used"]) == 16 and level["wakes"] for level in live["levels"])
    report = (tmp_path / live["report"]).read_text(encoding="utf-8")
    assert "True velocity over the section (simulated)" in report
    assert "exists already" in cli("demo", "--out", "headrace-demo-1").err


def test_a_demo_that_cannot_be_run_makes_no_folder(cli, tmp_path):
    for flags, cause in (
        (("--water", "muddy"), "Choose from even"),
        (("--method", "transit-time", "--crossed"), "not for transit time"),
        (("--duration", 5), "duration"),
    ):
        assert cause in cli("demo", "--out", tmp_path / "demo", *flags).err
    assert not (tmp_path / "demo").exists()
