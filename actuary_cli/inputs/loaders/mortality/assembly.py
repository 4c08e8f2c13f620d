"""From lists of rates, whatever their file, to a checked and closed `Table`."""

from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats
from actuary_cli.basis.mortality import Table
from actuary_cli.errors import InputError
from actuary_cli.inputs.wording import listed
from actuary_cli.notes import Notes

# From this age on, a population may have nobody to observe.
SPARSE_AGE = 95
RATES = pl.Schema(
    {
        "female": pl.Boolean(),
        "age": pl.Int64(),
        "step": pl.Int64(),
        "rate": pl.Float64(),
        "trend": pl.Float64(),
    }
)


def as_rates(frame: pl.DataFrame) -> pl.DataFrame:
    """The rows that have a rate, with whichever columns of `RATES` they lack left null."""
    columns = (pl.col(name) if name in frame.columns else pl.lit(None).alias(name) for name in RATES)
    return frame.select(columns).cast(RATES).drop_nulls("rate")


def rates_from_survivors(column: str) -> pl.Expr:
    """1 − l(x+1) / l(x), for rows in order of age. The last l(x) gives no rate."""
    alive, age = pl.col(column), pl.col("age")
    rate = pl.when((age.shift(-1) == age + 1) & (alive > 0)).then((alive - alive.shift(-1)) / alive)
    return rate.over("female", "step")


@dataclass(frozen=True)
class DeathRates:
    """Death rates as fractions, a row each. `female` is null where a file does not tell the sexes apart."""

    ultimate: pl.DataFrame
    """Its `step` is the calendar year, if there is one, and its `trend` the yearly improvement λ."""
    select: pl.DataFrame = field(default_factory=RATES.to_frame)
    """Its `age` is the age at entry, and its `step` the years since, from 0."""
    by_cohort: bool = False
    """Whether the years are those of birth."""
    crude: bool = False
    """Whether they are a population's own, which may be 0 or missing at the oldest ages."""
    base_year: int | None = None
    """The year that the file gives for rates with a trend."""

    @property
    def is_unsexed(self) -> bool:
        return self.ultimate["female"].count() == 0

    def followed_by(self, ultimate: "DeathRates", name: str, key: str) -> "DeathRates":
        """These select rates, with the ultimate ones that were printed apart."""
        refuse_ultimate_by_entry_age(self.select, ultimate.ultimate, name, key)
        return replace(self, ultimate=ultimate.ultimate)

    def of_sex(self, female: bool) -> "DeathRates":
        ultimate, select = (frame.with_columns(female=female) for frame in (self.ultimate, self.select))
        return replace(self, ultimate=ultimate, select=select)

    def __add__(self, other: "DeathRates") -> "DeathRates":
        if self.by_cohort != other.by_cohort:
            raise InputError(
                "the rates of one sex are by year of birth, and those of the other are not; if both are, "
                "set `years: birth`"
            )
        return replace(
            self, ultimate=self.ultimate.vstack(other.ultimate), select=self.select.vstack(other.select)
        )


def refuse_ultimate_by_entry_age(select: pl.DataFrame, ultimate: pl.DataFrame, name: str, key: str) -> None:
    if set(select["age"]) == set(ultimate["age"]):
        raise InputError(
            f"{name}: its ultimate rates have the very ages of its select ones, so they seem to be listed by "
            "age at entry; list them by attained age",
            key=key,
        )


def assembled(rates: DeathRates, name: str, base_year: int | None, key: str, notes: Notes) -> Table:
    rows = rates.ultimate if rates.crude else _unpadded(rates.ultimate, along="age", within="step")
    if rows.is_empty():
        raise InputError(f"{name} has no death rates", key=key)
    sexes = rows["female"].n_unique()
    first_age, first_year = _least(rows["age"]), _least(rows["step"])
    values = _spread(rows, "rate", sexes)
    # Nobody outlives a rate of 1, so the cells after one may be left empty.
    values = np.where(np.isnan(values) & np.logical_or.accumulate(values == 1, axis=1), 1.0, values)
    if rates.by_cohort:
        values = _with_whole_cohorts(values, first_age, name, notes)
    if rates.crude:
        values = _with_oldest_ages(values, first_age, name, notes)
    _refuse_gaps(values, name, first_age, first_year, key)
    table = Table(name, first_age, values[:, :, 0])
    if rows["trend"].is_not_null().any():
        base_year = base_year or rates.base_year
        if base_year is None:
            raise InputError(
                f"{name} has improvement rates; add `base_year`, the year of its death rates", key=key
            )
        if values.shape[2] > 1:
            raise InputError(
                f"{name} has both years and improvement rates; keep only one of the two", key=key
            )
        table = replace(
            table, base_year=base_year, improvement=np.nan_to_num(_spread(rows, "trend", sexes)[:, :, 0])
        )
    elif base_year is not None:
        raise InputError(
            f"has no effect, since {name} has no lambda columns; remove it", key=f"{key}.base_year"
        )
    elif values.shape[2] > 1 and rates.by_cohort:
        table = replace(table, rates=_by_calendar_year(values), base_year=first_year + first_age)
    elif values.shape[2] > 1:
        table = replace(table, rates=values, base_year=first_year)
    select = _unpadded(rates.select, along="step", within="age")
    return table if select.is_empty() else _with_select(table, select, key)


def _unpadded(rows: pl.DataFrame, along: str, within: str) -> pl.DataFrame:
    """Zeros after the oldest ages only fill out the page. As rates, they would make lives immortal."""
    rate = pl.col("rate")
    padding = (rate.cum_max(reverse=True) == 0) & (rate.cum_max() > 0.5)
    return rows.sort(along).filter(~padding.over("female", within))


