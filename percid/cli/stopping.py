"""Ctrl-C and SIGTERM during a refresh.

DuckDB turns an interrupt into an ordinary error, and Python drops one that lands in a finalizer. So each
signal is also noted, and raised again at the next chance.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def noticing_stops() -> Iterator[Callable[[], None]]:
    """Gives a function that raises KeyboardInterrupt if either signal has come."""
    asked = []

    def stop(*_: object) -> None:
        asked.append(True)
        raise KeyboardInterrupt

    def stop_if_asked() -> None:
        if asked:
            raise KeyboardInterrupt

    with ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():  # which alone receives signals
            for number in (signal.SIGINT, signal.SIGTERM):
                undo.callback(signal.signal, number, signal.signal(number, stop) or signal.SIG_DFL)
        try:
            yield stop_if_asked
        except BaseException:
            stop_if_asked()
            raise
