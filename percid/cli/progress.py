"""A command's progress on standard error: a bar on a terminal, and a line for each stage elsewhere."""

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from percid.cli.stopping import noticing_stops
from pipelines.steps.progress import Progress

_BAR = "{desc:<44.44} {percentage:3.0f}%|{bar}| {elapsed}"


def add_verbose(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--verbose", action="store_true", help="name each file read and each step run")


class TerminalProgress(Progress):
    """Each report is also a chance to stop, if a library has swallowed Ctrl-C."""

    def __init__(self, is_verbose: bool, stop_if_asked: Callable[[], None]) -> None:
        super().__init__(self._write)
        self.is_verbose, self.stop_if_asked = is_verbose, stop_if_asked
        self._bar: Any = None

    def stage(self, name: str, parts: int = 1) -> None:
        self.stop_if_asked()
        self.close()
        if self.is_verbose or not sys.stderr.isatty():
            self._write(name)
        else:
            from tqdm import tqdm

            self._bar = tqdm(desc=name, total=max(parts, 1), bar_format=_BAR, leave=False, file=sys.stderr)

    def advance(self) -> None:
        self.stop_if_asked()
        if self._bar is not None:
            self._bar.update()

    def detail(self, message: str) -> None:
        self.stop_if_asked()
        if self.is_verbose:
            self._write(f"  {message}")
        elif self._bar is not None:
            self._bar.set_description_str(message)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _write(self, message: str) -> None:
        with suppress(OSError):  # a log on a full disk, or a closed pipe, must not stop the work
            if self._bar is not None:
                self._bar.clear()
            print(message, file=sys.stderr, flush=True)


@contextmanager
def showing_progress(is_verbose: bool) -> Iterator[TerminalProgress]:
    with noticing_stops() as stop_if_asked:
        progress = TerminalProgress(is_verbose, stop_if_asked)
        try:
            yield progress
        finally:
            progress.close()
