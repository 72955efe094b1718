"""The parts list."""

import csv
import io
from collections.abc import Sequence

from hardware.parts import Kind
from hardware.wiring import Component

_COLUMNS = (
    "References", "Quantity", "Value", "Maker", "Maker's number", "Package",
    "Pinout", "Read in its data sheet", "Assumed",
)  # fmt: skip


def parts_list(components: Sequence[Component]) -> str:
    """As CSV, with a row for each kind of part."""
    refs: dict[Kind, list[str]] = {}
    for part in sorted(components, key=lambda part: (part.kind.prefix, part.kind.value)):
        refs.setdefault(part.kind, []).append(part.ref)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for kind, own in refs.items():
        ordering = (kind.label, kind.maker, kind.number, kind.package)
        writer.writerow((" ".join(own), len(own), *ordering, kind.pinout, kind.read, kind.assumed))
    return text.getvalue()
