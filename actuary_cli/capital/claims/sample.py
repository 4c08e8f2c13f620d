"""The policies from which the distribution of a year's claims is built: all, or a sample of a large book."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl

from actuary_cli.arrays import Flags, Floats, sums_by
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.book import Chunk
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.reinsurance.programme import LedgerLine, ledgers

# The width of a stratum, in the logarithm of a unit's size.
STRATUM_WIDTH = 0.25
# Roughly the square root of the yearly rise in mortality.
GROWTH_WITH_AGE = 1.05


@dataclass(frozen=True, eq=False)
class SampledBlock:
    block: PolicyBlock
    weight: Floats
    """By policy: how many like it each stands for. It is 1 for those that were certain to be drawn."""
    shared: Flags
    """By life and policy: whether that person has other policies."""
    flows: Mapping[LedgerLine, Flows]
    """For the ledger lines that are needed year by year."""


_drawn: WeakKeyDictionary[Portfolio, dict[int, list[SampledBlock]]] = WeakKeyDictionary()


def sample_of(portfolio: Portfolio, size: int) -> Sequence[SampledBlock]:
    """About `size` whole risk units. Every basis and shock shares them, and needs no pass of its own."""
    known = _drawn.setdefault(portfolio, {})
    if size not in known:
        book = portfolio.book
        if len(book.heads) <= size:
            weight: Floats = np.ones(len(book.heads))
            chunks = list(portfolio.map(lambda chunk: chunk, "Reading claims"))
        else:
            weight = sampling_weights(_sizes(portfolio), size)
            order = book.people.order
            chunks = [book.blocks_of(order[weight[book.life[order]] > 0])]
        known[size] = [each for chunk in chunks if chunk for each in _with_flows(portfolio, chunk, weight)]
    return known[size]


def sampling_weights(sizes: Floats, number: int) -> Floats:
    """A systematic sample with probabilities in proportion to size: 1 / probability if drawn, and else 0.

    The largest are all drawn. The others are taken at equal steps through the strata of similar size.

    >>> sampling_weights(np.array([100.0, 1.0, 1.0, 1.0, 1.0]), 3)
    array([1., 2., 0., 2., 0.])
    """
    if np.count_nonzero(sizes) <= number:
        return 1.0 * (sizes > 0)
    certain = np.zeros(len(sizes), bool)
    while True:
        probability = np.minimum(sizes * ((number - certain.sum()) / sizes[~certain].sum()), 1)
        if ((probability == 1) <= certain).all():
            break
        certain |= probability == 1
    rest = np.flatnonzero(~certain & (sizes > 0))
    stratum = (np.log(probability[rest] / probability[rest].max()) / STRATUM_WIDTH).astype(np.int16)
    rest = rest[np.argsort(stratum, kind="stable")]
    # An irrational start, so that round-off never decides between two equal policies.
    drawn = rest[np.diff(np.floor(np.cumsum(probability[rest]) + np.sqrt(1 / 3)), prepend=0) > 0]
    weight = 1.0 * certain
    weight[drawn] = 1 / probability[drawn]
    return weight


def _sizes(portfolio: Portfolio) -> Floats:
    """By risk unit: a rough guess at its share in the spread of the claims under any treaty on a total.

    It blends four guesses, since which is best depends on the year, the product and the earlier treaties.
    """
    book, order = portfolio.book, portfolio.book.people.order
    main = pl.coalesce("current_sum", "sum_insured", 1.0)
    sums = book.policies.select(pl.sum_horizontal(main, pl.col("^rider:.*$"))).to_series().to_numpy()[order]
    point, unit = book.point[order], book.life[order]
    older = (GROWTH_WITH_AGE ** book.points["age"].to_numpy())[point]
    scopes = {(t.products, t.scope) for each in portfolio.programmes for t in each.treaties if t.clauses}
    found = np.zeros(len(book.heads))
    for names, scope in scopes:
        inside = book.points["product"].is_in(list(names)).to_numpy()[point]
        count = book.count[order] * (inside & scope.of(book.policies)[order] if scope else inside)
        guesses = (count * each for each in (1, sums, older * sums, older * sums**2))
        found = np.maximum(
            found, sums_by(unit, sum((each / (each.sum() or 1) for each in guesses), 0 * count))
        )
    return found


def _with_flows(portfolio: Portfolio, chunk: Chunk, weight: Floats) -> list[SampledBlock]:
    found = dict(ledgers(portfolio.programmes, chunk, lambda line: line.pooled))
    people, policies = np.unique(np.concatenate([each.person.ravel() for each in chunk]), return_counts=True)
    return [
        SampledBlock(block, weight[block.life], policies[np.searchsorted(people, block.person)] > 1, flows)
        for index, block in enumerate(chunk)
        if (flows := {line: ledger[index] for line, ledger in found.items() if index in ledger})
    ]
