"""A scripted web server, for what the daemon fetches."""

import ssl
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple

from .host import Host


class WebRequest(NamedTuple):
    method: str
    path: str
    headers: Message
    body: bytes


class WebAnswer(NamedTuple):
    body: str | bytes = b""
    status: int = 200
    headers: Mapping[str, str] = {}


class WebServer:
    """Listens on the host's loopback. `pages` maps a path to its answer, or to a function for it.

    With `tls`, it has a new certificate for 127.0.0.1, in the file `certificate`.
    """

    def __init__(self, host: Host, *, tls: bool = False, port: int = 0) -> None:
        self.pages: dict[str, WebAnswer | Callable[[WebRequest], WebAnswer]] = {}
        self.requests: list[WebRequest] = []
        self.closing = threading.Event()  # for a page that never answers
        respond = self._respond

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                with suppress(OSError):  # the daemon may hang up first
                    respond(self)

            do_POST = do_GET

            def log_message(self, format: str, *args: Any) -> None:
                pass

        with host.entered():
            server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
        if tls:
            self.certificate, key = host.new_file("web.crt"), host.new_file("web.key")
            host.run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                     "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=web", "-addext",
                     "subjectAltName=IP:127.0.0.1", "-out", self.certificate, "-keyout", key)
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(self.certificate, key)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        for step in (server.server_close, server.shutdown, self.closing.set):
            host.cleanup.callback(step)

    def _respond(self, handler: BaseHTTPRequestHandler) -> None:
        body = handler.rfile.read(int(handler.headers.get("Content-Length", 0)))
        request = WebRequest(handler.command, handler.path, handler.headers, body)
        self.requests.append(request)
        page = self.pages.get(request.path.partition("?")[0], WebAnswer("Not Found", 404))
        answer = page if isinstance(page, WebAnswer) else page(request)
        content = answer.body.encode() if isinstance(answer.body, str) else answer.body
        handler.send_response(answer.status)
        for name, value in {"Content-Length": str(len(content)), **answer.headers}.items():
            handler.send_header(name, value)
        handler.end_headers()
        handler.wfile.write(content)
