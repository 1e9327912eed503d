"""Runs the steps whose results are not stored."""

import asyncio
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

from pipelines.steps.calls import Call, Result, content_key, fields_of
from pipelines.steps.compiling import announcing_compilation, prepare_expectations, prepare_fits
from pipelines.steps.progress import Progress
from pipelines.steps.workers import MAX_PROCESSES, Workers
from quality.expectations import collecting_suites, run_suites
from quality.findings import Checked
from warehouse.steps import Slot, StepStore

MAX_ROWS_WAITING = 3_000_000  # for Great Expectations, since each is in memory twice


class _Unconfirmed(NamedTuple):
    call: Call[Checked]
    checked: Checked
    rows: int
    suites: Future[None]


class Steps:
    def __init__(self, store: StepStore, workers: Workers, progress: Progress) -> None:
        self.store, self.workers, self.progress = store, workers, progress
        self._unconfirmed: deque[_Unconfirmed] = deque()
        self._places = asyncio.Semaphore(MAX_PROCESSES)

    def stored(self, call: Call[Result]) -> Result | None:
        fields = self.store.get(call.slot, call.key)
        return None if fields is None else call.result_from(fields)

    def keep(self, slot: Slot, result: object, key: str | None = None) -> str:
        """Store a result, by default under a hash of itself, for a later step to be run alone."""
        key = key or content_key(result)
        self.store.put(slot, key, fields_of(result))
        return key

    def run(self, call: Call[Result], doing: str = "") -> Result:
        """In this process. `doing` is said only if there is work to do."""
        if (result := self.stored(call)) is None:
            self._say(doing)
            self.keep(call.slot, result := call.compute(), call.key)
        return result

    async def run_apart(self, call: Call[Result], doing: str = "") -> Result:
        """In another process, while this one goes on with other stocks."""
        if (result := self.stored(call)) is None:
            async with self._places:
                self._say(doing)
                result = await self.compute_apart(call.step, *call.loaded_arguments())
            self.keep(call.slot, result, call.key)
        return result

    async def compute_apart(self, work: Callable[..., Result], *arguments: object) -> Result:
        if self.workers.are_apart:
            return await asyncio.wrap_future(self.workers.submit(prepare_fits, work, *arguments))
        with announcing_compilation(self.progress.say):
            return work(*arguments)

    def validate(self, call: Call[Checked], doing: str = "") -> Checked:
        """The findings come at once, while Great Expectations runs the suites in another process.

        Nothing may be stored or published on the strength of them until `confirmed`.
        """
        if (checked := self.stored(call)) is None:
            self._say(doing)
            with collecting_suites() as suites:
                checked = call.compute()
            if not suites:
                self.keep(call.slot, checked, call.key)
                return checked
            running = self.workers.submit(prepare_expectations, run_suites, suites)
            rows = sum(suite.rows.height for suite in suites)
            self._unconfirmed.append(_Unconfirmed(call, checked, rows, running))
            while sum(each.rows for each in self._unconfirmed) > MAX_ROWS_WAITING:
                self._confirm_oldest()
        return checked

    @property
    def are_suites_running(self) -> bool:
        return any(not each.suites.done() for each in self._unconfirmed)

    async def confirmed(self) -> None:
        """Wait for the suites. Raises if any failed to run, or did not bear out its findings."""
        while self._unconfirmed:
            oldest = self._unconfirmed[0]
            await asyncio.wrap_future(oldest.suites)
            if self._unconfirmed and self._unconfirmed[0] is oldest:  # another stock may have got here first
                self._confirm_oldest()

    def _confirm_oldest(self) -> None:
        call, checked, _, suites = self._unconfirmed[0]
        suites.result()
        self.keep(call.slot, checked, call.key)
        self._unconfirmed.popleft()

    def _say(self, doing: str) -> None:
        if doing:
            self.progress.detail(doing)
