"""Serves the live page to this PC alone. It only reads, and offers no file."""

import os
import socketserver
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

from semibench.errors import InputError
from semibench.report.live import LiveView

_HOST = "127.0.0.1"


class WatchServer(socketserver.ThreadingTCPServer):
    daemon_threads = True
    # On Windows, reuse would let two programs take the same port.
    allow_reuse_address = sys.platform != "win32"

    def __init__(self, run: str | os.PathLike[str], port: int = 0) -> None:
        self.view = LiveView(os.fspath(run))
        try:
            super().__init__((_HOST, port), _Handler)
        except OSError as error:
            raise InputError(
                f"port {port} cannot be used: {error.strerror}. Leave out --port to get a free one."
            ) from error

    @property
    def url(self) -> str:
        return f"http://{_HOST}:{self.server_address[1]}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # A tab was closed.
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: WatchServer
    timeout = 30

    def do_GET(self) -> None:
        pages = {"/": self.server.view.page, "/live": self.server.view.fragment}
        route = self.path.partition("?")[0]
        # A web site that points its own name at this PC must not get to read the data.
        if self.headers.get("Host", "").partition(":")[0].lower() not in {_HOST, "localhost"}:
            self.send_error(HTTPStatus.FORBIDDEN)
        elif route not in pages:
            self.send_error(HTTPStatus.NOT_FOUND)
        else:
            content = pages[route]().encode("utf-8", "replace")
            self.send_response(HTTPStatus.OK)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.send_header("Content-Length", str(len(content)))
            self.send_header("Cache-Control", "no-store")
            self.end_headers()
            self.wfile.write(content)

    def log_message(self, format: str, *args: Any) -> None:
        """A request a second is no news."""
