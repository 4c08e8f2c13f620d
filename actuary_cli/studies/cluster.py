"""Blocks of paths on a Dask cluster. A block depends on its seed alone, so any worker may run or rerun it."""

# Most of Dask's client has no annotations.
# mypy: allow-untyped-calls

import asyncio
import pickle
import re
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import Any

import dask.config
import numpy as np
from distributed import Client, Future, KilledWorker, Security, rpc
from distributed.client import ClosedClientError
from distributed.comm.core import CommClosedError

from actuary_cli.errors import InputError
from actuary_cli.stochastic.blocks import Answer, PathBlock, Shared, Workers
from actuary_cli.version import __version__

ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:]+\]):(?P<port>[0-9]+)")
CONNECT_SECONDS = 5.0
# Long enough for a cluster to start its first worker, or to replace its last.
NO_WORKER_SECONDS = 60.0
POLL_SECONDS = 0.5
# Sent ahead. Enough that no worker falls idle, when Dask would drop its copy of the book and fetch it again,
# and few enough that answers do not pile up.
BLOCKS_PER_THREAD = 16


@contextmanager
def connect(address: str) -> Iterator[Client]:
    found = ADDRESS.fullmatch(address)
    if not found or int(found["port"]) > 65535:
        raise InputError(f"{address!r} is not an address. Write it as tcp://HOST:PORT.", key="--scheduler")
    _make_sure_it_answers(address)
    # The book goes in the graph on purpose: the scheduler can then send it again if every worker dies.
    with (
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}),
        closing(Client(address, timeout=CONNECT_SECONDS, set_as_default=False)) as client,
    ):
        yield client


def _make_sure_it_answers(address: str) -> None:
    """Dask's own client waits for ever on a port that is open and silent."""

    async def ask() -> None:
        security = Security().get_connection_args("client")
        async with asyncio.timeout(CONNECT_SECONDS), rpc(address, connection_args=security) as scheduler:
            await scheduler.ncores()

    try:
        # In a thread, since a notebook has an event loop running already.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, ask()).result()
    except Exception as error:
        why = f"within {CONNECT_SECONDS:g} seconds" if isinstance(error, OSError) else f"({error})"
        raise ConnectionError(
            f"No Dask scheduler answered at {address} {why}. "
            "Check the address and that it is running, or leave out --scheduler."
        ) from error


@dataclass(frozen=True)
class ClusterWorkers(Workers):
    """Simulates on the cluster. Other work stays on this machine's threads."""

    client: Client = field(kw_only=True)

    def simulate(
        self,
        work: Callable[[Shared, PathBlock], Answer],
        shared: Shared,
        paths: Sequence[PathBlock],
        label: str,
    ) -> Iterator[Answer]:
        with _explaining_losses():
            parcel = self.client.submit(Parcel, pickle.dumps((work, shared)), _versions(), pure=False)
            unsent = deque(paths)
            sent: deque[Future[Answer]] = deque()
            for done in range(1, len(paths) + 1):
                room = BLOCKS_PER_THREAD * max(1, self._threads()) - len(sent) if unsent else 0
                if batch := [unsent.popleft() for _ in range(min(len(unsent), room))]:
                    sent.extend(self.client.map(Parcel.run, [parcel] * len(batch), batch, pure=False))
                answer = self._wait_for(sent.popleft())
                self.progress(label, done, len(paths))
                yield answer

    def _threads(self) -> int:
        return sum(self.client.nthreads().values())

    def _wait_for(self, future: "Future[Answer]") -> Answer:
        staffed = time.monotonic()
        while time.monotonic() - staffed < NO_WORKER_SECONDS:
            try:
                return future.result(timeout=POLL_SECONDS)
            except TimeoutError:
                if self._threads():
                    staffed = time.monotonic()
        raise ConnectionError(f"The cluster has had no worker for {NO_WORKER_SECONDS:g} seconds.")


@contextmanager
def _explaining_losses() -> Iterator[None]:
    try:
        yield
    except KilledWorker:
        raise OSError("One block of paths killed several workers in turn. Give them more memory.") from None
    except (CancelledError, CommClosedError, ClosedClientError):
        raise ConnectionError("The connection to the Dask scheduler was lost. Run again.") from None


class Parcel:
    """The work and what its blocks share. Each worker receives it once, and unpacks it once."""

    def __init__(self, packed: bytes, versions: str) -> None:
        self._packed, self._versions = packed, versions
        self._contents: tuple[Callable[[Any, PathBlock], Any], Any] | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type["Parcel"], tuple[bytes, str]]:
        return Parcel, (self._packed, self._versions)

    def run(self, block: PathBlock) -> Any:
        if self._versions != _versions():
            raise OSError(
                f"A worker has {_versions()}, and this machine {self._versions}, "
                "which could change the figures. Install the same versions everywhere."
            )
        with self._lock:
            work, shared = self._contents = self._contents or pickle.loads(self._packed)
        return work(shared, block)


def _versions() -> str:
    return f"actuary {__version__} with NumPy {np.__version__}"
