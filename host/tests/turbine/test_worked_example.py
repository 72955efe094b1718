"""The acceptance test of docs/turbine.md, run as it is printed there."""

import re
import shlex
import shutil

import pytest

K, N = 0.4626, 0.4852
EFFICIENCIES = (0.855, 0.903, 0.917, 0.900)


def test_pings_give_back_the_index_law_and_the_efficiencies(cli, examples, tmp_path, monkeypatch):
    page = (examples.parent / "turbine.md").read_text("utf-8")
    lines = re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1].splitlines()
    shutil.copytree(examples, tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)

    *_, index, efficiency = (cli(*shlex.split(line)[1:], "--json").json for line in lines)

    assert abs(index["k"]["value"] - K) < index["k"]["u95"]
    assert abs(index["n"]["value"] - N) < index["n"]["u95"] < 0.02
    for dp in index["dp_range"]:
        assert index["k"]["value"] * dp ** index["n"]["value"] == pytest.approx(K * dp**N, rel=0.01)
    for point, truth in zip(efficiency["points"], EFFICIENCIES, strict=True):
        assert abs(point["efficiency"]["value"] - truth) < min(point["efficiency"]["u95"], 0.01)
    assert efficiency["best_efficiency"]["value"] == pytest.approx(0.917, abs=0.01)
    assert efficiency["verdict"].startswith("met")
    assert index["quality"]["level"] == efficiency["quality"]["level"] == "good"
    for result in (index, efficiency):
        assert result["simulated"]
        assert result["title"].endswith("(simulated)")
    assert "Efficiency curve" in (tmp_path / "acceptance.html").read_text("utf-8")

    for files, words in [
        (("load1.hrec", "load1.hrec"), "given twice"),
        (("load1.hrec", "acceptance.html"), "acceptance.html is not a recording or a result"),
    ]:
        refused = cli("index", *files)
        assert refused.code == 2
        assert words in refused.err
