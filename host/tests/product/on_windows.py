"""What only Windows can show. `make test-windows` names this file; no other run collects it."""

import contextlib
import json
import shutil
import subprocess
import sys
import threading

import pytest

from headrace import InputError
from headrace.formats.files import replace_file


@contextlib.contextmanager
def held_open(path, share):
    """Open a file as Excel does, for writing, and let others do only what `share` allows."""
    import _winapi

    access = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE
    handle = _winapi.CreateFile(str(path), access, share, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


def headrace(*arguments, **options):
    command = [sys.executable, "-m", "headrace", *map(str, arguments)]
    return subprocess.run(command, stdin=subprocess.PIPE, capture_output=True, **options)


def test_a_table_that_is_open_in_excel_is_read_and_a_locked_one_is_named(cli, examples, tmp_path):
    table = shutil.copy(examples / "gauging.csv", tmp_path / "Jaugeage d'été 1.csv")
    with held_open(table, share=1):
        assert cli("velocity-area", table, "--json").json["discharge"]["value"] > 0
    with held_open(table, share=0):
        assert "close it there" in cli("velocity-area", table).err


def test_a_file_in_use_is_replaced_once_it_is_free_and_else_left_whole(tmp_path):
    (path := tmp_path / "campaign.toml").write_text("old")
    with held_open(path, share=1), pytest.raises(InputError, match="is as it was"):
        replace_file(path, b"new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    threading.Timer(0.5, path.open().close).start()
    replace_file(path, b"new")
    assert path.read_text() == "new"


def test_piped_output_keeps_its_symbols(examples, tmp_path):
    table = shutil.copy(examples / "gauging.csv", tmp_path / "ρ Łódź.csv")
    assert "ρ Łódź.csv" in headrace("inspect", table).stdout.decode()


def test_the_demo_runs_in_a_folder_with_spaces_and_accents(tmp_path):
    (folder := tmp_path / "Centrale de l'Étang").mkdir()
    done = headrace("demo", "--duration", 30, "--json", "--report", "rapport é.pdf", cwd=folder)
    result = json.loads(done.stdout)
    assert abs(result["discharge"]["value"] - result["truth"]) < result["discharge"]["u95"]
    assert (folder / "rapport é.pdf").read_bytes().startswith(b"%PDF")
