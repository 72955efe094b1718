"""A report as one HTML file that needs no other."""

import functools

import jinja2

from headrace.core.version import VERSION
from headrace.report.display import printable
from headrace.report.outline import SHORT_TABLE, Report


def report_html(report: Report) -> str:
    """The whole page. All text is escaped, and the only markup that is passed in is a plot's."""
    # Every character as an escape, so that none can end the string or the style sheet.
    footer = "".join(f"\\{ord(character):06x}" for character in printable(report.footer))
    return template("report.html").render(report=report, version=VERSION, footer=footer)


@functools.cache
def template(name: str) -> jinja2.Template:
    """One of the files in `templates`."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("headrace.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template(name, globals={"short_table": SHORT_TABLE})
