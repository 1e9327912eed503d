"""Where replicates run: a cluster started on this machine, or the user's own scheduler."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pipelines.errors import HeldBackError, SettingsError

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"
MAX_WORKERS = 256
MAX_DEFAULT_WORKERS = 8  # each holds its own copy of the libraries and models
CONNECT_SECONDS = 10
# The terminal sends it to every process. The command stops its workers, which would each print a traceback.
_IGNORE_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS"), "1"
)


@dataclass(frozen=True)
class Cluster:
    workers: int | None = None  # local processes: by default one a core; 0 is this process, without Dask
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.scheduler is not None:
            raise SettingsError("Give --workers or --scheduler, not both: a scheduler has its own workers.")
        if not 0 <= (self.workers or 0) <= MAX_WORKERS:
            raise SettingsError(f"--workers must be from 0 to {MAX_WORKERS}.")


@contextmanager
def connect(cluster: Cluster, task_count: int) -> Iterator["Client"]:
    import dask
    from dask.system import CPU_COUNT
    from distributed import Client, LocalCluster

    if cluster.scheduler is not None:
        with _client_of(cluster.scheduler) as client:
            _require_percid(client, cluster.scheduler)
            yield client
        return
    quiet: dict[str, Any] = {
        "distributed.worker.profile.enabled": False,
        "distributed.admin.system-monitor.gil.enabled": False,
        "distributed.admin.large-graph-warning-threshold": "1GB",
        "distributed.worker.multiprocessing-method": "spawn",
    }
    with (
        dask.config.set(quiet),
        tempfile.TemporaryDirectory(prefix="percid-", ignore_cleanup_errors=True) as scratch,
        LocalCluster(
            n_workers=min(cluster.workers or min(CPU_COUNT, MAX_DEFAULT_WORKERS), task_count),
            threads_per_worker=1,
            host=LOOPBACK,  # without it, Dask finds its own address by way of a public one
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
            memory_limit=0,
            local_directory=scratch,
            silence_logs=logging.CRITICAL,
            env=_ONE_THREAD,
            preload=[_IGNORE_CTRL_C],
        ) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


def _require_percid(client: "Client", address: str) -> None:
    """The scheduler unpickles each task, so it needs percid as its workers do."""

    def has_percid() -> bool:  # defined here, so that it is sent whole
        from pipelines.fingerprints import software_version

        return callable(software_version)

    lacking = []
    try:
        client.run_on_scheduler(has_percid)
    except ImportError:
        lacking.append("the scheduler")
    found = client.run(has_percid, on_error="return")
    lacking += [f"the worker at {worker}" for worker, has_it in found.items() if has_it is not True]
    if lacking:
        others = f" and {len(lacking) - 1} more" if len(lacking) > 1 else ""
        raise HeldBackError(
            f"The Dask cluster at {address} cannot import percid on {lacking[0]}{others}. Install this "
            "version of percid for the scheduler and every worker, and start them again."
        )


def _client_of(address: str) -> "Client":
    from distributed import Client
    from distributed.comm import get_address_host_port

    try:
        host, _ = get_address_host_port(address)
    except (ValueError, NotImplementedError):
        host = ""
    if not host:
        raise SettingsError(f"--scheduler {address!r} is not an address such as tcp://{LOOPBACK}:8786.")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, RuntimeError, TypeError) as error:
        raise HeldBackError(f"No Dask scheduler answers at {address}: {error}") from error
