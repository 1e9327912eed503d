"""The processes that answer what-ifs. Apart from the server, a fit cannot stall it, and can be stopped."""

import multiprocessing
import os
import queue
import signal
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from starlette.exceptions import HTTPException

from pipelines.errors import HeldBackError, SettingsError
from pipelines.steps.workers import collect_garbage_rarely, usable_cores

if TYPE_CHECKING:
    from pipelines.reports.workbench.answers import Workbench

MAX_FITS_AT_ONCE = 2
MAX_REQUESTS = 24  # being fitted or waiting
MAX_WAIT_SECONDS = 20.0
MAX_FIT_SECONDS = 60.0
BUSY = "The workbench is busy. Try again in a moment."
STARTING = "The workbench is starting. The first time, it compiles for a minute or two. Try again shortly."


class _Fitter:
    def __init__(self, project: Path) -> None:
        context = multiprocessing.get_context("spawn")  # DuckDB and polars do not survive a fork
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_answer_questions, args=(project, far_end), daemon=True)
        self.process.start()
        far_end.close()

    def stop(self) -> None:
        self.process.kill()
        self.process.join()


class Fitters:
    """None runs until `start` or the first question."""

    def __init__(self, project: Path) -> None:
        self._project = project
        self._count = min(MAX_FITS_AT_ONCE, usable_cores())
        self._running: list[_Fitter] = []
        self._idle: queue.LifoQueue[_Fitter] = queue.LifoQueue()  # the last one used has the latest fits
        self._places = threading.Semaphore(MAX_REQUESTS)
        self._starting, self._changing = threading.Lock(), threading.Lock()
        self._is_closed = self._was_ready = False

    def start(self) -> None:
        """Start those that are lacking."""
        if len(self._running) < self._count and self._starting.acquire(blocking=False):
            threading.Thread(target=self._start_in_turn, daemon=True).start()

    def _start_in_turn(self) -> None:
        """So that only the first compiles."""
        try:
            while True:
                with self._changing:
                    if self._is_closed or len(self._running) >= self._count:
                        return
                    self._running.append(fitter := _Fitter(self._project))
                try:
                    self._was_ready = fitter.pipe.recv()
                except (EOFError, OSError):
                    return self._drop(fitter)
                self._idle.put(fitter)
        finally:
            self._starting.release()

    def close(self) -> None:
        with self._changing:
            self._is_closed = True
            for fitter in self._running:
                fitter.stop()

    def _drop(self, fitter: _Fitter) -> None:
        with self._changing:
            fitter.stop()
            self._running.remove(fitter)

    def ask(self, question: str, **arguments: Any) -> bytes:
        """`question` is a method of `Workbench`."""
        self.start()
        if not self._places.acquire(blocking=False):
            raise HTTPException(503, BUSY, {"Retry-After": "1"})
        try:
            status, answer = self._ask(self._idle.get(timeout=MAX_WAIT_SECONDS), question, arguments)
        except queue.Empty:
            raise HTTPException(503, BUSY if self._was_ready else STARTING, {"Retry-After": "5"}) from None
        finally:
            self._places.release()
        if isinstance(answer, str):
            raise HTTPException(status, answer)
        return answer

    def _ask(self, fitter: _Fitter, question: str, arguments: dict[str, Any]) -> tuple[int, bytes | str]:
        try:
            fitter.pipe.send((question, arguments))
            if fitter.pipe.poll(MAX_FIT_SECONDS):
                outcome: tuple[int, bytes | str] = fitter.pipe.recv()
                self._idle.put(fitter)
                return outcome
            outcome = (
                422,
                f"This trial was stopped after {MAX_FIT_SECONDS:g} seconds. percid fit has no such limit.",
            )
        except (EOFError, OSError):
            outcome = 503, "The process that fits was ended, perhaps for want of memory. Try again."
        self._drop(fitter)
        self.start()
        return outcome


def _answer_questions(project: Path, pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server
    collect_garbage_rarely()
    os.environ["POLARS_MAX_THREADS"] = "1"  # the frames are too small to gain from more
    from pipelines.reports.workbench.answers import Workbench
    from pipelines.steps.compiling import prepare_fits

    prepare_fits(threading.Lock())
    workbench = Workbench(project)
    with suppress(Exception):  # a first trial loads the rest; whoever asks will be told of any fault
        workbench.results(next(iter(workbench.stocks)), {})
    with suppress(EOFError, OSError):  # the server has gone
        pipe.send(True)
        while True:
            pipe.send(_answer(workbench, *pipe.recv()))


def _answer(workbench: "Workbench", question: str, arguments: dict[str, Any]) -> tuple[int, bytes | str]:
    import duckdb

    from assessment.errors import AssessmentError, ModelError
    from pipelines.reports.workbench.answers import NoSuchStockError, SupersededError
    from warehouse.errors import WarehouseError

    try:
        return 200, getattr(workbench, question)(**arguments)
    except (SettingsError, ModelError) as error:
        return 400, str(error)
    except NoSuchStockError as error:
        return 404, str(error)
    except SupersededError as error:
        return 409, str(error)
    except (HeldBackError, AssessmentError) as error:
        return 422, str(error)
    except (ArithmeticError, ValueError) as error:
        return 422, f"The model cannot be worked out with these changes ({error})."
    except (WarehouseError, OSError, duckdb.Error):  # their messages name this machine's folders
        return 503, "The published results cannot be read. Run percid refresh on the project."
    except Exception as error:
        return 500, f"A fault in percid itself, not in your changes: {type(error).__name__}: {error}"
