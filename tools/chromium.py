"""The system's Chromium, for the console's tests, benchmark and picture."""

import contextlib
import shutil
import threading
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Browser, Page, Playwright, sync_playwright

from headrace.console.guard import Access
from headrace.console.server import listen, make_server
from headrace.console.state import ConsoleState

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")


def launch(playwright: Playwright) -> Browser:
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        raise FileNotFoundError("Chromium is not on PATH. Install it with 'make setup'.")
    return playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@contextlib.contextmanager
def console_page(folder: Path, path: str) -> Iterator[tuple[ConsoleState, Page]]:
    """A console on `folder` in this process, and a laptop's screen that shows its page `path`."""
    with listen("127.0.0.1", 0) as listener:
        state, access = ConsoleState(folder), Access.on("127.0.0.1")
        server = make_server(state, access)
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            with sync_playwright() as playwright:
                page = launch(playwright).new_page(viewport={"width": 1366, "height": 768})
                page.goto(access.link(listener.getsockname()[1]) + path)
                page.wait_for_selector(".page")
                yield state, page
        finally:
            server.should_exit = True
            thread.join()
