"""Van Essen's Diver files: MON, and the CSV export.

Sections such as "[Channel 1]" name each channel and give its unit. In a MON file the data follow
"[Data]" and their count, without a header. Solinst's LEV files have the same form.
"""

import re
from collections.abc import Sequence

from headrace.formats.table.logger_format import Heading, Layout, LoggerFormat, Row, first_row

MARK = r"\A\W*Data file for DataLogger"
_DATED = r"\d+[-/.]\d+[-/.]\d+[ T]\d+:\d\d"


def _channels(rows: Sequence[Row]) -> list[Heading]:
    """The channels in order. A later section on one corrects the earlier."""
    names: dict[int, str] = {}
    units: dict[int, str] = {}
    channel = None
    for text in (row.text for row in rows):
        if text.startswith("["):
            section = re.match(r"(?i)\[Channel (\d+)", text)
            channel = int(section[1]) if section else None
        elif channel and (name := re.match(r"(?i)Identification\s*=\s*(?:\d+\s*:\s*)?(.*)", text)):
            names[channel] = name[1].strip()
        elif channel and (unit := re.match(r"(?i)Unit\s*=\s*(.*)", text)):
            units[channel] = unit[1].strip()
        elif channel and (
            unit := re.match(r"(?i)(?:Reference(?: level)?|Range)\s*=[-+\d.,\s]+(.*)", text)
        ):
            units.setdefault(channel, unit[1].strip())
    return [Heading(names[channel], unit=units.get(channel, "")) for channel in sorted(names)]


def channel_layout(rows: Sequence[Row]) -> Layout | None:
    """The layout of a file that starts with "Data file for DataLogger"."""
    if (data := first_row(rows, _DATED)) is None:
        return None
    # Parted at its decimal commas, a row would have a reading in the cell of its time.
    if re.match(rf"{_DATED}\S*\s+[-\d]", data.filled[0]):
        return None
    above = [row for row in rows if row.number < data.number and row.filled]
    if above and re.match(r"(?i)date\W*time", above[-1].text):
        header = above[-1]
        headings = tuple(map(Heading, header.filled))
        is_split = len(headings) == len(data.filled) > 1
        return Layout(headings, header.number, data.number) if is_split else None
    channels = _channels(above)
    if not channels or len(data.filled) not in (len(channels) + 1, len(channels) + 2):
        return None
    is_joined = len(data.filled) == len(channels) + 1
    clock = [Heading("Date/time")] if is_joined else [Heading("Date"), Heading("Time")]
    header = first_row(above, r"\[Data\]") or above[-1]
    return Layout((*clock, *channels), header.number, data.number)


EXPORT = LoggerFormat("Van Essen Diver", MARK, channel_layout)
