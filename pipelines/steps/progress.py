"""How long work tells of itself."""

from collections.abc import Callable


class Progress:
    """Passes every message to `say`. A command's own kind draws a bar, or keeps to a few lines."""

    def __init__(self, say: Callable[[str], None] = lambda _: None) -> None:
        self.say = say

    def stage(self, name: str, parts: int = 1) -> None:
        """Begin a stage, which will `advance` that many times."""
        self.say(name)

    def advance(self) -> None:
        pass

    def note(self, message: str) -> None:
        """Something that is no finding, but that the user should see once."""
        self.say(message)

    def detail(self, message: str) -> None:
        self.say(message)
