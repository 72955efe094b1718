"""What an operator does in a page, in a word each."""

import contextlib
import json
import re

from playwright.sync_api import expect

PATIENCE_MS = 120_000
FAST = "Simulator, 10 times as fast"


@contextlib.contextmanager
def browsing(browser, console):
    """Opens tabs. None of them may have an error, or ask for anything that is not the console's."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(PATIENCE_MS)
    faults, asked = [], []
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("console", lambda said: said.type == "error" and faults.append(said.text))
    context.on("request", lambda request: asked.append(request.url))

    def open_tab(path):
        page = context.new_page()
        page.goto(console.url(path))
        page.wait_for_selector(".page")
        return page

    with contextlib.closing(context):
        yield open_tab
    assert not faults
    assert all(url.startswith((console.url("/"), "data:")) for url in asked)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).click()


def entry(page, name):
    return page.get_by_role("textbox", name=name, exact=True)


def choose(page, name, option):
    page.get_by_role("combobox", name=name, exact=True).select_option(label=option)


def choose_site(page, site, board):
    earlier = page.get_by_role("combobox", name=re.compile(r"^Board( 1)?$")).element_handle()
    choose(page, "Site", site)
    earlier.wait_for_element_state("hidden")
    choose(page, "Board", board)


def set_units(page, units):
    press(page, units)
    expect(page.get_by_role("button", name=units)).to_have_attribute("aria-pressed", "true")


def alert(page, text):
    return page.get_by_role("alert").filter(has_text=text)


def report(page):
    return page.frame_locator("iframe").locator("body")


def download(page, name):
    with page.expect_download() as started:
        link, button = (
            page.get_by_role(role, name=name, exact=True) for role in ("link", "button")
        )
        link.or_(button).click()
    return started.value.path()


def solve(page, verb="Solve"):
    """The stored result's JSON."""
    with page.expect_navigation():
        press(page, verb)
    return json.loads(download(page, "JSON").read_bytes())


def open_site(page, name):
    earlier = entry(page, "Save as").element_handle()
    choose(page, "Site", name)
    press(page, "Open")
    earlier.wait_for_element_state("hidden")
    expect(entry(page, "Save as")).to_have_value(name)
