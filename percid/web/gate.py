"""The port in front of Dagster, which turns away requests that a page from another site makes.

Dagster has no setting for that. So it listens at an address that is hard to guess, behind this one.
"""

import http.client
import io
import ipaddress
import secrets
import socket
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from email.message import Message
from http import HTTPStatus
from urllib.parse import unquote, urlsplit

Address = tuple[str, int]

LONGEST_LINE = 65_536
HEAD_SECONDS = 60
ANOTHER_SITE = "A page from another site may not use this server."


def is_from_another_site(headers: Message | Mapping[str, str]) -> bool:
    """A browser names the origin of a script's request, and marks an image or a frame as another site's."""
    host = headers.get("Host", "").lower()
    is_foreign = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
    origin = headers.get("Origin", f"http://{host}").lower()
    return origin.partition("://")[2] != host or (is_foreign and headers.get("Sec-Fetch-Dest") != "document")


def hidden_address() -> Address:
    """A free port at one of the 16 million loopback addresses, too many for a page to try. macOS has one."""
    drawn = ".".join(["127", *(str(1 + secrets.randbelow(254)) for _ in range(3))])
    try:
        probe = socket.create_server((drawn, 0))
    except OSError:
        probe = socket.create_server(("127.0.0.1", 0))
    with probe:
        host, port = probe.getsockname()
    return host, port


class Gate:
    """`host` is what the user gave as --host, and `listener` is bound to it."""

    def __init__(self, listener: socket.socket, host: str, dagster: Address) -> None:
        self.listener, self.dagster = listener, dagster
        self.is_loopback = ipaddress.ip_address(listener.getsockname()[0]).is_loopback
        self.names = {
            "localhost",
            host.lower(),
            *([] if self.is_loopback else [socket.gethostname().lower()]),
        }

    @contextmanager
    def opened(self) -> Iterator[None]:
        closing = threading.Event()

        def accept() -> None:
            while not closing.is_set():
                with suppress(OSError):
                    browser, _ = self.listener.accept()
                    threading.Thread(target=self._answer, args=(browser,), daemon=True).start()

        self.listener.settimeout(0.2)
        thread = threading.Thread(target=accept, daemon=True)
        thread.start()
        try:
            yield
        finally:
            closing.set()
            thread.join()

    def refusal(self, method: str, target: str, headers: Message) -> str | None:
        host = headers.get("Host", "").lower()
        # A page elsewhere can point its own name at this machine, but cannot hide that name.
        if not self._is_own(host):
            return "This server does not go by that name. Use localhost, or the name given as --host."
        if is_from_another_site(headers):
            return ANOTHER_SITE
        path, _, query = unquote(target).partition("?")
        if method != "POST" and "graphql" in path and "mutation" in query:  # any link could carry one
            return "Send a mutation by POST."
        return None

    def _is_own(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in self.names or ipaddress.ip_address(name).is_loopback or not self.is_loopback
        except ValueError:  # a name, and none of ours
            return False

    def _answer(self, browser: socket.socket) -> None:
        browser.settimeout(HEAD_SECONDS)
        faults = (OSError, ValueError, http.client.HTTPException)
        with suppress(*faults), browser, browser.makefile("rb") as incoming:
            method, target, version = incoming.readline(LONGEST_LINE).decode("ascii").split()
            headers = http.client.parse_headers(incoming)
            if reason := self.refusal(method, target, headers):
                return _turn_away(browser, HTTPStatus.FORBIDDEN, reason)
            try:
                dagster = socket.create_connection(self.dagster)
            except OSError:
                return _turn_away(browser, HTTPStatus.SERVICE_UNAVAILABLE, "Dagster is starting. Try again.")
            # Only a connection's first request is checked, so Dagster is told to take no second.
            del headers["Connection"]
            headers["Connection"] = (
                "Upgrade" if headers.get("Upgrade", "").lower() == "websocket" else "close"
            )
            head = [f"{method} {target} {version}", *(f"{name}: {value}" for name, value in headers.items())]
            browser.settimeout(None)
            with dagster, dagster.makefile("rb") as replies:
                dagster.sendall("\r\n".join([*head, "", ""]).encode("latin-1"))
                sending = threading.Thread(target=_pass_on, args=(incoming, dagster), daemon=True)
                sending.start()
                _pass_on(replies, browser)
                sending.join()


def _pass_on(source: io.BufferedReader, sink: socket.socket) -> None:
    with suppress(OSError):
        while data := source.read1():
            sink.sendall(data)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_WR)


def _turn_away(browser: socket.socket, status: HTTPStatus, reason: str) -> None:
    head = f"HTTP/1.1 {status.value} {status.phrase}\r\nContent-Type: text/plain\r\nConnection: close\r\n"
    browser.sendall(f"{head}Content-Length: {len(reason)}\r\n\r\n{reason}".encode())
    # Closing with the request's body unread would reset the connection, and lose this reply.
    browser.shutdown(socket.SHUT_WR)
    while browser.recv(LONGEST_LINE):
        pass
