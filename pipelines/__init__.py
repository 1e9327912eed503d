"""The steps from agency files to a release, as plain functions. The Python interface is in `percid`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from percid import PercidError, Project, open_project

__all__ = ["PercidError", "Project", "open_project"]


def __getattr__(name: str) -> Any:
    """Programs written for percid 0.1 import the interface from here."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import percid

    return getattr(percid, name)
