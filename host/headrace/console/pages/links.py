"""The addresses of the pages that are about something."""

from collections.abc import Sequence
from urllib.parse import urlencode


def result_url(name: str) -> str:
    return f"/result?{urlencode({'name': name})}"


def method_url(command: str, files: Sequence[str] = ()) -> str:
    return f"/method?{urlencode({'name': command, 'file': files}, doseq=True)}"


def point_url(name: str) -> str:
    return f"/point?{urlencode({'name': name})}"
