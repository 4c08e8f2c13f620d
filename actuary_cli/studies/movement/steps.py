"""The valuations that lead from the opening one to the closing one, each changing one thing."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from actuary_cli.basis.lookup import stored_as
from actuary_cli.contracts.anchoring import anchored
from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.book import Needs, book_of
from actuary_cli.inputs.loaders.policies.clock import has_expired, restated
from actuary_cli.inputs.loaders.policies.rows import Policies, read_policies, reading_key
from actuary_cli.stochastic.blocks import Workers
from actuary_cli.studies.movement.settings import ASSUMPTIONS, differences, with_assumption, with_new_products

# Columns that change no figure of a policy that is in force.
BOOK_KEEPING = ("line", "status", "exit_date", "reported")
ID = pl.col("id")
OWN_COLUMNS = (stored_as(""), "rider:")


@dataclass(frozen=True, eq=False)
class Valuation:
    policies: Policies
    configuration: Configuration

    @classmethod
    def read(cls, configuration: Configuration, files: Files, *also_for: Configuration) -> "Valuation":
        if configuration.policies is None:
            raise InputError("is missing; name a file, as in `policies: book.csv`", key="policies")
        columns = Needs.of([configuration, *also_for]).columns
        policies = read_policies(configuration.policies, configuration, files, "policies", columns)
        return cls(policies, configuration)

    @property
    def frame(self) -> pl.DataFrame:
        return self.policies.frame

    def of(self, frame: pl.DataFrame) -> "Valuation":
        return replace(self, policies=replace(self.policies, frame=frame))

    def with_settings(self, **values: object) -> "Valuation":
        return replace(self, configuration=self.configuration.model_copy(update=values))

    def same_as(self, other: "Valuation", files: Files) -> bool:
        """In any order of the rows."""
        if self.frame.height != other.frame.height or differences(
            self.configuration, other.configuration, files
        ):
            return False
        if self.frame is other.frame:
            return True
        ours, theirs = (each.frame.drop(BOOK_KEEPING) for each in (self, other))
        return ours.columns == theirs.columns and ours.sort(ID).equals(theirs.sort(ID))


def steps(
    opening: Valuation, closing: Valuation, files: Files, workers: Workers
) -> Iterator[tuple[str, Valuation]]:
    """Each step's name, with the valuation that stands after it."""
    yield "opening", opening
    now = replace(opening, configuration=with_new_products(opening.configuration, closing.configuration))
    now = _at_date(now, closing.configuration.valuation_date, files, workers)
    yield "time", now
    yield "exits", now.of(now.frame.filter(ID.is_in(closing.frame["id"].implode())))
    now = _with_closing_policies(now, closing, files)
    yield "amendments", now.of(now.frame.filter(ID.is_in(opening.frame["id"].implode())))
    yield "new business", now
    for name in ASSUMPTIONS:
        now = replace(now, configuration=with_assumption(now.configuration, closing.configuration, name))
        yield name, now
    final = closing.configuration
    yield "treaties", now.with_settings(treaties=final.treaties, counterparties=final.counterparties)
    yield "other", closing


def _at_date(opening: Valuation, day: date | None, files: Files, workers: Workers) -> Valuation:
    """Every policy stays in force unless it expires."""
    configuration, frame = opening.configuration, opening.frame
    if day is None or configuration.valuation_date in (None, day):
        return opening.with_settings(valuation_date=day or configuration.valuation_date)
    own_renewals = pl.col("expiry_age").is_not_null() & pl.col("premium").is_not_null()
    if frame.select((pl.col("current_sum").is_not_null() | own_renewals).any()).item():
        needs = Needs.of([configuration], whole_lives=False)
        frame = anchored(book_of(opening.policies, configuration, files, needs), workers)
    later = restated(frame, configuration.valuation_date, day)
    passed = later["duration"] + later["year_fraction"] - frame["duration"] - frame["year_fraction"]
    frame = later.with_columns(pl.col("state_duration") + passed.round(9)).filter(~has_expired())
    if configuration.dates == "nearest-anniversary":
        frame = _at_nearest_anniversary(frame)
    return opening.of(frame).with_settings(valuation_date=day)


def _at_nearest_anniversary(frame: pl.DataFrame) -> pl.DataFrame:
    """As the reader rounds: neither back to new business nor on to expiry."""
    fraction = pl.col("year_fraction")
    later = frame.with_columns(pl.col("age", "duration") + 1, year_fraction=0.0)
    up = ((fraction >= 0.5) | ((pl.col("duration") == 0) & (fraction > 0))) & ~later.select(
        has_expired()
    ).to_series()
    return frame.with_columns(pl.col("age", "age_2", "duration") + up.cast(pl.Int32), year_fraction=0.0)


def _with_closing_policies(now: Valuation, closing: Valuation, files: Files) -> Valuation:
    """Read on the opening's product terms and columns, so that a change in those is not an amendment."""
    wanted = now.with_settings(policies=closing.configuration.policies).configuration
    known = set(closing.configuration.used_columns()).issuperset(wanted.used_columns())
    if reading_key(wanted) != reading_key(closing.configuration) or not known:
        # If the file no longer suits those terms, the steps that need them say so.
        with suppress(InputError):
            return Valuation.read(wanted, files, closing.configuration)
    # A column that only the opening needs keeps its values, and is empty for new business.
    dropped = [
        name for name in now.frame.columns if name.startswith(OWN_COLUMNS) and name not in closing.frame
    ]
    frame = closing.frame.join(now.frame.select(ID, *dropped), on="id", how="left", maintain_order="left")
    return replace(now, policies=closing.policies).of(frame if dropped else closing.frame)
