"""The listening socket and its threads."""

import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from urllib.parse import parse_qs, unquote, urlsplit

from tests.loopback.guard import HOST
from tests.loopback.messages import Reply, Request

# The client rewrites the host of any URL that lacks this word.
API_BASE = "/experimental"


class Server:
    """Passes each request to `respond`, and drops the connection when that returns `None`."""

    def __init__(self, respond: Callable[[Request], Reply | None]) -> None:
        self.port = 0
        self._respond = respond
        self._listener: _Listener | None = None
        self._placeholder: socket.socket | None = None
        self.listen()

    def listen(self) -> None:
        self.close()
        self._listener = _Listener((HOST, self.port), _Handler)
        self._listener.respond = self._respond
        self.port = self._listener.server_address[1]
        threading.Thread(target=self._listener.serve_forever, args=(0.02,), daemon=True).start()

    def refuse(self) -> None:
        self.close()
        # Bound but not listening: connections are refused, and no other test is given the port.
        self._placeholder = socket.socket()
        self._placeholder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._placeholder.bind((HOST, self.port))

    def close(self) -> None:
        if self._listener:
            self._listener.shutdown()
            self._listener.server_close()
        if self._placeholder:
            self._placeholder.close()
        self._listener = self._placeholder = None


# Not `HTTPServer`, which looks its own name up when it binds.
class _Listener(ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 64


class _Handler(BaseHTTPRequestHandler):
    """Speaks HTTP/1.0, so that no kept-alive connection outlives the listener."""

    def handle(self) -> None:
        # Tests kill clients in the middle of a request.
        with suppress(ConnectionError):
            super().handle()

    def _serve(self) -> None:
        length = int(self.headers.get("Content-Length", 0))
        body = self.rfile.read(length)
        if len(body) < length:
            return
        url = urlsplit(self.path)
        path = unquote(url.path).removeprefix(API_BASE)
        reply = self.server.respond(Request(self.command, path, parse_qs(url.query), self.headers, body))
        if reply is None:
            return
        content = reply.encode()
        self.send_response(reply.status)
        headers = {"Content-Type": "application/json", "Content-Length": str(len(content))}
        for name, value in (headers | reply.headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = _serve

    def log_message(self, *_: object) -> None:
        pass
