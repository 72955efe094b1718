"""The manual's Markdown pages as HTML, so that the console has its help with no network.

A page keeps its file's name in its address, and so its relative links and pictures work as written.
"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import click
from fastapi import FastAPI
from fastapi.responses import FileResponse, HTMLResponse, PlainTextResponse, Response
from jinja2 import Environment, PackageLoader
from markdown_it import MarkdownIt
from markupsafe import Markup
from mdit_py_plugins.anchors.index import anchors_plugin

import headrace
from headrace.register import REGISTER, load_command

_PACKAGE = Path(headrace.__file__).parent
#: The wheel has the pages inside the package, and a checkout has them beside it.
MANUAL = _PACKAGE / "manual" if (_PACKAGE / "manual").is_dir() else _PACKAGE.parents[1] / "docs"
_URL, _FIRST_PAGE = "/help", "index.md"
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table").use(anchors_plugin, 1, 3)
# A block that Sphinx fills in: its name, its argument and its lines.
_DIRECTIVE = re.compile(r"^```\{([\w-]+)\} *(.*)\n((?s:.*?))^```$", re.M)
_LINK = re.compile(r"(?<!!)\[([^\]]*)\]\((?!http)([^)#]+)[^)]*\)")
_SHOWN = (".png", ".svg", ".jpg", ".pdf")


def help_url(page: str) -> str:
    """The address of a page of the manual, or of one of its sections.

    >>> help_url("turbine"), help_url("console#the-site")
    ('/help/turbine.md', '/help/console.md#the-site')
    """
    name, mark, section = page.partition("#")
    return f"{_URL}/{name}.md{mark}{section}"


def add_manual(app: FastAPI) -> None:
    """The route that gives the manual's pages, pictures and examples."""
    files = {p.relative_to(MANUAL).as_posix(): p for p in MANUAL.rglob("*") if p.is_file()}
    template = Environment(loader=PackageLoader(__package__, "."), autoescape=True).get_template(
        "manual.html"
    )

    @app.get(_URL + "/{name:path}")
    def manual(name: str) -> Response:
        path = files.get(name or _FIRST_PAGE)
        if path is None:
            return PlainTextResponse(f"The manual has no page '{name}'.", 404)
        if path.suffix != ".md":
            return FileResponse(path, filename=None if path.suffix in _SHOWN else path.name)
        contents = [
            (caption, [(f"{_URL}/{_name(page)}", _title(page), page == path) for page in pages])
            for caption, pages in _contents()
        ]
        body = Markup(_MARKDOWN.render(_markdown(path)))
        return HTMLResponse(template.render(title=_title(path), contents=contents, body=body))


def _name(page: Path) -> str:
    return page.relative_to(MANUAL).as_posix()


def _title(page: Path) -> str:
    return page.read_text("utf-8").partition("\n")[0].lstrip("# ")


def _contents() -> Iterator[tuple[str, list[Path]]]:
    """Each caption of the first page's tables of contents, with the pages that it names."""
    for _, _, lines in _DIRECTIVE.findall((MANUAL / _FIRST_PAGE).read_text("utf-8")):
        pages = (MANUAL / f"{name}.md" for name in re.findall(r"^[\w/-]+$", lines, re.M))
        yield "".join(re.findall(r":caption: (.*)", lines)), [p for p in pages if p.is_file()]


def _markdown(page: Path) -> str:
    """A page's text, with its directives filled in. A link to the source becomes plain text."""

    def inside(link: re.Match[str]) -> str:
        is_inside = (page.parent / link[2]).resolve().is_relative_to(MANUAL.resolve())
        return link[0] if is_inside else link[1]

    def filled(directive: re.Match[str]) -> str:
        name, argument, lines = directive.groups()
        if name == "literalinclude":
            return _verbatim((page.parent / argument).read_text("utf-8"))
        if name == "toctree":
            return ""
        entries = _commands() if ".. click::" in lines else _public_names()
        return "\n".join(f"## {title}\n{_verbatim(text)}" for title, text in entries)

    return _DIRECTIVE.sub(filled, _LINK.sub(inside, page.read_text("utf-8")))


def _verbatim(text: str) -> str:
    return f"~~~~~\n{text.rstrip()}\n~~~~~\n"


def _commands() -> Iterator[tuple[str, str]]:
    def described(title: str, command: click.Command) -> Iterator[tuple[str, str]]:
        yield title, click.Context(command, info_name=title, terminal_width=96).get_help()
        for name, part in getattr(command, "commands", {}).items():
            yield from described(f"{title} {name}", part)

    for name in REGISTER:
        yield from described(f"headrace {name}", load_command(name))


def _public_names() -> Iterator[tuple[str, str]]:
    for name in vars(headrace)["__all__"]:
        yield f"`{name}`", inspect.getdoc(getattr(headrace, name)) or ""
