"""The command line's words, put for someone who has fields and buttons in place of flags."""

import logging
import os
import re

import click

from headrace.console.folder import Folder
from headrace.core.errors import BoardError, InputError

_FLAG = re.compile(r"(?<![\w/\\.-])'?(--[a-z][a-z0-9-]*[a-z0-9])'?")
_PHRASES = {
    "add --resume": "press Resume",
    "run the same command with --resume": "press Resume",
    "what --json prints": "stored results",
}


def label(flag: str) -> str:
    """
    >>> label("--side-slope"), label("TABLE")
    ('Side slope', 'Table')
    """
    return re.sub("[-_]", " ", flag.lstrip("-")).capitalize()


def without_flags(text: str) -> str:
    """
    >>> without_flags("Give --diameter for a pipe. To go on, add --resume.")
    'Give “Diameter” for a pipe. To go on, press Resume.'
    """
    for phrase, ours in _PHRASES.items():
        text = text.replace(phrase, ours)
    return _FLAG.sub(lambda match: f"“{label(match[1])}”", text)


def reworded(text: str, folder: Folder) -> str:
    """A message with no flags in it, and with files by their names in the working folder."""
    return without_flags(text.replace(f"{folder.root}{os.sep}", ""))


def explain(error: Exception, folder: Folder) -> str:
    """What to tell the operator of a failure. One that is our own fault is logged as well."""
    if isinstance(error, click.MissingParameter) and error.param:
        text = f"“{label(error.param.opts[0])}” is missing. Fill it in."
    elif isinstance(error, click.ClickException):
        text = error.format_message()
    elif isinstance(error, InputError | BoardError):
        text = str(error)
    elif isinstance(error, OSError):
        text = f"{error.filename or 'A file'}: {error.strerror}."
    else:
        logging.getLogger(__name__).error("A job failed.", exc_info=error)
        text = f"headrace itself failed ({error!r}). Please report what its terminal shows."
    return reworded(text, folder)


def clock(duration_s: float) -> str:
    """
    >>> clock(75.2), clock(3725), clock(-3)
    ('1:15', '1:02:05', '0:00')
    """
    minutes, seconds = divmod(round(max(duration_s, 0)), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02d}:{seconds:02d}" if hours else f"{minutes}:{seconds:02d}"
