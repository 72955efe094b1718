import pytest
from playwright.sync_api import expect, sync_playwright

from headrace.console.folder import Folder
from host.tests.console.operating import PATIENCE_MS
from host.tests.console.running import running_console
from tools.chromium import launch


@pytest.fixture(scope="session")
def console(tmp_path_factory):
    with running_console(tmp_path_factory.mktemp("console")) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "work")
