"""A console in a process of its own, as a test sees it."""

import contextlib
import http.client
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit


@dataclass
class Console:
    link: str
    folder: Path
    pulled: Path
    log: Path
    process: subprocess.Popen

    @property
    def port(self):
        return urlsplit(self.link).port

    def url(self, path):
        return f"http://127.0.0.1:{self.port}{path}"

    def ask(self, path, headers=None, method="GET", body=None):
        """The answer, with its `body`. Whatever the headers say, the request goes to loopback."""
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, 60)) as line:
            line.request(method, path, body, headers or {})
            answer = line.getresponse()
            answer.body = b"" if answer.status == 101 else answer.read()
            return answer


@contextlib.contextmanager
def running_console(place, *arguments):
    folder, pulled, log = place / "work", place / "pulled", place / "log"
    command = [sys.executable, "-m", "host.tests.console.rig", pulled, "--folder", folder]
    with (
        log.open("w") as errors,
        subprocess.Popen(
            [*command, *arguments],
            cwd=Path(__file__).parents[3],
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
        ) as process,
    ):
        try:
            words = process.stdout.readline().split()
            assert words, log.read_text()
            yield Console(words[-1], folder, pulled, log, process)
        finally:
            process.terminate()
    assert "Traceback" not in log.read_text(), log.read_text()
