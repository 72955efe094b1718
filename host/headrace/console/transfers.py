"""Files on their way in from the browser, and out to it."""

import asyncio
import itertools
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote

from fastapi import FastAPI, Request
from fastapi.responses import FileResponse, HTMLResponse, PlainTextResponse, Response
from starlette.requests import ClientDisconnect

from headrace.campaign.solve import point_result
from headrace.console.campaign_files import solve_test
from headrace.console.folder import Folder, plain_name
from headrace.console.guard import UPLOAD_PATH
from headrace.console.state import ConsoleState
from headrace.console.wording import explain
from headrace.core.errors import InputError
from headrace.report.document import render_report

UPLOADS = "uploads"
TEST_REPORT_URL = "/report"
# A file in the folder may be anyone's, so none of its scripts run and it loads nothing.
_INERT = {
    "Content-Security-Policy": "sandbox allow-same-origin allow-modals; default-src 'none'; "
    "style-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'",
    "Cache-Control": "no-cache",
}


def download_url(name: str) -> str:
    return f"/download?name={quote(name)}"


def view_url(name: str) -> str:
    return f"/view?name={quote(name)}"


def point_report_url(point: str) -> str:
    return f"{TEST_REPORT_URL}?point={quote(point)}"


def add_transfers(app: FastAPI, state: ConsoleState) -> None:
    """The routes that give and take files, and the one that shows the test's report."""
    folder = state.folder

    def send(name: str, shown: bool) -> Response:
        try:
            path = folder.path(name)
            if not path.is_file():
                raise InputError(f"The working folder has no file '{name}'.")
        except (InputError, OSError) as error:
            return PlainTextResponse(explain(error, folder), 404)
        if shown:
            return FileResponse(path, headers=_INERT, media_type="text/html")
        kind = "application/octet-stream"
        return FileResponse(path, headers=_INERT, media_type=kind, filename=path.name)

    @app.get("/download")
    def download(name: str) -> Response:
        return send(name, shown=False)

    @app.get("/view")
    def view(name: str) -> Response:
        return send(name, shown=True)

    @app.get(TEST_REPORT_URL)
    def report(point: str = "") -> Response:
        """The report of the test as it now stands, or of one of its points."""
        try:
            result = point_result(folder.root, point) if point else solve_test(folder)
        except (InputError, OSError) as error:
            return PlainTextResponse(explain(error, folder), 404)
        return HTMLResponse(render_report(result, state.units), headers=_INERT)

    @app.put(UPLOAD_PATH)
    async def upload(request: Request, batch: str, name: str) -> Response:
        """The body goes straight into the folder. The answer is the name that it has there."""
        try:
            path = await _receive(request, *_create(folder, plain_name(batch), plain_name(name)))
        except (InputError, OSError) as error:
            return PlainTextResponse(explain(error, folder), 400)
        except ClientDisconnect:
            return Response(status_code=400)
        return PlainTextResponse(folder.name(path))


def _create(folder: Folder, batch: str, name: str) -> tuple[Path, BinaryIO]:
    """A name that is taken gets another folder, since a .mmt finds its files by their names."""
    names = (f"{UPLOADS}/{batch}{f'-{n}' * (n > 1)}/{name}" for n in itertools.count(1))
    path = next(path for path in map(folder.path, names) if not path.exists())
    path.parent.mkdir(parents=True, exist_ok=True)
    return path, path.open("xb")


async def _receive(request: Request, path: Path, file: BinaryIO) -> Path:
    try:
        with file:
            async for chunk in request.stream():
                await asyncio.to_thread(file.write, chunk)
    except BaseException:
        # Half a table would read as a whole one.
        path.unlink()
        raise
    return path
