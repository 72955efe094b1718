"""Putting the console together, and serving it until Ctrl-C."""

import contextlib
import os
import socket
from collections.abc import Callable
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from nicegui import app as nicegui_app
from nicegui import ui
from starlette.types import ASGIApp

from headrace.console.guard import Access, Guard
from headrace.console.manual import add_manual
from headrace.console.pages.routes import add_pages
from headrace.console.state import ConsoleState
from headrace.console.transfers import add_transfers
from headrace.core.errors import InputError

_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16">'
    '<rect width="16" height="16" rx="3" fill="#005a8f"/>'
    '<path d="M3 4h7M3 8h10M3 12h7" stroke="#fff" stroke-width="2"/></svg>'
)


def serve(folder: Path, host: str, port: int, announce: Callable[[str], None]) -> None:
    """Serve the console of a working folder. `announce` is given the link that opens it."""
    access = Access.on(host)
    with listen(access.host, port) as listener:
        state = ConsoleState(folder)
        server = make_server(state, access)
        announce(access.link(listener.getsockname()[1]))
        with contextlib.closing(state), contextlib.suppress(KeyboardInterrupt):
            server.run([listener])


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        known = isinstance(error, OSError) and (error.errno or 0) > 0
        cause = os.strerror(error.args[0]) if known else "this is not a known address"
        raise InputError(
            f"{host}, port {port}: {cause}. If a console is open already, use that one. "
            "Otherwise give another --http-port or --host."
        ) from error


def make_server(state: ConsoleState, access: Access) -> uvicorn.Server:
    """NiceGUI keeps its pages in the process, so there is one of these to a process."""
    config = uvicorn.Config(
        _application(state, access),
        log_level="warning",
        proxy_headers=False,
        server_header=False,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=2,
    )
    return uvicorn.Server(config)


def _application(state: ConsoleState, access: Access) -> ASGIApp:
    app = FastAPI(openapi_url=None)
    add_transfers(app, state)
    add_manual(app)
    add_pages(state)
    nicegui_app.on_shutdown(state.close)
    ui.run_with(
        app,
        title="headrace",
        favicon=_ICON,
        language="en-US",
        tailwind=False,
        binding_refresh_interval=None,
        reconnect_timeout=15,
        message_history_length=200,
        gzip_middleware_factory=None,
        show_welcome_message=False,
    )
    return Guard(app, access)
