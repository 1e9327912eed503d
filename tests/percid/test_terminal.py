import errno
import sys

from percid.cli.terminal import is_closed_pipe


def test_a_closed_pipe_on_windows_is_told_from_a_fault_of_the_disk(monkeypatch):
    closed = OSError(errno.EINVAL, "Invalid argument")
    faults = [OSError(errno.EINVAL, "Invalid argument", "a?.csv"), OSError(errno.ENOSPC, "No space left")]
    monkeypatch.setattr(sys, "platform", "win32")
    assert is_closed_pipe(closed)
    assert not any(map(is_closed_pipe, faults))
    monkeypatch.setattr(sys, "platform", "linux")
    assert is_closed_pipe(BrokenPipeError())
    assert not is_closed_pipe(closed)
