"""E-mail. Apprise reads the URL and writes the letters, but it hides the server's answers."""

import base64
import logging
import smtplib
import ssl
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from email.utils import parseaddr
from functools import cache, partial
from typing import Any
from urllib.parse import parse_qs

from sgdlm.service.alerts.messengers import attachments, without_secrets
from sgdlm.service.alerts.notification import DeliveryError, Notification
from sgdlm.service.alerts.recipients import addressed

log = logging.getLogger(__name__)

_TLS_FROM_THE_START_PORT = 465
_LOGGED_IN, _PERMANENT, _LOGIN_NEEDED, _TOO_LARGE = 235, 500, 530, 552
_NO_REPORTS = "\n\nThe reports were too large for the mail server. The dashboard has them."
_SETTINGS_OF_A_LETTER = (
    *("from_addr", "cc", "bcc", "reply_to", "names", "smtp_host"),
    *("pgp", "pgp_mode", "inline", "tzinfo"),
)


@dataclass(frozen=True)
class Mailer:
    url: str = field(repr=False)
    seconds: float
    kind: str

    def send(self, notification: Notification) -> None:
        """Each recipient has an exchange of its own, so that each answer is about one of them."""
        (service, faults), progress = addressed(self.url), notification.progress
        if not service.targets:
            raise DeliveryError("Its URL has no valid e-mail address in to=.")
        pages, text = notification.files(), notification.text()
        write = partial(_letters, service, notification.title)
        lighter = cache(partial(write, text + _NO_REPORTS, {}))
        due = {to: letter for to, letter in write(text, pages).items() if progress.is_due(to)}
        if not due:
            return
        put_off, deadline = [], time.monotonic() + 3 * self.seconds
        with self._session(service) as server:
            progress.refused |= {fault: fault for fault in faults}
            for address, letter in due.items():
                post = partial(self._post, server, service.from_addr[1], address)
                code, what = post(letter)
                if code == _TOO_LARGE and pages:
                    code, what = post(lighter()[address])
                if code is None:
                    progress.take(address)
                elif code >= _PERMANENT:
                    progress.refused[address] = f"The mail server refused {what} ({code})."
                else:
                    put_off.append(f"The mail server put off {what} ({code}).")
                if time.monotonic() > deadline and not due.keys() <= progress.reached:
                    raise DeliveryError("The mail server was too slow to take every letter.")
        if put_off:
            raise DeliveryError(" ".join(dict.fromkeys(put_off)))

    def _post(
        self, server: smtplib.SMTP, sender: str, address: str, letter: str
    ) -> tuple[int | None, str]:
        """Returns the code of a refusal, if there was one, and what was refused."""
        try:
            server.sendmail(sender, [address], letter)
        except smtplib.SMTPRecipientsRefused as error:
            (code, said), what = error.recipients[address], address
        except smtplib.SMTPResponseException as error:
            code, said = error.smtp_code, error.smtp_error  # type: ignore[assignment]
            what = "the sender" if isinstance(error, smtplib.SMTPSenderRefused) else "the letter"
            what = "the letter" if code == _TOO_LARGE else what
        else:
            return None, ""
        log.warning("The mail server said: %s %s", code, without_secrets(repr(said), self.url))
        if code == _LOGIN_NEEDED:
            raise DeliveryError(
                f"The mail server wants TLS or a login ({code}). Use mailtos://USER:PASSWORD@HOST."
            )
        return code, what

    @contextmanager
    def _session(self, service: Any) -> Iterator[smtplib.SMTP]:
        """A fault here is the server's or the setting's, so the message waits for its mending."""
        trusted = ssl.create_default_context()
        if not service.verify_certificate:
            trusted.check_hostname, trusted.verify_mode = False, ssl.CERT_NONE
        mode = service.secure_mode
        is_chosen = "mode" in parse_qs(self.url.partition("?")[2])
        if service.secure and service.port == _TLS_FROM_THE_START_PORT and not is_chosen:
            mode = "ssl"
        connect = partial(smtplib.SMTP_SSL, context=trusted) if mode == "ssl" else smtplib.SMTP
        try:
            with closing(connect(service.smtp_host, service.port, timeout=self.seconds)) as server:
                if mode == "starttls":
                    server.starttls(context=trusted)
                if service.user and service.password:
                    _log_in(server, service.user, service.password)
                yield server
                with suppress(OSError):
                    server.quit()
        except OSError as error:
            log.warning("Mail was not sent: %s", without_secrets(str(error), self.url))
            raise DeliveryError(_explained(error)) from None


def _letters(service: Any, subject: str, text: str, pages: Mapping[str, str]) -> dict[str, str]:
    """By address. Whoever is in copy gets the first letter alone."""
    from apprise import NotifyFormat, conversion

    convert: Any = conversion.convert_between
    form = service.resolve_format(NotifyFormat.TEXT)
    written = service.prepare_emails(
        subject=subject,
        body=convert(NotifyFormat.TEXT, form, text),
        notify_format=form,
        to=service.targets,
        attach=attachments(pages),
        headers={"X-Application": service.app_id, **service.headers},
        **{name: getattr(service, name) for name in _SETTINGS_OF_A_LETTER},
    )
    letters: dict[str, str] = {}
    for letter in written:
        letters[letter.recipient] = letter.body
        for copy in letter.to_addrs[1:]:
            letters.setdefault(parseaddr(copy)[1], letter.body)
    return letters


def _log_in(server: smtplib.SMTP, user: str, password: str) -> None:
    if (user + password).isascii():
        server.login(user, password)
        return
    # smtplib can log in only in ASCII.
    server.ehlo_or_helo_if_needed()
    token = base64.b64encode(f"\0{user}\0{password}".encode()).decode()
    code, said = server.docmd("AUTH", f"PLAIN {token}")
    if code != _LOGGED_IN:
        raise smtplib.SMTPAuthenticationError(code, said)


def _explained(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            "The mail server's certificate is not trusted, or is for another host. "
            "Name a private authority's certificate in SSL_CERT_FILE."
        )
    if isinstance(error, smtplib.SMTPAuthenticationError):
        return f"The mail server refused the login ({error.smtp_code})."
    if isinstance(error, smtplib.SMTPNotSupportedError):
        lacking = "STARTTLS" if "STARTTLS" in str(error) else "login on this connection"
        return f"The mail server offers no {lacking}. Check the port, and that it is mailtos://."
    if isinstance(error, smtplib.SMTPResponseException):
        return f"The mail server turned the connection away ({error.smtp_code})."
    return f"It could not be reached ({type(error).__name__})."
