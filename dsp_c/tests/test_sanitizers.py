"""The other tests of this folder again, with the kernels under ASan and UBSan."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from dsp_c.glue import cpython
from tools.rigs.native_module import WARNINGS
from tools.rigs.places import ROOT

HERE = Path(__file__).parent
SANITIZE = ("-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all")

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs GCC and LD_PRELOAD")


def test_the_kernels_are_strict_c99():
    command = ["gcc", "-std=c99", "-pedantic", *WARNINGS, "-fsyntax-only", f"-I{cpython.KERNELS}"]
    done = subprocess.run([*command, *cpython.sources()], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_the_kernels_pass_their_tests_under_the_sanitizers(tmp_path):
    package = tmp_path / "headrace_dsp"
    shutil.copytree(cpython.PACKAGE, package)
    cpython.compile_library(package, (*SANITIZE, "-O1"))
    runtime = subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()
    environment = {
        **os.environ,
        "LD_PRELOAD": runtime,
        "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=0",
        "PYTHONPATH": str(tmp_path),
    }
    tests = {*HERE.glob("test_*.py")} - {Path(__file__), HERE / "test_rigs.py"}
    start = (
        "import sys, pytest, headrace_dsp;"
        f"assert headrace_dsp.__path__ == [{str(package)!r}];"
        "sys.exit(pytest.main(sys.argv[1:]))"
    )
    done = subprocess.run(
        [sys.executable, "-c", start, "-qxs", "-p", "no:cacheprovider", *sorted(tests)],
        cwd=ROOT,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
