"""The browser's own controls, which work by keyboard and with a screen reader as they are.

Text goes into a page as text. The only markup that is ever set is a list's options, and a plot's.
"""

import html
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from nicegui import ui
from nicegui.elements.mixins.text_element import TextElement

from headrace.console.wording import without_flags
from headrace.core.quality import Grade, Quality
from headrace.report.display import printable
from headrace.report.tables import GRADE_MEANINGS, TextTable

Action = Callable[[], Any]


def tag(name: str, text: str = "", classes: str = "", /, **attributes: Any) -> TextElement:
    element = TextElement(tag=name, text=printable(text)).classes(classes)
    element.props.update({key.replace("_", "-"): value for key, value in attributes.items()})
    return element


def box(classes: str, **attributes: Any) -> TextElement:
    return tag("div", "", classes, **attributes)


def set_attribute(element: ui.element, name: str, value: Any) -> None:
    if element.props.get(name) != value:
        element.props[name] = value
        element.update()


def button(text: str, action: Action, classes: str = "", **attributes: Any) -> TextElement:
    return tag("button", text, classes, type="button", **attributes).on("click", action, [])


def link(text: str, url: str, classes: str = "", **attributes: Any) -> TextElement:
    return tag("a", text, classes, href=url, **attributes)


def form(submit: Action, classes: str = "") -> TextElement:
    """Enter in one of its fields submits it, as its `submit_button` does."""
    return tag("form", "", classes).on("submit.prevent", submit, [])


def submit_button(text: str) -> TextElement:
    return tag("button", text, "primary", type="submit")


def field(name: str, hint: str = "", classes: str = "") -> TextElement:
    """The label around a control."""
    with tag("label", "", f"field {classes}") as label:
        tag("span", name, "name")
        if hint:
            tag("span", hint, "hint")
    return label


def text_input(value: str, changed: Callable[[str], Any], **attributes: Any) -> TextElement:
    # Were `value` set, each redrawing of the page would undo what has been typed since.
    element = tag("input", defaultValue=value, autocomplete="off", maxlength=1000, **attributes)
    return element.on(
        "input", lambda event: changed(str(event.args)), js_handler="e => emit(e.target.value)"
    )


def text_area(value: str, changed: Callable[[str], Any], **attributes: Any) -> TextElement:
    return tag("textarea", defaultValue=value, rows=4, **attributes).on(
        "input", lambda event: changed(str(event.args)), js_handler="e => emit(e.target.value)"
    )


def choice_input(
    options: Mapping[str, str], value: str, changed: Callable[[str], Any], **attributes: Any
) -> TextElement:
    """`options` has each value's label. The browser answers with a position, never a value."""
    values = dict(enumerate(options))
    markup = "".join(
        f"<option{' selected' * (key == value)}>{html.escape(printable(text))}</option>"
        for key, text in options.items()
    )
    return tag("select", innerHTML=markup, **attributes).on(
        "change",
        lambda event: changed(values[event.args]) if event.args in values else None,
        js_handler="e => emit(e.target.selectedIndex)",
    )


def tick_input(value: bool, changed: Callable[[bool], Any], **attributes: Any) -> TextElement:
    return tag("input", type="checkbox", defaultChecked=value, **attributes).on(
        "change", lambda event: changed(bool(event.args)), js_handler="e => emit(e.target.checked)"
    )


class Message:
    """A place for one message, which takes no room while there is none."""

    def __init__(self) -> None:
        self._element = box("message", role="alert")
        self._shown = ("", "")
        self._element.set_visibility(False)

    def show(self, text: str, grade: Grade | str = "warning") -> None:
        if (text, grade) != self._shown:
            self._shown = (text, grade)
            self._element.set_text("\n".join(map(printable, text.splitlines())))
            self._element.classes(replace=f"message {grade}{'' if text else ' hidden'}")


def grade(level: Grade, text: str = "") -> TextElement:
    return tag("span", text or level, f"grade {level}")


def quality_box(quality: Quality) -> None:
    with box(f"quality {quality.level}"):
        grade(quality.level, f"Quality: {quality.level}. ")
        tag("span", GRADE_MEANINGS[quality.level])
        with tag("ul"):
            for message in quality.messages:
                tag("li", without_flags(message))


def heading_row(*headings: str) -> None:
    with tag("thead"), tag("tr"):
        for heading in headings:
            tag("th", heading, scope="col")


def text_table(table: TextTable, links: Sequence[str] = ()) -> None:
    """With `links`, the first cell of each row leads to its address."""
    sides = ["number" if column.numeric else "" for column in table.columns]
    tag("h2", table.title)
    with tag("table", "", "" if table.rows else "hidden"):
        with tag("thead"), tag("tr"):
            for column, side in zip(table.columns, sides, strict=True):
                words = f"{column.label} ({column.unit})" if column.unit else column.label
                tag("th", words, side, scope="col")
        with tag("tbody"):
            for index, row in enumerate(table.rows):
                with tag("tr"):
                    if links:
                        with tag("td"):
                            link(row[0].text, links[index])
                    for cell, side in list(zip(row, sides, strict=True))[bool(links) :]:
                        tag("td", cell.text, f"grade {cell.grade}" if cell.grade else side)
    tag("p", table.note, "hint")
