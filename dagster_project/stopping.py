"""Ctrl-C and SIGTERM during a refresh.

Dagster puts its own handlers in place of ours, DuckDB turns an interrupt into an ordinary error, and Python
drops one that lands in a finalizer. So each signal is also noted on a socket, which none of them touches.
"""

import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

_STOPS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def noticing_stops() -> Iterator[Callable[[], None]]:
    """Gives a function that raises KeyboardInterrupt if either signal has come."""
    if threading.current_thread() is not threading.main_thread():  # which alone receives signals
        yield lambda: None
        return
    noted, noter = socket.socketpair()

    def stop_if_asked() -> None:
        with suppress(BlockingIOError):
            if set(noted.recv(4096, socket.MSG_PEEK)) & set(_STOPS):
                raise KeyboardInterrupt

    with noted, noter, ExitStack() as undo:
        noted.setblocking(False)
        noter.setblocking(False)
        undo.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(noter.fileno(), warn_on_full_buffer=False))
        # Dagster leaves SIGTERM treated as it found SIGINT, which a shell's background job ignores.
        for stop in _STOPS:
            undo.callback(
                signal.signal, stop, signal.signal(stop, signal.default_int_handler) or signal.SIG_DFL
            )
        try:
            yield stop_if_asked
        except BaseException:
            stop_if_asked()
            raise
