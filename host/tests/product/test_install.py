"""A wheel holds all that a user needs, and works far from the checkout."""

import json
import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


@pytest.mark.slow
def test_a_wheel_built_with_no_compiler_runs_the_demo_and_can_flash(cli, examples, tmp_path):
    def run(*arguments, **options):
        done = subprocess.run([sys.executable, *arguments], capture_output=True, **options)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout

    bare = {**os.environ, "PATH": str(tmp_path)}
    run("-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT, env=bare)
    (wheel,) = tmp_path.glob("*.whl")
    run("-m", "pip", "install", "--no-deps", "--no-index", "--target", tmp_path / "lib", wheel)
    assert (tmp_path / "lib" / "headrace" / "py.typed").exists()

    # Without `site`, the dependencies are found and the checkout's own .pth file is not read.
    path = os.pathsep.join([str(tmp_path / "lib"), sysconfig.get_paths()["purelib"]])
    away = {"cwd": tmp_path, "env": {**bare, "PYTHONPATH": path}}
    result = json.loads(run("-S", "-m", "headrace", "demo", "--duration", "30", "--json", **away))
    assert result["discharge"]["value"] == pytest.approx(result["truth"], rel=0.005)
    table = ("scintillation", examples / "scintillation.csv", "--spacing", "35mm", "--rate", "125")
    levels = json.loads(run("-S", "-m", "headrace", *table, "--json", **away))["levels"]
    assert levels == cli(*table, "--json").json["levels"], "both compilers give the same bits"
    assert b"headrace_dsp.mpy" in run("-S", "-m", "headrace", "flash", "--dry-run", **away)
