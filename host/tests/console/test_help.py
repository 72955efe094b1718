"""The manual as the console serves it, and each page's link to it."""

import html
import re
from urllib.parse import urldefrag, urljoin

import pytest
from playwright.sync_api import expect

from headrace.console.manual import MANUAL, help_url
from headrace.register import REGISTER
from host.tests.console.operating import browsing, follow

pytestmark = pytest.mark.slow
HELP = {
    "/": "The test",
    "/details": "Keys",
    "/point": "A point",
    "/site": "The site",
    "/check": "What check shows",
    "/measure": "During a run",
    "/board": "The board",
    "/runs": "Runs and other methods",
    "/methods": "Runs and other methods",
    "/method?name=efficiency": "The turbine test",
    "/method?name=unknown": "Runs and other methods",
    "/result?name=unknown": "Runs and other methods",
}


def test_every_link_and_picture_of_the_manual_is_served(console):
    waiting = [help_url(entry.page) for entry in REGISTER.values()]
    bodies = {}
    while waiting:
        url = urldefrag(waiting.pop()).url
        if url not in bodies:
            answer = console.ask(url)
            assert answer.status == 200, url
            bodies[url] = answer.body.decode(errors="replace") if url.endswith(".md") else ""
            targets = re.findall(r'<(?:a href|img src)="(?!http)([^"]+)"', bodies[url])
            waiting += [urljoin(url, html.unescape(target)) for target in targets]
    assert {help_url(page.stem) for page in MANUAL.glob("*.md")} - set(bodies) == {"/help/index.md"}
    assert not any("```" in body or "language-{" in body for body in bodies.values())
    assert "Usage: headrace campaign solve" in bodies[help_url("commands")]
    assert "Solve a turbine test from its folder" in bodies[help_url("reference")]
    assert "import headrace" in bodies[help_url("gallery")]


@pytest.mark.parametrize(
    "name", ["missing.md", "../pyproject.toml", "%2e%2e/README.md", "pictures"]
)
def test_only_the_manual_is_served_as_help(console, name):
    assert console.ask(f"/help/{name}").status == 404


def test_each_page_links_to_its_help(browser, console):
    with browsing(browser, console) as open_tab:
        page = open_tab("/")
        for path, heading in HELP.items():
            page.goto(console.url(path))
            page.goto(console.url(page.get_by_role("link", name="Help").get_attribute("href")))
            expect(page.locator("main :target, main:not(:has(:target)) h1")).to_have_text(heading)
        page.goto(console.url("/"))
        with page.expect_popup() as opened:
            follow(page, "Help")
        picture = opened.value.get_by_role("img").first
        expect(picture).not_to_have_js_property("naturalWidth", 0)
