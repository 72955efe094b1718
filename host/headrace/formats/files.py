"""Opening users' files: clear errors on the way in, and nothing overwritten on the way out."""

import contextlib
import hashlib
import os
import secrets
import time
from pathlib import Path
from typing import BinaryIO

from headrace.core.errors import InputError
from headrace.core.result import Source

# On Windows, a file that another program holds open gives the same error as one that is forbidden.
_CLOSE_IT = " If it is open in Excel or another program, close it there."
_REPLACE_TRIES, _REPLACE_PAUSE_S = 20, 0.1


def open_input(path: Path, limit_bytes: int) -> BinaryIO:
    """Open a file to read. Refuses one that is missing, empty or larger than the limit."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder, not a file.")
        size = path.stat().st_size
        if size == 0:
            raise InputError(f"{path}: the file is empty.")
        if size > limit_bytes:
            raise InputError(
                f"{path}: the file has {size / 1e6:.1f} MB; the limit is {limit_bytes / 1e6:g} MB."
            )
        return path.open("rb")
    except OSError as error:
        advice = _CLOSE_IT if isinstance(error, PermissionError) else ""
        raise InputError(f"{path}: cannot be read ({error.strerror}).{advice}") from error


def read_input(path: Path, limit_bytes: int) -> tuple[bytes, Source]:
    """A whole file, with the name and hash that a result cites it by."""
    with open_input(path, limit_bytes) as file:
        content = file.read()
    return content, Source(path.name, hashlib.sha256(content).hexdigest())


def fingerprint(path: Path) -> Source:
    """The name and hash of a file that need not fit in memory."""
    with path.open("rb") as file:
        return Source(path.name, hashlib.file_digest(file, "sha256").hexdigest())


def require_new(path: Path) -> None:
    """Refuse, before any work is done, a path that `create` would refuse afterwards."""
    if path.exists():
        raise InputError(f"{path} exists already, and nothing is overwritten. Choose another name.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist.")


def create(path: Path) -> BinaryIO:
    """Open a new file to write."""
    require_new(path)
    try:
        return path.open("xb")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}).") from error


def write_text(path: Path, text: str) -> None:
    """Write a new UTF-8 file."""
    with create(path) as file:
        file.write(text.encode())


def replace_file(path: Path, content: bytes) -> None:
    """Write a file in one step, so that a crash leaves either the old one or the new, whole.

    Windows refuses to replace a file while a program has it open. A virus scanner lets go within a
    moment, so that is waited for.
    """
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        for _ in range(_REPLACE_TRIES):
            with contextlib.suppress(PermissionError):
                draft.replace(path)
                return
            time.sleep(_REPLACE_PAUSE_S)
        draft.replace(path)
    except OSError as error:
        advice = _CLOSE_IT if isinstance(error, PermissionError) else ""
        raise InputError(
            f"{path}: cannot be saved ({error.strerror}), and is as it was.{advice}"
        ) from error
    finally:
        draft.unlink(missing_ok=True)


def make_folder(path: Path) -> None:
    """Make a folder to write into. One that exists must be empty."""
    if path.exists() and not (path.is_dir() and not any(path.iterdir())):
        raise InputError(f"{path} exists already, and nothing is overwritten. Name a new folder.")
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: the folder cannot be made ({error.strerror}).") from error
