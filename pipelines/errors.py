"""Why a step stops. Each message is written for the person who will fix the cause."""


class SettingsError(Exception):
    """A wrong call or setting."""


class HeldBackError(Exception):
    """A stock's records or fit allow no advice."""
