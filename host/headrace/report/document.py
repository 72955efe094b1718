"""Writing a result's report to a file."""

from pathlib import Path

from headrace.core.result import Result
from headrace.formats.files import create, require_new
from headrace.report.html import report_html
from headrace.report.outline import Report, outline_report
from headrace.report.pdf import report_pdf


def write_report(result: Result, path: str | Path, units: str = "si") -> None:
    """Write the report of a result, to read, print and sign.

    It states the result and its grade, and then has the plots and tables, the uncertainty budget,
    what was used and left out, the settings, the hash of each input, and lines to sign on. It needs
    no network, browser or system library.

    Parameters
    ----------
    result : Result
        What any method returned.
    path : str or Path
        A new file. It is a PDF if its name ends in ``.pdf``, and otherwise one HTML file that
        needs no other.
    units : {"si", "us"}
        The units of every number. The PDF is on A4 paper for "si", and on Letter for "us".

    Raises
    ------
    InputError
        If the file exists already or cannot be written.

    Examples
    --------
    >>> import headrace, tempfile
    >>> result = headrace.Result("note", "A result", {"head": headrace.Quantity(12.0, 0.02, "m")})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     headrace.write_report(result, f"{folder}/report.pdf")
    ...     Path(folder, "report.pdf").read_bytes()[:4]
    b'%PDF'
    """
    require_new(Path(path))
    save_report(outline_report(result, units), Path(path))


def save_report(report: Report, path: Path) -> None:
    """Write a report that is outlined already to a new file, in the format that its name has."""
    content = report_pdf(report) if path.suffix.lower() == ".pdf" else report_html(report).encode()
    with create(path) as file:
        file.write(content)


def render_report(result: Result, units: str = "si") -> str:
    """The report of a result as HTML, in "si" or "us" units."""
    return report_html(outline_report(result, units))
