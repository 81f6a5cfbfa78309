"""A webhook's receiver and a mail server, on loopback."""

import email
import email.policy
import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email.message import EmailMessage
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Literal, NamedTuple

from aiosmtpd.controller import Controller

from tests.support.stack import free_port


class Call(NamedTuple):
    path: str
    headers: dict[str, str]
    content: bytes
    taken: bool

    @property
    def body(self) -> dict[str, Any]:
        return json.loads(self.content)


class Receiver(ThreadingHTTPServer):
    """It notes every POST, and answers as `mood` says."""

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.mood: Literal["takes", "fails", "hangs"] = "takes"
        self.calls: list[Call] = []
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def taken(self, model: str) -> list[dict[str, Any]]:
        return [call.body for call in self.calls if call.taken and call.body["model"] == model]

    def __exit__(self, *_: object) -> None:
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    server: Receiver

    def do_POST(self) -> None:
        length, mood = int(self.headers["content-length"]), self.server.mood
        if len(content := self.rfile.read(length)) < length:
            return
        headers = {name.lower(): value for name, value in self.headers.items()}
        self.server.calls.append(Call(self.path, headers, content, mood == "takes"))
        if mood == "hangs":
            self.server.closing.wait(30)
            return
        with suppress(OSError):
            self.send_response(204 if mood == "takes" else 500)
            self.end_headers()

    def log_message(self, *_: Any) -> None:
        pass


class Mailbox:
    def __init__(self) -> None:
        self.port = free_port()
        self.url = f"mailto://127.0.0.1:{self.port}?from=sgdlm@example.com&to=desk@example.com"
        self.letters: list[EmailMessage] = []

    async def handle_DATA(self, server: Any, session: Any, envelope: Any) -> str:
        self.letters.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def about(self, model: str) -> list[EmailMessage]:
        return [letter for letter in self.letters if model in letter["subject"]]


@contextmanager
def mail_server() -> Iterator[Mailbox]:
    mailbox = Mailbox()
    controller = Controller(mailbox, "127.0.0.1", mailbox.port, server_hostname="localhost")
    controller.start()
    try:
        yield mailbox
    finally:
        controller.stop()
