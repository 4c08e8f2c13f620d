"""Every payment that one policy is expected to bring, read from the projection that values the book."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats, Ints
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.contracts.clock import Clock, Interval
from actuary_cli.contracts.discounting import Discounting
from actuary_cli.contracts.events import Event
from actuary_cli.contracts.expectation import Expectation
from actuary_cli.contracts.present_values import on_fixed_basis
from actuary_cli.contracts.timing import INSTANT

SCHEMA = pl.Schema(
    {
        "kind": pl.String(),
        "rider": pl.String(),
        "life": pl.Int64(),
        "row": pl.Int64(),
        **dict.fromkeys(("time", "amount", "probability", "present_value"), pl.Float64()),
    }
)


def payments_of(
    expectation: Expectation, flows: Flows, discounting: Discounting, policy: int
) -> pl.DataFrame:
    """A row for each amount and date, with outgo positive. `row` is the policy year, from the current one.

    What can fall at any moment, such as a claim that is paid at once, has a row for each policy month, at
    the mean time of payment.
    """
    block = expectation.block
    frames = [payments_of(fixed, legs, discounting, policy) for fixed, legs in on_fixed_basis(block, flows)]
    for event, amounts in flows.items():
        yearly = amounts.table(np.array([policy]), block.years + 2)[:, 0]
        discount = discounting.of(block.product.name, event.kind)
        for clock, phase, interval, rows, reached in (
            _terms(expectation, event, policy) if event.fixed is None else ()
        ):
            payments = clock.payments(event.timing, interval)
            time = np.maximum(rows[:, None] + payments.date[:, phase] - clock.fractions[phase], 0)
            running = rows[:, None] - payments.early[:, phase] < (event.until or np.inf)
            probability = reached[:, None] * payments.probability[:, phase] * running
            amount = event.kind.sign * yearly[rows, None] * payments.size[:, phase]
            figures = (
                rows[:, None] + 0 * payments.early[:, phase],
                time,
                amount,
                probability,
                amount * probability * discount.at(time),
            )
            columns = (event.kind.value, event.rider, event.life + 1, *(each.ravel() for each in figures))
            if time.size:
                frames.append(pl.DataFrame(dict(zip(SCHEMA, columns, strict=True))).cast(SCHEMA))
    return _merged(pl.concat([SCHEMA.to_frame(), *frames]), float(block.fraction[policy]))


def _terms(
    expectation: Expectation, event: Event, policy: int
) -> Iterator[tuple[Clock, int, Interval, Ints, Floats]]:
    """Each step in which the event can occur, with its policy years and its probability in each."""
    block = expectation.block
    position = int(block.positions.of_policy[policy])
    for year in expectation.short:
        row = np.broadcast_to(year.row, year.phase.shape)[[position]]
        for interval, probability in year.probabilities(event.condition):
            yield year.clock, int(year.phase[position]), interval, row, probability[[position]]
    for years in expectation.whole:
        for interval, probability in years.probabilities(event.condition, expectation.intervals):
            reached = probability[:, block.point[policy]] * years.share[position]
            yield block.clock, int(block.phase[policy]), interval, np.array(expectation.rows), reached


def _merged(payments: pl.DataFrame, fraction: float) -> pl.DataFrame:
    """One payment can be reached in several ways, such as with and without a death later in its year."""
    time, probability = pl.col("time"), pl.col("probability")
    month = ((time + fraction) * 12 + 12 * INSTANT).floor().alias("month")
    on_date = (((time + fraction) * 12 - month).abs() < 12 * INSTANT).alias("on_date")
    possible = payments.filter(probability > 0, pl.col("amount") != 0)
    merged = possible.group_by(
        "kind", "rider", "life", "row", "amount", month, on_date, maintain_order=True
    ).agg((time * probability).sum() / probability.sum(), probability.sum(), pl.col("present_value").sum())
    return merged.select(SCHEMA.names())
