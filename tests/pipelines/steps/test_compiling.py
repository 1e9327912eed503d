from contextlib import nullcontext
from threading import Lock, Thread

import numba

from pipelines.steps import compiling


def test_once_the_kernels_are_compiled_no_worker_waits_for_the_lock():
    compiling.prepare_fits(nullcontext())
    lock = Lock()
    with lock:  # taking it again would never return
        waiting = Thread(target=compiling.prepare_fits, args=[lock], daemon=True)
        waiting.start()
        waiting.join(60)
        assert not waiting.is_alive()


def test_compiling_is_announced_once_and_only_when_it_happens():
    double, said = numba.njit(lambda number: 2 * number), []
    for _ in range(2):
        with compiling.announcing_compilation(said.append):
            assert (double(1), double(1.5)) == (2, 3)
    assert [message.split()[0] for message in said] == ["Compiling"]
