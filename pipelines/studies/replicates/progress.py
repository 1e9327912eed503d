"""How far a study has come, and the time left."""

import time
from collections.abc import Callable

SECONDS_BETWEEN_LINES = 10


class Progress:
    def __init__(self, total: int, done: int, say: Callable[[str], None]) -> None:
        self.total, self.done, self.say = total, done, say
        self.began = self.last_line = time.monotonic()
        self.first: tuple[float, int] | None = None
        say(
            f"{done:,} of {total:,} replicates are kept from before."
            if done
            else f"{total:,} replicates to run."
        )

    def add(self, count: int) -> None:
        now = time.monotonic()
        self.done += count
        # The first to finish also paid for starting up, so the pace is taken from then on.
        self.first = since, done_then = self.first or (now, self.done)
        if self.done == self.total:
            self.say(f"{self.total:,} of {self.total:,} replicates, in {duration(now - self.began)}.")
        elif now - max(self.last_line, since) >= SECONDS_BETWEEN_LINES:
            left = (self.total - self.done) * (now - since) / (self.done - done_then)
            self.say(f"{self.done:,} of {self.total:,} replicates; about {duration(left)} left.")
            self.last_line = now


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
