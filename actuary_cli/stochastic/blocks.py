"""Paths in seeded blocks, and the workers that run them."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Part of every simulated figure: changing it changes what a seed gives.
BLOCK_PATHS = 25_000


@dataclass(frozen=True)
class PathBlock:
    """A run of paths whose random numbers depend on the seed and its number alone."""

    seed: int
    number: int
    first: int
    paths: int

    def generator(self, *purpose: int) -> np.random.Generator:
        """Give each purpose its own stream, so that drawing more for one never disturbs another."""
        entropy = np.random.SeedSequence(self.seed, spawn_key=(self.number, *purpose))
        return np.random.Generator(np.random.SFC64(entropy))


def blocks(seed: int, paths: int, size: int = BLOCK_PATHS) -> list[PathBlock]:
    starts = range(0, paths, size)
    return [PathBlock(seed, number, first, min(size, paths - first)) for number, first in enumerate(starts)]


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _silent(label: str, done: int, total: int) -> None:
    """Show no progress."""


@dataclass(frozen=True)
class Workers:
    """Threads. Answers come back in order, so their number never changes a result."""

    jobs: int = field(default_factory=available_cores)
    progress: Callable[[str, int, int], None] = _silent

    def map(self, work: Callable[[Item], Answer], items: Sequence[Item], label: str) -> Iterator[Answer]:
        """Run `work` on this machine, holding only a few answers at a time."""
        for done, answer in enumerate(self._answers(work, items), start=1):
            self.progress(label, done, len(items))
            yield answer

    def simulate(
        self,
        work: Callable[[Shared, PathBlock], Answer],
        shared: Shared,
        paths: Sequence[PathBlock],
        label: str,
    ) -> Iterator[Answer]:
        """Run a pure, module-level `work` on each block. A cluster overrides this, so all must pickle."""
        return self.map(lambda block: work(shared, block), paths, label)

    def _answers(self, work: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[Answer]:
        # Freeing one large array tells glibc to keep the working memory between batches.
        np.empty(31 * 2**20, np.uint8)
        if self.jobs == 1 or len(items) == 1:
            yield from map(work, items)
            return
        executor = ThreadPoolExecutor(self.jobs)
        waiting: deque[Future[Answer]] = deque()
        try:
            for item in items:
                waiting.append(executor.submit(work, item))
                if len(waiting) > 2 * self.jobs:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            executor.shutdown(wait=False, cancel_futures=True)
