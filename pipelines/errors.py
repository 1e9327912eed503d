"""Why a step stops. Each message is written for the person who will fix the cause."""

PROCESS_ENDED = "One of percid's processes was ended from outside, perhaps for want of memory."


class SettingsError(Exception):
    """A wrong call or setting."""


class HeldBackError(Exception):
    """A stock's records or fit allow no advice."""
