"""Solved recordings, kept beside the campaign so that only what has changed is solved again.

An entry is named by a hash of all that its result depends on: the recording's content, the site,
the options and this software's source. The folder may be deleted at any time.
"""

import contextlib
import dataclasses
import functools
import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from headrace.core import exhibits
from headrace.core.budget import Term
from headrace.core.errors import InputError
from headrace.core.quality import Quality
from headrace.core.quantity import Quantity
from headrace.core.result import Omission, Result, Source
from headrace.core.version import VERSION
from headrace.formats.files import replace_file

CACHE_FOLDER = ".cache"
# What a campaign needs of a run's details.
_DETAILS = ("slow_inputs", "simulated", "boards", "steadiness")
_TYPES = {
    kind.__name__: kind
    for kind in (Result, Quantity, Quality, Term, Omission, Source, *vars(exhibits).values())
    if isinstance(kind, type) and dataclasses.is_dataclass(kind)
}


def cached(folder: Path, depends_on: Any, solve: Callable[[], Result], fresh: bool) -> Result:
    """The result of `solve`, without its exhibits and most details. `fresh` solves it anyway."""
    key = hashlib.sha256(json.dumps([_software(), depends_on]).encode()).hexdigest()
    path = folder / CACHE_FOLDER / f"{key}.json"
    if not fresh:
        # A missing, torn or altered entry is simply solved again.
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            digest, _, text = path.read_text("ascii").partition("\n")
            if digest == _digest(text):
                return _decoded(text)
    whole = solve()
    details = {name: whole.details[name] for name in _DETAILS if name in whole.details}
    kept = Result(
        whole.method,
        whole.title,
        whole.quantities,
        whole.budget,
        whole.quality,
        details,
        whole.left_out,
        inputs=whole.inputs,
        drawing=whole.drawing,
    )
    text = json.dumps(kept, default=_encode)
    # A campaign on a disk that is full or read-only still solves.
    with contextlib.suppress(OSError, InputError):
        path.parent.mkdir(exist_ok=True)
        replace_file(path, f"{_digest(text)}\n{text}".encode())
    return _decoded(text)


@functools.cache
def _software() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return VERSION + hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _encode(value: Any) -> Any:
    if not dataclasses.is_dataclass(value):
        return np.asarray(value).tolist()
    fields = {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
    return {"$type": type(value).__name__, **fields}


def _decoded(text: str) -> Result:
    def build(fields: dict[str, Any]) -> Any:
        kind = fields.pop("$type", None)
        if kind == Quality.__name__:
            return Quality(fields["level"], tuple(fields["messages"]))
        return _TYPES[kind](**fields) if kind else fields

    result: Result = json.loads(text, object_hook=build)
    return result
