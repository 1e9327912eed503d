"""Other processes, for the work that needs a slow library. Each imports its own while this one goes on.

None of them opens the warehouse: they are given frames, and give frames back.
"""

import atexit
import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import AbstractContextManager
from typing import Any, Self, TypeVar

Result = TypeVar("Result")

# Imports a library, or compiles. The lock is shared by the processes that do the same.
Preparation = Callable[[AbstractContextManager[Any]], None]

MAX_PROCESSES = 8  # of one kind; each takes about 300 MB


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def collect_garbage_rarely() -> None:
    """The libraries make a million lasting objects as they load, which Python would keep searching."""
    gc.set_threshold(100_000, 50)


class _Pool:
    def __init__(self, prepare: Preparation, count: int) -> None:
        context = multiprocessing.get_context("spawn")  # DuckDB and polars do not survive a fork
        others = set(multiprocessing.active_children())
        self._executor = ProcessPoolExecutor(count, context, _begin, (prepare, context.Lock()))
        self._running: set[Future[Any]] = set()
        for _ in range(count):
            self.submit(int)  # a process starts only when there is work for it
        self._processes = set(multiprocessing.active_children()) - others

    def submit(self, work: Callable[..., Result], *arguments: object) -> Future[Result]:
        self._running.add(future := self._executor.submit(work, *arguments))
        future.add_done_callback(self._running.discard)
        return future

    def close(self) -> None:
        for process in self._processes if self._running else ():  # that work is no longer wanted
            process.kill()
        self._executor.shutdown(cancel_futures=True)


class Workers:
    """A pool of processes for each kind of work, named by its preparation. On one core there are none."""

    def __init__(self, are_apart: bool = True) -> None:
        self.are_apart = are_apart and usable_cores() > 1
        self._pools: dict[Preparation, _Pool] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for pool in self._pools.values():
            pool.close()

    def start(self, prepare: Preparation, count: int = 1) -> None:
        """Call as soon as such work is likely."""
        if self.are_apart and prepare not in self._pools:
            self._pools[prepare] = _Pool(prepare, min(count, usable_cores(), MAX_PROCESSES))

    def submit(self, prepare: Preparation, work: Callable[..., Result], *arguments: object) -> Future[Result]:
        if self.are_apart:
            self.start(prepare)
            return self._pools[prepare].submit(work, *arguments)
        done: Future[Result] = Future()
        try:
            done.set_result(work(*arguments))
        except Exception as error:
            done.set_exception(error)
        return done


def _begin(prepare: Preparation, lock: AbstractContextManager[Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the process that started this one
    threading.Thread(target=_end_with_parent, daemon=True).start()
    collect_garbage_rarely()
    prepare(lock)
    atexit.register(os._exit, 0)  # taking the libraries apart again would take a second


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
