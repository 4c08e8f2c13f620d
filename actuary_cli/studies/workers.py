"""Where a study's work runs: on threads, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from typing import TypeAlias

from actuary_cli.errors import InputError
from actuary_cli.stochastic.blocks import Workers, available_cores

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with what is being done, the steps finished and the steps in all."""


@contextmanager
def open_workers(
    jobs: int | None = None, scheduler: str | None = None, progress: Progress | None = None
) -> Iterator[Workers]:
    """Give `jobs` threads. With the address of a `scheduler`, simulations go to its cluster instead."""
    if jobs is not None and jobs < 1:
        raise InputError(f"{jobs} threads can do no work. Give 1 or more.", key="jobs")
    threads = Workers(jobs or available_cores())
    if progress:
        threads = replace(threads, progress=progress)
    if scheduler is None:
        yield threads
        return
    if find_spec("distributed") is None:
        raise InputError(
            "This needs Dask, which is not installed. Install actuary with its extra `cluster`: "
            "pip install '.[cluster]' in its folder.",
            key="--scheduler",
        )
    from actuary_cli.studies.cluster import ClusterWorkers, connect

    with connect(scheduler) as client:
        yield ClusterWorkers(threads.jobs, threads.progress, client=client)