def _least(column: pl.Series) -> int:
    return int(column.fill_null(0).to_numpy().min())


def _spread(rows: pl.DataFrame, column: str, sexes: int) -> Floats:
    """By sex, age and step, each from its least. NaN marks what is not given."""
    sex = rows["female"].to_numpy().astype(np.intp) if sexes == 2 else np.zeros(rows.height, np.intp)
    age, step = ((rows[axis].fill_null(0) - _least(rows[axis])).to_numpy() for axis in ("age", "step"))
    values = np.full((sexes, age.max() + 1, step.max() + 1), np.nan)
    values[sex, age, step] = rows[column].to_numpy()
    return values


def _with_whole_cohorts(values: Floats, first_age: int, name: str, notes: Notes) -> Floats:
    """A cohort borrows the ages that it lacks: its first from the next cohort, its last from the previous."""
    given, values = ~np.isnan(values), values.copy()
    known = given.any(axis=1, keepdims=True)
    early = known & ~np.logical_or.accumulate(given, axis=1)
    late = known & ~np.logical_or.accumulate(given[:, ::-1], axis=1)[:, ::-1]
    for cohort in reversed(range(values.shape[2] - 1)):
        np.copyto(values[..., cohort], values[..., cohort + 1], where=early[..., cohort])
    for cohort in range(1, values.shape[2]):
        np.copyto(values[..., cohort], values[..., cohort - 1], where=late[..., cohort])
    if early.any():
        notes.assume(
            f"At ages before its first rate in {name}, a cohort takes those of the next that has one."
        )
    if late.any():
        say = notes.warn if late[:, : max(SPARSE_AGE - first_age, 0)].any() else notes.assume
        say(
            f"At ages after its last rate in {name}, a cohort takes those of the latest that has one. That "
            "allows for no further improvement, so annuities come out too cheap."
        )
    return values


def _with_oldest_ages(values: Floats, first_age: int, name: str, notes: Notes) -> Floats:
    values = values.copy()
    for row in range(max(SPARSE_AGE - first_age, 1), values.shape[1]):
        if (absent := np.isnan(values[:, row])).any():
            np.copyto(values[:, row], values[:, row - 1], where=absent)
            notes.assume(
                f"Where {name} has no rate at an age from {SPARSE_AGE} on, that of the age before is used."
            )
    return values


def _refuse_gaps(values: Floats, name: str, first_age: int, first_year: int, key: str) -> None:
    gaps = np.isnan(values)
    if not gaps.any():
        return
    absent = gaps.all(axis=(0, 1))
    if absent.any():
        lacking = f"year {listed(first_year + np.flatnonzero(absent))}"
    else:
        sex, _, year = np.argwhere(gaps)[0]
        lacking = f"age {listed(first_age + np.flatnonzero(gaps[sex, :, year]))}"
        lacking += f" for {('men', 'women')[sex]}" * (len(values) == 2) + f" in {first_year + year}" * bool(
            first_year
        )
    raise InputError(
        f"{name} has no rate at {lacking}; a table needs one at every whole age, with no gap", key=key
    )


def _by_calendar_year(by_cohort: Floats) -> Floats:
    """The first and last cohorts stand for those born before and after them."""
    _, ages, cohorts = by_cohort.shape
    age = np.arange(ages)[:, None]
    return by_cohort[:, age, np.clip(np.arange(ages + cohorts - 1) - age, 0, cohorts - 1)]


def _with_select(table: Table, rows: pl.DataFrame, key: str) -> Table:
    first, sexes = _least(rows["age"]), len(table.rates)
    if rows["female"].n_unique() != sexes:
        raise InputError(f"{table.name} has select rates for one sex only; give them for both", key=key)
    select = _spread(rows, "rate", sexes)
    given = ~np.isnan(select)
    if len(absent := np.flatnonzero(~given.any(axis=(0, 2)))):
        raise InputError(
            f"{table.name} has no select rates at entry age {listed(first + absent)}; it needs every whole "
            "age",
            key=key,
        )
    # A row may start late, as where children are not covered, and stop early; in between it must be whole.
    inside = (
        np.logical_or.accumulate(given, axis=2)
        & np.logical_or.accumulate(given[..., ::-1], axis=2)[..., ::-1]
    )
    if len(holes := np.argwhere(inside & ~given)):
        raise InputError(
            f"{table.name} has no select rate at entry age {first + holes[0, 1]} in year {holes[0, 2] + 1}",
            key=key,
        )
    # Each entrant must find a rate in every year: the ultimate rates start where its select ones stop.
    stops = first + np.arange(select.shape[1]) + select.shape[2] - np.argmax(given[..., ::-1], axis=2)
    if stops.min() < table.first_age:
        raise InputError(
            f"{table.name} has no rate at age {stops.min()}, between its select rates and its ultimate ones",
            key=key,
        )
    return replace(table, select=select, first_select_age=first)


def closed_table(table: Table, close: bool | int, key: str) -> Table:
    """Let the rates grow geometrically from the last one, to reach 1 at the closing age."""
    if table.closed:
        return table
    age = table.last_age + 1 if close is True else close
    if age < table.last_age:
        raise InputError(
            f"{age} is before {table.last_age}, the last age of {table.name}; raise it", key=f"{key}.close"
        )
    steps = age - table.last_age
    powers = (1 - np.arange(1, steps + 1) / max(steps, 1)).reshape(-1, *[1] * (table.rates.ndim - 2))
    rates = np.concatenate([table.rates, table.rates[:, -1:] ** powers], axis=1)
    rates[:, -1] = 1.0
    improvement = (
        None
        if table.improvement is None
        else np.hstack([table.improvement, table.improvement[:, -1:] * powers])
    )
    return replace(table, rates=rates, improvement=improvement)
