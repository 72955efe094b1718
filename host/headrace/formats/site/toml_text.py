"""TOML as people type and paste it."""

import re
import tomllib
from typing import Any

from headrace.core.errors import InputError

_STRING_OR_COMMENT = r"""\"\"\"[\s\S]*?\"\"\"|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|\#.*"""
# What a word processor, a PDF or an e-mail puts in place of TOML's own characters.
_LOOKALIKES = re.compile(
    rf"{_STRING_OR_COMMENT}"
    r"""|[“„](?P<quoted>[^“”"\\\n]*)[”“]|‘(?P<single>[^‘’"\\\n]*)’"""
    r"|(?P<space>[^\S \t\r\n])|(?P<unseen>[\u200b-\u200f\u2060\ufeff])|(?P<minus>[−–])"
)
_PLAIN = {"space": " ", "unseen": "", "minus": "-"}
# What is wrong with a line that TOML refuses, by what it looks like outside its strings.
_CAUSES = (
    (r"=\s*[-+]?\d+,\d", "Write decimals with a point, and no separator between thousands."),
    (r"\d\s+\d", "Write a number without spaces, and put a comma between two numbers."),
    (r"(?i)=\s*(true|false|yes|no)\b", "Write true or false, in small letters."),
    (r"(?<![\w.])[-+]?(\.\d|\d+\.(?!\d)|0\d)", "Write a number like 0.5 or 5.0."),
    (r"=.*\d\s*[^\W\deE_]|[%°]", 'Put a number with a unit in straight quotes, as in "17.75ft".'),
    (r"=\s*[^\W\d]|[\"'“”‘’]", "Put text between straight quotes."),
    (r"^\s*(;|//)", "Begin a comment with #."),
)


def plain_toml(text: str) -> str:
    r"""The text with plain spaces, quotes and minus signs, outside its strings and comments.

    >>> plain_toml("tilt\u00a0= −5  # −5°\nname = “A”")
    'tilt = -5  # −5°\nname = "A"'
    """

    def plain(match: re.Match[str]) -> str:
        if match.lastgroup is None:
            return match[0]
        return _PLAIN.get(match.lastgroup, f'"{match[match.lastgroup]}"')

    return _LOOKALIKES.sub(plain, text)


def load_toml(text: str, origin: str) -> dict[str, Any]:
    """A document, or an error that quotes the line at fault and says how to write it."""
    text = plain_toml(text)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{origin}: this is not valid TOML: {error}.{_advice(text, str(error))}"
        ) from error


def _advice(text: str, complaint: str) -> str:
    number = re.search(r"at line (\d+)", complaint)
    line = text.rstrip().split("\n")[-1] if number is None else text.split("\n")[int(number[1]) - 1]
    if re.search("overwrite|twice|[Dd]uplicate", complaint):
        cause = "Each key or table may be given only once."
    else:
        bare = re.sub(_STRING_OR_COMMENT, "", line)
        cause = next((words for sign, words in _CAUSES if re.search(sign, bare)), "")
    return f" The line is {line.strip()[:100]!r}. {cause}".rstrip()
