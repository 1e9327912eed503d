"""Refreshes in forks, and ways to make them go wrong, for faults.py."""

import os
import pkgutil
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from percid.cli.main import main as percid


class Child:
    """A function run in a fork. Its result is its exit code."""

    def __init__(self, work):
        self.log = tempfile.TemporaryFile("w+", encoding="utf-8")  # noqa: SIM115
        sys.stdout.flush()
        self.pid = os.fork()
        if self.pid == 0:
            code = 99
            try:
                for stream in (1, 2):
                    os.dup2(self.log.fileno(), stream)
                code = work() or 0
                sys.stdout.flush()
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(code)

    def wait(self):
        _, status, usage = os.wait4(self.pid, 0)
        self.code, self.seconds = os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime
        with self.log:
            self.log.seek(0)
            self.text = self.log.read()
        assert "Traceback" not in self.text and "fault in percid" not in self.text, self.text
        return self


def start(folder, prepare=lambda: None):
    def work():
        prepare()
        return percid(["refresh", str(folder), "--verbose"])

    return Child(work)


def refresh(folder, prepare=lambda: None):
    return start(folder, prepare).wait()


def kill_at(stage):
    target, words = stage
    owner_name, name = target.rsplit(".", 1)
    owner = pkgutil.resolve_name(owner_name)
    original = getattr(owner, name)

    def intercepted(*arguments, **options):
        if words in repr([each for each in arguments if isinstance(each, str | list | tuple | Path)]):
            os.kill(os.getpid(), signal.SIGKILL)
        return original(*arguments, **options)

    setattr(owner, name, intercepted)


def _cpu_seconds(process):
    """With those of its workers, running or ended."""
    seconds = 0
    for each in (process, *process.children()):
        with suppress(psutil.NoSuchProcess):
            seconds += sum(each.cpu_times()[:4])
    return seconds


def wait_until(child, cpu_seconds):
    """By the kernel's clock, so that what follows can land inside compiled code and system calls too."""
    process = psutil.Process(child.pid)
    while process.status() != psutil.STATUS_ZOMBIE and _cpu_seconds(process) < cpu_seconds:
        time.sleep(0.02)


def signal_after(child, cpu_seconds, number):
    wait_until(child, cpu_seconds)
    os.kill(child.pid, number)
    return child.wait()


def kill_a_worker(child, cpu_seconds, choose):
    """As the system does when memory runs out. Gives whether the refresh had a worker just then."""
    wait_until(child, cpu_seconds)
    with suppress(psutil.NoSuchProcess):
        children = psutil.Process(child.pid).children()
        if workers := [each for each in children if "--multiprocessing-fork" in each.cmdline()]:
            choose(workers).kill()
            return True
    return False


@contextmanager
def small_disk(folder):
    folder.mkdir(exist_ok=True)
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=256m", "tmpfs", folder], check=True)
    try:
        yield folder
    finally:
        subprocess.run(["umount", folder], check=True)


def size_of(folder):
    return sum(path.stat().st_size for path in folder.rglob("*"))


def set_writable(folder, is_writable):
    for path in [folder, *folder.rglob("*")]:
        path.chmod((0o755 if is_writable else 0o555) if path.is_dir() else (0o644 if is_writable else 0o444))


def give_up_root():
    """Root writes anywhere. Without its capabilities it is an owner like any other, and can still import."""
    if os.geteuid() == 0:
        import ctypes

        header, none = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
        assert ctypes.CDLL(None).capset(header, none) == 0
