"""A webhook's receiver and a mail server, on loopback."""

import email
import email.policy
import json
import ssl
import subprocess
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from email.message import EmailMessage
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, Literal, NamedTuple
from urllib.parse import quote

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.support.ports import free_port

_USER = "sender@example.com"


class Call(NamedTuple):
    path: str
    headers: dict[str, str]
    content: bytes
    taken: bool

    @property
    def body(self) -> dict[str, Any]:
        return json.loads(self.content)


class Receiver(ThreadingHTTPServer):
    """It notes every POST, and answers as `mood` says, or else with what `reply` gives."""

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.mood: Literal["takes", "fails", "hangs"] = "takes"
        self.reply: Callable[[Any], tuple[int, dict[str, str]]] = lambda _: (204, {})
        """The status and the headers for a body."""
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
        status, more = self.server.reply(json.loads(content)) if mood == "takes" else (500, {})
        self.server.calls.append(Call(self.path, headers, content, status < 300))
        if mood == "hangs":
            self.server.closing.wait(30)
            return
        with suppress(OSError):
            self.send_response(status)
            for header in more.items():
                self.send_header(*header)
            self.end_headers()

    def log_message(self, *_: Any) -> None:
        pass


class Mailbox:
    """What a mail server has taken. It answers a recipient in `refusals` with that reply."""

    def __init__(self, certificate: Path | None, password: str) -> None:
        self.port, self.certificate, self.password = free_port(), certificate, password
        login = f"{quote(_USER)}:{quote(password, safe='')}@"
        server = f"mailtos://{login}" if certificate else "mailto://"
        self.url = f"{server}127.0.0.1:{self.port}?from=sgdlm@example.com&to=desk@example.com"
        self.letters: list[EmailMessage] = []
        self.subjects: defaultdict[str, list[str]] = defaultdict(list)
        """By recipient."""
        self.refusals: dict[str, str] = {}
        self.asked: list[str] = []

    def authenticate(self, server: Any, session: Any, envelope: Any, _: str, given: Any) -> Any:
        known = (given.login.decode(), given.password.decode()) == (_USER, self.password)
        return AuthResult(success=known, handled=False)

    async def handle_RCPT(self, server: Any, session: Any, envelope: Any, to: str, _: Any) -> str:
        self.asked.append(to)
        if to not in self.refusals:
            envelope.rcpt_tos.append(to)
        return self.refusals.get(to, "250 OK")

    async def handle_DATA(self, server: Any, session: Any, envelope: Any) -> str:
        letter = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.letters.append(letter)
        for address in envelope.rcpt_tos:
            self.subjects[address].append(letter["subject"])
        return "250 OK"

    def about(self, model: str) -> list[EmailMessage]:
        return [letter for letter in self.letters if model in letter["subject"]]


@contextmanager
def mail_server(**options: Any) -> Iterator[Mailbox]:
    """With neither TLS nor a login. `options` are those of aiosmtpd."""
    with _running(Mailbox(None, ""), **options) as mailbox:
        yield mailbox


@contextmanager
def secure_mail_server(
    folder: Path, password: str = "hunter8 p@ss:/?#&+%", *, starttls: bool = True
) -> Iterator[Mailbox]:
    """It takes mail only over TLS and after a login. Name its `certificate` in SSL_CERT_FILE."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    request = (
        "openssl req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:P-256 "
        "-subj /CN=mail -addext subjectAltName=IP:127.0.0.1 "
        "-addext keyUsage=digitalSignature,keyCertSign"
    )
    files = "-out", certificate, "-keyout", key
    subprocess.run([*request.split(), *files], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    mailbox = Mailbox(certificate, password)
    tls: dict[str, Any] = {"tls_context": context, "require_starttls": True, "auth_required": True}
    if not starttls:
        tls = {"ssl_context": context, "auth_require_tls": False}
    with _running(mailbox, authenticator=mailbox.authenticate, **tls):
        yield mailbox


@contextmanager
def _running(mailbox: Mailbox, **options: Any) -> Iterator[Mailbox]:
    controller = Controller(
        mailbox, "127.0.0.1", mailbox.port, server_hostname="localhost", ready_timeout=60, **options
    )
    controller.start()
    try:
        yield mailbox
    finally:
        controller.stop()
