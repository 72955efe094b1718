"""A report as a PDF, set by Typst.

The template is fixed, and the report reaches it as JSON. Typst never reads a string as markup, so
users' text stays text. The fonts come with the `typst` and `matplotlib` packages; the system's are
used only for letters that those lack.
"""

import dataclasses
import json
import re
from importlib import resources
from pathlib import Path
from typing import Any

import matplotlib

from headrace.core.version import VERSION
from headrace.report.columns import GAP, LONGEST_WORD, fit_columns
from headrace.report.display import printable
from headrace.report.outline import SHORT_TABLE, DrawnPlot, Report
from headrace.report.plots import standalone_svg
from headrace.report.tables import TextTable

#: Characters of a table across the page: 178 mm of digits in the template's 8.5 pt type, less a
#: tenth for capitals and bold headings.
_PAGE_LETTERS = 114
#: Rather than be split, a table may take smaller type, down to 7 pt.
_ROOMS = (_PAGE_LETTERS, 122, 130, 138)
_ZERO_WIDTH_SPACE = "\u200b"


def report_pdf(report: Report) -> bytes:
    """The bytes of the PDF file."""
    import typst

    source = resources.files(__package__).joinpath("templates/report.typ").read_bytes()
    data = {**_data(report), "version": VERSION}
    fonts = typst.Fonts(font_paths=[Path(matplotlib.get_data_path(), "fonts", "ttf")])
    inputs = {"report": json.dumps(data, ensure_ascii=False)}
    return typst.compile(source, format="pdf", font_paths=fonts, sys_inputs=inputs)


def _data(part: Any) -> Any:
    """A part of the report in JSON's types. Each block says its `kind`."""
    if isinstance(part, str):
        return printable(part)
    if isinstance(part, list | tuple):
        return [_data(item) for item in part]
    if not dataclasses.is_dataclass(part):
        return part
    if isinstance(part, TextTable):
        return _table(part)
    fields = {field.name: _data(getattr(part, field.name)) for field in dataclasses.fields(part)}
    if isinstance(part, DrawnPlot):
        fields["svg"] = standalone_svg(part.svg)
    return {"kind": type(part).__name__, **fields}


def _table(table: TextTable) -> dict[str, Any]:
    """A table in as many parts as the page's width needs. A width is a share of the page's."""
    room = next((room for room in _ROOMS if len(fit_columns(table, room)) == 1), _PAGE_LETTERS)
    parts = [
        {
            "type_scale": _PAGE_LETTERS / room,
            "widths": [(width + GAP) / (room + GAP) for width in widths.values()],
            "columns": [_data(table.columns[place]) for place in widths],
            "rows": [
                [
                    (_typeset(row[place].text, table.columns[place].numeric), row[place].grade)
                    for place in widths
                ]
                for row in table.rows
            ],
            "total": [table.total[place] for place in widths] if table.total else [],
        }
        for widths in fit_columns(table, room)
    ]
    return {
        "kind": "TextTable",
        **{"title": _data(table.title), "note": _data(table.note), "shares": list(table.shares)},
        **{"parts": parts, "short": len(table.rows) <= SHORT_TABLE},
    }


def _typeset(text: str, numeric: bool) -> str:
    """A number with a true minus sign, or text whose long words, such as file names, can fold."""
    if numeric:
        return re.sub(r"^-(?=\d)", "−", text)
    return re.sub(rf"\S{{{LONGEST_WORD + 1},}}", lambda word: _ZERO_WIDTH_SPACE.join(word[0]), text)
