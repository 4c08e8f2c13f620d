"""Expected cash flows of many policies, added up by year from the valuation."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio, sums_by
from actuary_cli.contracts.cash_flows import CashFlows, Flows
from actuary_cli.contracts.clock import FIRST_MONTH, MONTHS, Clock, Discount, Interval
from actuary_cli.contracts.discounting import Discounting
from actuary_cli.contracts.events import Event, Kind
from actuary_cli.contracts.expectation import Expectation, WholeYears
from actuary_cli.contracts.present_values import SPARSE, on_fixed_basis

# Below this many model points by phases, a dense matrix costs less than loading SciPy.
SMALL_MATRIX = 200_000


@dataclass(frozen=True, eq=False)
class YearlyTotals:
    """Expected amounts by the valuation year in which they arise, whenever they are paid.

    Each table has a column for each year. Its first row holds the present values, and the others the
    amounts paid in each month, counted from the start of that year.

    >>> from actuary_cli.basis.curves import Curve
    >>> premiums = YearlyTotals.due(Kind.PREMIUM, np.array([110.0, 110.0]), Curve.flat(0.1))
    >>> premiums.outgo(), round(premiums.value(), 6)
    (array([-110., -110.]), -210.0)
    """

    years: int
    tables: Mapping[tuple[Kind, bool], Floats] = field(default_factory=dict)
    """By kind, and by whether it is shown at the end of its year (see `Event.shown_late`)."""

    @classmethod
    def due(
        cls, kind: Kind, amounts: Floats, discount: Discount, at_year_end: bool = False
    ) -> "YearlyTotals":
        """Certain amounts, at the start or the end of each valuation year."""
        table = np.zeros((1 + MONTHS, len(amounts)))
        table[0] = amounts * discount.at(np.arange(len(amounts)) + 1.0 * at_year_end)
        table[1 + 12 * at_year_end - FIRST_MONTH] = amounts
        return cls(len(amounts), {(kind, at_year_end): table})

    def __add__(self, other: "YearlyTotals") -> "YearlyTotals":
        merged = dict(self.tables)
        for key, table in other.tables.items():
            merged[key] = merged[key] + table if key in merged else table
        return YearlyTotals(self.years, merged)

    def __sub__(self, other: "YearlyTotals") -> "YearlyTotals":
        return self + other.scaled(-1)

    def scaled(self, factor: Floats | float) -> "YearlyTotals":
        return YearlyTotals(self.years, {key: table * factor for key, table in self.tables.items()})

    def only(self, kinds: Iterable[Kind]) -> "YearlyTotals":
        return YearlyTotals(self.years, {key: table for key, table in self.tables.items() if key[0] in kinds})

    def outgo(self) -> Floats:
        """Each year's outgo less income."""
        signed = (kind.sign * table[1:].sum(axis=0) for (kind, _), table in self.tables.items())
        return sum(signed, np.zeros(self.years))

    def by_year(self) -> Floats:
        """The present value of each year's outgo less income."""
        return sum((kind.sign * table[0] for (kind, _), table in self.tables.items()), np.zeros(self.years))

    def value(self) -> float:
        return float(self.by_year().sum())

    def per_unit(self) -> "YearlyTotals":
        """An outgo of 1 in each year, of the same kinds and paid on the same dates."""
        return self.scaled(ratio(1.0, self.outgo()))

    def paid_by_month(self) -> Floats:
        """The amounts, without their signs, by the month in which they are paid."""
        month = np.clip(
            12 * np.arange(self.years) + np.arange(MONTHS)[:, None] + FIRST_MONTH, 0, 12 * self.years
        )
        paid = (
            sums_by(month.ravel(), table[1:].ravel(), 12 * self.years + 1) for table in self.tables.values()
        )
        return sum(paid, np.zeros(12 * self.years + 1))

    def paid_by_year(self) -> Floats:
        """The amounts, without their signs, on the anniversary of the valuation at which they are shown."""
        total, within = np.zeros(self.years + 2), 1 + 13 - FIRST_MONTH
        for (_, late), table in self.tables.items():
            total[late : late + self.years] += table[1:within].sum(axis=0)
            total[1 + late : 1 + late + self.years] += table[within:].sum(axis=0)
        return total[:-1]


