"""Running the routes on a port."""

import ipaddress
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn

from percid.web.routes import build_app
from pipelines.errors import SettingsError


def listen(host: str, port: int, option: str) -> socket.socket:
    """`option` is the flag that chooses another port."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise SettingsError(
            f"Cannot listen on {host}:{port}: {error}. Choose another with {option}."
        ) from error


def address(host: str, port: int) -> str:
    return f"http://{_in_url(host)}:{port}"


@contextmanager
def serving_published(
    project: Path, host: str, port: int, option: str, *, warm: bool = False
) -> Iterator[str]:
    """Serve from another thread until the block ends. Gives the address.

    With `warm`, the workbench gets ready at once, and not when it is first used.
    """
    with listen(host, port, option) as listener:
        bound, port = listener.getsockname()[:2]
        # A web page elsewhere can point its own name at 127.0.0.1, but cannot hide that name.
        own_names = ["localhost", "127.0.0.1", "[::1]", _in_url(host.lower())]
        app = build_app(project.resolve(), own_names if ipaddress.ip_address(bound).is_loopback else ["*"])
        if warm:
            app.state.fitters.start()
        config = uvicorn.Config(
            app, log_config=None, access_log=False, lifespan="off", ws="none", timeout_graceful_shutdown=5
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield address(host, port)
        finally:
            server.should_exit = True
            app.state.fitters.close()  # or the server would wait for a slow fit
            thread.join()


def _in_url(host: str) -> str:
    return f"[{host}]" if ":" in host else host
