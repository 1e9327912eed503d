"""Runs one function for each key, wherever there are workers, and keeps each result as it comes."""

import hashlib
import pickle
import threading
import uuid
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from pipelines.errors import HeldBackError
from pipelines.fingerprints import software_version
from pipelines.studies.replicates.cluster import Cluster, connect
from pipelines.studies.replicates.kept import Key, open_kept, unpack
from pipelines.studies.replicates.progress import Progress

AnyKey = TypeVar("AnyKey", bound=Key)
Results = list[tuple[Key, bytes]]

_loaded = threading.local()  # a function may keep scratch space, so each thread has its own copy


def run_replicates(
    function: Callable[[AnyKey], Any],
    keys: Sequence[AnyKey],
    cluster: Cluster,
    keep_in: Path | None,
    say: Callable[[str], None],
    batch: int = 1,
) -> list[Any]:
    """`function(key)` for each key, in their order. `batch` keys make one task, best of a second or more.

    The function must pickle. It is unpickled once in each worker, so it may cache, but its result must
    depend on the key alone. A result is numbers, text and numpy arrays, in dicts, lists and tuples.
    `keep_in` must be named after all that the results depend on; delete it once they are stored.
    """
    with open_kept(keep_in) as kept:
        results = kept.read(keys)
        waiting = [key for key in dict.fromkeys(keys) if key not in results]
        progress = Progress(len(results) + len(waiting), len(results), say)
        batches = [waiting[first : first + batch] for first in range(0, len(waiting), batch)]
        if cluster.workers == 0 or not batches:
            finishing = (_run(function, each) for each in batches)
        else:
            finishing = _on_dask(function, batches, cluster, say)
        with closing(finishing):
            for finished in finishing:
                results.update((key, unpack(result)) for key, result in finished)
                kept.add(finished)
                progress.add(len(finished))
    return [results[key] for key in keys]


def _run(function: Callable[[Any], Any], keys: Sequence[Key]) -> Results:
    # More threads would change the order of sums, and with it the last digits.
    with threadpool_limits(1):
        return [(key, pickle.dumps(function(key), protocol=5)) for key in keys]


def _run_in_worker(pickled: bytes, digest: str, version: str | None, keys: Sequence[Key]) -> Results:
    if version not in (None, software_version()):
        raise HeldBackError(
            f"A worker has percid {software_version()}, and this is {version}. Install the same."
        )
    if getattr(_loaded, "digest", None) != digest:
        _loaded.function, _loaded.digest = pickle.loads(pickled), digest
    return _run(_loaded.function, keys)


def _on_dask(
    function: Callable[[Any], Any],
    batches: Sequence[Sequence[Key]],
    cluster: Cluster,
    say: Callable[[str], None],
) -> Generator[Results, None, None]:
    from concurrent.futures import CancelledError

    import cloudpickle
    from distributed import KilledWorker, as_completed
    from distributed.comm import CommClosedError

    pickled = cloudpickle.dumps(function)
    digest, version = hashlib.sha256(pickled).hexdigest(), software_version() if cluster.scheduler else None
    with connect(cluster, len(batches)) as client:
        if not client.nthreads():
            say("The scheduler has no workers yet; waiting for them.")
        # A task, unlike scattered data, outlives the worker that holds it.
        shared, name = client.submit(bytes, pickled, pure=False), uuid.uuid4().hex
        finishing = as_completed(
            [
                client.submit(
                    _run_in_worker,
                    shared,
                    digest,
                    version,
                    keys,
                    key=(f"replicates-{name}", at),
                    priority=-at,
                )
                for at, keys in enumerate(batches)
            ],
            loop=client.loop,
        )
        try:
            for future in finishing:
                yield future.result()
                future.release()
        except (KilledWorker, CancelledError, CommClosedError) as error:
            cause = "Workers keep dying" if isinstance(error, KilledWorker) else "The scheduler was lost"
            raise HeldBackError(
                f"{cause}. Finished replicates are kept: run the same command again."
            ) from error
