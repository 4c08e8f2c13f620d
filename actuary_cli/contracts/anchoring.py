"""Amounts that a file gives for the current policy year, restated so that they hold in any other."""

import numpy as np
import polars as pl

from actuary_cli.contracts.book import Book, Chunk
from actuary_cli.stochastic.blocks import Workers

ANCHORS = ("worked_back_sum", "tariff_ratio")


def anchored(book: Book, workers: Workers) -> pl.DataFrame:
    """The book's policies with two more columns, after which they can be moved to another date.

    `worked_back_sum` is the sum at issue that leads to `current_sum`. `tariff_ratio` is a renewable term's
    own premium over its tariff premium. A block takes them in place of those two.
    """
    found = np.full((2, book.policies.height), np.nan)

    def fill(chunk: Chunk) -> None:
        for block in chunk:
            found[0, block.rows] = block.sums[None]
            if block.projection.renewable:
                found[1, block.rows] = block.tariff_ratio

    for _ in book.map(fill, workers, "Working back to the issue", again=False):
        pass
    return book.policies.with_columns(map(pl.Series, ANCHORS, found))