def yearly_totals(
    expectation: Expectation, flows: Flows, discounting: Discounting, count: Floats, years: int
) -> YearlyTotals:
    """Add up some flows over a block's policies, each `count` times."""
    block, total = expectation.block, YearlyTotals(years)
    for fixed, legs in on_fixed_basis(block, flows):
        total += yearly_totals(fixed, legs, discounting, count, years)
    adders = [_ByPhase(expectation, whole, count) for whole in expectation.whole]
    for event, amounts in flows.items():
        if event.fixed is not None:
            continue
        discount = discounting.of(block.product.name, event.kind)
        table = np.zeros((1 + MONTHS, years + 3))
        _add_short_years(table, expectation, event, amounts.scaled(count), discount)
        intervals = [
            each for each in expectation.intervals if len(block.clock.payments(event.timing, each).date)
        ]
        for adder in adders:
            for interval, probability in adder.years.probabilities(event.condition, intervals):
                _add_rows(
                    table,
                    adder.total(amounts, probability),
                    expectation.rows,
                    block.clock,
                    event,
                    interval,
                    discount,
                )
        if event.until is not None:
            table[:, 1 + event.until :] = 0
        total += YearlyTotals(years, {(event.kind, event.shown_late): table[:, 1 : 1 + years]})
    return total


def _add_short_years(
    table: Floats, expectation: Expectation, event: Event, amounts: CashFlows, discount: Discount
) -> None:
    """Column t + 1 of `table` is valuation year t."""
    positions = expectation.block.positions
    for year in expectation.short:
        clock, due = year.clock, None
        for interval, probability in year.probabilities(event.condition):
            if (worth := clock.worth(discount, event.timing, interval)) is None:
                continue
            if due is None:
                row = year.row if isinstance(year.row, int) else year.row[positions.of_policy]
                due = sums_by(positions.of_policy, amounts.in_year(row), len(positions.point))
            by_phase = sums_by(year.phase, due * probability, len(clock.fractions))
            parts = np.concatenate([worth, clock.months(event.timing, interval, event.shown_late)], axis=1)
            for late, part in enumerate(parts):
                if isinstance(year.row, int):
                    table[:, year.row + late] += part @ by_phase
                else:
                    np.add.at(table.T, clock.rows[0] + late, (part * by_phase).T)


def _add_rows(
    table: Floats,
    expected: Floats,
    rows: range,
    clock: Clock,
    event: Event,
    interval: Interval,
    discount: Discount,
) -> None:
    """`expected` is by policy year and phase."""
    worth, months = (
        clock.worth(discount, event.timing, interval),
        clock.months(event.timing, interval, event.shown_late),
    )
    assert worth is not None
    for late in (0, 1):
        years = slice(rows.start + late, rows.stop + late)
        table[0, years] += np.einsum("kp,kp->k", worth[late, rows.start : rows.stop], expected)
        table[1:, years] += months[late] @ expected.T


class _ByPhase:
    """Adds up tables by policy year and model point over the policies of each phase."""

    def __init__(self, expectation: Expectation, years: WholeYears, count: Floats) -> None:
        self.years, self._block = years, expectation.block
        self._rows = slice(expectation.rows.start, expectation.rows.stop)
        self._weight = count * years.share[self._block.positions.of_policy]
        self._adders: list[tuple[Floats, Callable[[Floats], Floats]]] = []

    def total(self, amounts: CashFlows, probability: Floats) -> Floats:
        block = self._block
        total = np.zeros((len(probability), len(block.clock.fractions)))
        for unit, scale in amounts.shared:
            adder = next((adder for known, adder in self._adders if known is scale), None)
            if adder is None:
                adder = self._adder(block.point, block.phase, scale * self._weight, len(block.points))
                self._adders.append((scale, adder))
            total += adder(unit[self._rows] * probability)
        for policies, own in amounts.own:
            adder = self._adder(
                np.arange(len(policies)), block.phase[policies], self._weight[policies], len(policies)
            )
            total += adder(own[self._rows] * probability.take(block.point[policies], axis=1))
        return total

    def _adder(self, column: Ints, phase: Ints, weight: Floats, columns: int) -> Callable[[Floats], Floats]:
        phases = len(self._block.clock.fractions)
        if columns * phases <= max(SPARSE * len(column), SMALL_MATRIX):
            dense = sums_by(column * phases + phase, weight, columns * phases).reshape(columns, phases)
            return lambda table: table @ dense
        from scipy.sparse import coo_array

        sparse = coo_array((weight, (phase, column)), shape=(phases, columns))
        return lambda table: np.asarray(sparse @ table.T).T
