"""From the chosen columns of a printed table to its death rates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.mortality import MortalitySetting
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.limits import YEARS
from actuary_cli.inputs.loaders.mortality.assembly import DeathRates, as_rates, rates_from_survivors
from actuary_cli.inputs.loaders.mortality.candidates import RateColumns
from actuary_cli.inputs.loaders.mortality.choosing import Chooser
from actuary_cli.inputs.loaders.mortality.doubts import our_name
from actuary_cli.inputs.loaders.mortality.figures import TableFigures, read_figures
from actuary_cli.inputs.loaders.mortality.labels import (
    ATTAINED_AGE,
    BIRTH,
    BY_BIRTH,
    BY_CALENDAR,
    CENTRAL,
    ENTRY_AGE,
    OTHER_FIGURES,
    meaning,
    says,
)
from actuary_cli.inputs.loaders.mortality.units import table_divisor
from actuary_cli.inputs.wording import folded, listed, quoted

# People born by this year are adults now, so a column so headed may well be a cohort's.
LAST_LIKELY_COHORT = 2000


@dataclass(frozen=True)
class RateReader:
    path: Path
    chooser: Chooser
    chosen: Sequence[RateColumns]
    context: str
    """The page's title and the table's own."""
    setting: MortalitySetting
    key: str
    files: Files

    @property
    def name(self) -> str:
        return self.chooser.request.name

    @cached_property
    def trends(self) -> list[RateColumns]:
        """The improvement that goes with each of the chosen, if the table has any."""
        found = self.chooser.trends()
        paired = [found.get(each.sex) or found.get(None) for each in self.chosen] if found else []
        for each, trend in zip(self.chosen, paired, strict=False):
            if not trend:
                raise InputError(
                    f"{self.name}: {self.chooser.described(each)} has no lambda column to go with it"
                )
        return [trend[0] for trend in paired if trend]

    @cached_property
    def figures(self) -> TableFigures:
        return read_figures(self.path, self.chooser, self.chosen, self.trends, self.key, self.files)

    def rates(self, ultimate_follows: bool = False) -> tuple[DeathRates, dict[str, Any]]:
        """With what was detected. If the ultimate rates follow in another table, all these are select."""
        measures = {self._measure(each) for each in self.chosen}
        if len(measures) > 1:
            mend = self.chooser.request.mend("columns", "{qx_male: HEADER, qx_female: HEADER}", "")
            raise InputError(
                f"{self.name} has {' for one sex and '.join(sorted(measures))} for the other; {mend}"
            )
        measure, divisor = measures.pop(), 1
        if measure == "lx":
            rows = self._from_survivors()
        else:
            rows, divisor = self._as_probabilities(central=measure == "mx")
        if self.trends:
            rows = self._with_trends(rows)
        used = {our_name(each, measure): self.chooser.described(each) for each in self.chosen}
        used |= {our_name(each, each.meaning.measure): self.chooser.described(each) for each in self.trends}
        detected = {"columns": self.figures.index_headers | used, "divisor": divisor}
        if any(each.is_select for each in self.chosen):
            return self._select(rows, ultimate_follows), detected
        year = self.chosen[0].meaning.year if self.trends else None
        return DeathRates(
            as_rates(rows), by_cohort=self._by_cohort(rows), crude=measure == "mx", base_year=year
        ), detected

    def _measure(self, candidate: RateColumns) -> str:
        said, labels = candidate.meaning.measure, self.chooser.table.labels[candidate.position]
        own = meaning(labels).measure
        central = own == "mx" or (
            own in (None, "rate", "tasa") and says(CENTRAL, f"{self.context} {self.path.stem}")
        )
        if candidate.named and said == "qx" and central:
            self.files.notes.warn(
                f"{self.name}: {self.chooser.described(candidate)} seems to hold central rates, but is "
                "read as probabilities, which overstates mortality. To convert them, name it "
                f"{our_name(candidate, 'mx')} under {self.key}.columns."
            )
        if said in ("qx", "lx", "mx"):
            return said
        measure = "mx" if central else "lx" if self._fall_from_a_radix else "qx"
        if measure == "qx" and own is None and says(OTHER_FIGURES, self.context):
            self.files.notes.warn(
                f"{self.name}: the figures are read as probabilities of death, but the title says "
                f"{quoted(self.context)}. To confirm them, name their columns under {self.key}.columns."
            )
        return measure

    @cached_property
    def _fall_from_a_radix(self) -> bool:
        """Under a bare sex or year, such figures are survivors."""
        value = pl.col("value")
        lives = self.figures.rows.filter(value > 0).sort("age").group_by("female", "step")
        radix = (value.first() >= 1000) | (value.first().is_in([1.0, 100.0]) & (value.diff() < 0).all())
        found = lives.agg(falls=radix & (value.first() == value.max()), count=pl.len())
        return not found.is_empty() and found["falls"].all() and bool((found["count"] > 1).any())

    def _from_survivors(self) -> pl.DataFrame:
        if self.setting.unit:
            raise InputError("has no effect on a table of survivors; remove it", key=f"{self.key}.unit")
        alive = pl.col("value")
        # Zeros before the radix stand for the ages that a cohort had passed when the table began.
        begun = (alive.abs().cum_max() > 0).over("female", "step")
        rows = self.figures.rows.sort("age").filter(begun)
        wrong = (alive < 0) | (alive > alive.shift().over("female", "step"))
        self.figures.refuse(rows.filter(wrong), "cannot be a number of survivors, which only falls, to 0")
        return rows.with_columns(rate=rates_from_survivors("value"))

    def _as_probabilities(self, central: bool) -> tuple[pl.DataFrame, int]:
        rows, plain = self.figures.rows, ~pl.col("with_unit")
        unit, notes = self.setting.unit, self.files.notes
        divisor = table_divisor(rows.filter(plain), unit, self.context, self.name, f"{self.key}.unit", notes)
        rate = pl.col("rate")
        rows = rows.with_columns(rate=pl.when(plain).then(pl.col("value") / divisor).otherwise("value"))
        if central:
            self.figures.refuse(rows.filter(rate < 0), "is not a central death rate, which is never negative")
            notes.assume(f"{self.name} holds central death rates m, which are converted by q = 1 − exp(−m).")
            return rows.with_columns(rate=1 - (-rate).exp()), divisor
        why = f"is not a death rate from 0 to {divisor:,}"
        why += f"; if the rates are not fractions, set {self.key}.unit" if divisor == 1 else ""
        self.figures.refuse(rows.filter(~rate.is_between(0, 1)), why)
        return rows, divisor

    def _with_trends(self, rows: pl.DataFrame) -> pl.DataFrame:
        trend, faulty = pl.col("trend"), rows.with_columns(column=pl.col("trend_column"))
        self.figures.refuse(
            faulty.filter(trend.is_null() & (pl.col("rate") < 1)), "write 0 for no improvement"
        )
        too_large = faulty.filter(trend.abs() > 0.25)
        self.figures.refuse(too_large, "is too large for a yearly improvement; write it like 0.02")
        return rows.with_columns(trend=pl.when("reduces").then(-(-trend).log1p()).otherwise(trend))

    def _by_cohort(self, rows: pl.DataFrame) -> bool:
        """The setting decides, or else the nearest words that say: the labels, and then the title."""
        indexes, notes = self.chooser.indexes, self.files.notes
        if rows["step"].n_unique() == 1:
            return False
        if self.setting.years:
            return self.setting.years == "birth"
        if "birth_year" in indexes:
            return "year" not in indexes
        table = self.chooser.table
        labels = " ".join(cell for row in table.header_rows.values() for cell in row if not cell.isdecimal())
        recent = rows.filter(pl.col("step").is_between(YEARS[0], LAST_LIKELY_COHORT)).is_empty()
        doubtful = not recent and "year" not in indexes
        for text in (labels, self.context, table.page.settings.get("sheet", "")):
            if says(BY_BIRTH, text) != says(BY_CALENDAR, text):
                # A projection by calendar year is also called a cohort table, for the way that it is used.
                doubtful = recent and text != labels and says(BY_BIRTH, text) and not says(BIRTH, text)
                if not doubtful:
                    return says(BY_BIRTH, text)
                break
        axis = "years" if "year" in indexes else "columns"
        said = f"The {axis} of {self.name} are read as calendar years, not years of birth."
        if doubtful:
            notes.warn(f"{said} To say which they are, set {self.key}.years: calendar or birth.")
        elif "year" not in indexes:
            notes.assume(said)
        return False

    def _select(self, rows: pl.DataFrame, ultimate_follows: bool) -> DeathRates:
        """With no column called ultimate, the last duration is."""
        if rows["step"].is_not_null().any():
            raise InputError(
                f"{self.name} has select rates for several years; pick one with {self.key}.where"
            )
        duration, age = pl.col("duration"), pl.col("age")
        durations = rows["duration"].drop_nulls().unique().sort().to_list()
        if durations[0] > 1 or durations != list(range(durations[0], durations[-1] + 1)):
            raise InputError(
                f"{self.name}: its select years are {listed(durations)}; they must run on from 0 or 1"
            )
        if not (ultimate_follows or rows["duration"].has_nulls()):
            last = durations.pop()
            rows = rows.with_columns(duration=pl.when(duration < last).then(duration))
            self.files.notes.assume(
                f"In {self.name}, the rates of duration {last} are taken as the ultimate ones."
            )
        by_entry = self._rows_are_entry_ages(ultimate_follows)
        step = duration - durations[0]
        select = rows.filter(duration.is_not_null()).with_columns(age if by_entry else age - step, step=step)
        ultimate = rows.filter(duration.is_null()).with_columns(age + len(durations) * by_entry)
        return DeathRates(as_rates(ultimate), as_rates(select.filter(age >= 0)))

    def _rows_are_entry_ages(self, ultimate_follows: bool) -> bool:
        """Both layouts are in print: a row follows one entrant, or holds the rates of one attained age."""
        if self.setting.select_by:
            return self.setting.select_by == "entry-age"
        labels, first = self.chooser.table.heading.labels, self.chosen[0]
        age = folded(labels[self.chooser.age_column(first.position)])
        notation = re.sub(r"\s", "", "".join(labels[position] for position in first.columns))
        if "[x-" in notation + self.context.replace(" ", "") or age in ATTAINED_AGE:
            return False
        if "[x]+" in notation or "x+" in notation or age in ENTRY_AGE or ultimate_follows:
            return True
        raise InputError(
            f"{self.name} is a select table, and the age of a row could be that at entry or the one "
            f"attained; set {self.key}.select_by: entry-age or attained-age"
        )
