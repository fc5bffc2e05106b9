"""The HTTP server of a local page. It answers only a browser that has the printed address.

| Under /TOKEN/ | Gives |
|---|---|
| GET (nothing) | The page |
| GET ROUTE?QUERY | What the site's route of that name gives |
| POST change | The revision that includes this change, once it is on disk |

No part of a request ever becomes a path.
"""

import hmac
import json
import re
import secrets
import socket
import socketserver
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any, Protocol
from urllib.parse import parse_qsl

from dpseg.errors import InputError, SettingError
from dpseg.paint.changes import RequestError

HOST = "127.0.0.1"
MOST_BYTES = 1 << 20  # In a request's body. The standard library bounds its line and headers.
_LINGER_SECONDS = 2
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",  # The page has the rest of its policy.
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

Reply = tuple[str, bytes]  # The content's type, and the content
Route = Callable[[dict[str, Any]], Reply | dict[str, Any]]  # From a query to a file, or to JSON
_NUMBERS = ("slice", "after", "point", "group")  # The fields of a query that are whole numbers


class Site(Protocol):
    """What a server serves. Any thread may call these, which may raise RequestError."""

    def page(self) -> str: ...

    def routes(self) -> Mapping[str, Route]: ...

    def apply(self, change: Any) -> int: ...


class _RefusedError(Exception):
    """Its arguments are the status and the reason."""


class Server(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 64
    allow_reuse_address = sys.platform != "win32"  # There it would let others share the port.

    def __init__(self, session: Site, port: int) -> None:
        """Listen on this port of the loopback interface; with 0, on a free one."""
        super().__init__((HOST, port), _Handler)
        self.session, self.token = session, secrets.token_urlsafe(24)
        self.port: int = self.server_address[1]
        self.address = f"http://{HOST}:{self.port}/{self.token}/"

    def shutdown_request(self, request: Any) -> None:
        """Discard what is still coming, for a moment: a close before that could lose our answer."""
        deadline = time.monotonic() + _LINGER_SECONDS
        with suppress(OSError):
            request.shutdown(socket.SHUT_WR)
            request.settimeout(_LINGER_SECONDS)
            while time.monotonic() < deadline and request.recv(1 << 16):
                pass
        self.close_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # A tab that closes breaks its connections.
            super().handle_error(request, client_address)


def listen(session: Site, port: int | None, last: int) -> Server:
    """On `port` if one is given. Otherwise on the `last` one if that is free, or else on any."""
    if port is None:
        with suppress(OSError):
            return Server(session, last)
    try:
        return Server(session, port or 0)
    except OSError as error:
        raise SettingError(f"--port {port or 0}: {error.strerror}; choose another") from None


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 30  # Seconds that a client may stall
    disable_nagle_algorithm = True
    default_request_version = "HTTP/1.0"  # So that even nonsense is answered with a status

    def do_GET(self) -> None:
        try:
            self._send(HTTPStatus.OK, self._answer(*self._admitted()))
        except _RefusedError as refusal:
            self.send_error(*refusal.args)
        except RequestError as error:
            self.send_error(HTTPStatus.BAD_REQUEST, str(error))
        except InputError as error:
            self.send_error(HTTPStatus.UNPROCESSABLE_ENTITY, str(error))

    do_POST = do_GET

    def _admitted(self) -> tuple[str, str]:
        """The route and the query, if the request comes from our own page."""
        # A foreign site that points its name at this machine still sends that name.
        hosts = self.headers.get_all("Host", [])
        port = "" if self.server.port == 80 else f":{self.server.port}"
        if hosts not in ([f"{HOST}{port}"], [f"localhost{port}"]):
            raise _RefusedError(HTTPStatus.FORBIDDEN, "wrong host")
        if self.headers.get_all("Origin") not in (None, [f"http://{hosts[0]}"]):
            raise _RefusedError(HTTPStatus.FORBIDDEN, "wrong origin")
        path, _, query = self.path.partition("?")
        prefix = f"/{self.server.token}/"
        if not hmac.compare_digest(path[: len(prefix)].encode(), prefix.encode()):
            raise _RefusedError(HTTPStatus.FORBIDDEN, "use the address that dpseg printed")
        return path[len(prefix) :], query

    def _answer(self, route: str, query: str) -> Reply:
        session = self.server.session
        fields = {
            key: int(value) if key in _NUMBERS and re.fullmatch("[0-9]{1,15}", value) else value
            for key, value in parse_qsl(query)
        }
        match self.command, route:
            case "GET", "":
                return "text/html; charset=utf-8", session.page().encode()
            case "GET", _ if answer := session.routes().get(route):
                reply = answer(fields)
                return _as_json(reply) if isinstance(reply, dict) else reply
            case "POST", "change":
                return _as_json({"revision": self._applied(self._body())})
        raise _RefusedError(HTTPStatus.NOT_FOUND, "no such page")

    def _applied(self, change: Any) -> int:
        try:
            return self.server.session.apply(change)
        except OSError as error:
            reason = f"cannot write {error.filename}: {error.strerror}"
            raise _RefusedError(HTTPStatus.INSUFFICIENT_STORAGE, reason) from None

    def _body(self) -> Any:
        length = self.headers.get("Content-Length", "")
        if not re.fullmatch("[0-9]{1,18}", length):
            raise _RefusedError(HTTPStatus.LENGTH_REQUIRED, "a Content-Length is needed")
        if int(length) > MOST_BYTES:
            reason = f"a request may have at most {MOST_BYTES:,} bytes"
            raise _RefusedError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, reason)
        content = self.rfile.read(int(length))
        if self.headers.get_content_type() != "application/json":
            raise _RefusedError(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "the body must be JSON")
        try:
            return json.loads(content)
        except (ValueError, RecursionError):
            raise RequestError("the body is not JSON") from None

    def send_error(self, code: int, message: str | None = None, explain: str | None = None) -> None:
        """As plain text, and with none of the request in the status line."""
        if code == HTTPStatus.NOT_IMPLEMENTED:
            code, message = HTTPStatus.METHOD_NOT_ALLOWED, "only GET and POST are allowed"
        reason = (message or HTTPStatus(code).phrase).encode(errors="replace")
        self._send(code, ("text/plain; charset=utf-8", reason))

    def _send(self, status: int, reply: Reply) -> None:
        kind, content = reply
        self.send_response(status)
        for name, value in (_HEADERS | {"Content-Type": kind}).items():
            self.send_header(name, value)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    def version_string(self) -> str:
        return "dpseg"

    def log_message(self, format: str, *arguments: Any) -> None:
        """Nothing: the terminal is the user's, and a request's line holds the token."""


def _as_json(value: Any) -> Reply:
    return "application/json", json.dumps(value, separators=(",", ":")).encode()
